//! Which indexes may be used: those that a trusted key signed, and whose digest was expected.

use std::path::PathBuf;

use super::key::PublicKey;
use super::signature::{self, Signatures};
use crate::error::{Code, Problem, Result};
use crate::model::{Digest, text};
use crate::store::{Fetch, Referrers, Store};

/// Without keys no signature is needed, and without digests any will do.
#[derive(Clone, PartialEq, Eq)]
pub struct Policy {
    files: Vec<PathBuf>,
    keys: Vec<PublicKey>,
    expected: Vec<Digest>,
}

impl Policy {
    /// Each of the `files` must hold a key, so that an emptied file cannot turn the check off.
    pub fn read(files: Vec<PathBuf>, expected: Vec<Digest>) -> Result<Self> {
        let mut keys: Vec<PublicKey> = Vec::new();
        for file in &files {
            keys.extend(PublicKey::read_all(file)?);
        }
        if let Some(file) = files.first().filter(|_| keys.is_empty()) {
            return Err(Problem::error(Code::BadKey, "every trusted key is commented out")
                .fix("add a public key, such as cosign.pub")
                .in_file(file));
        }
        Ok(Self { files, keys, expected })
    }

    /// Reads the key files again, since a key may have been added or revoked.
    pub fn read_again(&self) -> Result<Self> {
        Self::read(self.files.clone(), self.expected.clone())
    }

    pub fn admits_all(&self) -> bool {
        self.keys.is_empty() && self.expected.is_empty()
    }

    /// Fails unless the index with this digest may be used. Nothing of the index itself is read.
    pub async fn admit(&self, store: &dyn Store, index: Digest) -> Result<()> {
        if !self.expected.is_empty() && !self.expected.contains(&index) {
            let expected: Vec<String> = self.expected.iter().map(Digest::to_string).collect();
            let message = format!("{store} has the index {index}, not {}", expected.join(" or "));
            let fix = "check that this is the right source, and the digest that its maker gave you";
            return Err(Problem::error(Code::UnexpectedIndex, message).fix(fix));
        }
        if self.keys.is_empty() {
            return Ok(());
        }
        let referrers = Referrers::read(store, index).await?;
        let signatures = Signatures::read(store, index, &referrers).await?;
        if !self.signers(&signatures).is_empty() {
            return Ok(());
        }
        let unreadable = referrers.unreadable.first();
        let invalid = self.invalid_signatures(store, &signatures).into_iter().next();
        let cause = match (invalid, unreadable, signatures.readable.is_empty()) {
            (Some(invalid), ..) => return Err(invalid),
            (None, Some(left_out), _) => format!("has no trusted signature; {}", left_out.message),
            (None, None, true) => "is not signed".to_owned(),
            (None, None, false) => {
                let keys: Vec<String> = self.keys.iter().map(PublicKey::to_string).collect();
                format!("is signed, but by none of these keys:{}", text::listing(&keys))
            }
        };
        Err(Problem::error(Code::Untrusted, format!("{store}: the index {index} {cause}"))
            .fix("have the holder of a trusted key check it and run `linkspan sign`"))
    }

    /// The trusted keys that signed, by their files and hints.
    pub fn signers(&self, signatures: &Signatures) -> Vec<String> {
        let has_signed = |key: &&PublicKey| signatures.readable.iter().any(|each| each.is_by(key));
        self.keys.iter().filter(has_signed).map(PublicKey::to_string).collect()
    }

    /// The hints of the signatures that no trusted key verifies, where they have one.
    pub fn unknown_signers<'a>(&self, signatures: &'a Signatures) -> Vec<Option<&'a str>> {
        let unverified = signatures.readable.iter();
        let unverified = unverified.filter(|each| !self.keys.iter().any(|key| each.is_by(key)));
        unverified.map(|each| each.hint.as_deref()).collect()
    }

    /// The signatures that cannot be read, and those that name a trusted key and do not verify.
    pub fn invalid_signatures(&self, store: &dyn Fetch, signatures: &Signatures) -> Vec<Problem> {
        let unknown_signers = self.unknown_signers(signatures);
        let named = self.keys.iter().filter(|key| unknown_signers.contains(&Some(&key.hint())));
        let wrong =
            named.map(|key| signature::damaged(store, &format!("by {key}"), "it does not verify"));
        signatures.damaged.iter().cloned().chain(wrong).collect()
    }
}
