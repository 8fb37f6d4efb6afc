//! `linkspan sign`, and what `verify` says of signatures.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::flags::{self, SOURCE, SourceFlags, TrustFlags};
use super::push::Terminal;
use super::report::{self, Outcome, Stop};
use super::{progress, pull};
use crate::author::packing::Downloads;
use crate::error::{AtPath, Code, Problem};
use crate::oci::Repository;
use crate::publish::commit::random_id;
use crate::publish::copy::copy;
use crate::publish::plan::Plan;
use crate::publish::referrers::attach;
use crate::signing::{Policy, Signatures};
use crate::source::{Source, Spec};
use crate::store::bundle::{Bundle, BundleWriter, Contents, part_path};
use crate::store::registry::Access;
use crate::store::{Fetch, IndexSource, Location, Referrers, Snapshot};
use crate::system::disk;

#[derive(clap::Args)]
// A tree cannot be signed in place.
#[command(mut_arg("vendor", |flag| flag.hide(true)))]
pub struct Args {
    /// Sign this build folder, bundle or oci://HOST/PREFIX in place
    #[arg(value_parser = SOURCE)]
    source: Spec,
    /// Sign with this private key: cosign's, whose password is in COSIGN_PASSWORD, or P-256 in
    /// PKCS#8
    #[arg(long, value_name = "FILE")]
    sign_key: PathBuf,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    let (key, policy) = (flags::signing_key(&args.sign_key)?, args.trust.policy()?);
    let Args { source, source_flags, .. } = args;
    let access = Access { write: true, ..source_flags.access(source.host())? };
    let source =
        source_flags.source(source, access, Downloads::Lazily, source_flags.network.http())?;
    let signed = async |snapshot: Snapshot| {
        flags::with_referrers(flags::admitted(snapshot, &policy).await?, Some(&key)).await
    };
    let index = match &source {
        Source::Tree(..) => {
            let problem = Problem::error(Code::Usage, "a tree has no place for a signature");
            return Err(Stop::Usage(problem.fix("pass --sign-key to `build`, `bundle` or `push`")));
        }
        Source::Registry(registry) => {
            let snapshot = signed(flags::accept(source.open(None).await)?).await?;
            attach(&snapshot, registry, random_id()?, &Terminal).await?;
            snapshot.head.digest
        }
        Source::Layout(path) => {
            let mut snapshot = signed(flags::accept(source.open(None).await)?).await?;
            pull::into_folder(&mut snapshot, path, "Signing").await?;
            snapshot.head.digest
        }
        Source::Bundle(path) => {
            let opened = path.clone();
            let bundle = Arc::new(disk::blocking(move || Bundle::open(&opened)).await?);
            let snapshot = signed(Snapshot::open(Location::Bundle(bundle.clone())).await?).await?;
            rewrite(&bundle, path, &snapshot).await?;
            snapshot.head.digest
        }
    };
    report::note(format_args!("Signed {source} with the key {}.", key.hint()));
    report::print(index)
}

/// Replaces a bundle with one that has the referrers of `snapshot`, in parts of the same size.
async fn rewrite(bundle: &Bundle, path: &Path, snapshot: &Snapshot) -> Outcome {
    let mut plan = Plan::of_bundle(bundle).await?;
    plan.add_referrers(snapshot.head.digest, &snapshot.referrers);
    let index_json = snapshot.index_json().await?;
    let contents = Contents::new(&plan.blobs, &plan.manifests, &index_json, bundle.since()?)?;
    // The file that a link leads to is the one to change.
    let path = path.canonicalize()?;
    let whole = if bundle.is_split() { path.with_extension("") } else { path };
    let first = part_path(&whole, 1);
    let split = bundle.is_split().then(|| first.metadata().at(&first)).transpose()?;
    let split = split.map(|first| first.len());
    let writer = BundleWriter::create(&whole, &contents, split)?;
    copy(&plan, bundle, &writer, progress::bytes("Signing", plan.work())).await?;
    if let files @ [_, _, ..] = writer.commit()?.files.as_slice() {
        report::note(format_args!("The bundle now has {} parts, all of them new.", files.len()));
    }
    Ok(())
}

/// Reads every referrer of the index, fails if one is damaged, and says who signed.
pub async fn verify(snapshot: &Snapshot, policy: &Policy) -> Outcome {
    let (store, index): (&dyn Fetch, _) = (&*snapshot.store, snapshot.head.digest);
    let referrers = Referrers::read(&*snapshot.location.store(), index).await?;
    report::problems(&referrers.unreadable);
    let signatures = Signatures::read(store, index, &referrers).await?;
    let invalid_signatures = policy.invalid_signatures(store, &signatures);
    if !invalid_signatures.is_empty() {
        return Err(invalid_signatures.into());
    }
    for blob in referrers.manifests().flat_map(|stored| stored.manifest.blobs()) {
        store.verify_blob(&Repository::index(), blob.digest, blob.size).await?;
    }
    for signer in policy.signers(&signatures) {
        report::note(format_args!("The index is signed by {signer}."));
    }
    let unknown_signers = policy.unknown_signers(&signatures);
    let hints: BTreeSet<&str> = unknown_signers.iter().copied().flatten().collect();
    for hint in &hints {
        report::note(format_args!(
            "A signature names the key {hint:?}. It is unchecked, since --trust lacks that key."
        ));
    }
    if hints.is_empty() && !unknown_signers.is_empty() {
        report::note("A signature is unchecked, since --trust lacks its key.");
    }
    Ok(())
}
