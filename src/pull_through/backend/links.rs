//! The URLs of a pulled package's files. They name the package, so that any replica can fetch it.

use serde::Deserialize;

use crate::entry::answer::FileUrls;
use crate::error::Result;
use crate::model::{Digest, File};
use crate::oci::Repository;
use crate::oci::media::title;
use crate::pull_through::records::Package;
use crate::serve::resolve::Links;

/// What such a URL has in its query, besides a signature.
#[derive(Deserialize)]
pub struct Parameters {
    /// The tag of the package's record.
    pub pulled: Option<String>,
    /// A module's name as the client spelled it, if that has upper case.
    pub spelling: Option<String>,
}

pub struct PackageLinks<'a> {
    links: &'a Links,
    query: String,
}

impl<'a> PackageLinks<'a> {
    pub fn new(links: &'a Links, package: &Package) -> Result<Self> {
        Ok(Self { links, query: format!("pulled={}", package.tag()?) })
    }

    /// The URL of a module's zip whose digest is not known yet.
    pub fn arriving(mut self, package: &Package, spelling: &str) -> String {
        if spelling != package.address.name() {
            self.query += &format!("&spelling={spelling}");
        }
        let zip = File { digest: placeholder(package), name: title::MODULE.to_owned(), size: 0 };
        self.url(&package.repository(), &zip, None)
    }
}

/// Stands for the digest of a module's zip, in a URL and in that URL's signature.
pub fn placeholder(package: &Package) -> Digest {
    Digest::of(package.to_string())
}

impl FileUrls for PackageLinks<'_> {
    fn url(&self, repository: &Repository, file: &File, subdir: Option<&str>) -> String {
        let separator = if self.links.signer.is_some() { '&' } else { '?' };
        format!("{}{separator}{}", self.links.url(repository, file, subdir), self.query)
    }
}
