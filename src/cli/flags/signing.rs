//! The flags that sign an index, and those that say which indexes may be used.

use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use super::SourceFlags;
use crate::author::packing::Downloads;
use crate::cli::report::{self, Outcome};
use crate::error::Result;
use crate::model::Digest;
use crate::signing::{self, Policy, SigningKey};
use crate::source::Spec;
use crate::store::{Referrers, Snapshot};

const HEADING: &str = "Signatures";

#[derive(clap::Args)]
pub struct TrustFlags {
    /// Refuse an index unless a public key in this PEM file signed it; repeatable
    #[arg(long, value_name = "FILE", env = "LINKSPAN_TRUST", help_heading = HEADING)]
    trust: Vec<PathBuf>,
    /// Refuse an index unless it has this digest; repeatable
    #[arg(long, value_name = "DIGEST", env = "LINKSPAN_EXPECT", help_heading = HEADING)]
    expect: Vec<Digest>,
}

impl TrustFlags {
    pub fn policy(&self) -> Result<Policy> {
        Policy::read(self.trust.clone(), self.expect.clone())
    }
}

#[derive(clap::Args)]
pub struct SignFlags {
    /// Sign the index with this private key: cosign's, whose password is in COSIGN_PASSWORD, or
    /// P-256 in PKCS#8
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    sign_key: Option<PathBuf>,
}

impl SignFlags {
    /// Called before any work, which a wrong password would waste.
    pub fn key(&self) -> Result<Option<SigningKey>> {
        self.sign_key.as_deref().map(signing_key).transpose()
    }
}

pub fn signing_key(path: &Path) -> Result<SigningKey> {
    let password = std::env::var_os("COSIGN_PASSWORD").map(OsStringExt::into_vec);
    SigningKey::read(path, password.as_deref())
}

impl SourceFlags {
    /// Opens a source whose index `policy` admits.
    pub async fn open_trusted(
        &self,
        spec: Spec,
        downloads: Downloads,
        policy: &Policy,
    ) -> Outcome<Snapshot> {
        admitted(self.open(spec, downloads).await?, policy).await
    }
}

pub async fn admitted(snapshot: Snapshot, policy: &Policy) -> Outcome<Snapshot> {
    policy.admit(&*snapshot.location.store(), snapshot.head.digest).await?;
    Ok(snapshot)
}

/// Readies a snapshot for a copy: with the referrers that it has, and a signature by `key`.
pub async fn with_referrers(snapshot: Snapshot, key: Option<&SigningKey>) -> Outcome<Snapshot> {
    let mut referrers = Referrers::read(&*snapshot.location.store(), snapshot.head.digest).await?;
    report::problems(&referrers.unreadable);
    if let Some(key) = key {
        signing::sign(&mut referrers, &snapshot.head, key);
    }
    Ok(Snapshot { referrers, ..snapshot })
}
