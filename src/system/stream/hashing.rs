//! Hashes files, and hashes a stream's chunks without holding the stream up.

use std::fs::File;
use std::io;
use std::path::Path;

use bytes::Bytes;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use crate::error::{AtPath, Problem, Result};
use crate::model::{Digest, Hasher};
use crate::system::disk;

/// A blob larger than this is hashed on another thread, while it is read and sent.
const HASHED_INLINE: u64 = 1 << 20;

/// How many chunks may wait for that thread.
const HASHING_QUEUE: usize = 4;

pub fn file_digest(path: &Path) -> Result<Digest> {
    let mut hasher = Hasher::default();
    File::open(path).and_then(|mut file| io::copy(&mut file, &mut hasher)).at(path)?;
    Ok(hasher.finish())
}

/// Whether a file that an earlier run wrote can be kept. Only its content decides that, since a
/// file can be altered and keep its name, its size and its times.
pub fn is_intact(path: &Path, digest: Digest) -> bool {
    path.is_file() && file_digest(path).is_ok_and(|found| found == digest)
}

/// A running hash.
pub(super) enum Hashing<H> {
    Inline(Box<H>, fn(&mut H, &[u8])),
    Apart(mpsc::Sender<Bytes>, JoinHandle<Box<H>>),
}

impl<H: Default + Send + 'static> Hashing<H> {
    pub fn start(size: u64, update: fn(&mut H, &[u8])) -> Self {
        let mut hasher: Box<H> = Box::default();
        if size <= HASHED_INLINE {
            return Self::Inline(hasher, update);
        }
        let (sender, mut queue) = mpsc::channel::<Bytes>(HASHING_QUEUE);
        let task = tokio::spawn(async move {
            while let Some(first) = queue.recv().await {
                // The thread is given back when the queue is empty, so a slow client holds none.
                (hasher, queue) = disk::blocking(move || {
                    update(&mut hasher, &first);
                    while let Ok(chunk) = queue.try_recv() {
                        update(&mut hasher, &chunk);
                    }
                    (hasher, queue)
                })
                .await;
            }
            hasher
        });
        Self::Apart(sender, task)
    }

    pub async fn update(&mut self, chunk: &Bytes) -> Result<()> {
        match self {
            Self::Inline(hasher, update) => update(hasher, chunk),
            Self::Apart(sender, _) => sender.send(chunk.clone()).await.map_err(interrupted)?,
        }
        Ok(())
    }

    pub async fn finish(self) -> Result<Box<H>> {
        match self {
            Self::Inline(hasher, _) => Ok(hasher),
            Self::Apart(sender, task) => {
                drop(sender);
                task.await.map_err(interrupted)
            }
        }
    }
}

fn interrupted<E>(_: E) -> Problem {
    Problem::from(io::Error::other("hashing was interrupted"))
}
