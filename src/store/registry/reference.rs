//! `oci://HOST/PREFIX`, and the names that artifacts get under it.

use std::fmt;
use std::str::FromStr;

use url::Url;

use crate::error::{Code, Problem, Result};
use crate::model::Digest;
use crate::net::parse_url;
use crate::oci::{Repository, Tag};

const MAX_TAG: usize = 128;
/// How much of a repository's name a tag shows in the single shape.
const MAX_SLUG: usize = 48;

#[derive(Clone, Debug)]
pub struct Reference {
    pub host: String,
    pub prefix: String,
    /// The digest of one index, in place of the latest.
    pub pin: Option<Digest>,
}

impl Reference {
    pub const SCHEME: &str = "oci://";

    pub(super) fn is_docker_hub(&self) -> bool {
        ["docker.io", "index.docker.io", "registry-1.docker.io"].contains(&self.host.as_str())
    }

    /// The full reference of a tag in the repository `name`, as other OCI tools take it.
    pub(super) fn tagged(&self, name: &str, tag: &str) -> oci_client::Reference {
        oci_client::Reference::with_tag(self.host.clone(), name.to_owned(), tag.to_owned())
    }

    pub(super) fn api(&self, plain_http: bool) -> Result<Url> {
        let host = if self.is_docker_hub() { "registry-1.docker.io" } else { &self.host };
        parse_url(&format!("{}://{host}", if plain_http { "http" } else { "https" }))
    }
}

impl FromStr for Reference {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let bad = |cause: &str| {
            Problem::error(Code::BadReference, cause.to_owned())
                .fix("write it like oci://harbor.example.com/tofu, with @sha256:… to pin an index")
        };
        let rest =
            text.strip_prefix(Self::SCHEME).ok_or_else(|| bad("a registry starts with oci://"))?;
        let (rest, pin) = match rest.rsplit_once("@sha256:") {
            Some((rest, hex)) => (rest, Some(Digest::from_hex(hex)?)),
            None => (rest, None),
        };
        if rest.contains('@') {
            return Err(bad("a registry's address takes no user or password; use --username"));
        }
        let (host, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        let reference = Self {
            host: host.to_ascii_lowercase(),
            prefix: prefix.trim_end_matches('/').to_owned(),
            pin,
        };
        if host.is_empty() || host.contains(['?', '#', '\\']) || reference.api(false).is_err() {
            return Err(bad(&format!("{host:?} is not a host")));
        }
        if !reference.prefix.is_empty()
            && !reference.prefix.split('/').all(Repository::is_component)
        {
            return Err(bad(&format!(
                "{prefix:?} is not a prefix: it takes lower-case names and no tag"
            )));
        }
        Ok(reference)
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let slash = if self.prefix.is_empty() { "" } else { "/" };
        write!(f, "{}{}{slash}{}", Self::SCHEME, self.host, self.prefix)?;
        self.pin.iter().try_for_each(|pin| write!(f, "@{pin}"))
    }
}

/// How artifacts are laid out under a prefix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shape {
    /// A repository for each entry.
    #[default]
    Nested,
    /// The prefix is the one repository, and each tag starts with its entry's name.
    Single,
}

impl Shape {
    pub fn new(is_single: bool) -> Self {
        if is_single { Self::Single } else { Self::Nested }
    }

    pub(super) fn other(self) -> Self {
        Self::new(self == Self::Nested)
    }

    /// The registry's name for a repository.
    pub fn name(self, prefix: &str, repository: &Repository) -> String {
        match (self, prefix) {
            (Self::Single, _) => prefix.to_owned(),
            (Self::Nested, "") => repository.to_string(),
            (Self::Nested, _) => format!("{prefix}/{repository}"),
        }
    }

    /// The registry's name for a tag. In the single shape a hash keeps shortened names apart.
    pub fn tag(self, repository: &Repository, tag: &Tag) -> String {
        let start = match self {
            Self::Nested => return tag.to_string(),
            // Other tools look for referrers under exactly these tags.
            Self::Single if tag.subject().is_some() => return tag.to_string(),
            Self::Single if *repository == Repository::index() => "index--".to_owned(),
            Self::Single => {
                let slug = repository.as_str().replace('/', ".");
                format!("{slug:.MAX_SLUG$}-{}--", Digest::of(repository.as_str()).short())
            }
        };
        match start.len() + tag.as_str().len() {
            ..=MAX_TAG => format!("{start}{tag}"),
            _ => format!("{start}0.0.0-h{}", Digest::of(tag.as_str()).short()),
        }
    }

    /// The tag that [`Shape::tag`] made `name` from, if it did.
    pub fn original(self, name: &str) -> Option<Tag> {
        let ends_start = |at: &usize| {
            let hash = name[..*at].rsplit_once('-').map_or("", |(_, hash)| hash);
            &name[..*at] == "index" || Digest::is_short(hash)
        };
        let tag = match self {
            Self::Nested => name,
            Self::Single => {
                &name[name.match_indices("--").map(|(at, _)| at).find(ends_start)? + 2..]
            }
        };
        Tag::parse(tag).filter(Tag::is_ours)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Address, Kind};

    #[test]
    fn single_shape_tags_are_valid_distinct_and_recognised() {
        let long = "x--y".repeat(20);
        let mut seen = std::collections::HashSet::new();
        for name in ["a/b.c", "a.b/c", &format!("{long}/a"), &format!("{long}/b")] {
            let repository = Repository::of(&Address::new(Kind::Provider, None, name).unwrap());
            for version in ["1.0.0".to_owned(), format!("1.0.0-{long}1"), format!("1.0.0-{long}2")]
            {
                let tag = Shape::Single.tag(&repository, &Tag::version(&version).unwrap());
                assert!(
                    Tag::parse(&tag).is_some() && Shape::Single.original(&tag).is_some(),
                    "{tag}"
                );
                assert!(seen.insert(tag));
            }
        }
        assert_eq!(Shape::Single.original("1.0.0"), None);
    }

    #[test]
    fn a_password_in_an_address_is_refused_and_not_repeated() {
        let problem = "oci://me:hunter2@example.com/tofu".parse::<Reference>().unwrap_err();
        assert!(!problem.to_string().contains("hunter2"));
    }
}
