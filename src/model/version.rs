//! Version numbers as clients read them.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use super::string_form;
use crate::error::{Code, Problem, Result};

/// A version in the form that clients ask for: three parts and no `v`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version(semver::Version);
string_form!(Version);

impl Version {
    pub fn is_stable(&self) -> bool {
        self.0.pre.is_empty()
    }

    /// Major, minor and patch.
    pub fn numbers(&self) -> [u64; 3] {
        [self.0.major, self.0.minor, self.0.patch]
    }

    /// Compares without regard to `+build`.
    pub fn precedence(&self, other: &Self) -> Ordering {
        self.0.cmp_precedence(&other.0)
    }

    /// The newest stable version, or the newest of all when none is stable.
    pub fn newest<'a>(versions: impl IntoIterator<Item = &'a Version>) -> Option<&'a Version> {
        versions.into_iter().max_by_key(|version| (version.is_stable(), *version))
    }

    /// Whether `spelling` has all of major, minor and patch. Such a tag wins over a short one.
    pub fn is_spelled_in_full(spelling: &str) -> bool {
        Self::numbers_in(spelling) == 3
    }

    /// How many of major, minor and patch `spelling` has.
    pub fn numbers_in(spelling: &str) -> usize {
        split(spelling).0.split('.').count()
    }
}

/// Splits `v1.2-rc1` into `1.2` and `-rc1`.
fn split(spelling: &str) -> (&str, &str) {
    let text = spelling.trim();
    let text = text.strip_prefix(['v', 'V']).unwrap_or(text);
    text.split_at(text.find(['-', '+']).unwrap_or(text.len()))
}

fn parse(spelling: &str) -> Option<semver::Version> {
    let (core, suffix) = split(spelling);
    let mut numbers = core.split('.').map(|part| part.parse::<u64>().ok());
    let major = numbers.next()??;
    let minor = numbers.next().unwrap_or(Some(0))?;
    let patch = numbers.next().unwrap_or(Some(0))?;
    match (numbers.next(), suffix) {
        (Some(_), _) => None,
        (None, "") => Some(semver::Version::new(major, minor, patch)),
        (None, _) => format!("{major}.{minor}.{patch}{suffix}").parse().ok(),
    }
}

impl FromStr for Version {
    type Err = Problem;

    fn from_str(spelling: &str) -> Result<Self> {
        parse(spelling).map(Self).ok_or_else(|| {
            Problem::error(Code::BadVersion, format!("{spelling:?} is not a version"))
                .fix("write it like 1.2.3, v1.2.3 or 1.2.3-rc1")
        })
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn served(spelling: &str) -> String {
        spelling.parse::<Version>().unwrap().to_string()
    }

    #[test]
    fn spellings_become_what_clients_ask_for() {
        assert_eq!(served("v1.3"), "1.3.0");
        assert_eq!(served(" V1 "), "1.0.0");
        assert_eq!(served("2024.01.05"), "2024.1.5");
        assert_eq!(served("1.138.0+1.a0731b9"), "1.138.0+1.a0731b9");
        for bad in ["", "v", "latest", "1.2.3.4", "1..2", "1.2.3-", "+1"] {
            assert!(bad.parse::<Version>().is_err(), "{bad}");
        }
    }

    #[test]
    fn the_newest_version_is_stable_when_one_is() {
        let versions = ["1.9.0", "1.10.0", "2.0.0-rc1"].map(|v| v.parse::<Version>().unwrap());
        assert_eq!(Version::newest(&versions).unwrap().to_string(), "1.10.0");
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn serving_a_version_twice_changes_nothing(
            spelling in "v?[0-9]{1,4}(\\.[0-9]{1,4}){0,2}(-[a-z][a-z0-9]{0,5})?(\\+[a-z0-9]{1,5})?"
        ) {
            let once = served(&spelling);
            prop_assert!(Version::is_spelled_in_full(&once) && !once.starts_with('v'));
            prop_assert_eq!(served(&once), once);
        }

        #[test]
        fn versions_sort_by_number(a: [u16; 3], b: [u16; 3]) {
            let version = |[x, y, z]: [u16; 3]| format!("{x}.{y}.{z}").parse::<Version>().unwrap();
            prop_assert_eq!(version(a).cmp(&version(b)), a.cmp(&b));
        }
    }
}
