//! Tells what `--from` names, and opens it.

use url::Url;

use crate::author::packing::Downloads;
use crate::author::tree::Tree;
use crate::cli::flags::{self, Redacted, SourceFlags};
use crate::cli::report::Outcome;
use crate::error::{Code, Problem, Result};
use crate::mirror::ExistingMirror;
use crate::net::{is_http, parse_url};
use crate::pull_through::records::Records;
use crate::source::Spec;
use crate::store::layout::Layout;
use crate::store::registry::Registry;
use crate::store::{TagFolder, Tags};

pub const PARSER: Redacted<Location> = Redacted(Location::parse);

#[derive(Clone)]
pub enum Location {
    Url(Url),
    Other(Spec),
}

impl Location {
    fn parse(text: &str) -> Result<Self> {
        if !is_http(text) {
            return text.parse().map(Self::Other);
        }
        let url = parse_url(text)?;
        if url.query().is_some() || url.fragment().is_some() {
            return Err(Problem::error(Code::BadUrl, "a mirror's URL has no query or fragment")
                .fix("give the `url` of the clients' `network_mirror` block"));
        }
        Ok(Self::Url(url))
    }

    pub async fn open(self, source_flags: &SourceFlags) -> Outcome<ExistingMirror> {
        Ok(match self {
            Self::Url(url) => ExistingMirror::Url(url),
            Self::Other(Spec::Path(path)) if Records::are_in(&path) => {
                ExistingMirror::Pulled(Records::new(TagFolder::new(&path)))
            }
            Self::Other(Spec::Path(path))
                if path.is_dir() && !Layout::is_at(&path) && !Tree::is_at(&path) =>
            {
                ExistingMirror::Folder(path)
            }
            Self::Other(spec) => {
                let access = source_flags.access(spec.host())?;
                if let Spec::Registry(reference) = &spec {
                    let registry = Registry::new(
                        reference.clone(),
                        source_flags.network.http(),
                        access.clone(),
                    )?;
                    if let Some(records) = pull_through_store(registry).await {
                        return Ok(ExistingMirror::Pulled(records));
                    }
                }
                let snapshot =
                    flags::whole(source_flags.open_as(spec, access, Downloads::Lazily).await?)?;
                ExistingMirror::Source(Box::new(snapshot))
            }
        })
    }
}

/// A prefix with no index may be one. Whatever fails here is reported when it is opened as a source.
async fn pull_through_store(registry: Registry) -> Option<Records> {
    let has_no_index = matches!(registry.head().await, Ok(None));
    let records = Records::new(registry);
    (has_no_index && records.is_empty().await.is_ok_and(|is_empty| !is_empty)).then_some(records)
}
