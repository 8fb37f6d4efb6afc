//! The kinds of entry, and the table of how each is named and filed.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use strum::VariantArray;

/// Declared in alphabetical order, which is the order of the index.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, VariantArray,
)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Git,
    Module,
    Provider,
    Sample,
    Stack,
    #[cfg(test)]
    #[schemars(skip)]
    Toy,
}

/// One row of the table of kinds.
pub struct KindSpec {
    pub name: &'static str,
    /// The folder of a tree, and the part of a route, that holds this kind.
    pub plural: &'static str,
    /// What the OCI repositories of this kind start with.
    pub repository_folder: &'static str,
    /// How a name is written, for messages.
    pub name_pattern: &'static str,
    /// How many parts a name may have.
    pub parts: RangeInclusive<usize>,
    pub naming: Naming,
}

/// The rules for a kind's names, which also decide where a tree keeps its files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    /// As in the registry protocols: lower case, few symbols, and a namespace first. The entry's
    /// file is under the first letter of that namespace.
    Registry,
    /// A path on another host, in lower case. The entry's file is at that path in the host's mirror.
    Path,
    /// One name in any letter case, as a devfile registry has it. There is no entry file.
    Devfile,
}

impl Kind {
    pub fn spec(self) -> &'static KindSpec {
        match self {
            Kind::Git => &KindSpec {
                name: "git",
                plural: "git",
                repository_folder: "git",
                name_pattern: "a PATH",
                // GitLab nests groups 20 deep.
                parts: 1..=22,
                naming: Naming::Path,
            },
            Kind::Module => &KindSpec {
                name: "module",
                plural: "modules",
                repository_folder: "modules",
                name_pattern: "NAMESPACE/NAME/SYSTEM",
                parts: 3..=3,
                naming: Naming::Registry,
            },
            Kind::Provider => &KindSpec {
                name: "provider",
                plural: "providers",
                repository_folder: "providers",
                name_pattern: "NAMESPACE/TYPE",
                parts: 2..=2,
                naming: Naming::Registry,
            },
            Kind::Sample => &KindSpec {
                name: "sample",
                plural: "samples",
                repository_folder: "devfile-samples",
                name_pattern: "a NAME",
                parts: 1..=1,
                naming: Naming::Devfile,
            },
            Kind::Stack => &KindSpec {
                name: "stack",
                plural: "stacks",
                repository_folder: "devfile-catalog",
                name_pattern: "a NAME",
                parts: 1..=1,
                naming: Naming::Devfile,
            },
            #[cfg(test)]
            Kind::Toy => &crate::toy_kind::SPEC,
        }
    }

    pub fn as_str(self) -> &'static str {
        self.spec().name
    }

    pub fn plural(self) -> &'static str {
        self.spec().plural
    }

    pub fn from_plural(word: &str) -> Option<Self> {
        Self::VARIANTS.iter().copied().find(|kind| kind.plural().eq_ignore_ascii_case(word))
    }

    /// The fewest parts that a name of this kind has.
    pub fn parts(self) -> usize {
        *self.spec().parts.start()
    }

    pub fn most_parts(self) -> usize {
        *self.spec().parts.end()
    }

    pub fn name_pattern(self) -> &'static str {
        self.spec().name_pattern
    }

    /// Whether a name of this kind starts with a namespace.
    pub fn has_namespace(self) -> bool {
        self.spec().naming != Naming::Devfile
    }

    pub fn repository_folder(self) -> &'static str {
        self.spec().repository_folder
    }

    /// Whether a devfile registry lists this kind.
    pub fn is_devfile(self) -> bool {
        self.spec().naming == Naming::Devfile
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
