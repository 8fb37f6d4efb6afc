//! A file that the artifacts hold.

use serde::{Deserialize, Serialize};

use super::Digest;

/// A carried file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct File {
    pub digest: Digest,
    pub name: String,
    pub size: u64,
}
