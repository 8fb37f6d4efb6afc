//! `index.json`: every entry, with the digests that pin it.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use strum::VariantArray;

use super::{Address, Digest, Kind, Version, json, text};
use crate::error::{Code, Problem, Result};

/// One provider, module, git repository, stack or sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Element {
    #[serde(flatten)]
    pub address: Address,
    /// The manifest that holds a stack's or a sample's vendored icons and projects.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub assets: Option<Digest>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// The entry's manifest; for a stack, that of its default version. Samples have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digest: Option<Digest>,
    /// The newest stable version, or the newest of all when none is stable.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub latest: Option<Version>,
    /// The titles of that manifest's layers, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<String>,
    /// How many versions are linked, and so still need their upstream.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub linked: Option<usize>,
    #[serde(default, skip_serializing_if = "Links::is_empty")]
    pub links: Links,
    /// The manifest of each carried version, or of each pack of a git repository.
    #[serde(default)]
    pub packages: BTreeMap<String, Digest>,
    /// The branches, tags and commits of a git repository.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refs: Vec<String>,
    /// Each way that configurations spell a git repository.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub urls: Vec<String>,
    /// The versions that the tree has taken back.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub withdrawn: Vec<Version>,
    /// The fields of a devfile index, on stacks and samples.
    #[serde(flatten)]
    pub devfile: BTreeMap<String, serde_json::Value>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Links {
    /// The OCI reference, relative to the registry prefix.
    #[serde(rename = "self", default, skip_serializing_if = "Option::is_none")]
    pub reference: Option<String>,
    #[serde(flatten)]
    pub other: BTreeMap<String, String>,
}

impl Links {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Element {
    pub fn new(address: Address) -> Self {
        Self {
            address,
            assets: None,
            description: None,
            digest: None,
            latest: None,
            layers: Vec::new(),
            linked: None,
            links: Links::default(),
            packages: BTreeMap::new(),
            refs: Vec::new(),
            urls: Vec::new(),
            withdrawn: Vec::new(),
            devfile: BTreeMap::new(),
        }
    }
}

/// The elements, sorted by type, name and origin.
#[derive(Debug, Default)]
pub struct Index {
    elements: Vec<Element>,
    /// The type and name of each element of a kind that a later release added.
    unknown: Vec<String>,
}

/// As much of an element as every release can read.
#[derive(Deserialize)]
struct AnyElement {
    #[serde(rename = "type")]
    kind: String,
    name: String,
}

impl Index {
    pub fn new(mut elements: Vec<Element>) -> Self {
        elements.sort_by(|a, b| a.address.cmp(&b.address));
        elements.shrink_to_fit();
        Self { elements, unknown: Vec::new() }
    }

    /// Elements of an unknown kind are left out, and [`Index::unknown_kinds`] names them.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let index =
            serde_json::from_slice(bytes).map(Self::new).or_else(|_| Self::parse_each(bytes));
        let index = index.map_err(|cause| {
            Problem::error(Code::BadIndex, format!("not a Linkspan index: {cause}"))
                .fix("use the index.json that `build` or `pull` wrote")
        })?;
        index.elements.iter().try_for_each(|element| element.address.validate())?;
        Ok(index)
    }

    fn parse_each(bytes: &[u8]) -> serde_json::Result<Self> {
        let (mut elements, mut unknown): (Vec<Element>, Vec<String>) = Default::default();
        for raw in serde_json::from_slice::<Vec<&RawValue>>(bytes)? {
            let AnyElement { kind, name } = serde_json::from_str(raw.get())?;
            if Kind::VARIANTS.iter().any(|known| known.as_str() == kind) {
                elements.push(serde_json::from_str(raw.get())?);
            } else {
                unknown.push(format!("{} {}", kind.escape_debug(), name.escape_debug()));
            }
        }
        Ok(Self { unknown, ..Self::new(elements) })
    }

    /// An error that names the elements of kinds that this release does not know, if there are
    /// any. `consequence` is a clause that says what becomes of them.
    pub fn unknown_kinds(&self, consequence: &str) -> Option<Problem> {
        (!self.unknown.is_empty()).then(|| {
            let listing = text::listing(&self.unknown);
            let message = format!("the index has entries of a kind that this release does not know; {consequence}:{listing}");
            Problem::error(Code::NewerFormat, message).fix("upgrade linkspan")
        })
    }

    /// One element a line, so that two indexes can be compared with `diff`.
    pub fn to_json(&self) -> Vec<u8> {
        let lines: Vec<Vec<u8>> = self.elements.par_iter().map(json::sorted).collect();
        [b"[\n".as_slice(), &lines.join(b",\n".as_slice()), b"\n]\n"].concat()
    }

    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    pub fn position(&self, address: &Address) -> Option<usize> {
        self.elements.binary_search_by(|element| element.address.cmp(address)).ok()
    }

    pub fn get(&self, address: &Address) -> Option<&Element> {
        self.elements.get(self.position(address)?)
    }
}
