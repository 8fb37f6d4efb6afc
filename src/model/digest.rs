//! SHA-256 digests, and the `h1:` hash of a set of files.

use std::fmt;
use std::io;
use std::str::FromStr;

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest as _, Sha256};

use super::string_form;
use crate::error::{Code, Problem, Result};

/// Written `sha256:<hex>`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Digest([u8; 32]);
string_form!(Digest);

impl Digest {
    pub fn of(bytes: impl AsRef<[u8]>) -> Self {
        let mut hasher = Hasher::default();
        hasher.update(bytes.as_ref());
        hasher.finish()
    }

    /// The digest and the length of all that `reader` gives.
    pub fn of_reader(reader: impl io::Read) -> io::Result<(Self, u64)> {
        let mut hasher = Hasher::default();
        let size = io::copy(&mut io::BufReader::with_capacity(1 << 16, reader), &mut hasher)?;
        Ok((hasher.finish(), size))
    }

    /// Reads 64 hex digits in either case.
    pub fn from_hex(text: &str) -> Result<Self> {
        let mut bytes = [0; 32];
        hex::decode_to_slice(text, &mut bytes).map_err(|_| not_a_digest(text))?;
        Ok(Self(bytes))
    }

    pub fn hex(&self) -> String {
        self.with_hex(str::to_owned)
    }

    /// The first 12 hex digits, as used in tags.
    pub fn short(&self) -> String {
        hex::encode(&self.0[..6])
    }

    /// Whether `text` could have come from [`Digest::short`].
    pub fn is_short(text: &str) -> bool {
        text.len() == 12 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
    }

    fn with_hex<T>(&self, using: impl FnOnce(&str) -> T) -> T {
        let mut digits = [0; 64];
        hex::encode_to_slice(self.0, &mut digits).expect("32 bytes are 64 digits");
        using(str::from_utf8(&digits).expect("hex digits are ASCII"))
    }
}

fn not_a_digest(text: &str) -> Problem {
    Problem::error(Code::BadChecksum, format!("{text:?} is not a SHA-256 checksum"))
        .fix("give all 64 hex digits, as `sha256sum` prints them")
}

impl FromStr for Digest {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_hex(text.strip_prefix("sha256:").ok_or_else(|| not_a_digest(text))?)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("sha256:")?;
        self.with_hex(|digits| f.write_str(digits))
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A running SHA-256.
#[derive(Clone, Default)]
pub struct Hasher(Sha256);

impl Hasher {
    pub fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    pub fn finish(self) -> Digest {
        Digest(self.0.finalize().into())
    }
}

impl io::Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Go's `dirhash.Hash1`: a hash of file names and contents, whatever archive they came in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct H1(Digest);
string_form!(H1);

impl H1 {
    pub fn of(mut files: Vec<(String, Digest)>) -> Self {
        files.sort();
        let lines: String =
            files.iter().map(|(path, digest)| format!("{}  {path}\n", digest.hex())).collect();
        Self(Digest::of(lines))
    }
}

impl FromStr for H1 {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let digits = text.trim();
        let digits = digits.strip_prefix("h1:").or(digits.strip_prefix("H1:")).unwrap_or(digits);
        let bytes = BASE64_STANDARD.decode(digits).ok().and_then(|bytes| bytes.try_into().ok());
        bytes.map(|bytes| Self(Digest(bytes))).ok_or_else(|| {
            Problem::error(Code::BadChecksum, format!("{text:?} is not an h1 hash"))
                .fix("copy it from a lock file, or leave the field out")
        })
    }
}

impl fmt::Display for H1 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "h1:{}", BASE64_STANDARD.encode(self.0.0))
    }
}
