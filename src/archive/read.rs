//! Reads a zip, or a tar that may be compressed, as any tool wrote it.

use std::io::{BufReader, Read, Seek};

use tar::EntryType;

use super::compression::decompressed;
use super::links::Links;
use super::{Files, damaged, path};
use crate::error::{Class, Result, limits};

/// Longer than any path that a file system takes.
const MAX_LINK: u64 = 4096;

impl Files {
    /// The kind of archive is told from its first bytes. Links become copies of what they lead to,
    /// since clients unpack none.
    pub fn unpack(archive: impl Read + Seek) -> Result<Self> {
        Self::unpack_package(archive)?.without_bad_links()
    }

    /// Like [`Files::unpack`], for somebody else's archive: a link that cannot be copied is left
    /// out, and noted in [`Files::bad_links`].
    pub fn unpack_package(mut archive: impl Read + Seek) -> Result<Self> {
        let mut magic = Vec::new();
        archive.by_ref().take(2).read_to_end(&mut magic)?;
        archive.rewind()?;
        let archive = BufReader::new(archive);
        let mut files = Self::default();
        let links = match magic.as_slice() {
            b"PK" => files.read_zip(archive),
            _ => decompressed(archive).map_err(damaged).and_then(|tar| files.read_tar(tar)),
        };
        // Decoders report damage as I/O errors, but only the system's own have an error number.
        let links = links.map_err(|problem| match problem.io_error() {
            Some(error) if problem.class == Class::File && error.raw_os_error().is_none() => {
                damaged(problem.message)
            }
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
                links.insert(name, target);
            } else if name.ends_with(['/', '\\']) {
                self.add_folder(&name)?;
            } else {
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
            limits::check_member_count(count)?;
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
                EntryType::Symlink | EntryType::Link if target.len() as u64 > MAX_LINK => {
                    return Err(damaged(format_args!("the link {name} is too long")));
                }
                EntryType::Symlink => {
                    links.insert(name, target);
                }
                // A hard link's target is written from the top of the archive.
                EntryType::Link => {
                    let top = "../".repeat(name.matches('/').count());
                    links.insert(name, top + &path::clean(&target)?);
                }
                EntryType::Directory => {
                    self.count(member.size())?;
                    self.add_folder(&name)?;
                }
                _ => self.count(member.size())?,
            }
        }
        // The compression's checksum comes after the tar's end marker.
        allowance.set(HEADER_ALLOWANCE);
        std::io::copy(&mut tar.into_inner(), &mut std::io::sink())?;
        Ok(links)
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
