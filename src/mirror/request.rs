//! Turns the arguments of `mirror` into the roots that it starts from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::clients::{self, ClientChoice, Installer, Signs};
use super::discover::{RootKind, discover};
use super::needs::{self, Call, GitSource, Needs, Requirement, Target};
use super::walk::Walk;
use super::{Job, terragrunt};
use crate::error::{Code, Problem, Result, limits};
use crate::model::{Address, Kind};
use crate::system::disk;
use crate::terraform::Client;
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

/// What one run of `init` would start from.
#[derive(Clone)]
pub(super) struct RootModule {
    pub start: Start,
    pub installer: Installer,
    pub is_assumed: bool,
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
type Pending = (Start, Result<Option<Vec<Locked>>>);

impl Request {
    /// Reads each folder, file or address. Folders below `tree` are never roots.
    pub fn read(
        arguments: &[PathBuf],
        tree: &Path,
        recursive: bool,
        choice: ClientChoice<'_>,
    ) -> Result<Self, Vec<Problem>> {
        let mut request = Self { is_everything: arguments.is_empty(), ..Self::default() };
        let mut problems: Vec<Problem> = Vec::new();
        for argument in arguments {
            let mut signs = Signs::default();
            match request.starts(argument, tree, recursive, &mut signs) {
                Ok(starts) => {
                    signs.note_path();
                    for start in starts {
                        request.add(start, choice, &signs);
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
        tree: &Path,
        recursive: bool,
        signs: &mut Signs,
    ) -> Result<Vec<Pending>> {
        let name = argument.file_name().unwrap_or_default().to_string_lossy();
        let roots = match name.strip_suffix(".json").unwrap_or(&name) {
            _ if argument.is_dir() => {
                let found = discover(argument, recursive, Some(tree))?;
                if found.left_out > 0 {
                    self.left_out.push((argument.to_owned(), found.left_out));
                }
                for (client, file) in found.client_files {
                    signs.note(client, || format!("{} needs it", file.display()));
                }
                found.roots
            }
            _ if !argument.exists() => {
                return Ok(vec![(address(&argument.to_string_lossy())?, Ok(None))]);
            }
            UNIT_FILE => vec![(disk::parent(argument).to_owned(), RootKind::Unit)],
            STACK_FILE => vec![(disk::parent(argument).to_owned(), RootKind::Stack)],
            _ => return Ok(vec![(Start::LockFile, Ok(Some(read_lock_argument(argument)?)))]),
        };
        let mut starts: Vec<Pending> = Vec::new();
        for (path, kind) in roots {
            let file = path.join(lock::FILE_NAME);
            let locked = file.exists().then(|| read_lock(&file)).transpose();
            match &locked {
                Ok(locked) => signs.note_lock_file(&file, locked.as_deref().unwrap_or_default()),
                Err(problem) if path == argument => return Err(problem.clone()),
                // One root of many does not stop the others.
                Err(_) => {}
            }
            starts.push((Start::Folder { path, kind }, locked));
        }
        signs.note_repository(if argument.is_dir() { argument } else { disk::parent(argument) });
        Ok(starts)
    }

    fn add(&mut self, (start, locked): Pending, choice: ClientChoice<'_>, signs: &Signs) {
        let likeliest = match &start {
            // A module from one client's registry is installed by that client.
            Start::Module(Target::Registry(module, _)) => {
                module.address.origin.as_ref().and_then(Client::of_registry)
            }
            Start::Module(_) | Start::Folder { .. } | Start::LockFile | Start::Provider(..) => None,
        };
        let from_lock =
            || clients::likeliest(locked.iter().flatten().next().map_or(&[], Vec::as_slice));
        for (installer, is_assumed) in choice.installers(likeliest.unwrap_or_else(from_lock), signs)
        {
            if let Some(client) = installer.client().filter(|_| choice.is_open()) {
                let reason = signs.0.get(&client).map_or("it is the default", String::as_str);
                self.assumed.entry(client).or_insert_with(|| reason.to_owned());
            }
            self.roots.push(RootModule {
                start: start.clone(),
                installer,
                is_assumed,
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
                needs = Walk::root(job, path, &self.installer, &[])
            }
            Start::Folder { path, kind: RootKind::Unit } => {
                needs = terragrunt::unit(job, path, &self.installer)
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

fn read_lock(file: &Path) -> Result<Vec<Locked>> {
    lock::parse(&file.to_string_lossy(), &disk::read(file, limits::SMALL_FILE)?)
}

/// Other `.hcl` files parse too, and would pass for a lock file that names nothing.
fn read_lock_argument(file: &Path) -> Result<Vec<Locked>> {
    let is_hcl = file.extension().is_some_and(|extension| extension == "hcl");
    let locked = if is_hcl { read_lock(file)? } else { Vec::new() };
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
