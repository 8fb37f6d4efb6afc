//! What an entry holds, in a form that is the same for every kind.

use super::parts::Part;
use crate::model::{Digest, Element, File};
use crate::oci::Tag;

/// One thing in an entry, such as a version, a platform's zip, a git ref or a pack.
#[derive(Default)]
pub struct Item {
    /// `None` for something that only stores other items, as a git pack does.
    pub part: Option<Part>,
    /// What reports call it.
    pub label: String,
    /// Differs whenever its content does. Reports show it.
    pub identity: String,
    /// The files that the artifacts hold for it.
    pub files: Vec<File>,
    /// A manifest that names those files.
    pub holder: Option<Holder>,
}

pub enum Holder {
    /// The manifest under this name in the element's `packages`.
    Package(String),
    /// A child of such a manifest, which has a tag of its own.
    Child(Tag, Digest),
    /// A child that is another item's own, and that names this item's files too.
    Shared(Digest),
}

impl Item {
    /// A version whose files, if it has any, are in the manifest under its name.
    pub fn version(version: &dyn std::fmt::Display, identity: String, files: Vec<File>) -> Self {
        let name = version.to_string();
        Self {
            part: Some(Part::Version(name.clone())),
            holder: Some(Holder::Package(name.clone())),
            label: name,
            identity,
            files,
        }
    }

    pub fn manifest(&self, element: &Element) -> Option<Digest> {
        match self.holder.as_ref()? {
            Holder::Package(name) => element.packages.get(name).copied(),
            Holder::Child(_, digest) | Holder::Shared(digest) => Some(*digest),
        }
    }
}
