//! Tells what `--from` names, and opens it.

use url::Url;

use crate::cli::flags::{self, Redacted, SourceFlags};
use crate::cli::report::Outcome;
use crate::error::{Code, Problem, Result};
use crate::kinds::packing::Fetch;
use crate::mirror::ExistingMirror;
use crate::net::{is_http, parse_url};
use crate::source::Spec;
use crate::store::layout::Layout;
use crate::tree::Tree;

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
            Self::Other(Spec::Path(path))
                if path.is_dir() && !Layout::is_at(&path) && !Tree::is_at(&path) =>
            {
                ExistingMirror::Folder(path)
            }
            Self::Other(spec) => {
                let snapshot = flags::whole(source_flags.open(spec, Fetch::Lazily).await?)?;
                ExistingMirror::Source(Box::new(snapshot))
            }
        })
    }
}
