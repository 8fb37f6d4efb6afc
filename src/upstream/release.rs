//! Verifies a provider's release as the clients would, for `mirror` and pull-through alike.

use futures_util::future::OptionFuture;

use super::package::ChecksumFiles;
use super::{Cache, Cached, Downloader};
use crate::entry::provider::zip::hash_provider_zip;
use crate::error::{Code, OkUnlessLocal, Problem, Result};
use crate::model::{Address, Client, Digest, H1};
use crate::signing::checksums::Checksums;
use crate::signing::openpgp;
use crate::signing::openpgp::PublicKey;

const TELL_PUBLISHER: &str = "tell the publisher; clients refuse this release too";

/// Fetches a release's checksum list and verifies its signature, with the keys that its source
/// offers and those that are `filed` in a tree.
pub async fn verify_release(
    address: &Address,
    files: &ChecksumFiles,
    filed: &[PublicKey],
    downloader: &Downloader,
) -> Result<Checksums> {
    let keys = release_keys(address, &files.keys, filed)?;
    let signature = OptionFuture::from(files.signature.as_ref().map(|blob| blob.read(downloader)));
    let (list, signature) = tokio::join!(files.list.read(downloader), signature);
    let list = list?;
    let signature = if keys.is_empty() {
        // The signature is kept for the day that there is a key, and nothing depends on it.
        let signature = signature.transpose().ok_unless_local()?.flatten();
        signature.filter(|bytes| openpgp::binary_signature(bytes).is_ok())
    } else {
        signature.transpose()?
    };
    let checksums = Checksums::check(&PublicKey::distinct(&keys), list, signature);
    checksums.map_err(|problem| match problem.code {
        Code::UnsupportedKey => problem,
        _ => problem.fix(TELL_PUBLISHER),
    })
}

/// The keys that may have signed a release. `offered` are armored.
fn release_keys(
    address: &Address,
    offered: &[String],
    filed: &[PublicKey],
) -> Result<Vec<PublicKey>> {
    let (offered, unreadable): (Vec<_>, Vec<_>) =
        offered.iter().map(|armor| PublicKey::parse_all(armor.as_bytes())).partition(Result::is_ok);
    if let (Some(Err(problem)), true) = (unreadable.into_iter().next(), offered.is_empty()) {
        return Err(problem.on_line(0).about("the origin's key").fix(TELL_PUBLISHER));
    }
    let offered = offered.into_iter().flatten().flatten();
    let keys: Vec<PublicKey> = filed.iter().cloned().chain(offered).collect();
    // OpenTofu makes the same exception, as many publishers have given its registry no key.
    if keys.is_empty() && address.origin != Some(Client::Tofu.registry()) {
        let message = "the origin has no key for it, so clients refuse it";
        return Err(Problem::error(Code::NoKey, message).fix(TELL_PUBLISHER));
    }
    Ok(keys)
}

/// The error for a zip that the origin offers, and that its own list has as `listed` or not at all.
pub fn not_as_listed(filename: &str, offered: Digest, listed: Option<Digest>) -> Problem {
    let message = match listed {
        Some(listed) => format!(
            "{filename} is {} at the origin but {} in SHA256SUMS",
            offered.hex(),
            listed.hex()
        ),
        None => format!("{filename} is not in SHA256SUMS"),
    };
    Problem::error(Code::ChecksumMismatch, message).fix(TELL_PUBLISHER)
}

/// The `h1:` hash of a zip whose digest is known to be right, from a note if there is one.
pub fn cached_h1(cache: &Cache, zip: &Cached) -> Result<H1> {
    let subject = format!("h1 {}", zip.digest);
    if let Some(h1) = cache.note(&subject).and_then(|note| note.parse().ok()) {
        return Ok(h1);
    }
    let h1 = hash_provider_zip(zip.open()?)?;
    cache.set_note(&subject, &h1.to_string());
    Ok(h1)
}
