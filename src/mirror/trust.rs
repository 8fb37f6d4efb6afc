//! Checks the signatures of a provider's releases, and files the keys that made them.

use super::{Job, wait};
use crate::author::tree::paths;
use crate::error::{Code, Result};
use crate::model::Address;
use crate::signing::checksums::Checksums;
use crate::signing::openpgp::PublicKey;
use crate::system::disk;
use crate::upstream::package::ChecksumFiles;
use crate::upstream::release::verify_release;

/// A release's checksum list, checked with the keys of the origin and of the tree.
pub(super) fn fetch(
    job: &Job<'_>,
    address: &Address,
    files: &ChecksumFiles,
    filed: &[PublicKey],
) -> Result<Checksums> {
    wait(verify_release(address, files, filed, job.downloader)).map_err(|problem| {
        if problem.code != Code::NoKey {
            return problem;
        }
        let folder = key_folder(job, address);
        problem.fix(format!("put the publisher's public key in {}/", folder.display()))
    })
}

fn key_folder(job: &Job<'_>, address: &Address) -> std::path::PathBuf {
    job.tree.root.path().join(paths::provider_keys(address))
}

/// Adds `key` to the tree and to the keys that are `filed` there, unless it is among them.
pub(super) fn file(
    job: &Job<'_>,
    address: &Address,
    key: &PublicKey,
    filed: &mut Vec<PublicKey>,
) -> Result<()> {
    if filed.iter().all(|other| other.armor != key.armor) {
        disk::write(
            &key_folder(job, address).join(format!("{}.asc", key.id)),
            key.armor.as_bytes(),
        )?;
        filed.push(key.clone());
    }
    Ok(())
}
