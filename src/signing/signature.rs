//! Reads the signatures of an index, in either of cosign's formats.

use base64::prelude::{BASE64_STANDARD, Engine};
use p256::ecdsa;
use serde_json::Value;

use super::formats::{self, BUNDLE, IN_TOTO, SIGNS, SIMPLE_SIGNING, SIMPLE_TYPE};
use super::key::PublicKey;
use crate::error::{Class, Code, Problem, Result, limits};
use crate::model::Digest;
use crate::oci::{Descriptor, Repository};
use crate::store::{Fetch, Referrers};

/// A claim that some key signed the index. It proves nothing until a key verifies it.
pub struct Signature {
    message: Vec<u8>,
    /// In DER. It may be by a kind of key that is not read here.
    value: Vec<u8>,
    /// The key that it says it is by. The older format names none.
    pub hint: Option<String>,
}

#[derive(Default)]
pub struct Signatures {
    pub readable: Vec<Signature>,
    pub damaged: Vec<Problem>,
}

impl Signature {
    pub(super) fn is_by(&self, key: &PublicKey) -> bool {
        ecdsa::Signature::from_der(&self.value)
            .is_ok_and(|value| key.verifies(&self.message, &value))
    }
}

impl Signatures {
    pub async fn read(store: &dyn Fetch, index: Digest, referrers: &Referrers) -> Result<Self> {
        let mut signatures = Self::default();
        for stored in referrers.manifests() {
            // An attestation is a bundle too, and may be large.
            let predicate = stored.manifest.annotations.get(formats::PREDICATE_ANNOTATION);
            if predicate.is_some_and(|predicate| predicate != SIGNS) {
                continue;
            }
            for layer in &stored.manifest.layers {
                let parse = match &*layer.media_type {
                    BUNDLE => from_bundle,
                    SIMPLE_SIGNING => from_payload,
                    _ => continue,
                };
                let parsed = match limits::SMALL_FILE.check(layer.size) {
                    Err(_) => Err("it is too large"),
                    Ok(()) => {
                        match store.read(&Repository::index(), layer, limits::SMALL_FILE).await {
                            Err(Problem { class: Class::Missing, .. }) => Err("it is missing"),
                            Err(Problem { class: Class::Corrupt, .. }) => Err("it was altered"),
                            bytes => parse(&bytes?, layer, index),
                        }
                    }
                };
                match parsed {
                    Ok(signature) => signatures.readable.extend(signature),
                    Err(cause) => {
                        signatures.damaged.push(damaged(store, &layer.digest.to_string(), cause))
                    }
                }
            }
        }
        Ok(signatures)
    }
}

pub(super) fn damaged(store: &dyn Fetch, which: &str, cause: &str) -> Problem {
    let message = format!("{store}: the signature {which} is damaged: {cause}");
    Problem::error(Code::BadSignature, message)
        .fix("make this copy again from its source, or have it signed again")
}

/// `None` is a statement that is no signature. An error is the cause of the damage.
type Parsed = Result<Option<Signature>, &'static str>;

const OF_ANOTHER_INDEX: &str = "it is of another index";

fn from_bundle(bytes: &[u8], _: &Descriptor, index: Digest) -> Parsed {
    let bundle = json(bytes)?;
    let envelope = &bundle["dsseEnvelope"];
    if envelope["payloadType"] != IN_TOTO {
        return Err("it holds no in-toto statement");
    }
    let payload = base64(envelope["payload"].as_str())?;
    let statement = json(&payload)?;
    if statement["predicateType"] != SIGNS {
        return Ok(None);
    }
    let mut subjects = statement["subject"].as_array().into_iter().flatten();
    if !subjects.any(|subject| subject["digest"]["sha256"] == index.hex()) {
        return Err(OF_ANOTHER_INDEX);
    }
    Ok(Some(Signature {
        message: formats::envelope_message(&payload),
        value: base64(envelope["signatures"][0]["sig"].as_str())?,
        hint: bundle["verificationMaterial"]["publicKey"]["hint"].as_str().map(str::to_owned),
    }))
}

fn from_payload(bytes: &[u8], layer: &Descriptor, index: Digest) -> Parsed {
    let critical = &json(bytes)?["critical"];
    if critical["type"] != SIMPLE_TYPE {
        return Ok(None);
    }
    if critical["image"]["docker-manifest-digest"] != index.to_string() {
        return Err(OF_ANOTHER_INDEX);
    }
    let value = base64(layer.annotations.get(formats::SIGNATURE_ANNOTATION).map(String::as_str))?;
    Ok(Some(Signature { message: bytes.to_vec(), value, hint: None }))
}

fn json(bytes: &[u8]) -> Result<Value, &'static str> {
    serde_json::from_slice(bytes).map_err(|_| "it is not JSON")
}

fn base64(text: Option<&str>) -> Result<Vec<u8>, &'static str> {
    BASE64_STANDARD.decode(text.ok_or("a field is missing")?).map_err(|_| "a field is not base64")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read(predicate: &str, signed: Digest, index: Digest) -> Parsed {
        let statement =
            json!({"predicateType": predicate, "subject": [{"digest": {"sha256": signed.hex()}}]});
        let bundle = json!({"dsseEnvelope": {
            "payload": BASE64_STANDARD.encode(statement.to_string()),
            "payloadType": IN_TOTO,
            "signatures": [{"sig": "AA=="}],
        }});
        from_bundle(bundle.to_string().as_bytes(), &Descriptor::of(BUNDLE, b""), index)
    }

    #[test]
    fn only_a_signature_of_this_very_index_counts() {
        let (index, other) = (Digest::of("index"), Digest::of("other"));
        assert!(read(SIGNS, index, index).unwrap().is_some());
        assert!(read("https://cyclonedx.org/bom", index, index).unwrap().is_none());
        assert_eq!(read(SIGNS, other, index).err(), Some(OF_ANOTHER_INDEX));
        let payload =
            json!({"critical": {"type": SIMPLE_TYPE, "image": {"docker-manifest-digest": other}}});
        let layer = Descriptor::of(SIMPLE_SIGNING, b"");
        let parsed = from_payload(payload.to_string().as_bytes(), &layer, index);
        assert_eq!(parsed.err(), Some(OF_ANOTHER_INDEX));
    }
}
