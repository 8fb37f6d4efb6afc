//! Settles which providers a root needs, and what its lock file says of them.

use std::collections::BTreeMap;

use super::needs::{Needs, Requirement};
use super::{Job, RootModule};
use crate::error::{Code, Problem};
use crate::model::Address;
use crate::terraform::configuration::FileLine;
use crate::terraform::configuration::lock::Locked;
use crate::terraform::constraint::Constraint;

/// One root's need of one provider. A root gets one version, so its modules' constraints add up.
#[derive(Default)]
pub(super) struct Want<'a> {
    pub constraint: Constraint,
    pub locked: Option<&'a Locked>,
    pub place: Option<&'a FileLine>,
}

/// `closure` is what the root and each module below it need.
pub(super) fn of<'a>(
    job: &Job<'_>,
    root: &'a RootModule,
    closure: &[&'a Needs],
) -> BTreeMap<Address, Want<'a>> {
    let required: Vec<&Requirement> = closure.iter().flat_map(|needs| &needs.providers).collect();
    let locked = root.locked.as_deref().unwrap_or_default();
    let mut wants: BTreeMap<Address, Want<'a>> = BTreeMap::new();
    // All of the lock file counts: the state, or a module from git, may need the rest.
    for each in locked {
        let want = Want { locked: Some(each), place: Some(&each.place), ..Want::default() };
        wants.insert(each.address.clone(), want);
    }
    for requirement in &required {
        let want = wants.entry(with_host(&requirement.address, root, &required)).or_default();
        want.constraint = std::mem::take(&mut want.constraint).and(&requirement.constraint);
        want.place = want.place.or(requirement.place.as_ref());
    }
    for (address, want) in &wants {
        let problem = match want.locked {
            Some(Locked { version, .. })
                if want.constraint != Constraint::default() && !want.constraint.allows(version) =>
            {
                let message = format!(
                    "{address} is locked at {version}, but the configuration needs {}",
                    want.constraint
                );
                Problem::error(Code::StaleLockFile, message)
            }
            None if root.locked.is_some() => {
                let message = format!(
                    "{address} is not in the lock file, so `init -lockfile=readonly` will fail"
                );
                Problem::warning(Code::StaleLockFile, message)
            }
            _ => continue,
        };
        job.blame(want.place, problem.fix("run `init -upgrade`, then mirror again"));
    }
    wants
}

/// An address with no host gets the one that the lock file has for it, or else the default.
fn with_host(address: &Address, root: &RootModule, required: &[&Requirement]) -> Address {
    if address.origin.is_some() {
        return address.clone();
    }
    let default = address.with_origin(Some(root.default_origin.clone()));
    let locked = root.locked.iter().flatten().map(|locked| &locked.address);
    let mut namesakes = locked.filter(|locked| locked.name() == address.name());
    if namesakes.clone().any(|locked| *locked == default) {
        return default;
    }
    // One that a module names with its host is another provider.
    let unclaimed = namesakes.find(|locked| required.iter().all(|each| each.address != **locked));
    unclaimed.cloned().unwrap_or(default)
}
