//! Follows Terragrunt units and stacks.

use std::path::{Path, PathBuf};

use super::Job;
use super::checkout::Checkout;
use super::clients::Installer;
use super::discover::RootKind;
use super::folders::{Folders, normalized};
use super::needs::{AddedFile, Call, GitSource, Needs, Target, placed, shown};
use super::request::{RootModule, Start};
use super::walk::{Walk, direct_target};
use crate::error::{Code, Problem, Result, limits};
use crate::model::Kind;
use crate::system::disk;
use crate::terraform::Client;
use crate::terraform::configuration::source::{CallTarget, Registered};
use crate::terraform::configuration::{is_configuration, lock};
use crate::terraform::constraint::Constraint;
use crate::terraform::terragrunt::{
    Component, DEFAULT_REGISTRY_VARIABLE, Folder, MAX_STACK_DEPTH, UNIT_FILE, Values, read_stack,
    read_unit,
};

/// Where the files of a unit or a stack really are. Terragrunt copies those of a stack's parts.
enum Template {
    Disk(PathBuf),
    /// With the folder in the commit, and what messages call the commit.
    Git(Checkout, PathBuf, String),
}

impl Template {
    fn folders(&self) -> (Folders<'_>, &Path) {
        match self {
            Self::Disk(path) => (Folders::Disk, path),
            Self::Git(checkout, path, label) => (Folders::Git(checkout, label), path),
        }
    }

    fn read(&self, relative: &str) -> Option<Vec<u8>> {
        match self {
            Self::Disk(path) => disk::read(&path.join(relative), limits::ENTRY_FILE).ok(),
            Self::Git(checkout, path, _) => checkout.read(&path.join(relative)).ok().flatten(),
        }
    }
}

fn on_disk(path: &Path) -> Folder<'_> {
    Folder { path, own_files: None, values: Values::default() }
}

/// The real paths of the folders that a unit or a stack is made from, which are therefore no
/// roots of their own, and the client that a unit asks for.
pub(super) fn local_parts(path: &Path, kind: RootKind) -> (Vec<PathBuf>, Option<Client>) {
    let (sources, includes, binary): (Vec<String>, Vec<PathBuf>, Option<String>) = match kind {
        RootKind::Root => return (Vec::new(), None),
        RootKind::Stack => {
            let components = read_stack(&on_disk(path)).components;
            (components.iter().map(|each| each.source.clone()).collect(), Vec::new(), None)
        }
        RootKind::Unit => {
            let unit = read_unit(&on_disk(path));
            (
                unit.source.into_iter().map(|(source, _)| source).collect(),
                unit.includes,
                unit.binary,
            )
        }
    };
    let parents = includes
        .iter()
        .filter(|file| file.ends_with(UNIT_FILE))
        .map(|file| disk::parent(file).to_owned());
    let folders = sources.iter().filter_map(|source| local_source(source, path)).chain(parents);
    let is_named =
        |client: &Client| binary.as_ref().is_some_and(|name| name.ends_with(client.program()));
    (
        folders.filter_map(|folder| folder.canonicalize().ok()).collect(),
        Client::ALL.into_iter().find(is_named),
    )
}

/// The folder that a source names, if it is a path. Terragrunt needs no `./` before one.
pub fn local_source(source: &str, from: &Path) -> Option<PathBuf> {
    let path = source.strip_prefix("file://").unwrap_or(source).split('?').next()?;
    let is_remote = path.contains(':') || matches!(GitSource::parse(source), Ok(Some(_)));
    // A generated unit's folder does not exist, so `..` cannot be left to the file system.
    (!is_remote)
        .then(|| normalized(&from.join(path)))
        .map(|path| if path.as_os_str().is_empty() { ".".into() } else { path })
}

pub(super) fn unit(job: &Job<'_>, path: &Path, installer: &Installer) -> Needs {
    follow_unit(job, &on_disk(path), &Template::Disk(path.to_owned()), installer)
}

fn follow_unit(
    job: &Job<'_>,
    folder: &Folder<'_>,
    template: &Template,
    installer: &Installer,
) -> Needs {
    let unit = read_unit(folder);
    // The unit's own files are copied over the module's, and the generated ones over both.
    let (folders, own_folder) = template.folders();
    let own_files = match folders.read(own_folder, is_configuration) {
        Ok(files) => files,
        Err(problem) => return problem.into(),
    };
    let copied = own_files
        .into_iter()
        .filter(|(name, _)| unit.generated.iter().all(|(generated, ..)| generated != name));
    let mut added: Vec<AddedFile> = copied
        .map(|(name, content)| AddedFile {
            origin: folders.label(own_folder, &name),
            line: None,
            name,
            content,
        })
        .collect();
    added.extend(unit.generated.iter().cloned().map(|(name, content, place)| AddedFile {
        name,
        content,
        origin: place.file,
        line: Some(place.line),
    }));

    let mut needs = match &unit.source {
        None => Walk::generated(job, folder.path, installer, &added),
        Some((source, place)) => {
            let mut needs = match local_source(source, folder.path) {
                Some(module) if !module.is_dir() && normalized(folder.path) == module => {
                    Walk::generated(job, folder.path, installer, &added)
                }
                Some(module) if !module.is_dir() => no_folder(source).into(),
                Some(module) => Walk::root(job, &module, installer, &added),
                None => match remote_target(job, source, folder.path) {
                    Ok(target) => {
                        let call =
                            Call { added_files: added.into(), ..Call::new(target, installer) };
                        Needs { calls: vec![(call, Some(place.clone()))], ..Needs::default() }
                    }
                    Err(problem) => problem.into(),
                },
            };
            needs.problems =
                needs.problems.into_iter().map(|problem| placed(problem, Some(place))).collect();
            needs
        }
    };
    needs.problems.extend(unit.problems);
    needs
}

