//! Reads and checks the `?checksum=` of a module's location, in every form that go-getter takes.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use percent_encoding::percent_decode_str;
use sha1::Digest as _;
use sha2::Digest as _;
use url::Url;

use crate::error::{AtPath, Code, Problem, Result};
use crate::net;

#[derive(Clone, Copy, strum::Display)]
enum Algorithm {
    #[strum(to_string = "MD5")]
    Md5,
    #[strum(to_string = "SHA-1")]
    Sha1,
    #[strum(to_string = "SHA-256")]
    Sha256,
    #[strum(to_string = "SHA-512")]
    Sha512,
}

impl Algorithm {
    /// The algorithm that clients know by this name, or else by the length of its value.
    fn of(name: Option<&str>, value: &[u8]) -> Option<Self> {
        match (name.map(str::to_ascii_lowercase).as_deref(), value.len()) {
            (Some("md5"), _) | (None, 16) => Some(Self::Md5),
            (Some("sha1"), _) | (None, 20) => Some(Self::Sha1),
            (Some("sha256"), _) | (None, 32) => Some(Self::Sha256),
            (Some("sha512"), _) | (None, 64) => Some(Self::Sha512),
            _ => None,
        }
    }

    fn hash(self, file: File) -> io::Result<Vec<u8>> {
        Ok(match self {
            Self::Md5 => feed(file, md5::Md5::new(), |hasher, bytes| hasher.update(bytes))?
                .finalize()
                .to_vec(),
            Self::Sha1 => feed(file, sha1::Sha1::new(), |hasher, bytes| hasher.update(bytes))?
                .finalize()
                .to_vec(),
            Self::Sha256 => feed(file, sha2::Sha256::new(), |hasher, bytes| hasher.update(bytes))?
                .finalize()
                .to_vec(),
            Self::Sha512 => feed(file, sha2::Sha512::new(), |hasher, bytes| hasher.update(bytes))?
                .finalize()
                .to_vec(),
        })
    }
}

/// The hashers come from two versions of the `digest` crate, so they share no trait.
fn feed<H>(file: File, mut hasher: H, update: fn(&mut H, &[u8])) -> io::Result<H> {
    let mut reader = BufReader::with_capacity(1 << 16, file);
    while let chunk @ [_, ..] = reader.fill_buf()? {
        update(&mut hasher, chunk);
        let length = chunk.len();
        reader.consume(length);
    }
    Ok(hasher)
}

/// What a location's `checksum` parameter holds.
pub enum StatedChecksum {
    Value(Checksum),
    /// `file:URL`, a list in the form that `sha256sum` or BSD's `md5` prints.
    List(Url),
}

impl StatedChecksum {
    /// `None` if `location` states none. One that clients cannot read is an error, as it is to them.
    pub fn of(location: &str) -> Result<Option<Self>> {
        let query = location.split_once('?').map_or("", |(_, query)| query);
        let query = query.split_once('#').map_or(query, |(query, _)| query);
        let mut pairs = url::form_urlencoded::parse(query.as_bytes());
        let text = pairs.find(|(name, _)| name == "checksum").map(|(_, text)| text);
        let Some(text) = text.filter(|text| !text.is_empty()) else { return Ok(None) };
        let stated = match text.split_once(':') {
            // A location may come from a stranger, so it cannot name a list on this machine.
            Some(("file", list)) => {
                Url::parse(list).ok().filter(|_| net::is_http(list)).map(Self::List)
            }
            Some((name, digits)) => Checksum::parse(Some(name), digits).map(Self::Value),
            None => Checksum::parse(None, &text).map(Self::Value),
        };
        stated.map(Some).ok_or_else(|| {
            Problem::error(Code::BadChecksum, "the `checksum` in its location cannot be read").fix(
                "write md5:, sha1:, sha256: or sha512: and the hex digits, or file: and the HTTP \
                 URL of a checksum list",
            )
        })
    }
}

pub struct Checksum {
    algorithm: Algorithm,
    value: Vec<u8>,
}

impl Checksum {
    fn parse(algorithm: Option<&str>, digits: &str) -> Option<Self> {
        let value: Vec<u8> = hex::decode(digits).ok()?;
        Some(Self { algorithm: Algorithm::of(algorithm, &value)?, value })
    }

    /// The first checksum in the list from `list_url` that is for `archive`, or that names no file.
    pub(super) fn in_list(list: &str, list_url: &Url, archive: &Url) -> Result<Self> {
        let last = archive.path().rsplit('/').next().unwrap_or_default();
        let file_name = percent_decode_str(last).decode_utf8_lossy();
        let is_archive = |name: &str| {
            name.strip_prefix(['*', '?']).unwrap_or(name) == file_name
                || list_url.join(name).is_ok_and(|named| named.path() == archive.path())
        };
        let parse_line = |line: &str| match line.split_whitespace().collect::<Vec<&str>>()[..] {
            [algorithm, name, _, digits] => {
                let name = name.strip_prefix('(')?.strip_suffix(')')?;
                Self::parse(Some(algorithm), digits).filter(|_| is_archive(name))
            }
            [digits, name] => Self::parse(None, digits).filter(|_| is_archive(name)),
            [digits, ..] => Self::parse(None, digits),
            [] => None,
        };
        list.lines().find_map(parse_line).ok_or_else(|| {
            let (list, archive) = (net::shown(list_url), net::shown(archive));
            Problem::error(Code::BadChecksum, format!("{list} has no checksum for {archive}"))
                .fix("add the archive to that list; clients refuse it too")
        })
    }

    /// Fails unless the file at `path`, which messages call `name`, has this checksum.
    pub fn verify(&self, path: &Path, name: &str) -> Result<()> {
        let Self { algorithm, value } = self;
        let found = File::open(path).and_then(|file| algorithm.hash(file)).at(path)?;
        if found == *value {
            return Ok(());
        }
        let (found, expected) = (hex::encode(found), hex::encode(value));
        let message = format!("{name} has {algorithm} {found}, but {expected} is expected");
        Err(Problem::error(Code::ChecksumMismatch, message)
            .fix("find out whether the archive or its `?checksum=` changed; clients refuse it too"))
    }
}
