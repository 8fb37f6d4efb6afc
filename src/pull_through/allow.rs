//! The patterns of `--pull-through-allow`.

use std::fmt;
use std::str::FromStr;

use crate::error::{Code, Problem, Result};
use crate::model::{Address, Hostname, Kind, wildcard};

/// `[HOST/]NAMESPACE[/NAME[/SYSTEM]]`. It matches each address that starts with its parts, and `*`
/// stands for any text within one.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub origin: Option<Hostname>,
    parts: Vec<String>,
}

impl Pattern {
    pub fn matches(&self, address: &Address) -> bool {
        let mut parts = address.parts();
        // A module's `acme/*/*` is meant for providers too.
        let fits = |pattern: &String| {
            parts.next().map_or(pattern == "*", |part| wildcard::matches(pattern, part))
        };
        (self.origin.is_none() || self.origin == address.origin) && self.parts.iter().all(fits)
    }

    /// Whether it matches, and has the namespace in full, with no `*`.
    pub fn names_namespace_of(&self, address: &Address) -> bool {
        self.parts.first().is_some_and(|first| first == address.namespace())
            && self.matches(address)
    }
}

impl FromStr for Pattern {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim().trim_end_matches('/').to_ascii_lowercase();
        let (first, rest) = text.split_once('/').unwrap_or((&text, "*"));
        let (origin, name) = match first.contains(['.', ':']) {
            true => (Some(first.parse()?), rest),
            false => (None, text.as_str()),
        };
        let parts: Vec<String> = name.split('/').map(str::to_owned).collect();
        let is_part = |part: &String| {
            !part.is_empty()
                && part.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_.*".contains(&b))
        };
        if parts.len() <= Kind::Module.parts() && parts.iter().all(is_part) {
            return Ok(Self { origin, parts });
        }
        Err(Problem::error(Code::BadName, format!("{text:?} is not a namespace or an address"))
            .fix("write it like hashicorp, hashicorp/aws or registry.opentofu.org/acme/net-*/aws"))
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.origin.iter().try_for_each(|origin| write!(f, "{origin}/"))?;
        f.write_str(&self.parts.join("/"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_whole_parts_from_the_start() {
        let provider = Address::parse(Kind::Provider, "a.test/acme/net").unwrap();
        let module = Address::parse(Kind::Module, "a.test/acme/net-core/aws").unwrap();
        for (pattern, expected) in [
            ("Acme", [true, true]),
            ("acm", [false, false]),
            ("a.test", [true, true]),
            ("b.test/acme", [false, false]),
            ("a.test/*/*", [true, true]),
            ("acme/*/*", [true, true]),
            ("acme/net", [true, false]),
            ("acme/n*t-*/aws", [false, true]),
            ("*/*/google", [false, false]),
        ] {
            let parsed: Pattern = pattern.parse().unwrap();
            assert_eq!([&provider, &module].map(|it| parsed.matches(it)), expected, "{pattern}");
        }
        for bad in ["", "a//b", "a/b/c/d", "a b", "https://a.test/acme", "*.test/acme"] {
            assert!(bad.parse::<Pattern>().is_err(), "{bad}");
        }
    }
}
