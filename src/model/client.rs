//! The two programs that install from a registry.

use std::fmt;

use serde::Serialize;

use super::Hostname;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Client {
    /// OpenTofu
    #[value(alias = "opentofu")]
    Tofu,
    /// Terraform
    Terraform,
}

impl Client {
    /// False for a file that only the other client reads.
    pub fn reads(self, name: &str) -> bool {
        self == Self::Tofu || !name.trim_end_matches(".json").ends_with(".tofu")
    }

    pub const ALL: [Self; 2] = [Self::Tofu, Self::Terraform];

    /// The name of its executable.
    pub fn program(self) -> &'static str {
        match self {
            Self::Tofu => "tofu",
            Self::Terraform => "terraform",
        }
    }

    /// What it takes an address with no host to mean.
    pub fn registry(self) -> Hostname {
        let name = match self {
            Self::Tofu => "registry.opentofu.org",
            Self::Terraform => "registry.terraform.io",
        };
        name.parse().expect("the public registries have valid names")
    }

    /// The client whose public registry this is.
    pub fn of_registry(host: &Hostname) -> Option<Self> {
        Self::ALL.into_iter().find(|client| client.registry() == *host)
    }
}

impl fmt::Display for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Tofu => "OpenTofu",
            Self::Terraform => "Terraform",
        })
    }
}
