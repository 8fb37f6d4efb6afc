//! A release's `SHA256SUMS` document.

use std::collections::BTreeMap;

use crate::error::{Code, Problem, Result};
use crate::model::{Digest, Platform, text};

#[derive(Debug)]
pub struct Shasums {
    files: BTreeMap<String, Digest>,
    /// What in the list makes Terraform and OpenTofu refuse it, if anything does.
    pub refused_for: Option<&'static str>,
}

impl Shasums {
    /// Reads the output of `sha256sum`, `shasum`, BSD's `sha256` and `openssl dgst`.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let document = text::decode(bytes)?;
        let mut list = Self { files: BTreeMap::new(), refused_for: None };
        if document.as_bytes() != bytes {
            list.refuse("a byte-order mark or UTF-16");
        }
        if document.lines().count() != text::lines(&document).count() {
            list.refuse("CR line endings");
        }
        for (index, line) in text::lines(&document).enumerate() {
            list.read_line(line.trim()).map_err(|problem| {
                problem.about(format_args!("line {} of the checksum list", index + 1))
            })?;
        }
        Ok(list)
    }

    fn read_line(&mut self, line: &str) -> Result<()> {
        if line.is_empty() || line.starts_with('#') {
            self.refuse("a blank line or a comment");
            return Ok(());
        }
        let tagged = line.split_once('(').filter(|(tag, _)| tag.starts_with("SHA"));
        let (checksum, name) = match tagged.and_then(|(_, rest)| rest.rsplit_once(')')) {
            Some((name, rest)) => {
                self.refuse("lines of the form `SHA256 (name) = …`");
                (rest.trim_start_matches([' ', '=']), name)
            }
            None => line.split_once(char::is_whitespace).unwrap_or((line, "")),
        };
        let digest = Digest::from_hex(checksum)?;
        let name = name.trim();
        let bare = name.trim_start_matches('*').rsplit(['/', '\\']).next().unwrap_or(name);
        if bare != name {
            self.refuse("`*` or a folder before a file name");
        }
        match self.files.insert(bare.to_owned(), digest) {
            Some(earlier) if earlier != digest => Err(Problem::error(
                Code::BadChecksum,
                format!("{bare} has two different checksums"),
            )
            .fix("write the list again from the release's files, and sign it again")),
            _ => Ok(()),
        }
    }

    fn refuse(&mut self, cause: &'static str) {
        self.refused_for.get_or_insert(cause);
    }

    pub fn files(&self) -> impl Iterator<Item = (&str, Digest)> {
        self.files.iter().map(|(name, digest)| (name.as_str(), *digest))
    }

    pub fn digest_of(&self, filename: &str) -> Option<Digest> {
        self.files.get(filename).copied()
    }

    /// The zips whose names end in a platform, as those of a release conventionally do.
    pub fn zips(&self) -> impl Iterator<Item = (Platform, &str, Digest)> {
        self.files().filter_map(|(name, digest)| {
            let mut parts = name.strip_suffix(".zip")?.rsplitn(3, '_');
            let (arch, os) = (parts.next()?, parts.next()?);
            Some((Platform::new(os, arch).ok()?, name, digest))
        })
    }

    /// Checks that `filename` is listed with `digest`, and gives its name as the list spells it.
    pub fn confirm(&self, filename: &str, digest: Digest) -> Result<&str> {
        let exact = self.files().find(|(name, _)| *name == filename);
        match exact.or_else(|| self.files().find(|(name, _)| name.eq_ignore_ascii_case(filename))) {
            Some((name, listed)) if listed == digest => Ok(name),
            Some((_, listed)) => Err(Problem::error(
                Code::ChecksumMismatch,
                format!(
                    "{filename} is {} in the entry but {} in SHA256SUMS",
                    digest.hex(),
                    listed.hex()
                ),
            )
            .fix("find out which one changed; a release must never be replaced")),
            None => Err(Problem::error(
                Code::ChecksumMismatch,
                format!("{filename} is not in SHA256SUMS"),
            )
            .fix("correct `filename`, or remove this target")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_from_other_tools_are_read_and_those_that_clients_refuse_are_marked() {
        let digest = Digest::of("zip");
        let hex = digest.hex();
        for (list, refused) in [
            (format!("{hex}  a.zip\n"), false),
            (format!("{} a.zip\r\n", hex.to_uppercase()), false),
            (format!("{hex} *a.zip\n"), true),
            (format!("{hex}  ./dist/a.zip"), true),
            (format!("\u{feff}{hex}  a.zip\n"), true),
            (format!("{hex}  a.zip\n\n"), true),
            (format!("SHA256 (a.zip) = {hex}\n"), true),
            (format!("SHA2-256(a.zip)= {hex}\n"), true),
        ] {
            let read = Shasums::parse(list.as_bytes()).unwrap();
            assert_eq!(read.confirm("A.zip", digest).unwrap(), "a.zip", "{list}");
            assert_eq!(read.refused_for.is_some(), refused, "{list}");
        }
    }

    #[test]
    fn one_name_with_two_checksums_is_ambiguous() {
        let list =
            format!("{}  a.zip\n{}  ./a.zip\n", Digest::of("1").hex(), Digest::of("2").hex());
        let problem = Shasums::parse(list.as_bytes()).unwrap_err();
        assert_eq!(
            problem.message,
            "line 2 of the checksum list: a.zip has two different checksums"
        );
    }
}
