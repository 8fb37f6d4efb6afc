//! What a folder of configuration needs from registries, with the local modules that it calls.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::folders::Folders;
use crate::error::{Code, Problem, Result};
use crate::kinds::module::Fetched;
use crate::model::{Address, Hostname, Kind};
use crate::net::without_passwords;
use crate::terraform::configuration::source::{self, CallTarget, Registered};
use crate::terraform::configuration::{
    self, Certainty, Configuration, FileLine, ModuleCall, Provider,
};
use crate::terraform::constraint::Constraint;
use crate::upstream::origin::TERRAFORM;

/// A place is `None` for what was asked for on the command line.
#[derive(Default)]
pub(super) struct Needs {
    pub providers: Vec<Requirement>,
    pub calls: Vec<(Call, Option<FileLine>)>,
    pub problems: Vec<Problem>,
}

pub(super) struct Requirement {
    /// With no origin if the source names no host.
    pub address: Address,
    pub constraint: Constraint,
    pub place: Option<FileLine>,
}

/// A call of a registry module. Equal calls need the same things.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Call {
    pub module: Registered,
    pub constraint: Constraint,
    /// For the addresses inside the module.
    pub default_origin: Hostname,
}

impl Call {
    pub fn new(mut module: Registered, constraint: Constraint, default_origin: &Hostname) -> Self {
        module.address.origin.get_or_insert_with(|| default_origin.clone());
        Self { module, constraint, default_origin: default_origin.clone() }
    }
}

impl Needs {
    /// Of a root module on disk and its tests. One that `may_be_empty` needs no `.tf` file.
    pub fn of_root(path: &Path, default_origin: &Hostname, may_be_empty: bool) -> Result<Self> {
        let mut walk = Walk::new(Folders::Disk, default_origin);
        let root = walk.folders.enter(path, ".")?;
        if !may_be_empty && walk.folders.read(&root, configuration::is_configuration)?.is_empty() {
            return Err(Problem::error(
                Code::NoConfiguration,
                "there is no .tf or .tofu file here",
            )
            .fix("name each folder that `init` is run in, such as infra/*/")
            .in_file(path));
        }
        walk.tests(&root, &root)?;
        if root.join("tests").is_dir() {
            walk.tests(&root, &root.join("tests"))?;
        }
        Ok(walk.finish(root))
    }

    /// Of the folder of a registry module that `call` names.
    pub fn of_module(fetched: &Fetched, label: &str, call: &Call) -> Result<Self> {
        let walk = Walk::new(Folders::Module(&fetched.files, label), &call.default_origin);
        let top = Path::new(fetched.subdir.as_deref().unwrap_or_default());
        let start = walk.folders.enter(top, call.module.subdir.trim_start_matches('/'))?;
        Ok(walk.finish(start))
    }
}

struct Walk<'a> {
    folders: Folders<'a>,
    default_origin: &'a Hostname,
    pending: Vec<PathBuf>,
    needs: Needs,
}

impl<'a> Walk<'a> {
    fn new(folders: Folders<'a>, default_origin: &'a Hostname) -> Self {
        Self { folders, default_origin, pending: Vec::new(), needs: Needs::default() }
    }

    fn finish(mut self, start: PathBuf) -> Needs {
        self.pending.push(start);
        let mut seen: BTreeSet<PathBuf> = BTreeSet::new();
        while let Some(folder) = self.pending.pop() {
            if seen.insert(folder.clone()) {
                let read = self.folder(&folder);
                self.needs.problems.extend(read.err());
            }
        }
        self.needs
    }

