//! Writes and signs the checksum lists of providers that come without a signature.

use crate::error::{Code, Problem, Result};
use crate::maintain::add::gpg;
use crate::model::{Address, Client};
use crate::signing::checksums::Checksums;
use crate::signing::openpgp;
use crate::signing::openpgp::PublicKey;
use crate::upstream::package::Offer;

/// The key that `--sign-with` names.
pub struct TeamKey {
    name: String,
    pub(super) public: PublicKey,
}

impl TeamKey {
    /// Signs once, so that a key that cannot be used fails before anything is copied.
    pub fn open(name: &str) -> Result<Self> {
        let sample = b"linkspan\n";
        let signature = gpg::sign(name, sample)?;
        let has_signed = |key: &PublicKey| openpgp::verify(&[key], sample, &signature).is_ok();
        let public = gpg::export(name)?.into_iter().find(has_signed).ok_or_else(|| {
            Problem::error(Code::Gpg, format!("the signatures of {name} cannot be verified"))
                .fix("use an RSA or Ed25519 key")
        })?;
        Ok(Self { name: name.to_owned(), public })
    }

    pub(super) fn sign(&self, list: Vec<u8>) -> Result<Checksums> {
        let signature = gpg::sign(&self.name, &list)?;
        Checksums::check(&[&self.public], list, Some(signature))
    }
}

/// A list of what an `earlier` one has and of `zips`, signed if there is a `key`.
pub(super) fn write_list(
    key: Option<&TeamKey>,
    earlier: Option<&Checksums>,
    zips: &[&Offer],
) -> Result<Checksums> {
    let mut files: Vec<_> = earlier.iter().flat_map(|earlier| earlier.shasums.files()).collect();
    files.extend(zips.iter().map(|zip| (zip.filename.as_str(), zip.digest)));
    files.sort();
    files.dedup();
    let lines = files.iter().map(|(name, digest)| format!("{}  {name}\n", digest.hex()));
    let list: Vec<u8> = lines.collect::<String>().into_bytes();
    match key {
        Some(key) => key.sign(list),
        None => Checksums::check(&[], list, None),
    }
}

/// Whether a list can be written anew without losing a signature that `key` cannot make again.
pub(super) fn is_rewritable(key: Option<&TeamKey>, list: &Checksums) -> bool {
    let signers = list.signer.as_ref().zip(key);
    list.signature.is_none()
        || signers.is_some_and(|(signer, key)| signer.fingerprint == key.public.fingerprint)
}

pub(super) fn needs_signature() -> Problem {
    Problem::error(
        Code::NoKey,
        "it has no signature, which a provider with a key in the tree needs",
    )
    .fix("sign it with --sign-with KEY, or mirror this version without --from")
}

/// Says in which modes a provider with no key installs.
pub(super) fn unsigned(address: &Address) -> Problem {
    let modes = match address.origin == Some(Client::Tofu.registry()) {
        true => "OpenTofu installs it in every mode, and Terraform only with",
        false => "it installs only with OpenTofu's `--mode oci-mirror` or with",
    };
    let message = format!("it is not signed, so {modes} `client-config --mode network-mirror`");
    Problem::warning(Code::NoKey, message)
        .fix("to install it through the registry protocol, run this again with --sign-with KEY")
        .about(address)
}
