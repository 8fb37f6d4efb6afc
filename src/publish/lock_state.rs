//! What the lock's tags say, and how that is written as a manifest.

use bytes::Bytes;

use super::register::Record;
use crate::model::Digest;
use crate::oci::Manifest;

const ARTIFACT_TYPE: &str = "application/vnd.linkspan.lock.v1";
const STATE: &str = "dev.linkspan.lock.state";
const INDEX: &str = "dev.linkspan.lock.index";
const WITHDRAWN: &str = "dev.linkspan.lock.withdrawn";
const NONCE: &str = "dev.linkspan.lock.nonce";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Held,
    Free(Handover),
    /// Free, after a push that failed and may have left part of its work.
    Abandoned,
}

/// What a push that finished leaves behind. Each field saves the next push a request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Handover {
    pub index: Digest,
    /// Whether there may be a record of what was taken back.
    pub may_have_withdrawals: bool,
}

impl State {
    /// What cannot be understood counts as held, and expires.
    pub fn of(manifest: &[u8]) -> Self {
        let annotations = Manifest::parse(manifest).unwrap_or_default().annotations;
        let get = |key: &str| annotations.get(key).map(String::as_str);
        match (get(STATE), get(INDEX).and_then(|index| index.parse().ok())) {
            (Some("free"), Some(index)) => Self::Free(Handover {
                index,
                may_have_withdrawals: get(WITHDRAWN) != Some("false"),
            }),
            (Some("abandoned"), _) => Self::Abandoned,
            _ => Self::Held,
        }
    }

    /// The `nonce` sets it apart from every other record.
    pub fn record(self, index: &Manifest, nonce: String) -> Record {
        let mut annotations: Vec<(&str, String)> = vec![(NONCE, nonce)];
        match self {
            Self::Held => annotations.push((STATE, "held".into())),
            Self::Abandoned => annotations.push((STATE, "abandoned".into())),
            Self::Free(Handover { index, may_have_withdrawals }) => annotations.extend([
                (STATE, "free".into()),
                (INDEX, index.to_string()),
                (WITHDRAWN, may_have_withdrawals.to_string()),
            ]),
        }
        Record::new(index, ARTIFACT_TYPE, &annotations, Bytes::from_static(Manifest::EMPTY_CONFIG))
    }
}
