//! Turns the arguments of `mirror` into what each of them needs.

use std::path::Path;

use super::needs::{Call, Needs, Requirement};
use crate::error::{Code, Problem, Result, limits};
use crate::model::{Hostname, Kind};
use crate::system::disk;
use crate::terraform::configuration::lock::{self, Locked};
use crate::terraform::configuration::source::{self, CallTarget};
use crate::terraform::constraint::Constraint;
use crate::upstream::origin::{OPENTOFU, TERRAFORM};

/// What one run of `init` would start from.
pub struct RootModule {
    pub(super) default_origin: Hostname,
    pub(super) needs: Needs,
    /// `None` with no lock file.
    pub(super) locked: Option<Vec<Locked>>,
}

impl RootModule {
    /// Reads a folder, a lock file or an address, once for each default origin. With none given,
    /// that is the public registry of the client that wrote the lock file, or else OpenTofu's.
    pub fn read(what: &Path, default_origins: &[Hostname]) -> Result<Vec<Self>> {
        let lock_file = if what.is_dir() { what.join(lock::FILE_NAME) } else { what.to_owned() };
        let locked = lock_file.exists().then(|| read_lock(&lock_file)).transpose()?;
        let public = [public_registry(locked.as_deref().unwrap_or_default()).parse()?];
        let origins = if default_origins.is_empty() { &public } else { default_origins };
        let root = |origin: &Hostname| {
            let needs = match &locked {
                _ if what.is_dir() => Needs::of_root(what, origin, locked.is_some())?,
                Some(_) => Needs::default(),
                None => address(&what.to_string_lossy(), origin)?,
            };
            Ok(Self { default_origin: origin.clone(), needs, locked: locked.clone() })
        };
        origins.iter().map(root).collect()
    }
}

fn read_lock(file: &Path) -> Result<Vec<Locked>> {
    if file.extension().is_none_or(|extension| extension != "hcl") {
        return Err(Problem::error(Code::BadFile, "this is not a lock file")
            .fix("name a configuration's folder, or its .terraform.lock.hcl")
            .in_file(file));
    }
    lock::parse(&file.to_string_lossy(), &disk::read(file, limits::SMALL_FILE)?)
}

fn public_registry(locked: &[Locked]) -> &'static str {
    let names = |host: &str| {
        locked.iter().flat_map(|each| &each.address.origin).any(|origin| origin.as_str() == host)
    };
    if names(TERRAFORM) && !names(OPENTOFU) { TERRAFORM } else { OPENTOFU }
}

/// Reads `ADDRESS[@CONSTRAINT]`.
fn address(text: &str, default_origin: &Hostname) -> Result<Needs> {
    let (name, constraint) = text.split_once('@').unwrap_or((text, ""));
    let is_path = name.starts_with(['.', '/']) || !name.contains('/') || name.ends_with(".hcl");
    let mut needs = Needs::default();
    match (CallTarget::parse(name), source::provider(name)) {
        // Three parts are a module's unless the first is a host, which has a dot or a port.
        (CallTarget::Registry(module), _) => {
            let constraint = Constraint::parse(Kind::Module, constraint)?;
            needs.calls.push((Call::new(module, constraint, default_origin), None));
        }
        (_, Ok(address)) if !is_path => {
            let constraint = Constraint::parse(Kind::Provider, constraint)?;
            needs.providers.push(Requirement { address, constraint, place: None });
        }
        _ => {
            let text = super::needs::shown(text);
            return Err(Problem::error(Code::Missing, format!("{text} is no folder, file or address"))
                .fix("check the path; an address is [HOST/]NAMESPACE/TYPE or [HOST/]NAMESPACE/NAME/SYSTEM"));
        }
    }
    Ok(needs)
}
