//! OpenPGP public keys, and the check of a detached signature against them.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use base64::prelude::{BASE64_STANDARD, Engine};
use pgp::composed::{Deserializable, DetachedSignature, SignedPublicKey, SignedPublicSubKey};
use pgp::packet::{Signature, SignatureType};
use pgp::types::{EcdsaPublicParams, KeyDetails, PublicParams, Tag, Timestamp};

use crate::archive::secrets;
use crate::error::{Code, Problem, Result};
use crate::model::text;
use crate::system::text_file::pem::Blocks;

#[derive(Clone, Debug)]
pub struct PublicKey {
    /// 16 upper-case hex digits, as `gpg` shows them.
    pub id: String,
    pub fingerprint: String,
    /// This key alone, armored, with LF line endings, however its file was saved.
    pub armor: String,
    pub expires: Option<SystemTime>,
    pub revoked: bool,
    last_signed: Option<Timestamp>,
    key: SignedPublicKey,
}

impl PublicKey {
    /// Reads every key of an armored or binary file.
    pub fn parse_all(bytes: &[u8]) -> Result<Vec<Self>> {
        secrets::refuse_private_key(bytes)?;
        let unreadable = |cause: &dyn std::fmt::Display| {
            Problem::error(Code::BadKey, format!("not an OpenPGP public key: {cause}"))
                .fix("write it again with `gpg --armor --export KEY_ID`")
        };
        let packets = dearmor(bytes, "PUBLIC KEY BLOCK").map_err(|cause| unreadable(&cause))?;
        let keys = SignedPublicKey::from_bytes_many(packets.as_slice())
            .and_then(|keys| keys.map(|key| Self::new(key?)).collect::<Result<Vec<_>, _>>())
            .map_err(|cause| unreadable(&cause))?;
        if keys.is_empty() {
            return Err(unreadable(&"there is no key in it"));
        }
        Ok(keys)
    }

    fn new(key: SignedPublicKey) -> pgp::errors::Result<Self> {
        let primary = &key.primary_key;
        let certifications = key.details.users.iter().flat_map(|user| {
            let own =
                |s: &&Signature| s.verify_certification(primary, Tag::UserId, &user.id).is_ok();
            user.signatures.iter().filter(own)
        });
        let direct = key.details.direct_signatures.iter().filter(|s| s.verify_key(primary).is_ok());
        let newest = certifications
            .chain(direct)
            .filter(|s| s.typ() != Some(SignatureType::CertRevocation))
            .max_by_key(|s| s.created());
        Ok(Self {
            id: hex::encode_upper(key.legacy_key_id()),
            fingerprint: hex::encode_upper(key.fingerprint().as_bytes()),
            armor: key.to_armored_string(Default::default())?,
            expires: newest.and_then(|signature| expiry(primary.created_at(), signature)),
            revoked: key
                .details
                .revocation_signatures
                .iter()
                .any(|s| s.verify_key(primary).is_ok()),
            last_signed: newest.and_then(Signature::created),
            key,
        })
    }

