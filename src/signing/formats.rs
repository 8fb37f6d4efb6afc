//! Writes cosign's two formats: the Sigstore bundle of cosign 3, which is a referrer, and the
//! "simple signing" payload of earlier releases, which is a layer under a `.sig` tag.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::SigningKey;
use crate::model::json;
use crate::oci::{Descriptor, Manifest, Tag, media};
use crate::store::{Referrers, StoredManifest};

pub(super) const BUNDLE: &str = "application/vnd.dev.sigstore.bundle.v0.3+json";
pub(super) const IN_TOTO: &str = "application/vnd.in-toto+json";
/// The predicate that makes a statement a signature, and not an attestation of something else.
pub(super) const SIGNS: &str = "https://sigstore.dev/cosign/sign/v1";
pub(super) const PREDICATE_ANNOTATION: &str = "dev.sigstore.bundle.predicateType";

pub(super) const SIMPLE_SIGNING: &str = "application/vnd.dev.cosign.simplesigning.v1+json";
pub(super) const SIMPLE_TYPE: &str = "cosign container image signature";
pub(super) const SIGNATURE_ANNOTATION: &str = "dev.cosignproject.cosign/signature";

/// Adds a signature of `index` in both formats. Doing so again changes nothing.
///
/// The manifests have the index's annotations, since a registry may require those of every one.
pub fn sign(referrers: &mut Referrers, index: &StoredManifest, key: &SigningKey) {
    let annotations = &index.manifest.annotations;
    referrers.make(media::EMPTY, Manifest::EMPTY_CONFIG.to_vec());
    let layer = referrers.make(BUNDLE, bundle(index, key));
    let manifest = Manifest {
        annotations: annotations.clone(),
        subject: Some(Descriptor::of(media::MANIFEST, &index.bytes)),
        ..Manifest::artifact(BUNDLE, vec![layer])
    };
    let stored = StoredManifest::of(
        manifest
            .annotated("dev.sigstore.bundle.content", "dsse-envelope")
            .annotated(PREDICATE_ANNOTATION, SIGNS),
    );
    referrers.artifacts.insert(stored.digest, stored);

    // A signature travels between registries, so it names none. cosign checks only the digest.
    let payload = json::sorted(&json!({
        "critical": {
            "identity": {"docker-reference": "index"},
            "image": {"docker-manifest-digest": index.digest},
            "type": SIMPLE_TYPE,
        },
        "optional": null,
    }));
    let signature = key.sign(&payload);
    let layer = referrers.make(SIMPLE_SIGNING, payload).annotated(SIGNATURE_ANNOTATION, signature);
    let first = Manifest { annotations: annotations.clone(), ..Manifest::default() };
    referrers.append(Tag::signatures(index.digest), &[layer], first);
}

fn bundle(index: &StoredManifest, key: &SigningKey) -> Vec<u8> {
    let statement = json::sorted(&json!({
        "_type": "https://in-toto.io/Statement/v1",
        "subject": [{"digest": {"sha256": index.digest.hex()}, "annotations": {}}],
        "predicateType": SIGNS,
    }));
    json::sorted(&json!({
        "mediaType": BUNDLE,
        "verificationMaterial": {"publicKey": {"hint": key.hint()}},
        "dsseEnvelope": {
            "payload": BASE64_STANDARD.encode(&statement),
            "payloadType": IN_TOTO,
            "signatures": [{"sig": key.sign(&envelope_message(&statement))}],
        },
    }))
}

/// What is signed for a statement: DSSE's pre-authentication encoding.
pub(super) fn envelope_message(statement: &[u8]) -> Vec<u8> {
    let start = format!("DSSEv1 {} {IN_TOTO} {} ", IN_TOTO.len(), statement.len());
    [start.as_bytes(), statement].concat()
}
