//! ECDSA P-256 keys, read from PEM files.

use std::fmt;
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use p256::ecdsa::signature::{Signer, Verifier};
use p256::ecdsa::{self, DerSignature, VerifyingKey};
use p256::pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePublicKey, PrivateKeyInfo};
use pem::Pem;
use sha2::{Digest as _, Sha256};

use super::sealed;
use crate::error::{AtPath, Code, Problem, Result};
use crate::system::text_file::pem::Blocks;

const MAKE_A_PAIR: &str = "make a pair with `cosign generate-key-pair`";

pub struct SigningKey(ecdsa::SigningKey);

/// A key that the user trusts, with the file that it came from.
#[derive(Clone, PartialEq, Eq)]
pub struct PublicKey {
    key: VerifyingKey,
    file: PathBuf,
}

impl SigningKey {
    /// `password` is for a key that cosign has encrypted.
    pub fn read(path: &Path, password: Option<&[u8]>) -> Result<Self> {
        let blocks = read_pem(path)?;
        let private = blocks.iter().find(|block| block.tag().ends_with("PRIVATE KEY"));
        let private = private.ok_or_else(|| {
            Problem::error(Code::BadKey, "there is no private key here")
                .fix("give --sign-key the private key, such as cosign.key")
                .in_file(path)
        })?;
        Self::parse(private, password).at(path)
    }

    fn parse(block: &Pem, password: Option<&[u8]>) -> Result<Self> {
        let der: Vec<u8> = match block.tag() {
            "ENCRYPTED SIGSTORE PRIVATE KEY" | "ENCRYPTED COSIGN PRIVATE KEY" => {
                sealed::open(block.contents(), password)?
            }
            "PRIVATE KEY" => block.contents().to_vec(),
            other => {
                let message = format!("an {other:?} is neither cosign's format nor plain PKCS#8");
                return Err(Problem::error(Code::UnsupportedKey, message)
                    .fix(format!("convert a P-256 key with `openssl pkey`, or {MAKE_A_PAIR}")));
            }
        };
        PrivateKeyInfo::try_from(der.as_slice()).map_err(damaged)?;
        ecdsa::SigningKey::from_pkcs8_der(&der).map(Self).map_err(|_| not_p256())
    }

    /// In base64. The nonce is that of RFC 6979, so signing again gives the same bytes.
    pub(super) fn sign(&self, message: &[u8]) -> String {
        let signature: DerSignature = self.0.sign(message);
        BASE64_STANDARD.encode(signature.as_bytes())
    }

    pub fn hint(&self) -> String {
        hint(self.0.verifying_key())
    }
}

impl PublicKey {
    /// Every key in a file, which has at least one unless they are commented out.
    pub(super) fn read_all(path: &Path) -> Result<Vec<Self>> {
        let parse = |block: &Pem| {
            if block.tag() != "PUBLIC KEY" {
                let message = format!("this holds a {:?}, and not a public key", block.tag());
                return Err(Problem::error(Code::BadKey, message)
                    .fix("give --trust the public key, such as cosign.pub"));
            }
            p256::pkcs8::SubjectPublicKeyInfoRef::try_from(block.contents()).map_err(damaged)?;
            let key = VerifyingKey::from_public_key_der(block.contents());
            Ok(Self { key: key.map_err(|_| not_p256())?, file: path.to_owned() })
        };
        read_pem(path)?.iter().map(parse).collect::<Result<_>>().at(path)
    }

    pub(super) fn verifies(&self, message: &[u8], signature: &ecdsa::Signature) -> bool {
        self.key.verify(message, signature).is_ok()
    }

    pub(super) fn hint(&self) -> String {
        hint(&self.key)
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (key {})", self.file.display(), self.hint())
    }
}

/// Sigstore's name for a key: the SHA-256 of its DER form, in base64.
fn hint(key: &VerifyingKey) -> String {
    let der = key.to_public_key_der().expect("a point on the curve has a DER form");
    BASE64_STANDARD.encode(Sha256::digest(der.as_bytes()))
}

fn read_pem(path: &Path) -> Result<Vec<Pem>> {
    let found = Blocks::read(path)?;
    match pem::parse_many(&found.text).map_err(damaged).at(path)? {
        blocks if blocks.is_empty() && !found.are_all_commented_out() => {
            Err(Problem::error(Code::BadKey, "there is no whole PEM key here")
                .fix(format!("check the file, or {MAKE_A_PAIR}"))
                .in_file(path))
        }
        blocks => Ok(blocks),
    }
}

pub(super) fn damaged(cause: impl fmt::Display) -> Problem {
    Problem::error(Code::BadKey, format!("the key is damaged: {cause}")).fix("copy the file again")
}

fn not_p256() -> Problem {
    Problem::error(Code::UnsupportedKey, "this is not an ECDSA P-256 key").fix(MAKE_A_PAIR)
}
