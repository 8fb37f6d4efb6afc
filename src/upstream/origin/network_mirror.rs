//! The client side of the provider network mirror protocol.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use url::Url;

use super::Remote;
use crate::error::{Class, Code, Problem, Result, limits};
use crate::model::{Digest, H1, Platform, Version, VersionList, text};
use crate::net::{self, Reply, parse_url};

/// The hashes that a mirror gives for one package.
#[derive(Clone, Default)]
pub struct StatedHashes(Vec<String>);

impl StatedHashes {
    pub fn include(&self, zip: Digest, h1: H1) -> bool {
        let (zh, h1) = (format!("zh:{}", zip.hex()), h1.to_string());
        self.0.iter().any(|hash| hash.eq_ignore_ascii_case(&zh) || *hash == h1)
    }

    /// As for clients, one match is enough, and none is needed where no hash is stated.
    pub fn accept(&self, zip: Digest, h1: H1) -> bool {
        self.0.is_empty() || self.include(zip, h1)
    }
}

impl fmt::Display for StatedHashes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join(", "))
    }
}

/// One platform in a version's JSON document.
pub struct MirrorArchive {
    /// Relative to the document.
    pub url: String,
    pub hashes: StatedHashes,
}

impl MirrorArchive {
    pub fn parse_all(document: &[u8]) -> Result<BTreeMap<Platform, Self>> {
        #[derive(Deserialize)]
        struct Document {
            archives: BTreeMap<Platform, Listed>,
        }
        #[derive(Deserialize)]
        struct Listed {
            url: String,
            hashes: Option<Vec<String>>,
        }
        let archive = |(platform, Listed { url, hashes }): (Platform, Listed)| {
            (platform, Self { url, hashes: StatedHashes(hashes.unwrap_or_default()) })
        };
        Ok(parse::<Document>(document)?.archives.into_iter().map(archive).collect())
    }
}

fn parse<T: DeserializeOwned>(document: &[u8]) -> Result<T> {
    serde_json::from_str(&text::decode(document)?).map_err(|cause| {
        Problem::error(Code::BadJson, format!("not a provider mirror's JSON: {cause}"))
            .fix("check what --from names, or write the mirror again with `providers mirror`")
    })
}

/// The URL that answered in the end, and its body.
async fn document(reply: Reply) -> Result<(Url, Vec<u8>)> {
    Ok((reply.url().clone(), reply.bytes(limits::SMALL_FILE).await?.into()))
}

impl Remote<'_> {
    /// Whether this is the top of a Linkspan resolver or export, which list their origins.
    pub async fn is_resolver(&self) -> Result<bool> {
        let url = parse_url(&format!("{}v1/origins/index.json", self.base))?;
        match self.origins.get(&self.host, &url, document).await {
            Ok((_, body)) => Ok(parse::<BTreeMap<String, IgnoredAny>>(&body)
                .is_ok_and(|fields| fields.contains_key("origins"))),
            // Buckets answer 403 for what they lack. A 401 would meet every other request too.
            Err(Problem { class: Class::Missing | Class::Refused(400 | 402..), .. }) => Ok(false),
            Err(problem) => Err(problem),
        }
    }

    /// `None` if the mirror has no such provider.
    pub async fn mirrored_versions(&self) -> Result<Option<VersionList>> {
        #[derive(Deserialize)]
        struct Document {
            versions: BTreeMap<String, IgnoredAny>,
        }
        let Some((url, body)) = self.get("index.json", document).await? else { return Ok(None) };
        let listed: Document = parse(&body).map_err(|problem| problem.about(net::shown(&url)))?;
        Ok(Some(VersionList::of(listed.versions.into_keys())))
    }

    /// `None` if the mirror has no such package.
    pub async fn mirrored_archive(
        &self,
        version: &Version,
        platform: &Platform,
    ) -> Result<Option<(Url, StatedHashes)>> {
        let Some((base, body)) = self.get(&format!("{version}.json"), document).await? else {
            return Ok(None);
        };
        let about = |problem: Problem| problem.about(net::shown(&base));
        let mut archives = MirrorArchive::parse_all(&body).map_err(about)?;
        let Some(MirrorArchive { url, hashes }) = archives.remove(platform) else {
            return Ok(None);
        };
        let url =
            base.join(&url).ok().filter(|url| net::is_http(url.as_str())).ok_or_else(|| {
                about(Problem::unavailable(Code::BadAnswer, "a package's URL is not HTTP or HTTPS"))
                    .fix("tell the mirror's owner; clients cannot install this either")
            })?;
        Ok(Some((url, hashes)))
    }
}
