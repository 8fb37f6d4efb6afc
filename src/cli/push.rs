//! `linkspan push`

use std::collections::BTreeSet;
use std::sync::Arc;

use super::flags::{Redacted, SOURCE, SourceFlags};
use super::progress;
use super::report::{self, Outcome, Stop};
use crate::error::{Code, Fault, Problem};
use crate::kinds::packing::Fetch;
use crate::model::text;
use crate::publish::prune::prune;
use crate::publish::push::{Consent, Push};
use crate::source::Spec;
use crate::store::registry::{Access, Reference, Registry, Shape};
use crate::store::sink::Phase;
use crate::store::{Destination, Snapshot};

#[derive(clap::Args)]
pub struct Args {
    /// A tree, a build folder, a bundle, or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    source: Spec,
    #[arg(value_name = "oci://HOST/PREFIX", value_parser = Redacted::<Reference>(str::parse))]
    destination: Reference,
    /// List the tags that would be written, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Allow published versions to be dropped, and delete the tags that nothing needs
    #[arg(long)]
    prune: bool,
    /// Allow the content of published versions to change
    #[arg(long)]
    force: bool,
    /// Look for every blob and tag in the registry, and send those that have gone missing
    #[arg(long)]
    repair: bool,
    /// Keep everything under tags of one repository, for registries that do not nest or create them
    #[arg(long)]
    single_repository: bool,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    let Args {
        source,
        destination,
        dry_run,
        prune,
        force,
        repair,
        single_repository,
        source_flags,
    } = args;
    if destination.pin.is_some() {
        return Err(Stop::Usage(
            Problem::error(Code::Usage, "a destination takes no digest")
                .fix("leave out the @sha256:…"),
        ));
    }
    let access = source_flags.access(Some(&destination.host))?;
    let shape = Shape::new(single_repository);
    let registry = Arc::new(Registry::new(
        destination,
        source_flags.network.http(),
        Access { write: true, shape, ..access.clone() },
    )?);
    let new = source_flags.open_as(source, access, Fetch::Lazily).await?;
    let push = Push::prepare(&new, registry.clone(), Consent { prune, force, repair }).await?;
    let (dropped, changed) = push.losses();
    for (verb, losses) in [("Dropping", dropped), ("Replacing", changed)]
        .iter()
        .filter(|(_, losses)| !losses.is_empty())
    {
        report::note(format_args!("{verb}:{}", text::listing(losses)));
    }
    if push.plan.manifests.is_empty() {
        report::note(format_args!("{registry} is up to date."));
    } else if dry_run {
        preview(&push, &registry)?;
    } else {
        let sent = push.run(progress::bytes("Pushing", push.plan.work())).await?;
        let (blobs, size) = (text::count(sent.blobs, "blob"), report::size(sent.bytes));
        report::note(format_args!(
            "Pushed {} to {registry}, sending {blobs} ({size}).",
            entries(&push)
        ));
    }
    report::print(new.head.digest)?;
    if prune && !dry_run {
        delete_tags(registry.clone(), &new, push.old.as_ref()).await?;
    }
    Ok(())
}

fn entries(push: &Push<'_>) -> String {
    let named = push
        .plan
        .manifests
        .iter()
        .filter(|tagged| ![Phase::RetentionTags, Phase::Index].contains(&tagged.phase));
    text::count(named.map(|tagged| &tagged.repository).collect::<BTreeSet<_>>().len(), "entry")
}

fn preview(push: &Push<'_>, registry: &Registry) -> Outcome {
    for tagged in &push.plan.manifests {
        let tag = registry.shape().tag(&tagged.repository, &tagged.tag);
        report::print(format_args!("{}:{tag}", registry.name(&tagged.repository)))?;
    }
    report::note(format_args!(
        "Would push {} to {registry}, sending at most {}.",
        entries(push),
        report::size(push.plan.bytes())
    ));
    Ok(())
}

async fn delete_tags(registry: Arc<Registry>, new: &Snapshot, old: Option<&Snapshot>) -> Outcome {
    match prune(registry, new, old).await {
        Ok(deleted) => report::note(format_args!("Deleted {}.", text::count(deleted, "tag"))),
        Err(failure) if matches!(failure.fault, Fault::Refused(_)) => {
            let message =
                format!("the index is pruned, but the old tags stay: {}", failure.problem.message);
            let fix = "let this user list and delete; registry:2 needs REGISTRY_STORAGE_DELETE_ENABLED=true";
            report::problems(&[Problem::warning(Code::CannotDelete, message).fix(fix)]);
        }
        Err(failure) => return Err(failure.into()),
    }
    Ok(())
}
