//! What a module needs from outside itself.

use std::sync::Arc;

use super::clients::Installer;
use crate::error::{Problem, Result};
use crate::model::{Address, Client};
use crate::net::module_source::{ModulePackage, ModuleSource};
use crate::net::without_passwords;
use crate::terraform::configuration::FileLine;
use crate::terraform::configuration::lock::Locked;
use crate::terraform::configuration::source::Registered;
use crate::terraform::constraint::Constraint;

/// How many characters of a source a message shows.
const LONGEST_SHOWN: usize = 500;

/// A place is `None` for what was asked for on the command line.
#[derive(Default)]
pub(super) struct Needs {
    pub providers: Vec<Requirement>,
    pub calls: Vec<(Call, Option<FileLine>)>,
    /// One that names no file is reported at each call of this module.
    pub problems: Vec<Problem>,
}

impl From<Problem> for Needs {
    fn from(problem: Problem) -> Self {
        Self { problems: vec![problem], ..Self::default() }
    }
}

pub(super) struct Requirement {
    /// With no origin if the source names no host.
    pub address: Address,
    pub constraint: Constraint,
    pub place: Option<FileLine>,
}

impl Requirement {
    /// What the configuration behind a lock file most likely says: a public registry in it is
    /// only the default of the client that wrote it.
    pub fn of_lock(locked: &Locked, installer: &Installer) -> Self {
        let is_public = locked.address.origin.as_ref().and_then(Client::of_registry).is_some();
        let address = match is_public && installer.exactly.is_some() {
            true => locked.address.with_origin(None),
            false => locked.address.clone(),
        };
        Self { address, constraint: Constraint::default(), place: Some(locked.place.clone()) }
    }
}

/// A call of a module that is not local. Equal calls need the same things.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Call {
    pub target: Target,
    pub installer: Installer,
    /// What Terragrunt puts into the module's folder before `init`.
    pub added_files: Arc<[AddedFile]>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    Registry(Registered, Constraint),
    Git(GitSource),
    /// The `source` of an archive on a host that exists inside.
    Archive(String),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct GitSource {
    /// A URL, or the absolute path of a repository on this machine.
    pub url: String,
    pub reference: Option<String>,
    /// Empty for the repository's top.
    pub subdir: String,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AddedFile {
    pub name: String,
    pub content: Vec<u8>,
    /// The file that it comes from, for messages.
    pub origin: String,
    /// The line of the block that generates it. `None` for a copy, whose own lines count.
    pub line: Option<usize>,
}

impl Call {
    pub fn new(mut target: Target, installer: &Installer) -> Self {
        if let Target::Registry(module, _) = &mut target {
            module.address.origin.get_or_insert_with(|| installer.default_origin.clone());
        }
        Self { target, installer: installer.clone(), added_files: Arc::default() }
    }
}

impl GitSource {
    /// `None` for a source of another kind.
    pub fn parse(source: &str) -> Result<Option<Self>> {
        let ModuleSource { package, subdir } = ModuleSource::parse(source)?;
        let ModulePackage::Git { url, reference } = package else { return Ok(None) };
        let reference = reference.filter(|name| !name.is_empty() && name != "HEAD");
        Ok(Some(Self { url, reference, subdir: subdir.unwrap_or_default() }))
    }

    /// The repository and the ref, for messages.
    pub fn label(&self) -> String {
        let reference = self.reference.as_ref().map(|name| format!("?ref={name}"));
        shown(&format!("git::{}{}", self.url, reference.unwrap_or_default()))
    }
}

/// Points `problem` at `place`, unless it is about a file.
pub(super) fn placed(problem: Problem, place: Option<&FileLine>) -> Problem {
    match place {
        Some(place) if problem.file.is_none() => place.blame(problem),
        _ => problem,
    }
}

/// A source that is safe to print: of its query, only the git ref.
pub(super) fn shown(source: &str) -> String {
    let source = without_passwords(source);
    let (address, query) = source.split_once('?').unwrap_or((&source, ""));
    let reference = query.split('&').find(|pair| pair.starts_with("ref="));
    let parts: Vec<&str> = [address].into_iter().chain(reference).collect();
    let whole = parts.join("?");
    match whole.char_indices().nth(LONGEST_SHOWN) {
        Some((end, _)) => format!("{}…", &whole[..end]),
        None => whole,
    }
}
