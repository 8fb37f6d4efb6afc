//! Writes a manifest so that its blobs are there afterwards, whatever has been collected meanwhile.

use std::sync::Arc;
use std::time::Duration;

use super::copy::Sent;
use crate::error::{Failure, Fault};
use crate::store::Store;
use crate::store::sink::{Blob, BlobReader, Phase, Sink, TaggedManifest, Unwatched};

/// With pauses that double from 100 ms, a registry has 25 s to see a blob that it has accepted.
const TRIES: u32 = 9;

/// Puts a manifest whose blobs should be in the sink, and sends from `store` those that are not.
/// `unseen` is as for [`Sink::put_manifest`].
pub(super) async fn put_manifest(
    tagged: &TaggedManifest,
    unseen: bool,
    store: &dyn Store,
    sink: &(impl Sink + ?Sized),
) -> Result<Sent, Failure> {
    let (mut resent, mut tries): (Sent, u32) = (Sent::default(), 0);
    let is_retained = tagged.phase == Phase::RetentionTags;
    let mut was_unexplained = false;
    loop {
        tries += 1;
        let refusal = match sink.put_manifest(tagged, unseen).await {
            Ok(()) if tagged.is_checked || is_retained => return Ok(resent),
            // Once the manifest names them, the blobs are safe from garbage collection.
            Ok(()) => return Ok(resent + mend(tagged, store, sink).await?),
            // Zot says only "manifest invalid" when a blob is missing.
            Err(failure) if matches!(failure.fault, Fault::Missing | Fault::Refused(400)) => {
                failure
            }
            Err(failure) => return Err(failure),
        };
        let mended = match mend(tagged, store, sink).await {
            // An old manifest that has lost a blob cannot be kept, and must not stop its replacement.
            Err(Failure { fault: Fault::Missing, .. }) if is_retained => return Ok(resent),
            mended => mended?,
        };
        // Another manifest that shares the blob may just have sent it again, so one refusal with
        // nothing missing proves little.
        let is_unexplained = mended.blobs == 0 && refusal.fault != Fault::Missing;
        if tries == TRIES || (is_unexplained && was_unexplained) {
            return Err(refusal);
        }
        was_unexplained = is_unexplained;
        if mended.blobs == 0 {
            tokio::time::sleep(Duration::from_millis(50 << tries)).await;
        }
        resent = resent + mended;
    }
}

/// Sends the manifest's blobs that the sink lacks.
pub(super) async fn mend(
    tagged: &TaggedManifest,
    store: &dyn Store,
    sink: &(impl Sink + ?Sized),
) -> Result<Sent, Failure> {
    let mut sent = Sent::default();
    for &(digest, size) in &tagged.blobs {
        let blob = Blob { repository: tagged.repository.clone(), digest, size, also_in: None };
        if sink.lacks(&blob).await? {
            sink.put_blob(&blob, &BlobReader::new(store, &blob, Arc::new(Unwatched))).await?;
            sent = sent + Sent::one(&blob);
        }
    }
    Ok(sent)
}
