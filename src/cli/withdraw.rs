//! `linkspan withdraw` and `linkspan deprecate`

use std::path::PathBuf;

use super::report::{self, Outcome, Stop};
use crate::author::tree::edit::EntryEditor;
use crate::author::tree::notices::{DEPRECATED, WITHDRAWN};
use crate::author::tree::{EntryFile, Tree};
use crate::entry::metadata::EVERY_VERSION;
use crate::error::{Code, Problem, Result};
use crate::kinds;
use crate::model::{Address, Kind, Version};
use crate::source::check_writable_tree;
use crate::system::disk;

#[derive(clap::Args)]
pub struct Args {
    /// Name the provider or module, with its host if it is mirrored. Only `deprecate` may omit
    /// @VERSION
    #[arg(value_name = "ADDRESS@VERSION")]
    target: String,
    /// Give users this reason
    #[arg(long, value_name = "TEXT", required_unless_present = "undo")]
    reason: Option<String>,
    /// Remove an earlier record of this kind from the tree
    #[arg(long, conflicts_with = "reason")]
    undo: bool,
    /// Change the tree in this folder
    #[arg(long, value_name = "DIR", default_value = ".")]
    tree: PathBuf,
}

#[derive(Clone, Copy)]
pub enum Action {
    Withdraw,
    Deprecate,
}

pub async fn run(action: Action, args: Args) -> Outcome {
    disk::blocking(move || record(action, &args)).await
}

fn record(action: Action, args: &Args) -> Outcome {
    let usage =
        |message: &str, fix: &str| Stop::Usage(Problem::error(Code::Usage, message).fix(fix));
    let (name, version): (&str, Option<Version>) = match args.target.split_once('@') {
        Some((name, version)) => (name, Some(version.parse().map_err(Stop::Usage)?)),
        None => (&args.target, None),
    };
    let field = match (action, &version) {
        (Action::Withdraw, None) => {
            return Err(usage("a withdrawal is of one version", "write it like acme/demo@1.2.3"));
        }
        (Action::Withdraw, Some(_)) => WITHDRAWN,
        (Action::Deprecate, _) => DEPRECATED,
    };
    let reason = args.reason.as_deref().map(str::trim);
    if reason == Some("") {
        return Err(usage("the reason is empty", "say why, and what to use instead"));
    }
    check_writable_tree(&args.tree)?;
    // Opened before the lock is taken, so that a mistaken folder is named as such.
    let file = find(&Tree::open(&args.tree)?, name)?;
    let _lock = disk::lock(&args.tree)?;
    let mut editor = EntryEditor::open(&file.path, &[])?;
    let subject = match &version {
        Some(version) => format!("{} {version}", file.address),
        None => file.address.to_string(),
    };
    if let (Some(version), false) = (&version, args.undo)
        && !editor.versions()?.contains(version)
    {
        let problem = Problem::error(Code::NoVersion, format!("there is no {subject}"));
        return Err(problem.fix("name a version that this file lists").in_file(&file.path).into());
    }
    let scope = version.as_ref().map_or(EVERY_VERSION.to_owned(), Version::to_string);
    if !editor.set_reason(field, &scope, reason)? {
        let state = if args.undo { "not recorded as" } else { "already" };
        report::note(format_args!("Nothing changed: {subject} is {state} {field}."));
        return Ok(());
    }
    kinds::confirm_readable(file.address.kind, &editor.document()?)?;
    editor.save()?;
    report::note(match (action, args.undo) {
        (Action::Withdraw, false) => {
            format!("Withdrew {subject}. It leaves the listings with the next push.")
        }
        (Action::Withdraw, true) => {
            format!("{subject} is no longer withdrawn. Publish it again with `push --restore`.")
        }
        (Action::Deprecate, false) if file.address.kind == Kind::Module => {
            format!(
                "Deprecated {subject}. The pages will say so, but `init` has no warning for a module."
            )
        }
        (Action::Deprecate, false) => format!("Deprecated {subject}, from the next push on."),
        (Action::Deprecate, true) => format!("Removed the deprecation of {subject}."),
    });
    report::print_line(file.path.display())
}

struct Target {
    address: Address,
    path: PathBuf,
}

/// Three parts are a module of the tree's own, or else a host and a provider.
fn find(tree: &Tree, name: &str) -> Result<Target> {
    let addresses = [Kind::Module, Kind::Provider].map(|kind| Address::parse(kind, name));
    let file: Option<&EntryFile> = addresses.iter().flatten().find_map(|each| tree.find(each));
    let target = file.map(|file| Target { address: file.address.clone(), path: file.path.clone() });
    target.ok_or_else(|| {
        Problem::error(Code::Missing, format!("the tree has no provider or module {name:?}"))
            .fix("write the address as `linkspan list` does, and name the tree with --tree")
            .in_file(tree.root.path())
    })
}
