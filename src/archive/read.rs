//! Reads a zip, a tar or a gzipped tar, as any tool wrote it.

use std::io::{BufReader, Read, Seek};

use flate2::read::MultiGzDecoder;
use tar::EntryType;

use super::{Files, damaged, path};
use crate::error::{Code, Problem, Result, limits};

/// Longer than any path that a file system takes.
const MAX_LINK: u64 = 4096;

/// A link's name, and the member that it leads to.
type Links = Vec<(String, String)>;

impl Files {
    /// The kind of archive is told from its first bytes. Links become copies of what they lead to,
    /// since clients unpack none.
    pub fn unpack(mut archive: impl Read + Seek) -> Result<Self> {
        let mut magic = Vec::new();
        archive.by_ref().take(2).read_to_end(&mut magic)?;
        archive.rewind()?;
        let archive = BufReader::new(archive);
        let mut files = Self::default();
        let links = match magic.as_slice() {
            b"PK" => files.read_zip(archive),
            b"\x1f\x8b" => files.read_tar(MultiGzDecoder::new(archive)),
            _ => files.read_tar(archive),
        };
        // Decoders report damage as I/O errors; those of the disk come with their own fix.
        let links = links.map_err(|problem| match (problem.code, &problem.fix) {
            (Code::Io, None) => damaged(problem.message),
            _ => problem,
        })?;
        files.copy_links(links)?;
        Ok(files)
    }

    fn read_zip(&mut self, archive: impl Read + Seek) -> Result<Links> {
        let mut zip = open_zip(archive, limits::ARCHIVE)?;
        let mut links = Links::new();
        for index in 0..zip.len() {
            let member = zip.by_index(index).map_err(damaged)?;
            let name = member_name(member.name_raw(), member.name().map_err(damaged)?);
            if member.is_symlink() {
                let name = path::clean(&name)?;
                let target = std::io::read_to_string(member.take(MAX_LINK))?;
                links.push((name.clone(), path::follow(&name, &target)?));
            } else if !name.ends_with(['/', '\\']) {
                let executable = member.unix_mode().is_some_and(|mode| mode & 0o100 != 0);
                self.add(&name, executable, member.size(), member)?;
            }
        }
        Ok(links)
    }

    fn read_tar(&mut self, archive: impl Read) -> Result<Links> {
        let mut links = Links::new();
        let allowance = std::cell::Cell::new(HEADER_ALLOWANCE);
        let mut tar = tar::Archive::new(LimitedReader { inner: archive, allowance: &allowance });
        for (count, member) in tar.entries()?.enumerate() {
            limits::check_file_count(count / 2)?;
            let member = member.map_err(|_| damaged("it is cut short, or not an archive"))?;
            allowance.set(member.size().saturating_add(HEADER_ALLOWANCE));
            let name = path::clean(&String::from_utf8_lossy(&member.path_bytes()))?;
            let target = member.link_name_bytes().unwrap_or_default();
            let target = String::from_utf8_lossy(&target).into_owned();
            match member.header().entry_type() {
                EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
                    let executable = member.header().mode()? & 0o100 != 0;
                    self.add(&name, executable, member.size(), member)?;
                }
                EntryType::Symlink => links.push((name.clone(), path::follow(&name, &target)?)),
                EntryType::Link => links.push((name, path::clean(&target)?)),
                _ => self.count(member.size())?,
            }
        }
        // The gzip checksum comes after the tar's end marker.
        allowance.set(HEADER_ALLOWANCE);
        std::io::copy(&mut tar.into_inner(), &mut std::io::sink())?;
        Ok(links)
    }

    /// Links may lead to other links, so this goes round until nothing more is added.
    fn copy_links(&mut self, mut links: Links) -> Result<()> {
        links.retain(|(name, _)| !name.split('/').any(path::is_junk));
        loop {
            let before = self.members.len();
            for (link, target) in &links {
                self.copy_link(link, target)?;
            }
            if self.members.len() == before {
                break;
            }
        }
        let resolved = |link: &str| self.members_at(link).next().is_some();
        match links.iter().find(|(link, _)| !resolved(link)) {
            Some((link, target)) => Err(Problem::error(
                Code::BadLink,
                format!("{link} links to {target}, which is missing"),
            )
            .fix("remove the link, or add what it leads to")),
            None => Ok(()),
        }
    }

    fn copy_link(&mut self, link: &str, target: &str) -> Result<()> {
        let copies: Vec<_> = self
            .members_at(target)
            .map(|(rest, member)| (format!("{link}/{rest}"), member))
            .collect();
        for (name, member) in copies {
            let name = path::clean(&name)?;
            if !self.members.contains_key(&name) {
                self.count(member.size)?;
                self.members.insert(name, member);
            }
        }
        Ok(())
    }

    /// The file `name`, or the files in the folder `name`, by what follows that name.
    fn members_at(&self, name: &str) -> impl Iterator<Item = (&str, super::files::Member)> {
        self.members
            .range(name.to_owned()..)
            .map_while(move |(each, member)| Some((each.strip_prefix(name)?, *member)))
            .filter(move |(rest, _)| name.is_empty() || rest.is_empty() || rest.starts_with('/'))
    }
}

/// How much of a tar may lie between two members. The `tar` crate holds long names and
/// extended headers in memory, whatever size they claim.
const HEADER_ALLOWANCE: u64 = 4 << 20;

struct LimitedReader<'a, R> {
    inner: R,
    allowance: &'a std::cell::Cell<u64>,
}

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let read = self.inner.read(buffer)?;
        let left = self.allowance.get().checked_sub(read as u64);
        self.allowance.set(left.ok_or_else(|| std::io::Error::other("a header is too large"))?);
        Ok(read)
    }
}

/// Opens a zip, refusing at once one whose directory claims more than the limits allow.
pub fn open_zip<R: Read + Seek>(archive: R, limit: limits::Limit) -> Result<zip::ZipArchive<R>> {
    let zip = zip::ZipArchive::new(archive).map_err(damaged)?;
    limits::check_file_count(zip.len())?;
    let mut total: u64 = 0;
    for index in 0..zip.len() {
        total = total.saturating_add(zip.by_index_data(index).map_err(damaged)?.size());
    }
    limit.check(total).map(|()| zip)
}

/// Many tools write UTF-8 names without setting the flag that says so.
pub fn member_name(raw: &[u8], decoded: std::borrow::Cow<'_, str>) -> String {
    str::from_utf8(raw).unwrap_or(&decoded).to_owned()
}
