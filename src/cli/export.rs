//! `linkspan export`

use std::path::PathBuf;
use std::sync::Arc;

use super::flags::{self, SOURCE, SourceFlags, TrustFlags};
use super::report::{self, Outcome};
use crate::author::packing::Downloads;
use crate::error::{Code, Problem};
use crate::export::{ExportCounts, export};
use crate::model::{Kind, text};
use crate::serve::resolve::Catalog;
use crate::source::Spec;
use crate::system::disk;

#[derive(clap::Args)]
pub struct Args {
    /// Export this tree, build folder, bundle or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    source: Spec,
    /// Write the site to this folder, or bring an earlier export there up to date
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// Write URLs for a site at this address [default: URLs relative to the host's root]
    #[arg(long, value_name = "URL", env = "LINKSPAN_PUBLIC_URL", value_parser = flags::base_url)]
    public_url: Option<Arc<str>>,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    let policy = args.trust.policy()?;
    let snapshot =
        flags::whole(args.source_flags.open_trusted(args.source, Downloads::Now, &policy).await?)?;
    let mut addresses = snapshot.index.elements().iter().map(|element| &element.address);
    let has_own_provider =
        addresses.any(|address| address.kind == Kind::Provider && address.origin.is_none());
    if has_own_provider && snapshot.hostname.is_none() && args.public_url.is_none() {
        let message = "the mirror protocol is left out for the tree's own providers, since its paths need their host";
        report::problems(&[Problem::warning(Code::NoHostname, message)
            .fix("pass --public-url, or set `hostname` in linkspan.toml")]);
    }
    let has =
        |kind: Kind| snapshot.index.elements().iter().any(|element| element.address.kind == kind);
    if has(Kind::Provider) && args.public_url.is_none() {
        let message = "the site's URLs are relative; clients follow them, but Renovate cannot, and would leave lock files stale";
        report::problems(&[Problem::warning(Code::NoHostname, message)
            .fix("if you use Renovate, pass --public-url")]);
    }
    if has(Kind::Git) {
        let message = "a static host cannot answer a shallow clone, so git sources with `depth` will not install";
        report::problems(&[
            Problem::warning(Code::NotRedirected, message).fix("serve those with `linkspan serve`")
        ]);
    }
    let (catalog, out) = (Catalog::new(vec![Arc::new(snapshot)]), args.out.clone());
    let ExportCounts { files, written, removed } =
        disk::blocking(move || export(&catalog, &out, args.public_url.unwrap_or_default())).await?;
    report::print_line(format_args!(
        "Exported {} to {}: {written} written, {removed} removed.",
        text::count(files, "file"),
        args.out.display()
    ))
}
