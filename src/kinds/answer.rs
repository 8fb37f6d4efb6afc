//! The bodies of the registry protocols' answers.

use serde_json::json;

use super::metadata::Content;
use super::{Details, Entry, Question, module, provider};
use crate::model::File;
use crate::model::json::compact;
use crate::oci::Repository;

pub struct Answer {
    pub json: Vec<u8>,
    /// For `X-Terraform-Get`: Terraform reads only that header, and OpenTofu prefers the body.
    pub location: Option<String>,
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

/// `path` is that of the public URL, without a final slash.
pub fn discovery(path: &str) -> Vec<u8> {
    compact(
        &json!({"modules.v1": format!("{path}/v1/modules/"), "providers.v1": format!("{path}/v1/providers/")}),
    )
}

/// `None` if the entry has no such version or platform.
pub fn answer(entry: &Entry, question: &Question, files: &dyn FileUrls) -> Option<Answer> {
    let urls = Urls { repository: &entry.repository, files };
    match &entry.details {
        Details::Module(metadata) => module::answers::answer(metadata, question, urls),
        Details::Provider(metadata, keys) => {
            let json = provider::answers::answer(metadata, keys, question, urls)?;
            Some(Answer { json, location: None })
        }
        Details::Git(_) | Details::Devfile => None,
    }
}

/// Every question that an entry answers, with the lists of versions last.
pub fn questions(details: &Details) -> Vec<Question> {
    match details {
        Details::Module(metadata) => module::answers::questions(metadata),
        Details::Provider(metadata, _) => provider::answers::questions(metadata),
        Details::Git(_) | Details::Devfile => Vec::new(),
    }
}
