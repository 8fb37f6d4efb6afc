//! Checks the signatures of a provider's releases, and files the keys that made them.

use super::Job;
use super::supply::ChecksumFiles;
use crate::error::{Code, Problem, Result};
use crate::kinds::provider::checksums::Checksums;
use crate::model::Address;
use crate::system::disk;
use crate::terraform::Client;
use crate::tree::paths;
use crate::tree::signing::{self, PublicKey};

/// A release's checksum list, checked with the keys of the origin and of the tree.
pub(super) fn fetch(
    job: &Job<'_>,
    address: &Address,
    files: &ChecksumFiles,
    filed: &[PublicKey],
) -> Result<Checksums> {
    let (offered, unreadable): (Vec<_>, Vec<_>) = (files.keys.iter())
        .map(|armor| PublicKey::parse_all(armor.as_bytes()))
        .partition(Result::is_ok);
    if let (Some(Err(problem)), true) = (unreadable.into_iter().next(), offered.is_empty()) {
        return Err(problem.on_line(0).about("the origin's key").fix(TELL_PUBLISHER));
    }
    let offered: Vec<PublicKey> = offered.into_iter().flatten().flatten().collect();
    let keys = PublicKey::distinct(filed.iter().chain(&offered));
    // OpenTofu makes the same exception, as many publishers have given its registry no key.
    if keys.is_empty() && address.origin != Some(Client::Tofu.registry()) {
        return Err(Problem::error(
            Code::NoKey,
            "the origin has no key for it, so clients refuse it",
        )
        .fix(format!(
            "put the publisher's public key in {}/",
            key_folder(job, address).display()
        )));
    }
    let list = files.list.read(job.downloader)?;
    let signature = files.signature.as_ref().map(|blob| blob.read(job.downloader)).transpose();
    let signature = match keys.is_empty() {
        // It is kept for the day that there is a key, and nothing depends on it.
        true => signature.ok().flatten().filter(|bytes| signing::binary_signature(bytes).is_ok()),
        false => signature?,
    };
    Checksums::check(&keys, list, signature).map_err(|problem| match problem.code {
        Code::UnsupportedKey => problem,
        _ => problem.fix(TELL_PUBLISHER),
    })
}

pub(super) const TELL_PUBLISHER: &str = "tell the publisher; clients refuse this release too";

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
