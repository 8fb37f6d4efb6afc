//! `linkspan push`

use std::collections::BTreeSet;
use std::sync::Arc;

use super::flags::{self, Redacted, SOURCE, SignFlags, SourceFlags, TrustFlags};
use super::progress;
use super::report::{self, Outcome, Stop};
use crate::author::packing::Downloads;
use crate::error::{Class, Code, Problem, Result};
use crate::kinds::devfile;
use crate::model::text;
use crate::oci::Repository;
use crate::publish::commit::{self, Observer};
use crate::publish::push::{Consent, PreparedPush};
use crate::source::Spec;
use crate::store::Destination;
use crate::store::push::{Phase, Progress};
use crate::store::registry::{Access, Reference, Registry, Shape};

const PUBLISHED: &str = "Changes to what is published";

#[derive(clap::Args)]
pub struct Args {
    /// Publish this tree, build folder, bundle or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    source: Spec,
    /// Write to this registry, under this prefix
    #[arg(value_name = "oci://HOST/PREFIX", value_parser = Redacted::<Reference>(str::parse))]
    destination: Reference,
    /// List the tags that would be written, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Allow published versions to be dropped, and delete the tags that nothing needs
    #[arg(long, help_heading = PUBLISHED)]
    prune: bool,
    /// Allow the content of published versions to change
    #[arg(long, help_heading = PUBLISHED)]
    force: bool,
    /// Allow versions that an earlier push took back to be published again; --force allows it too
    #[arg(long, help_heading = PUBLISHED)]
    restore: bool,
    /// Look for every blob and tag in the registry, and send those that have gone missing
    #[arg(long)]
    repair: bool,
    /// Keep everything in one repository, for registries that cannot nest or create repositories
    #[arg(long)]
    single_repository: bool,
    #[command(flatten)]
    sign: SignFlags,
    #[command(flatten)]
    trust: TrustFlags,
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
        restore,
        repair,
        single_repository,
        sign,
        trust,
        source_flags,
    } = args;
    if destination.pin.is_some() {
        return Err(Stop::Usage(
            Problem::error(Code::Usage, "a destination takes no digest")
                .fix("leave out the @sha256:…"),
        ));
    }
    let (key, policy) = (sign.key()?, trust.policy()?);
    let access = source_flags.access(Some(&destination.host))?;
    let shape = Shape::new(single_repository);
    // Naming an earlier index of this very prefix by its digest is a rollback, and no accident.
    let is_rollback = prune
        && matches!(&source, Spec::Registry(from)
        if from.pin.is_some() && from.host == destination.host && from.prefix == destination.prefix);
    let consent = Consent { prune, force, restore: restore || force || is_rollback, repair };
    let login_is_elsewhere = source.host() != Some(&destination.host);
    let registry = Arc::new(Registry::new(
        destination,
        source_flags.network.http(),
        Access { write: true, dry_run, shape, ..access.clone() },
    )?);
    let new = source_flags
        .open_as(source, Access { login_is_elsewhere, ..access }, Downloads::Lazily)
        .await?;
    let new = flags::with_referrers(flags::admitted(new, &policy).await?, key.as_ref()).await?;
    let mut push = PreparedPush::prepare(&new, registry.clone(), consent).await?;
    let (dropped, changed) = push.losses();
    for (verb, losses) in [("Dropping", dropped), ("Replacing", changed)]
        .iter()
        .filter(|(_, losses)| !losses.is_empty())
    {
        report::note(format_args!("{verb}:{}", text::listing(losses)));
    }
    report::problems(&devfile::outside_needs(&new, &push.plan.manifests).await?);
    let outcome = match dry_run {
        true => push.check_restores(&Terminal).await.map(|()| commit::Outcome::default())?,
        false => push.run(commit::random_id()?, &Terminal).await?,
    };
    if push.plan.manifests.is_empty() {
        report::note(format_args!("{registry} is up to date."));
    } else if dry_run {
        preview(&push, &registry)?;
    } else {
        let (blobs, size) =
            (text::count(outcome.sent.blobs, "blob"), report::size(outcome.sent.bytes));
        report::note(format_args!(
            "Pushed {} to {registry}, sending {blobs} ({size}).",
            entries(&push)
        ));
    }
    report::print(new.head.digest)?;
    outcome.deleted.map_or(Ok(()), report_deletions)
}

pub struct Terminal;

impl Observer for Terminal {
    fn note(&self, message: &str) {
        report::note(message);
    }

    fn progress(&self, total: u64) -> Arc<dyn Progress> {
        progress::bytes("Pushing", total)
    }
}

fn entries(push: &PreparedPush<'_>) -> String {
    let manifests = &push.plan.manifests;
    let named = manifests.iter().filter(|tagged| {
        tagged.phase != Phase::RetentionTags && tagged.repository != Repository::index()
    });
    let entries =
        text::count(named.map(|tagged| &tagged.repository).collect::<BTreeSet<_>>().len(), "entry");
    match manifests.iter().any(|tagged| tagged.phase.is_for_referrers()) {
        true => format!("{entries} and the index's signatures or attachments"),
        false => entries,
    }
}

fn preview(push: &PreparedPush<'_>, registry: &Registry) -> Outcome {
    for tagged in &push.plan.manifests {
        let tag = registry.shape().tag(&tagged.repository, &tagged.tag);
        report::print_line(format_args!("{}:{tag}", registry.name(&tagged.repository)))?;
    }
    report::note(format_args!(
        "Would push {} to {registry}, sending at most {}.",
        entries(push),
        report::size(push.plan.bytes())
    ));
    Ok(())
}

fn report_deletions(deleted: Result<usize>) -> Outcome {
    match deleted {
        Ok(deleted) => report::note(format_args!("Deleted {}.", text::count(deleted, "tag"))),
        Err(failure) if matches!(failure.class, Class::Refused(_)) => {
            let problem = failure.about("the index is pruned, but the old tags stay");
            report::problems(&[Problem { code: Code::CannotDelete, ..problem.into_warning() }]);
        }
        Err(failure) => {
            return Err(failure
                .about("the index is published, but deleting old tags failed")
                .into());
        }
    }
    Ok(())
}
