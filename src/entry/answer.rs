//! The bodies of the registry protocols' answers.

use percent_encoding::{CONTROLS, utf8_percent_encode};
use serde_json::json;

use super::metadata::Content;
use super::provider::metadata::Target;
use super::{Details, Entry, Question, module, provider};
use crate::model::json::compact;
use crate::model::{File, Hostname, Kind, VersionList};
use crate::oci::Repository;

pub struct Answer {
    pub json: Vec<u8>,
    /// For `X-Terraform-Get`: Terraform reads only that header, and OpenTofu prefers the body.
    pub location: Option<String>,
}

impl Answer {
    /// Tells where a module version is.
    pub fn location(location: &str) -> Self {
        // The location also goes into a header, which takes no control characters.
        let location = utf8_percent_encode(location, CONTROLS).to_string();
        Self { json: compact(&json!({"location": location})), location: Some(location) }
    }
}

/// Gives the URLs that clients fetch carried files from.
pub trait FileUrls {
    /// The URL of a file or, with `subdir`, of a folder in a module's zip.
    fn url(&self, repository: &Repository, file: &File, subdir: Option<&str>) -> String;
}

/// The URLs of one entry's files.
#[derive(Clone, Copy)]
pub(super) struct Urls<'a> {
    repository: &'a Repository,
    files: &'a dyn FileUrls,
}

impl Urls<'_> {
    pub fn file(self, file: &File) -> String {
        self.files.url(self.repository, file, None)
    }

    pub fn content(self, content: &Content, subdir: Option<&str>) -> String {
        match content {
            Content::Carried(file) => self.files.url(self.repository, file, subdir),
            Content::Linked(url) => url.clone(),
        }
    }
}

/// `base` is the resolver's URL without a final slash, or empty.
pub fn discovery(base: &str, origin: Option<&Hostname>) -> Vec<u8> {
    compact(&services(base, origin))
}

/// The content of a discovery document.
pub fn services(base: &str, origin: Option<&Hostname>) -> serde_json::Value {
    let root = services_root(base, origin);
    json!({"modules.v1": format!("{root}/modules/"), "providers.v1": format!("{root}/providers/")})
}

/// What the URLs of both protocols start with, for `origin` or for the sources' own entries.
pub fn services_root(base: &str, origin: Option<&Hostname>) -> String {
    origin.map_or_else(|| format!("{base}/v1"), |origin| format!("{base}/v1/origins/{origin}"))
}

/// The checksum list whose content [`answer`] wants for this question.
pub fn shasums<'a>(entry: &'a Entry, question: &Question) -> Option<&'a File> {
    let Question::Package(version, _) = question else { return None };
    entry.details.provider()?.find(version)?.shasums.carried()
}

/// `None` if the entry has no such version or platform.
pub fn answer(
    entry: &Entry,
    question: &Question,
    shasums: Option<&[u8]>,
    files: &dyn FileUrls,
) -> Option<Answer> {
    let urls = Urls { repository: &entry.repository, files };
    if let Some(metadata) = entry.details.module() {
        return module::answers::answer(metadata, question, urls);
    }
    let json = provider::answers::answer(entry.details.provider()?, question, shasums, urls)?;
    Some(Answer { json, location: None })
}

/// A list of versions: those of our `own` entry, and then those `added` from its origin.
pub fn versions(
    kind: Kind,
    question: &Question,
    own: Option<&dyn Details>,
    added: &VersionList,
) -> Answer {
    let provider = own.and_then(<dyn Details>::provider);
    let json = match kind {
        Kind::Module => {
            module::answers::versions(own.and_then(<dyn Details>::module), &added.versions)
        }
        _ if question.is_mirror() => provider::answers::mirror_versions(provider, added),
        _ => provider::answers::versions(provider, added),
    };
    Answer { json, location: None }
}

/// The mirror protocol's list of one version's zips, each with its own repository and URLs.
pub fn archives(targets: &[(&Target, &Repository, &dyn FileUrls)]) -> Answer {
    let targets =
        targets.iter().map(|&(target, repository, files)| (target, Urls { repository, files }));
    Answer { json: provider::answers::archives(targets), location: None }
}

/// Every question that an entry answers, with the lists of versions last.
pub fn questions(details: &dyn Details) -> Vec<Question> {
    let of_module = details.module().map(module::answers::questions);
    of_module.or_else(|| details.provider().map(provider::answers::questions)).unwrap_or_default()
}