    fn folder(&mut self, folder: &Path) -> Result<()> {
        let files = self.folders.read(folder, configuration::is_configuration)?;
        let files = files.iter().filter(|(name, _)| {
            // Terraform reads the `.tf` file that a `.tofu` file hides from OpenTofu.
            let twin = name.rsplit_once(".tofu").map(|(stem, end)| format!("{stem}.tf{end}"));
            let has_twin = files.iter().any(|(other, _)| Some(other) == twin.as_ref());
            !has_twin || self.default_origin.as_str() != TERRAFORM
        });
        let found = Configuration::read(files.map(|(name, bytes)| (&**name, &**bytes)));
        for mut problem in found.problems {
            let file = problem.file.take().map(|name| self.folders.label(folder, name));
            self.needs.problems.push(problem.in_file(file.unwrap_or_default()));
        }
        for provider in found.providers {
            let place = self.placed(folder, &provider.place);
            match requirement(&provider, &place) {
                Ok(requirement) => self.needs.providers.push(requirement),
                Err(problem) => self.needs.problems.push(place.blame(problem)),
            }
        }
        for call in found.calls {
            self.call(folder, &call, self.placed(folder, &call.place));
        }
        Ok(())
    }

    /// The local sources of a test are relative to the `root`, wherever its file is.
    fn tests(&mut self, root: &Path, folder: &Path) -> Result<()> {
        for (name, bytes) in self.folders.read(folder, configuration::is_test)? {
            let file = self.folders.label(folder, name);
            match configuration::test_calls(&file, &bytes) {
                Ok(calls) => {
                    calls.iter().for_each(|call| self.call(root, call, call.place.clone()))
                }
                Err(problem) => self.needs.problems.push(problem.in_file(file)),
            }
        }
        Ok(())
    }

    fn placed(&self, folder: &Path, place: &FileLine) -> FileLine {
        FileLine { file: self.folders.label(folder, &place.file), line: place.line }
    }

    fn call(&mut self, folder: &Path, call: &ModuleCall, place: FileLine) {
        if call.certainty == Certainty::FromDefaults {
            let message = "this source or version was worked out from the default of a variable";
            let fix = "if the variable gets another value, give that module's address to `mirror`";
            self.needs
                .problems
                .push(place.blame(Problem::warning(Code::Assumed, message).fix(fix)));
        }
        let followed = self.follow(folder, call, &place);
        self.needs.problems.extend(followed.err().map(|problem| place.blame(problem)));
    }

    fn follow(&mut self, folder: &Path, call: &ModuleCall, place: &FileLine) -> Result<()> {
        if call.certainty == Certainty::Unknown {
            let message = format!("module {:?} has a computed source or version", call.name);
            return Err(Problem::warning(Code::NotFollowed, message)
                .fix("give the module's address to `mirror` as well"));
        }
        match CallTarget::parse(&call.source) {
            CallTarget::Local(relative) => {
                self.pending.push(self.folders.enter(folder, &relative)?)
            }
            CallTarget::Registry(module) => {
                let version = call.version.as_deref().unwrap_or_default();
                let constraint = Constraint::parse(Kind::Module, version)?;
                let call = Call::new(module, constraint, self.default_origin);
                self.needs.calls.push((call, Some(place.clone())));
            }
            CallTarget::Direct => {
                let message = format!("{} cannot be redirected to a mirror", shown(&call.source));
                return Err(Problem::warning(Code::NotRedirected, message).fix(
                    "make it reachable on the other side, or add it to the tree and call it by \
                     its registry address",
                ));
            }
        }
        Ok(())
    }
}

fn requirement(provider: &Provider, place: &FileLine) -> Result<Requirement> {
    Ok(Requirement {
        address: source::provider(&provider.source)?,
        constraint: Constraint::parse(Kind::Provider, &provider.constraints.join(", "))?,
        place: Some(place.clone()),
    })
}

/// A source that is safe to print: of its query, only the git ref.
pub(super) fn shown(source: &str) -> String {
    let (address, query) = source.split_once('?').unwrap_or((source, ""));
    let reference = query.split('&').find(|pair| pair.starts_with("ref="));
    let parts: Vec<&str> = [address].into_iter().chain(reference).collect();
    without_passwords(&parts.join("?")).replace(char::is_control, " ")
}
