//! `linkspan diff`

use serde_json::json;

use super::flags::{SOURCE, SourceFlags};
use super::report::{self, Outcome};
use crate::author::packing::Downloads;
use crate::entry::diff::{Difference, Topic, diff};
use crate::error::one_line;
use crate::model::text::count;
use crate::source::Spec;

#[derive(clap::Args)]
pub struct Args {
    /// Compare from this tree, build folder, bundle or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    old: Spec,
    /// Compare to this source, which may be a delta. If both are registries, --username is for OLD
    #[arg(value_parser = SOURCE)]
    new: Spec,
    /// Print the differences as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(Args { old, new, json, source_flags }: Args) -> Outcome {
    let access = source_flags.access(old.host().or(new.host()))?;
    let old = source_flags.open_as(old, access.clone(), Downloads::Lazily).await?;
    let new = source_flags.open_as(new, access, Downloads::Lazily).await?;
    let differences = diff(&old, &new).await?;
    let (from, to) = (old.head.digest, new.head.digest);
    if json {
        let document = json!({"old": from, "new": to, "differences": differences});
        return report::print(format_args!("{document:#}"));
    }
    for group in differences.chunk_by(|a, b| a.topic == b.topic) {
        report::print(heading(group[0].topic))?;
        group.iter().map(lines).try_for_each(report::print)?;
    }
    match (from == to, differences.len()) {
        (true, _) => report::note(format_args!("Both are {to}.")),
        (false, 0) => report::note(format_args!(
            "{from} and {to} differ only in annotations, or in what this release cannot read."
        )),
        (false, number) => {
            report::note(format_args!("{} from {from} to {to}.", count(number, "difference")));
        }
    }
    Ok(())
}

fn heading(topic: Topic) -> &'static str {
    match topic {
        Topic::Key => "SIGNING KEYS",
        Topic::Entry => "ENTRIES",
        Topic::Version => "VERSIONS",
        Topic::Detail => "DETAILS",
    }
}

fn lines(Difference { entry, part, old, new, .. }: &Difference) -> String {
    let entry = entry.as_ref().map(|address| format!("{} {address}", address.kind));
    let subject = one_line(format!("{} {part}", entry.unwrap_or_default()).trim());
    let with_value = |sign: char, value: &str| match value {
        "" => format!("{sign} {subject}"),
        value => format!("{sign} {subject}: {}", one_line(value)),
    };
    match (old, new) {
        (Some(old), Some(new)) => {
            format!("~ {subject}\n    was {}\n    now {}", one_line(old), one_line(new))
        }
        (Some(old), None) => with_value('-', old),
        (None, new) => with_value('+', new.as_deref().unwrap_or_default()),
    }
}