    /// One copy of each key, sorted by id. A revocation wins, then the latest renewal.
    pub fn distinct<'a>(keys: impl IntoIterator<Item = &'a Self>) -> Vec<&'a Self> {
        let mut keys: Vec<&Self> = keys.into_iter().collect();
        keys.sort_by_key(|key| (key.revoked, key.last_signed, key.armor.len(), &key.armor));
        let by_id: BTreeMap<&str, &Self> = keys.into_iter().map(|key| (&*key.id, key)).collect();
        by_id.into_values().collect()
    }

    fn signer_of(&self, signature: &Signature, document: &[u8]) -> Option<Signer> {
        if signature.verify(&self.key.primary_key, document).is_ok() {
            return Some(Signer {
                id: self.id.clone(),
                expires: self.expires,
                revoked: self.revoked,
                signature_expires: signature_expiry(signature),
            });
        }
        let mut subkeys = self.key.public_subkeys.iter();
        let subkey = subkeys.find(|subkey| signature.verify(&subkey.key, document).is_ok())?;
        Some(Signer {
            signature_expires: signature_expiry(signature),
            ..self.subkey_signer(subkey)?
        })
    }

    /// The curve of the key or subkey that made `signature`, if `pgp` cannot compute on it.
    fn unsupported_curve(&self, signature: &Signature) -> Option<String> {
        let primary = (self.key.legacy_key_id(), self.key.public_params());
        let subkeys = self.key.public_subkeys.iter();
        let mut keys =
            subkeys.map(|sub| (sub.legacy_key_id(), sub.public_params())).chain([primary]);
        let (_, parameters) = keys.find(|(id, _)| signature.issuer_key_id().contains(&id))?;
        [parameters, self.key.public_params()].into_iter().find_map(|parameters| match parameters {
            PublicParams::ECDSA(EcdsaPublicParams::Unsupported { curve, .. }) => {
                Some(curve.to_string())
            }
            _ => None,
        })
    }

    /// A subkey counts only if the primary key bound it for signing and it signed that binding back.
    fn subkey_signer(&self, subkey: &SignedPublicSubKey) -> Option<Signer> {
        let primary = &self.key.primary_key;
        let of_type = |kind: SignatureType| {
            subkey.signatures.iter().filter(move |s| {
                s.typ() == Some(kind) && s.verify_subkey_binding(primary, &subkey.key).is_ok()
            })
        };
        let binding = of_type(SignatureType::SubkeyBinding).max_by_key(|s| s.created())?;
        binding.embedded_signature()?.verify_primary_key_binding(&subkey.key, primary).ok()?;
        binding.key_flags().sign().then(|| Signer {
            id: self.id.clone(),
            expires: expiry(subkey.key.created_at(), binding).into_iter().chain(self.expires).min(),
            revoked: self.revoked || of_type(SignatureType::SubkeyRevocation).next().is_some(),
            signature_expires: None,
        })
    }
}

fn expiry(created: Timestamp, binding: &Signature) -> Option<SystemTime> {
    end_of(created, binding.key_expiration_time()?.as_secs())
}

fn signature_expiry(signature: &Signature) -> Option<SystemTime> {
    end_of(signature.created()?, signature.signature_expiration_time()?.as_secs())
}

/// A lifetime of zero has no end.
fn end_of(created: Timestamp, lifetime: u32) -> Option<SystemTime> {
    let seconds = u64::from(created.as_secs()) + u64::from(lifetime);
    (lifetime > 0).then(|| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds))
}

/// What it means for clients if the key `id` has expired by now.
pub fn expiry_warning(id: &str, expires: Option<SystemTime>) -> Option<Problem> {
    let day = humantime::format_rfc3339_seconds(expires.filter(|at| *at < SystemTime::now())?);
    let message = format!(
        "key {id} expired on {:.10}; clients still install what it signed, unless OpenTofu runs \
         with OPENTOFU_ENFORCE_GPG_EXPIRATION",
        day.to_string()
    );
    Some(
        Problem::warning(Code::ExpiredKey, message)
            .fix("have its owner extend it, and export it again"),
    )
}

/// The key that made a good signature.
#[derive(Debug)]
pub struct Signer {
    pub id: String,
    pub expires: Option<SystemTime>,
    revoked: bool,
    signature_expires: Option<SystemTime>,
}

impl Signer {
    /// What it means for clients if the signature itself has expired by now.
    pub fn signature_warning(&self) -> Option<Problem> {
        let end = self.signature_expires.filter(|end| *end < SystemTime::now())?;
        let day = humantime::format_rfc3339_seconds(end).to_string();
        let message =
            format!("the signature of SHA256SUMS expired on {day:.10}, so Terraform refuses it");
        let fix = "sign it again, with `gpg --default-sig-expire 0 --detach-sign`";
        Some(Problem::warning(Code::ExpiredSignature, message).fix(fix))
    }
}

