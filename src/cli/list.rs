//! `linkspan list`

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::flags::{self, SOURCE, SourceFlags};
use super::report::{self, Outcome};
use crate::author::packing::Downloads;
use crate::entry;
use crate::entry::devfile::Listing;
use crate::error::Result;
use crate::model::{Element, Version};
use crate::oci::Repository;
use crate::source::Spec;
use crate::store::{Destination, Snapshot};

#[derive(clap::Args)]
pub struct Args {
    /// List this tree, build folder, bundle or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    source: Spec,
    /// Print the entries as JSON, with the repository names that replication rules need
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Print the source's index.json, which `bundle --since` reads
    #[arg(long, conflicts_with = "json", help_heading = "Output")]
    index: bool,
    /// Print only the container images that stacks and samples need, one a line
    #[arg(long, conflicts_with_all = ["json", "index"], help_heading = "Output")]
    images: bool,
    /// Print a CycloneDX document of every provider, module and git repository
    #[arg(long, conflicts_with_all = ["json", "index", "images"], help_heading = "Output")]
    sbom: bool,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    let snapshot = args.source_flags.open(args.source, Downloads::Lazily).await?;
    if args.index {
        let index = snapshot.index_json().await?;
        return report::print_with_secrets(String::from_utf8_lossy(&index).trim_end());
    }
    if args.sbom {
        return sbom(&flags::whole(snapshot)?).await;
    }
    let elements = snapshot.index.elements();
    let listings = elements.iter().filter(|element| element.address.kind.is_devfile());
    let listings: Vec<Listing> = listings.map(Listing::of).collect::<Result<_>>()?;
    let images: BTreeSet<&String> = listings.iter().flat_map(|listing| &listing.images).collect();
    if args.json {
        return report::print(format_args!("{:#}", as_json(&snapshot, &images)));
    }
    if !args.images {
        table(elements)?;
        if !images.is_empty() {
            report::print("\nCONTAINER IMAGES (not carried; mirror them yourself)")?;
        }
    }
    images.iter().try_for_each(report::print_line)
}

async fn sbom(snapshot: &Snapshot) -> Outcome {
    if snapshot.index.elements().iter().any(|element| element.address.kind.is_devfile()) {
        report::note("Stacks and samples are left out; `list --images` names their images.");
    }
    report::print(format_args!("{:#}", entry::sbom::cyclonedx(snapshot).await?))
}

/// Newest first.
fn carried(element: &Element) -> Vec<&str> {
    let mut versions: Vec<&str> = entry::kind::of(element.address.kind).carried(element);
    versions.sort_by_cached_key(|version| std::cmp::Reverse(version.parse::<Version>().ok()));
    versions
}

fn as_json(snapshot: &Snapshot, images: &BTreeSet<&String>) -> Value {
    let name = |repository: Repository| match snapshot.location.registry() {
        Some(registry) => registry.name(&repository),
        None => repository.to_string(),
    };
    let repository = |element: &Element| {
        (!entry::tags(element).is_empty()).then(|| name(Repository::of(&element.address)))
    };
    let elements = snapshot.index.elements();
    let entry = |element: &Element| {
        json!({
            "type": element.address.kind,
            "name": element.address.name(),
            "origin": element.address.origin,
            "repository": repository(element),
            "digest": element.digest,
            "latest": element.latest,
            "carried": carried(element),
            "linked": element.linked.unwrap_or(0),
            "images": Listing::of(element).map(|listing| listing.images).unwrap_or_default(),
        })
    };
    let repositories: BTreeSet<String> =
        elements.iter().filter_map(repository).chain([name(Repository::index())]).collect();
    json!({"digest": snapshot.head.digest, "entries": elements.iter().map(entry).collect::<Vec<Value>>(), "images": images, "repositories": repositories})
}

fn table(elements: &[Element]) -> Outcome {
    let row = |element: &Element| {
        let latest = element.latest.as_ref().map_or("-".to_owned(), Version::to_string);
        let (address, linked) = (&element.address, element.linked.unwrap_or(0));
        [
            address.kind.to_string(),
            address.to_string(),
            latest,
            linked.to_string(),
            carried(element).join(" "),
        ]
    };
    let heading = ["TYPE", "ADDRESS", "LATEST", "LINKED", "CARRIED"].map(String::from);
    let rows: Vec<[String; 5]> = [heading].into_iter().chain(elements.iter().map(row)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let (a, b, c, d) = (width(0), width(1), width(2), width(3));
    let line = |[kind, address, latest, linked, carried]: &[String; 5]| {
        report::print_line(
            format!("{kind:a$}  {address:b$}  {latest:c$}  {linked:>d$}  {carried}").trim_end(),
        )
    };
    rows.iter().try_for_each(line)
}
