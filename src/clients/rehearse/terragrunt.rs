//! Does for Terragrunt's units and stacks what Terragrunt does before `init`.
//!
//! Terragrunt itself is not run: it would run the user's hooks and commands, and read the state of
//! each dependency.

use std::path::{Path, PathBuf};

use super::root_module::RootModule;
use super::stage::Stage;
use super::{Failed, Root};
use crate::error::{Code, Problem, Result};
use crate::mirror::discover::RootKind;
use crate::terraform::boundary::Boundary;
use crate::terraform::terragrunt::{
    Component, Expansion, Folder, OwnFiles, local_source, read_unit,
};

/// The real path of the folder that a stack copies the files of `component` from.
async fn template(
    stage: &mut Stage,
    root: &Root,
    component: &Component,
) -> Result<PathBuf, Failed> {
    stage.fetch(root.client, &component.source, &component.written_in, &root.boundary).await
}

/// Code that was fetched may read the files that came with it.
fn boundary(stage: &Stage, root: &Root) -> Boundary {
    root.boundary.with(&stage.fetched())
}

/// What could not be worked out is not proven, so it fails the root.
fn require_known(problems: Vec<Problem>) -> Result<(), Failed> {
    let unknown =
        problems.into_iter().find(|each| each.is_error() || each.code == Code::NotFollowed);
    unknown.map_or(Ok(()), |problem| Err(problem.into()))
}

pub async fn unit(stage: &mut Stage, root: &Root) -> Result<(), Failed> {
    let boundary = boundary(stage, root);
    let (own_folder, unit) = match &root.generated_by {
        None => (root.real.clone(), read_unit(&Folder::on_disk(&root.real, &boundary))),
        Some(component) => {
            let template = template(stage, root, component).await?;
            let unit = read_unit(&component.folder(OwnFiles::CopiedFrom(&template), &boundary));
            (template, unit)
        }
    };
    require_known(unit.problems)?;
    let is_itself = |source: &str| local_source(source, &root.real).as_ref() == Some(&root.real);
    let source_folder = match unit.source.filter(|(source, _)| !is_itself(source)) {
        Some((source, _)) => Some(stage.fetch(root.client, &source, &root.real, &boundary).await?),
        None => None,
    };
    let generated = unit.generated.into_iter().map(|(name, content, _)| (name, content));
    let module = RootModule {
        folder: source_folder.as_deref().unwrap_or(&own_folder),
        overlay: source_folder.as_ref().map(|_| own_folder.as_path()),
        generated: generated.filter(|(name, _)| !name.contains('/')).collect(),
        boundary: &boundary,
        client: root.client,
    };
    stage.init(&module, &root.real).await
}

/// The units that it would generate, and whether they are all of them.
pub async fn stack(stage: &mut Stage, root: &Root) -> (Vec<Root>, Result<(), Failed>) {
    let boundary = boundary(stage, root);
    let mut expansion = Expansion::default();
    expansion.add(&Folder::on_disk(&root.real, &boundary), None);
    let mut fetched: Result<(), Failed> = Ok(());
    while let Some(inner) = expansion.next_stack() {
        match template(stage, root, &inner).await {
            Ok(template) => {
                let folder = inner.folder(OwnFiles::CopiedFrom(&template), &boundary);
                expansion.add(&folder, Some(&inner));
            }
            Err(failed) => fetched = fetched.and(Err(failed)),
        }
    }
    let (units, problems) = expansion.finish();
    let as_spelled = |path: &Path| root.path.join(path.strip_prefix(&root.real).unwrap_or(path));
    let roots = units.into_iter().map(|unit| Root {
        path: as_spelled(&unit.path),
        kind: RootKind::Unit,
        real: unit.path.clone(),
        generated_by: Some(unit),
        ..root.clone()
    });
    (roots.collect(), require_known(problems).and(fetched))
}
