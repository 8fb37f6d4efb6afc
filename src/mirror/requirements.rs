//! Settles which providers a root needs, and what its lock file says of them.

use std::collections::BTreeMap;

use super::Job;
use super::needs::{Needs, Requirement, placed};
use super::request::RootModule;
use crate::error::{Code, Problem};
use crate::model::{Address, Client, Version};
use crate::terraform::configuration::FileLine;
use crate::terraform::configuration::lock::Locked;
use crate::terraform::constraint::Constraint;

/// What one root module requires of one provider. A root gets one version, so the constraints of
/// all its modules are merged.
#[derive(Default)]
pub(super) struct RootRequirement<'a> {
    /// The root's number in the report.
    pub root: usize,
    pub constraint: Constraint,
    pub locked: Option<&'a Locked>,
    /// The version that Terraform locked, which OpenTofu keeps if its own registry has it.
    pub inherited: Option<&'a Version>,
    pub place: Option<&'a FileLine>,
}

/// `closure` is what the root and each module below it need.
pub(super) fn of<'a>(
    job: &Job<'_>,
    number: usize,
    root: &'a RootModule,
    closure: &[&'a Needs],
) -> BTreeMap<Address, RootRequirement<'a>> {
    let required: Vec<&Requirement> = closure.iter().flat_map(|needs| &needs.providers).collect();
    let mut by_provider: BTreeMap<Address, RootRequirement<'a>> = BTreeMap::new();
    for requirement in &required {
        let merged =
            by_provider.entry(with_host(&requirement.address, root, &required)).or_default();
        merged.constraint = std::mem::take(&mut merged.constraint).and(&requirement.constraint);
        merged.place = merged.place.or(requirement.place.as_ref());
    }
    // All of the lock file counts, since the state may need what the configuration no longer does.
    // A client that was named does not read the other one's part.
    for each in root.locked() {
        if by_provider.contains_key(&each.address)
            || root.installer.exactly.is_none()
            || !is_other_clients(root, each)
        {
            let merged = by_provider.entry(each.address.clone()).or_default();
            (merged.locked, merged.place) = (Some(each), Some(&each.place));
        }
    }
    let has_own_lock_file = matches!(root.locked, Ok(Some(_)))
        && !root.locked().iter().any(|each| is_other_clients(root, each));
    for (address, merged) in &mut by_provider {
        merged.root = number;
        if root.installer.client() == Some(Client::Tofu)
            && address.origin == Some(Client::Tofu.registry())
        {
            let by_terraform = address.with_origin(Some(Client::Terraform.registry()));
            merged.inherited = root
                .locked()
                .iter()
                .find(|each| each.address == by_terraform)
                .map(|each| &each.version);
        }
        let problem = match merged.locked {
            Some(Locked { version, .. })
                if merged.constraint != Constraint::default()
                    && !merged.constraint.allows(version) =>
            {
                let message = format!(
                    "{address} is locked at {version}, but the configuration needs {}",
                    merged.constraint
                );
                Problem::error(Code::StaleLockFile, message)
            }
            None if has_own_lock_file => {
                let message = format!(
                    "{address} is not in the lock file, so `init -lockfile=readonly` will fail"
                );
                Problem::warning(Code::StaleLockFile, message)
            }
            _ => continue,
        };
        job.report_for(
            number,
            [placed(problem.fix("run `init -upgrade`, then mirror again"), merged.place)],
        );
    }
    by_provider
}

/// Whether a locked provider is from the public registry of the client that is not this root's.
fn is_other_clients(root: &RootModule, locked: &Locked) -> bool {
    let writer = locked.address.origin.as_ref().and_then(Client::of_registry);
    writer.zip(root.installer.client()).is_some_and(|(writer, reader)| writer != reader)
}

/// An address with no host gets the default, or a private host that the lock file has for it.
fn with_host(address: &Address, root: &RootModule, required: &[&Requirement]) -> Address {
    if address.origin.is_some() {
        return address.clone();
    }
    let default = address.with_origin(Some(root.installer.default_origin.clone()));
    let own = root.locked().iter().filter(|locked| !is_other_clients(root, locked));
    let mut namesakes =
        own.map(|locked| &locked.address).filter(|locked| locked.name() == address.name());
    if root.installer.exactly.is_some() || namesakes.clone().any(|locked| *locked == default) {
        return default;
    }
    // One that a module names with its host is another provider.
    let unclaimed = namesakes.find(|locked| required.iter().all(|each| each.address != **locked));
    unclaimed.cloned().unwrap_or(default)
}
