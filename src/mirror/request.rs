//! Turns the arguments of `mirror` into the roots that it starts from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::clients::{self, ClientChoice, ClientEvidence, Installer};
use super::discover::{RootKind, discover};
use super::needs::{self, Call, GitSource, Needs, Requirement, Target};
use super::walk::Walk;
use super::{Job, terragrunt};
use crate::error::{Code, Problem, Result};
use crate::model::{Address, Client, Kind};
use crate::system::disk;
use crate::terraform::boundary::{Boundary, Content};
use crate::terraform::configuration::lock::{self, Locked};
use crate::terraform::configuration::source::{self, CallTarget};
use crate::terraform::constraint::Constraint;
use crate::terraform::terragrunt::{STACK_FILE, UNIT_FILE};

#[derive(Default)]
pub struct Request {
    pub(super) roots: Vec<RootModule>,
    /// Whether nothing was named, which stands for all that `--from` has.
    pub(super) is_everything: bool,
    /// For each folder that was not searched, how many roots are below it.
    pub left_out: Vec<(PathBuf, usize)>,
    /// The clients that were not asked for, each with the reason to mirror for it.
    pub assumed: BTreeMap<Client, String>,
}

/// How the folders on the command line are read.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    /// The registry's tree. Folders below it are never roots.
    pub tree: &'a Path,
    pub recursive: bool,
    /// Folders outside the repository that the code may read.
    pub allow_read: &'a [PathBuf],
}

/// What one run of `init` would start from.
#[derive(Clone)]
pub(super) struct RootModule {
    pub start: Start,
    pub installer: Installer,
    pub is_assumed: bool,
    /// What its code may read. An address has no code on disk, so its boundary is never asked.
    pub boundary: Arc<Boundary>,
    /// `None` with no lock file.
    pub locked: Result<Option<Vec<Locked>>>,
}

#[derive(Clone)]
pub(super) enum Start {
    Folder { path: PathBuf, kind: RootKind },
    LockFile,
    Provider(Address, Constraint),
    Module(Target),
}

/// A start with its lock file, before the clients are known.
struct Unassigned {
    start: Start,
    boundary: Arc<Boundary>,
    locked: Result<Option<Vec<Locked>>>,
}

impl Request {
    /// Reads each folder, file or address.
    pub fn read(
        arguments: &[PathBuf],
        search: Search<'_>,
        choice: ClientChoice<'_>,
    ) -> Result<Self, Vec<Problem>> {
        let mut request = Self { is_everything: arguments.is_empty(), ..Self::default() };
        let mut problems: Vec<Problem> = Vec::new();
        for argument in arguments {
            let mut evidence = ClientEvidence::default();
            match request.starts(argument, search, &mut evidence) {
                Ok(starts) => {
                    evidence.note_path();
                    for start in starts {
                        request.add(start, choice, &evidence);
                    }
                }
                Err(problem) => problems.push(problem),
            }
        }
        if problems.is_empty() { Ok(request) } else { Err(problems) }
    }

    fn starts(
        &mut self,
        argument: &Path,
        search: Search<'_>,
        evidence: &mut ClientEvidence,
    ) -> Result<Vec<Unassigned>> {
        if !argument.exists() {
            let start = address(&argument.to_string_lossy())?;
            return Ok(vec![Unassigned { start, boundary: Arc::default(), locked: Ok(None) }]);
        }
        let folder = if argument.is_dir() { argument } else { disk::parent(argument) };
        let boundary = Arc::new(Boundary::around(folder, search.allow_read)?);
        let name = argument.file_name().unwrap_or_default().to_string_lossy();
        let roots = match name.strip_suffix(".json").unwrap_or(&name) {
            _ if argument.is_dir() => {
                let found = discover(argument, &boundary, search.recursive, Some(search.tree))?;
                if found.left_out > 0 {
                    self.left_out.push((argument.to_owned(), found.left_out));
                }
                for (client, file) in found.client_files {
                    evidence.note(client, || format!("{} needs it", file.display()));
                }
                found.roots
            }
            UNIT_FILE => vec![(folder.to_owned(), RootKind::Unit)],
            STACK_FILE => vec![(folder.to_owned(), RootKind::Stack)],
            _ => {
                let locked = Ok(Some(read_lock_argument(argument, &boundary)?));
                return Ok(vec![Unassigned { start: Start::LockFile, boundary, locked }]);
            }
        };
        let mut starts: Vec<Unassigned> = Vec::new();
        for (path, kind) in roots {
            let file = path.join(lock::FILE_NAME);
            let locked = file.exists().then(|| read_lock(&file, &boundary)).transpose();
            match &locked {
                Ok(locked) => evidence.note_lock_file(&file, locked.as_deref().unwrap_or_default()),
                Err(problem) if path == argument => return Err(problem.clone()),
                // One root of many does not stop the others.
                Err(_) => {}
            }
            let start = Start::Folder { path, kind };
            starts.push(Unassigned { start, boundary: boundary.clone(), locked });
        }
        evidence.note_repository(folder);
        Ok(starts)
    }

