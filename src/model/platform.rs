//! An operating system and a processor architecture.

use std::fmt;
use std::str::FromStr;

use super::string_form;
use crate::error::{Code, Problem, Result};

/// Keeps a platform's tag within OCI's 128 characters.
const MAX_PART: usize = 32;

/// Written `linux_amd64`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Platform(Box<str>);
string_form!(Platform);

impl Platform {
    pub fn new(os: &str, arch: &str) -> Result<Self> {
        let parts = [os.trim(), arch.trim()];
        let good = |part: &&str| {
            (1..=MAX_PART).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_alphanumeric())
        };
        if !parts.iter().all(good) {
            return Err(not_a_platform(&parts.join("_")));
        }
        let mut name = parts.join("_");
        name.make_ascii_lowercase();
        Ok(Self(name.into()))
    }

    pub fn os(&self) -> &str {
        self.0.split_once('_').unwrap_or_default().0
    }

    pub fn arch(&self) -> &str {
        self.0.split_once('_').unwrap_or_default().1
    }
}

fn not_a_platform(text: &str) -> Problem {
    Problem::error(Code::BadPlatform, format!("{text:?} is not a platform"))
        .fix("use Go's names for the system and architecture, as in linux_amd64")
}

impl FromStr for Platform {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let (os, arch) = text.split_once('_').ok_or_else(|| not_a_platform(text))?;
        Self::new(os, arch)
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
