//! What a pull-through store holds: packages, each with a record under a tag of its own.
//!
//! A record is an ordinary entry that has one version, and of a provider carries one platform. So
//! it is whole when it is written, and is never written again.

mod draft;
mod store;

use std::fmt;

pub use draft::{Draft, ProviderOffer};
pub use store::Records;

use crate::error::{Problem, Result};
use crate::model::{Address, Kind, Platform, Version};
use crate::oci::{Repository, Tag};

const TAG_START: &str = "pulled-";

/// A module version, or one platform of a provider version.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Package {
    pub address: Address,
    pub version: Version,
    pub platform: Option<Platform>,
}

impl Package {
    pub fn repository(&self) -> Repository {
        Repository::of(&self.address)
    }

    /// The tag of its record.
    pub fn tag(&self) -> Result<Tag> {
        let platform = self.platform.as_ref().map(|it| format!("{}-{}-", it.os(), it.arch()));
        Tag::version(&format!("{TAG_START}{}{}", platform.unwrap_or_default(), self.version))
    }

    /// The failure of a record that does not hold its own package.
    pub fn damaged(&self) -> Problem {
        Problem::corrupt(format!("the record of {self} does not have that package"))
            .fix("delete its tag from the store, so that it is fetched again")
    }

    /// The package whose record has this tag in the repository of `address`.
    pub fn of_tag(address: &Address, tag: &str) -> Option<Self> {
        let rest = tag.strip_prefix(TAG_START)?;
        let (platform, version) = match address.kind {
            Kind::Module => (None, rest),
            Kind::Provider => {
                let (os, rest) = rest.split_once('-')?;
                let (arch, version) = rest.split_once('-')?;
                (Some(Platform::new(os, arch).ok()?), version)
            }
            _ => return None,
        };
        let version = version.replace('_', "+").parse().ok()?;
        let package = Self { address: address.clone(), version, platform };
        package.tag().is_ok_and(|own| own.as_str() == tag).then_some(package)
    }
}

impl fmt::Display for Package {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.address, self.version)?;
        self.platform.iter().try_for_each(|platform| write!(f, " {platform}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_leads_back_to_its_package_and_no_other_tag_does() {
        let provider = Address::parse(Kind::Provider, "a.test/acme/demo").unwrap();
        let package = Package {
            address: provider.clone(),
            version: "1.0.0-rc-1+a-b".parse().unwrap(),
            platform: Some("linux_amd64".parse().unwrap()),
        };
        let tag = package.tag().unwrap();
        assert_eq!(tag.as_str(), "pulled-linux-amd64-1.0.0-rc-1_a-b");
        assert_eq!(Package::of_tag(&provider, tag.as_str()), Some(package));
        for other in ["1.0.0", "entry", "pulled-1.0.0", "pulled-linux-amd64-v1"] {
            assert_eq!(Package::of_tag(&provider, other), None, "{other}");
        }
    }
}
