//! The packages of a folder or a network mirror, which have no signature and at most hashes.

use std::fs::File;
use std::path::PathBuf;

use url::Url;

use super::unpacked;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::mirror::{Job, wait};
use crate::model::{Address, Digest, H1, Platform, Version};
use crate::upstream::Cached;
use crate::upstream::origin::StatedHashes;
use crate::upstream::package::{Blob, Offer};
use crate::upstream::release::cached_h1;

#[derive(Clone)]
pub(super) enum Place {
    Url(Url),
    Zip(PathBuf),
    Unpacked(PathBuf),
}

#[derive(Clone)]
pub(super) struct Archive {
    pub place: Place,
    pub hashes: StatedHashes,
}

impl Archive {
    /// Reads the package, since only that tells its SHA-256, and checks it against the hashes.
    pub fn offer(
        &self,
        job: &Job<'_>,
        address: &Address,
        version: &Version,
        platform: &Platform,
    ) -> Result<Offer> {
        let filename =
            format!("terraform-provider-{}_{version}_{platform}.zip", address.last_part());
        (job.on_download)(&filename);
        let (zip, h1) = self.read(job).map_err(|problem| problem.about(platform))?;
        if !self.hashes.accept(zip.digest, h1) {
            let message = format!(
                "the {platform} package has zh:{} and {h1}, but the mirror states {}",
                zip.digest.hex(),
                self.hashes
            );
            return Err(Problem::error(Code::ChecksumMismatch, message)
                .fix("the package is damaged or was altered; fetch it into the mirror again"));
        }
        Ok(Offer {
            platform: platform.clone(),
            protocols: Vec::new(),
            filename,
            digest: zip.digest,
            zip: Blob::Local(zip),
            link: None,
            repacked: matches!(self.place, Place::Unpacked(_)).then_some(h1),
            checksums: None,
        })
    }

    fn read(&self, job: &Job<'_>) -> Result<(Cached, H1)> {
        let (downloader, cache) = (job.downloader, &job.downloader.cache);
        let hashed = |zip: Cached| cached_h1(cache, &zip).map(|h1| (zip, h1));
        match &self.place {
            Place::Url(url) => {
                // An earlier download stands only if the mirror's hashes still vouch for it.
                let earlier = downloader.recall(url).and_then(|zip| hashed(zip).ok());
                match earlier.filter(|(zip, h1)| self.hashes.include(zip.digest, *h1)) {
                    Some(earlier) => Ok(earlier),
                    None => hashed(wait(downloader.remembered(url, limits::PROVIDER_ZIP, true))?),
                }
            }
            Place::Zip(path) => {
                limits::PROVIDER_ZIP.check(path.metadata().at(path)?.len()).at(path)?;
                let (digest, size) = File::open(path).and_then(Digest::of_reader).at(path)?;
                hashed(Cached { path: path.clone(), digest, size }).at(path)
            }
            Place::Unpacked(folder) => hashed(unpacked::zip(folder, cache)?).at(folder),
        }
    }
}
