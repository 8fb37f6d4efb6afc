//! The check of a release's checksum list against its signature.

use super::openpgp;
use super::openpgp::PublicKey;
use super::shasums::Shasums;
use crate::error::{Code, Problem, Result};

/// A release's checksum list and its signature, which is verified only if there is a `signer`.
pub struct Checksums {
    pub list: Vec<u8>,
    /// In binary form.
    pub signature: Option<Vec<u8>>,
    pub shasums: Shasums,
    /// The key that made the signature. `None` if there was no key to verify it with.
    pub signer: Option<PublicKey>,
    pub warnings: Vec<Problem>,
}

impl Checksums {
    /// Without `keys` there is nothing to check the signature with, and none is needed.
    pub fn check(keys: &[&PublicKey], list: Vec<u8>, signature: Option<Vec<u8>>) -> Result<Self> {
        let signature = signature.as_deref().map(openpgp::binary_signature).transpose()?;
        let mut warnings: Vec<Problem> = Vec::new();
        let mut signing_key: Option<PublicKey> = None;
        if !keys.is_empty() {
            let signer = openpgp::verify(keys, &list, signature.as_ref().ok_or_else(unsigned)?)?;
            signing_key = keys.iter().find(|key| key.id == signer.id).map(|key| (*key).clone());
            warnings.extend(signer.signature_warning());
            // The expiry of a primary key is reported once, with its file.
            if keys.iter().all(|key| key.id != signer.id || key.expires != signer.expires) {
                warnings.extend(openpgp::expiry_warning(&signer.id, signer.expires));
            }
        }
        let shasums = Shasums::parse(&list)?;
        warnings.extend(shasums.refused_for.map(|cause| {
            let message = format!(
                "SHA256SUMS has {cause}, which clients refuse; this version installs only through a mirror or OCI"
            );
            Problem::warning(Code::RefusedChecksums, message)
                .fix("in the zips' folder run `sha256sum *.zip > SHA256SUMS`, and sign it again")
        }));
        Ok(Self { list, signature, shasums, signer: signing_key, warnings })
    }
}

pub fn unsigned() -> Problem {
    Problem::error(
        Code::MissingField,
        "the provider has a key, but `shasums_signature_url` is missing",
    )
    .fix("sign SHA256SUMS with `gpg --detach-sign`, and name the .sig file")
}
