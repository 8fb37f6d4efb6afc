//! Writes a manifest so that its blobs are there afterwards, whatever has been collected meanwhile.

use std::ops::Add;
use std::sync::Arc;
use std::time::Duration;

use super::Fetch;
use super::push::{Blob, BlobReader, Phase, Push, TaggedManifest, Unwatched};
use crate::error::{Class, Problem, Result};
use crate::store::push::WriteMode;

/// With pauses that double from 100 ms, a registry has 25 s to see a blob that it has accepted.
const TRIES: u32 = 9;

/// The blobs that a copy really sent.
#[derive(Clone, Copy, Default)]
pub struct Sent {
    pub blobs: usize,
    pub bytes: u64,
}

impl Sent {
    pub fn one(blob: &Blob) -> Self {
        Self { blobs: 1, bytes: blob.size }
    }
}

impl Add for Sent {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { blobs: self.blobs + other.blobs, bytes: self.bytes + other.bytes }
    }
}

/// Puts a manifest whose blobs have been sent, and sends again from `store` those that are lost.
pub async fn put_manifest(
    tagged: &TaggedManifest,
    mode: WriteMode,
    store: &dyn Fetch,
    target: &dyn Push,
) -> Result<Sent> {
    let (mut resent, mut tries): (Sent, u32) = (Sent::default(), 0);
    let is_retained = tagged.phase == Phase::RetentionTags;
    let mut was_unexplained = false;
    loop {
        tries += 1;
        let refusal = match target.put_manifest(tagged, mode).await {
            Ok(()) if tagged.is_checked || is_retained => return Ok(resent),
            // Once the manifest names them, the blobs are safe from garbage collection.
            Ok(()) => return Ok(resent + send_missing_blobs(tagged, store, target).await?),
            // Zot says only "manifest invalid" when a blob is missing.
            Err(problem) if matches!(problem.class, Class::Missing | Class::Refused(400)) => {
                problem
            }
            Err(problem) => return Err(problem),
        };
        let repaired = match send_missing_blobs(tagged, store, target).await {
            // An old manifest that has lost a blob cannot be kept, and must not stop its replacement.
            Err(Problem { class: Class::Missing, .. }) if is_retained => return Ok(resent),
            repaired => repaired?,
        };
        // Another manifest that shares the blob may just have sent it again, so one refusal with
        // nothing missing proves little.
        let is_unexplained = repaired.blobs == 0 && refusal.class != Class::Missing;
        if tries == TRIES || (is_unexplained && was_unexplained) {
            return Err(refusal);
        }
        was_unexplained = is_unexplained;
        if repaired.blobs == 0 {
            tokio::time::sleep(Duration::from_millis(50 << tries)).await;
        }
        resent = resent + repaired;
    }
}

/// Sends the manifest's blobs that the target lacks.
pub async fn send_missing_blobs(
    tagged: &TaggedManifest,
    store: &dyn Fetch,
    target: &dyn Push,
) -> Result<Sent> {
    let mut sent = Sent::default();
    for &(digest, size) in &tagged.blobs {
        let blob = Blob { repository: tagged.repository.clone(), digest, size, also_in: None };
        if target.lacks(&blob).await? {
            target.put_blob(&blob, &BlobReader::new(store, &blob, Arc::new(Unwatched))).await?;
            sent = sent + Sent::one(&blob);
        }
    }
    Ok(sent)
}
