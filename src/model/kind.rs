//! The kinds of entry, and how each is named.
//!
//! Every match on a kind names all of them, here and elsewhere, so that the compiler lists what a
//! new kind needs.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use strum::VariantArray;

/// Declared in alphabetical order, which is the order of the index.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    JsonSchema,
    VariantArray,
)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Git,
    Module,
    Provider,
    Sample,
    Stack,
}

impl Kind {
    pub fn as_str(self) -> &'static str {
        match self {
            Kind::Git => "git",
            Kind::Module => "module",
            Kind::Provider => "provider",
            Kind::Sample => "sample",
            Kind::Stack => "stack",
        }
    }

    /// The folder of a tree, and the part of a route, that holds this kind.
    pub fn plural(self) -> &'static str {
        match self {
            Kind::Git => "git",
            Kind::Module => "modules",
            Kind::Provider => "providers",
            Kind::Sample => "samples",
            Kind::Stack => "stacks",
        }
    }

    pub fn from_plural(word: &str) -> Option<Self> {
        Self::VARIANTS.iter().copied().find(|kind| kind.plural().eq_ignore_ascii_case(word))
    }

    /// How many parts a name of this kind has; for a git repository, the fewest.
    pub fn parts(self) -> usize {
        match self {
            Kind::Module => 3,
            Kind::Provider => 2,
            Kind::Git | Kind::Sample | Kind::Stack => 1,
        }
    }

    pub fn most_parts(self) -> usize {
        match self {
            // GitLab nests groups 20 deep.
            Kind::Git => 22,
            Kind::Module | Kind::Provider | Kind::Sample | Kind::Stack => self.parts(),
        }
    }

    /// How a name of this kind is written, for messages.
    pub fn name_pattern(self) -> &'static str {
        match self {
            Kind::Git => "a PATH",
            Kind::Module => "NAMESPACE/NAME/SYSTEM",
            Kind::Provider => "NAMESPACE/TYPE",
            Kind::Sample | Kind::Stack => "a NAME",
        }
    }

    /// Whether a name of this kind starts with a namespace.
    pub fn has_namespace(self) -> bool {
        match self {
            Kind::Git | Kind::Module | Kind::Provider => true,
            Kind::Sample | Kind::Stack => false,
        }
    }

    /// What the OCI repositories of this kind start with.
    pub fn repository_folder(self) -> &'static str {
        match self {
            Kind::Git | Kind::Module | Kind::Provider => self.plural(),
            Kind::Sample => "devfile-samples",
            Kind::Stack => "devfile-catalog",
        }
    }

    /// Whether a devfile registry lists this kind.
    pub fn is_devfile(self) -> bool {
        match self {
            Kind::Sample | Kind::Stack => true,
            Kind::Git | Kind::Module | Kind::Provider => false,
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
