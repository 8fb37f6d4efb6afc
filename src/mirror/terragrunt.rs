//! Follows Terragrunt units and stacks.

use std::path::{Path, PathBuf};

use super::Job;
use super::checkout::Checkout;
use super::discover::RootKind;
use super::folders::Folders;
use super::needs::{AddedFile, Call, Needs, Target, placed, shown};
use super::request::{RootModule, Start};
use super::walk::{Walk, direct_target};
use crate::error::{Code, OrNote, Problem, Result};
use crate::model::{Client, Kind};
use crate::system::disk;
use crate::system::paths::normalized;
use crate::terraform::boundary::Boundary;
use crate::terraform::configuration::{is_configuration, lock};
use crate::terraform::constraint::Constraint;
use crate::terraform::terragrunt::{
    Component, Expansion, Folder, OwnFiles, UNIT_FILE, local_source, read_stack, read_unit,
    registry_source,
};

/// Where the files of a unit or a stack really are. Terragrunt copies those of a stack's parts.
enum Template {
    Disk(PathBuf),
    /// With the folder in the commit, and what messages call the commit.
    Git(Checkout, PathBuf, String),
}

impl Template {
    fn fetch(job: &Job<'_>, component: &Component, problems: &mut Vec<Problem>) -> Result<Self> {
        let Component { source, written_in, .. } = component;
        if let Some(path) = local_source(source, written_in) {
            return if path.is_dir() { Ok(Self::Disk(path)) } else { Err(no_folder(source)) };
        }
        let Target::Git(source) = direct_target(job, source, Some(written_in))? else {
            return Err(no_folder(source));
        };
        let (checkout, label) =
            (job.repositories.checkout(job, &source, problems)?, source.label());
        let path = Folders::Git(&checkout, &label).enter(Path::new(""), &source.subdir)?;
        Ok(Self::Git(checkout, path, label))
    }

    fn folders<'a>(&'a self, boundary: &'a Boundary) -> (Folders<'a>, &'a Path) {
        match self {
            Self::Disk(path) => (Folders::Disk(boundary), path),
            Self::Git(checkout, path, label) => (Folders::Git(checkout, label), path),
        }
    }

    /// Gives `work` the folder that Terragrunt would generate from this for `component`.
    fn generate<T>(
        &self,
        component: &Component,
        boundary: &Boundary,
        work: impl FnOnce(&Folder<'_>) -> T,
    ) -> T {
        match self {
            Self::Disk(path) => work(&component.folder(OwnFiles::CopiedFrom(path), boundary)),
            Self::Git(checkout, path, _) => {
                let read = |name: &str| checkout.read(&path.join(name));
                work(&component.folder(OwnFiles::Fetched(&read), boundary))
            }
        }
    }
}

/// The real paths of the folders that a unit or a stack is made from, which are therefore no
/// roots of their own, and the client that a unit asks for.
pub(super) fn local_parts(
    path: &Path,
    kind: RootKind,
    boundary: &Boundary,
) -> (Vec<PathBuf>, Option<Client>) {
    let folder = Folder::on_disk(path, boundary);
    let (sources, includes, binary): (Vec<String>, Vec<PathBuf>, Option<String>) = match kind {
        RootKind::Root => return (Vec::new(), None),
        RootKind::Stack => {
            let components = read_stack(&folder).components;
            (components.iter().map(|each| each.source.clone()).collect(), Vec::new(), None)
        }
        RootKind::Unit => {
            let unit = read_unit(&folder);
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

pub(super) fn unit(job: &Job<'_>, path: &Path, root: &RootModule) -> Needs {
    follow_unit(job, &Folder::on_disk(path, &root.boundary), &Template::Disk(path.to_owned()), root)
}

fn follow_unit(
    job: &Job<'_>,
    folder: &Folder<'_>,
    template: &Template,
    root: &RootModule,
) -> Needs {
    let unit = read_unit(folder);
    // The unit's own files are copied over the module's, and the generated ones over both.
    let (folders, own_folder) = template.folders(&root.boundary);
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
        None => Walk::generated(job, folder.path, root, &added),
        Some((source, place)) => {
            let mut needs = match local_source(source, folder.path) {
                Some(module) if !module.is_dir() && normalized(folder.path) == module => {
                    Walk::generated(job, folder.path, root, &added)
                }
                Some(module) if !module.is_dir() => no_folder(source).into(),
                Some(module) => Walk::root(job, &module, root, &added),
                None => match remote_target(job, source, folder.path) {
                    Ok(target) => {
                        let call = Call {
                            added_files: added.into(),
                            ..Call::new(target, &root.installer)
                        };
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

/// The stack itself, with its own problems, and then each unit that it would generate.
pub(super) fn stack(job: &Job<'_>, path: &Path, root: &RootModule) -> Vec<(RootModule, Needs)> {
    let mut problems: Vec<Problem> = Vec::new();
    let mut fetch = |component: &Component| {
        let mut met: Vec<Problem> = Vec::new();
        let template = Template::fetch(job, component, &mut met).or_note(&mut met);
        problems.extend(met.into_iter().map(|problem| placed(problem, Some(&component.place))));
        template
    };
    let mut expansion = Expansion::default();
    expansion.add(&Folder::on_disk(path, &root.boundary), None);
    while let Some(inner) = expansion.next_stack() {
        if let Some(template) = fetch(&inner) {
            template.generate(&inner, &root.boundary, |folder| expansion.add(folder, Some(&inner)));
        }
    }
    let (units, stack_problems) = expansion.finish();
    let follow = |unit: &Component| Some(generated_unit(job, unit, &fetch(unit)?, root));
    let units: Vec<(RootModule, Needs)> = units.iter().filter_map(follow).collect();
    problems.extend(stack_problems);
    [(root.clone(), Needs { problems, ..Needs::default() })].into_iter().chain(units).collect()
}

fn generated_unit(
    job: &Job<'_>,
    unit: &Component,
    template: &Template,
    stack: &RootModule,
) -> (RootModule, Needs) {
    let (folders, own_folder) = template.folders(&stack.boundary);
    let label = folders.label(own_folder, lock::FILE_NAME);
    let locked = folders
        .read(own_folder, |name| name == lock::FILE_NAME)
        .and_then(|found| found.first().map(|(_, bytes)| lock::parse(&label, bytes)).transpose());
    let mut needs = template
        .generate(unit, &stack.boundary, |folder| follow_unit(job, folder, template, stack));
    needs.problems.extend(locked.clone().err());
    let start = Start::Folder { path: unit.path.clone(), kind: RootKind::Unit };
    (RootModule { start, locked, ..stack.clone() }, needs)
}