fn no_folder(source: &str) -> Problem {
    Problem::warning(
        Code::NotFollowed,
        format!("the source {} is no folder here, and no address that is known", shown(source)),
    )
    .fix("check the path, or give the module's folder or address to `mirror` as well")
}

fn remote_target(job: &Job<'_>, source: &str, caller: &Path) -> Result<Target> {
    match registry_source(source)? {
        Some((module, version)) => {
            Ok(Target::Registry(module, Constraint::parse(Kind::Module, &version)?))
        }
        None => direct_target(job, source, Some(caller)),
    }
}

/// Reads `tfr://[HOST]/NAMESPACE/NAME/SYSTEM[//FOLDER]?version=VERSION`. `None` for other sources.
pub fn registry_source(source: &str) -> Result<Option<(Registered, String)>> {
    let Some(rest) = source.strip_prefix("tfr://") else { return Ok(None) };
    let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
    let version =
        query.split('&').find_map(|pair| pair.strip_prefix("version=")).unwrap_or_default();
    let version = percent_encoding::percent_decode_str(version).decode_utf8_lossy();
    let default_host = std::env::var(DEFAULT_REGISTRY_VARIABLE).unwrap_or_default();
    let address = if address.starts_with('/') {
        format!("{default_host}{address}")
    } else {
        address.to_owned()
    };
    match CallTarget::parse(address.trim_start_matches('/')) {
        CallTarget::Registry(module) => Ok(Some((module, version.into_owned()))),
        CallTarget::Local(_) | CallTarget::Direct => Err(Problem::error(
            Code::BadSource,
            format!("{} is not a registry address", shown(source)),
        )
        .fix("write it like tfr:///NAMESPACE/NAME/SYSTEM?version=1.2.3")),
    }
}

/// The stack itself, with its own problems, and then each unit that it would generate.
pub(super) fn stack(job: &Job<'_>, path: &Path, root: &RootModule) -> Vec<(RootModule, Needs)> {
    let mut expansion = Expansion { job, root, units: Vec::new(), problems: Vec::new() };
    expansion.stack(&on_disk(path), &Template::Disk(path.to_owned()), 0);
    let own = Needs { problems: expansion.problems, ..Needs::default() };
    [(root.clone(), own)].into_iter().chain(expansion.units).collect()
}

struct Expansion<'a> {
    job: &'a Job<'a>,
    root: &'a RootModule,
    units: Vec<(RootModule, Needs)>,
    problems: Vec<Problem>,
}

impl Expansion<'_> {
    fn stack(&mut self, folder: &Folder<'_>, template: &Template, depth: usize) {
        let stack = read_stack(folder);
        self.problems.extend(stack.problems);
        for component in stack.components {
            let before = self.problems.len();
            if let Err(problem) = self.component(&component, folder.path, template, depth) {
                self.problems.push(problem);
            }
            for problem in &mut self.problems[before..] {
                *problem = placed(problem.clone(), Some(&component.place));
            }
        }
    }

    fn component(
        &mut self,
        component: &Component,
        from: &Path,
        parent: &Template,
        depth: usize,
    ) -> Result<()> {
        if depth == MAX_STACK_DEPTH {
            return Err(Problem::error(
                Code::TooDeep,
                format!("stacks are nested more than {MAX_STACK_DEPTH} deep"),
            )
            .fix("look for a stack that contains itself"));
        }
        let template = self.template(&component.source, from, parent)?;
        let own_files = |relative: &str| template.read(relative);
        let folder = Folder {
            path: &component.path,
            own_files: Some(&own_files),
            values: component.values.clone(),
        };
        if component.is_stack {
            self.stack(&folder, &template, depth + 1);
            return Ok(());
        }
        let (folders, own_folder) = template.folders();
        let label = folders.label(own_folder, lock::FILE_NAME);
        let locked =
            template.read(lock::FILE_NAME).map(|bytes| lock::parse(&label, &bytes)).transpose()?;
        let start = Start::Folder { path: component.path.clone(), kind: RootKind::Unit };
        let needs = follow_unit(self.job, &folder, &template, &self.root.installer);
        self.units.push((RootModule { start, locked: Ok(locked), ..self.root.clone() }, needs));
        Ok(())
    }

    fn template(&mut self, source: &str, from: &Path, parent: &Template) -> Result<Template> {
        let from = match parent {
            Template::Disk(path) => path,
            Template::Git(..) => from,
        };
        if let Some(path) = local_source(source, from) {
            return if path.is_dir() { Ok(Template::Disk(path)) } else { Err(no_folder(source)) };
        }
        let Target::Git(source) = direct_target(self.job, source, Some(from))? else {
            return Err(no_folder(source));
        };
        let (checkout, label) = (
            self.job.repositories.checkout(self.job, &source, &mut self.problems)?,
            source.label(),
        );
        let path = Folders::Git(&checkout, &label).enter(Path::new(""), &source.subdir)?;
        Ok(Template::Git(checkout, path, label))
    }
}
