//! The name of an entry, and of the registry that it stands for.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Kind, Naming, string_form};
use crate::error::{Code, Problem, Result};

/// GitHub's limit on a repository name, from which most addresses come.
const MAX_PART: usize = 100;

/// A registry's host, in lower case, with its port unless that is 443.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hostname(Box<str>);
string_form!(Hostname);

impl Hostname {
    pub fn without_port(&self) -> &str {
        self.0.split_once(':').map_or(&*self.0, |(host, _)| host)
    }

    /// Whether a user who names this host means `other` too. Without a port, it is every port.
    pub fn covers(&self, other: &Self) -> bool {
        self == other || self.as_str() == other.without_port()
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Hostname {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_ascii_lowercase();
        let name = lower.strip_suffix(":443").unwrap_or(&lower);
        let (host, port) = name.split_once(':').unwrap_or((name, "443"));
        let label = |label: &str| {
            !label.is_empty()
                && label.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
        };
        if host.len() <= 253 && host.split('.').all(label) && port.parse::<u16>().is_ok() {
            return Ok(Self(name.into()));
        }
        Err(Problem::error(Code::BadName, format!("{text:?} is not a hostname"))
            .fix("write it like registry.example.com, with a port if need be and no https://"))
    }
}

impl fmt::Display for Hostname {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// One provider, module, git repository, stack or sample. Only the last two have upper case.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Address {
    #[serde(rename = "type")]
    pub kind: Kind,
    /// `namespace/type`, `namespace/name/system`, a repository's path, or the name of a stack or sample.
    name: String,
    /// The registry or git host that a mirrored entry was copied from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<Hostname>,
}

impl Address {
    /// `name` is `namespace/type`, `namespace/name/system` or a stack's name.
    pub fn new(kind: Kind, origin: Option<Hostname>, name: &str) -> Result<Self> {
        let name = match kind.spec().naming {
            Naming::Registry | Naming::Path => name.trim().to_ascii_lowercase(),
            Naming::Devfile => name.to_owned(),
        };
        let address = Self { kind, name, origin };
        address.validate().map(|()| address)
    }

    /// Reads `[hostname/]name`, telling the two apart by the number of parts.
    pub fn parse(kind: Kind, text: &str) -> Result<Self> {
        match text.split_once('/') {
            Some((host, name)) if name.split('/').count() == kind.parts() => {
                Self::new(kind, Some(host.parse()?), name)
            }
            _ => Self::new(kind, None, text),
        }
    }

    /// Names become paths and URLs, so one read from an index is checked like one typed.
    pub(super) fn validate(&self) -> Result<()> {
        let allowed = |c: char| match self.kind.spec().naming {
            Naming::Path | Naming::Devfile => !c.is_control() && c != '\\',
            Naming::Registry => matches!(c, 'a'..='z' | '0'..='9' | '-' | '_' | '.'),
        };
        let good = |part: &str| {
            part.len() <= MAX_PART && part.chars().all(allowed) && !matches!(part, "" | "." | "..")
        };
        if (self.kind.parts()..=self.kind.most_parts()).contains(&self.parts().count())
            && self.parts().all(good)
        {
            return Ok(());
        }
        let shape = self.kind.name_pattern();
        Err(Problem::error(Code::BadName, format!("{:?} is not a {} name", self.name, self.kind))
            .fix(format!(
                "use {shape}, of up to {MAX_PART} letters, digits, `-`, `_` and `.` a part"
            )))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn parts(&self) -> std::str::Split<'_, char> {
        self.name.split('/')
    }

    /// The first part of the name.
    pub fn namespace(&self) -> &str {
        self.parts().next().unwrap_or_default()
    }

    /// A provider's type, a module's system, or a stack's name.
    pub fn last_part(&self) -> &str {
        self.parts().next_back().unwrap_or_default()
    }

    pub fn with_origin(&self, origin: Option<Hostname>) -> Self {
        Self { origin, ..self.clone() }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.origin {
            Some(origin) => f.pad(&format!("{origin}/{}", self.name)),
            None => f.pad(&self.name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_match_in_any_letter_case() {
        let address = Address::parse(Kind::Module, "Example.COM:443/Azure/Net/AWS").unwrap();
        assert_eq!(address.to_string(), "example.com/azure/net/aws");
    }

    #[test]
    fn names_that_could_leave_a_folder_are_refused() {
        for name in ["../x", "a/..", "a//b", "a/b/c", "a", "a/b\\c", "a b/c"] {
            assert!(Address::new(Kind::Provider, None, name).is_err(), "{name}");
        }
        for host in ["..", "a/b", "https://a", "a:b", ""] {
            assert!(host.parse::<Hostname>().is_err(), "{host}");
        }
    }
}
