//! Tells apart the kinds of `source` that a configuration can give.

use crate::error::Result;
use crate::model::{Address, Kind};

/// Where a module call gets its module.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CallTarget {
    /// A folder, relative to the caller's.
    Local(String),
    Registry(Registered),
    /// Git, a URL, a bucket: clients fetch these without asking a registry.
    Direct,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Registered {
    /// With no origin if the source names no host.
    pub address: Address,
    /// `namespace/name/system` in its own letter case, which is how clients ask for it.
    pub spelling: String,
    /// What follows `//`; empty for the module's top.
    pub subdir: String,
}

impl CallTarget {
    pub fn parse(text: &str) -> Self {
        let path = text.replace('\\', "/");
        if path.starts_with("./") || path.starts_with("../") {
            return Self::Local(path);
        }
        Registered::parse(text).map_or(Self::Direct, Self::Registry)
    }
}

impl Registered {
    fn parse(text: &str) -> Option<Self> {
        let (package, subdir) = text.split_once("//").unwrap_or((text, ""));
        let address = Address::parse(Kind::Module, package).ok()?;
        let spelling = match &address.origin {
            Some(host) if ["github.com", "bitbucket.org"].contains(&host.as_str()) => return None,
            Some(_) => package.split_once('/')?.1,
            None => package,
        };
        // With a dot it is a host and a path, such as `github.com/acme/net`.
        let is_name = !spelling.contains('.') && !subdir.contains('?');
        is_name.then(|| Self { address, spelling: spelling.trim().into(), subdir: subdir.into() })
    }
}

/// Reads `[[hostname/]namespace/]type`.
pub fn provider(text: &str) -> Result<Address> {
    match text.contains('/') {
        true => Address::parse(Kind::Provider, text),
        false => Address::parse(Kind::Provider, &format!("hashicorp/{text}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_registry_addresses_go_through_a_registry() {
        let CallTarget::Registry(module) = CallTarget::parse("A.test:8443/Acme/net/aws//modules/x")
        else {
            panic!("not a registry address");
        };
        assert_eq!(module.address.to_string(), "a.test:8443/acme/net/aws");
        assert_eq!((&*module.spelling, &*module.subdir), ("Acme/net/aws", "modules/x"));
        assert_eq!(CallTarget::parse("..\\a\\b"), CallTarget::Local("../a/b".into()));
        for direct in [
            "github.com/acme/net",
            "github.com/acme/net/aws",
            "git@a.test:acme/net/aws",
            "git::https://a.test/acme/net",
            "https://a.test/net.zip",
            "oci://a.test/acme/net",
            "/opt/modules/net",
            "b.s3.amazonaws.com/a/b/net.zip",
        ] {
            assert_eq!(CallTarget::parse(direct), CallTarget::Direct, "{direct}");
        }
    }
}