/// The binary form of a signature file. Clients refuse an armored one.
pub fn binary_signature(bytes: &[u8]) -> Result<Vec<u8>> {
    dearmor(bytes, "SIGNATURE").map_err(|cause| unreadable_signature(&cause))
}

fn unreadable_signature(cause: &dyn std::fmt::Display) -> Problem {
    Problem::error(Code::BadSignature, format!("the signature file cannot be read: {cause}"))
        .fix("write it with `gpg --detach-sign` of the SHA256SUMS file")
}

/// Checks that one of `keys`, not revoked, made the detached `signature` of `document`.
pub fn verify(keys: &[&PublicKey], document: &[u8], signature: &[u8]) -> Result<Signer> {
    let packets = binary_signature(signature)?;
    let signatures: Vec<Signature> = DetachedSignature::from_bytes_many(packets.as_slice())
        .and_then(|found| found.map(|each| Ok(each?.signature)).collect())
        .map_err(|cause| unreadable_signature(&cause))?;
    let signers = signatures
        .iter()
        .filter(|s| matches!(s.typ(), Some(SignatureType::Binary | SignatureType::Text)))
        .flat_map(|s| keys.iter().filter_map(|key| key.signer_of(s, document)));
    match signers.min_by_key(|signer| signer.revoked) {
        Some(signer) if signer.revoked => Err(Problem::error(
            Code::RevokedKey,
            format!("SHA256SUMS is signed with key {}, which is revoked", signer.id),
        )
        .fix("have the release signed with a current key, or remove this version")),
        Some(signer) => Ok(signer),
        None => {
            let curve = |s: &Signature| keys.iter().find_map(|key| key.unsupported_curve(s));
            if let Some(curve) = signatures.iter().find_map(curve) {
                let message =
                    format!("SHA256SUMS is signed with a {curve} key, which is not supported");
                return Err(Problem::error(Code::UnsupportedKey, message)
                    .fix("have the release signed with an RSA key"));
            }
            let issuer = signatures.iter().flat_map(Signature::issuer_key_id).next();
            let issuer = issuer.map_or("an unnamed key".to_owned(), hex::encode_upper);
            let known: Vec<&str> = keys.iter().map(|key| &*key.id).collect();
            let message = format!(
                "the signature by {issuer} does not verify SHA256SUMS with the provider's keys ({})",
                known.join(", ")
            );
            Err(Problem::error(Code::BadSignature, message).fix(
                "add the signer's public key under keys/; if it is there, the list was altered",
            ))
        }
    }
}

/// The packets of all `label` blocks in a text file, or the file itself if it is binary.
///
/// `pgp` reads only the first block, and only a tidy one. Pasted keys come indented, padded
/// and one after another.
fn dearmor(bytes: &[u8], label: &str) -> Result<Vec<u8>, String> {
    let begin = format!("-----BEGIN PGP {label}-----");
    let blocks = Blocks::find(bytes);
    if blocks.are_all_commented_out() {
        return Err("it is commented out".to_owned());
    }
    let document = blocks.text;
    if !document.contains(&begin) {
        return match bytes.first() {
            // The top bit is set in the first byte of every packet.
            Some(0x80..0xEF) => Ok(bytes.to_vec()),
            _ => Err(format!("there is no line {begin}")),
        };
    }
    let mut packets = Vec::new();
    for block in document.split(&begin).skip(1) {
        let (body, _) = block.split_once("-----END PGP").ok_or("the last lines are cut off")?;
        let is_data =
            |line: &&str| !(line.contains(':') || line.starts_with('=') && line.len() == 5);
        let digits: String = text::lines(body).map(str::trim).filter(is_data).collect();
        BASE64_STANDARD
            .decode_vec(digits, &mut packets)
            .map_err(|_| "the text between BEGIN and END is damaged")?;
    }
    Ok(packets)
}
