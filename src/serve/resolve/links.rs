//! The URLs of carried files. Clients fetch these without their token, so a private resolver
//! signs them.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use ring::hmac;

use crate::entry::answer::FileUrls;
use crate::model::{Digest, File};
use crate::oci::Repository;

/// What is escaped in one part of a path.
const SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

pub struct Signer {
    key: hmac::Key,
    lifetime: Duration,
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

impl Signer {
    pub fn new(secret: &[u8], lifetime: Duration) -> Self {
        Self { key: hmac::Key::new(hmac::HMAC_SHA256, secret), lifetime }
    }

    /// When a URL made now expires. It moves in steps, so that answers can be cached in between.
    pub fn expiry(&self) -> u64 {
        let lifetime = self.lifetime.as_secs();
        (now() + lifetime).next_multiple_of((lifetime / 4).max(1))
    }

    fn message(repository: &Repository, digest: Digest, expires: u64) -> String {
        format!("{repository} {digest} {expires}")
    }

    /// Compares in constant time.
    pub fn accepts(
        &self,
        repository: &Repository,
        digest: Digest,
        expires: u64,
        signature: &str,
    ) -> bool {
        let message = Self::message(repository, digest, expires);
        let signed = |tag: Vec<u8>| hmac::verify(&self.key, message.as_bytes(), &tag).is_ok();
        hex::decode(signature).is_ok_and(signed) && now() <= expires
    }
}

#[derive(Clone)]
pub struct Links {
    /// The resolver's URL without a final slash. Empty makes URLs relative to the host's root.
    pub base: Arc<str>,
    /// With the time that the URLs expire.
    pub signer: Option<(Arc<Signer>, u64)>,
}

impl Links {
    pub fn expires(&self) -> Option<u64> {
        self.signer.as_ref().map(|(_, expires)| *expires)
    }

    /// The last part of a file's title, which ends its path.
    pub fn name(file: &File) -> &str {
        file.name.rsplit('/').next().unwrap_or_default()
    }

    /// Where a file is under the root, not escaped.
    pub fn path(repository: &Repository, file: &File) -> String {
        format!("files/{repository}/{}/{}", file.digest.hex(), Self::name(file))
    }
}

impl FileUrls for Links {
    fn url(&self, repository: &Repository, file: &File, subdir: Option<&str>) -> String {
        let name = utf8_percent_encode(Self::name(file), SEGMENT);
        let mut url = format!("{}/files/{repository}/{}/{name}", self.base, file.digest.hex());
        url.extend(subdir.into_iter().flat_map(|subdir| ["//", subdir]));
        if let Some((signer, expires)) = &self.signer {
            let tag = hmac::sign(
                &signer.key,
                Signer::message(repository, file.digest, *expires).as_bytes(),
            );
            url += &format!("?expires={expires}&signature={}", hex::encode(tag));
        }
        url
    }
}
