//! Does for Terragrunt's units and stacks what Terragrunt does before `init`.
//!
//! Terragrunt itself is not run: it would run the user's hooks and commands, and read the state of
//! each dependency.

use std::path::{Path, PathBuf};

use super::stage::Stage;
use super::{Failed, Root, shadow};
use crate::error::{Code, Problem, Result, limits};
use crate::mirror::discover::RootKind;
use crate::mirror::local_source;
use crate::system::disk;
use crate::terraform::terragrunt::{Folder, MAX_STACK_DEPTH, Values, read_stack, read_unit};

/// How a stack would generate a unit or another stack.
#[derive(Clone)]
pub struct Generated {
    /// The source of its files, and the folder that this is written in.
    source: (String, PathBuf),
    values: Values,
    depth: usize,
}

/// The folder that has the root's files. That of a generated one is fetched if need be.
async fn template(stage: &mut Stage, root: &Root) -> Result<PathBuf, Failed> {
    match &root.generated {
        None => Ok(root.real.clone()),
        Some(Generated { source: (source, from), .. }) => {
            Ok(stage.fetch(root.client, source, from).await?.0)
        }
    }
}

fn read<T>(root: &Root, template: &Path, read: fn(&Folder<'_>) -> T) -> T {
    let own_files = |relative: &str| disk::read(&template.join(relative), limits::ENTRY_FILE).ok();
    let values = root.generated.as_ref().map(|generated| generated.values.clone());
    let own_files = values.is_some().then_some(&own_files as _);
    read(&Folder { path: &root.real, own_files, values: values.unwrap_or_default() })
}

/// What could not be worked out is not proven, so it fails the root.
fn require_known(problems: Vec<Problem>) -> Result<(), Failed> {
    let unknown =
        problems.into_iter().find(|each| each.is_error() || each.code == Code::NotFollowed);
    unknown.map_or(Ok(()), |problem| Err(problem.into()))
}

pub async fn unit(stage: &mut Stage, root: &Root) -> Result<(), Failed> {
    let template = template(stage, root).await?;
    let unit = read(root, &template, read_unit);
    require_known(unit.problems)?;
    let is_itself = |source: &str| local_source(source, &root.real).as_ref() == Some(&root.real);
    let folder = match unit.source.filter(|(source, _)| !is_itself(source)) {
        Some((source, _)) => stage.module(root.client, &source, &root.real).await?,
        None => stage.shadow.of(&template)?,
    };
    shadow::overlay(&template, &folder)?;
    for (name, content, _) in unit.generated.iter().filter(|(name, ..)| !name.contains('/')) {
        shadow::put(&folder.join(name), content)?;
    }
    stage.init(root.client, &folder, &root.real).await
}

/// The units and stacks that it would generate, and whether they are all of them.
pub async fn stack(stage: &mut Stage, root: &Root) -> (Vec<Root>, Result<(), Failed>) {
    let depth = root.generated.as_ref().map_or(0, |generated| generated.depth + 1);
    let template = match template(stage, root).await {
        Ok(_) if depth == MAX_STACK_DEPTH => {
            let problem = Problem::error(Code::BadSource, "stacks are nested too deeply");
            return (Vec::new(), Err(problem.fix("check whether a stack contains itself").into()));
        }
        Ok(template) => template,
        Err(failed) => return (Vec::new(), Err(failed)),
    };
    let stack = read(root, &template, read_stack);
    let parts = stack.components.into_iter().map(|component| Root {
        path: root.path.join(component.path.strip_prefix(&root.real).unwrap_or(&component.path)),
        kind: if component.is_stack { RootKind::Stack } else { RootKind::Unit },
        generated: Some(Generated {
            source: (component.source, template.clone()),
            values: component.values,
            depth,
        }),
        real: component.path,
        ..root.clone()
    });
    (parts.collect(), require_known(stack.problems))
}