    fn add(&mut self, root: Unassigned, choice: ClientChoice<'_>, evidence: &ClientEvidence) {
        let Unassigned { start, boundary, locked } = root;
        let likeliest = match &start {
            // A module from one client's registry is installed by that client.
            Start::Module(Target::Registry(module, _)) => {
                module.address.origin.as_ref().and_then(Client::of_registry)
            }
            Start::Module(_) | Start::Folder { .. } | Start::LockFile | Start::Provider(..) => None,
        };
        let from_lock =
            || clients::likeliest(locked.iter().flatten().next().map_or(&[], Vec::as_slice));
        for (installer, is_assumed) in
            choice.installers(likeliest.unwrap_or_else(from_lock), evidence)
        {
            if let Some(client) = installer.client().filter(|_| choice.is_open()) {
                let reason = evidence.0.get(&client).map_or("it is the default", String::as_str);
                self.assumed.entry(client).or_insert_with(|| reason.to_owned());
            }
            self.roots.push(RootModule {
                start: start.clone(),
                installer,
                is_assumed,
                boundary: boundary.clone(),
                locked: locked.clone(),
            });
        }
    }
}

impl RootModule {
    /// This root with what it needs itself, or for a stack each of its units.
    pub fn expand(&self, job: &Job<'_>) -> Vec<(Self, Needs)> {
        let mut needs = Needs::default();
        match &self.start {
            Start::Folder { path, kind: RootKind::Root } => {
                needs = Walk::root(job, path, self, &[])
            }
            Start::Folder { path, kind: RootKind::Unit } => {
                needs = terragrunt::unit(job, path, self)
            }
            Start::Folder { path, kind: RootKind::Stack } => {
                return terragrunt::stack(job, path, self);
            }
            Start::LockFile => {
                // With no configuration to read, the lock file stands for one.
                let locked =
                    self.locked().iter().map(|each| Requirement::of_lock(each, &self.installer));
                needs.providers = locked.collect();
            }
            Start::Provider(address, constraint) => {
                needs.providers.push(Requirement {
                    address: address.clone(),
                    constraint: constraint.clone(),
                    place: None,
                });
            }
            Start::Module(target) => {
                needs.calls.push((Call::new(target.clone(), &self.installer), None))
            }
        }
        needs.problems.extend(self.locked.clone().err());
        vec![(self.clone(), needs)]
    }

    pub fn locked(&self) -> &[Locked] {
        self.locked.iter().flatten().next().map_or(&[], Vec::as_slice)
    }
}

fn read_lock(file: &Path, boundary: &Boundary) -> Result<Vec<Locked>> {
    lock::parse(&file.to_string_lossy(), &boundary.read(file, Content::LockFile)?)
}

/// Other `.hcl` files parse too, and would pass for a lock file that names nothing.
fn read_lock_argument(file: &Path, boundary: &Boundary) -> Result<Vec<Locked>> {
    let is_hcl = file.extension().is_some_and(|extension| extension == "hcl");
    let locked = if is_hcl { read_lock(file, boundary)? } else { Vec::new() };
    if locked.is_empty() && !file.to_string_lossy().ends_with(".lock.hcl") {
        return Err(Problem::error(Code::BadFile, "this is not a lock file")
            .fix(format!(
                "name a configuration's folder, its {} or its {UNIT_FILE}",
                lock::FILE_NAME
            ))
            .in_file(file));
    }
    Ok(locked)
}

/// Reads `ADDRESS[@CONSTRAINT]`, or a git source.
fn address(text: &str) -> Result<Start> {
    if let Ok(Some(source)) = GitSource::parse(text) {
        return Ok(Start::Module(Target::Git(source)));
    }
    let (name, constraint) = text.split_once('@').unwrap_or((text, ""));
    let is_path = name.starts_with(['.', '/']) || !name.contains('/') || name.ends_with(".hcl");
    match (CallTarget::parse(name), source::provider(name)) {
        // Three parts are a module's unless the first is a host, which has a dot or a port.
        (CallTarget::Registry(module), _) => Ok(Start::Module(Target::Registry(module, Constraint::parse(Kind::Module, constraint)?))),
        (_, Ok(address)) if !is_path => Ok(Start::Provider(address, Constraint::parse(Kind::Provider, constraint)?)),
        _ => Err(Problem::error(Code::Missing, format!("{} is no folder, file or address", needs::shown(text)))
            .fix("check the path; an address is [HOST/]NAMESPACE/TYPE, [HOST/]NAMESPACE/NAME/SYSTEM or a git source")),
    }
}
