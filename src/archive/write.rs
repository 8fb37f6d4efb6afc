//! Packs files so that the same files always give the same bytes.

use std::collections::BTreeSet;
use std::io::{self, Seek};

use flate2::{Compression, GzBuilder};
use zip::write::SimpleFileOptions;

use super::files::spool;
use super::{Files, Spool};
use crate::error::Result;

const LEVEL: u32 = 6;

fn mode(executable: bool) -> u32 {
    if executable { 0o755 } else { 0o644 }
}

impl Files {
    /// A zip with no folder entries, ready to be read from its start.
    pub fn to_zip(&self) -> Result<Spool> {
        self.zip([])
    }

    /// Like [`Files::to_zip`], with an entry for each empty folder.
    pub fn to_zip_with_empty_folders(&self) -> Result<Spool> {
        self.zip(self.empty_folders())
    }

    fn zip<'a>(&self, folders: impl IntoIterator<Item = &'a str>) -> Result<Spool> {
        let mut zip = zip::ZipWriter::new(spool());
        let plain = SimpleFileOptions::default()
            .system(zip::System::Unix)
            .last_modified_time(zip::DateTime::default());
        for folder in folders {
            zip.add_directory(folder, plain.unix_permissions(mode(true)))
                .map_err(io::Error::from)?;
        }
        for (name, member) in &self.members {
            let options = plain
                .compression_method(zip::CompressionMethod::Deflated)
                .compression_level(Some(LEVEL.into()))
                .unix_permissions(mode(member.executable));
            zip.start_file(name, options).map_err(io::Error::from)?;
            self.with_reader(name, |content| io::copy(content, &mut zip))?;
        }
        rewound(zip.finish().map_err(io::Error::from)?)
    }

    /// A gzipped tar. Each folder comes before its files, since devfile clients create no parents.
    pub fn to_tar_gz(&self) -> Result<Spool> {
        let gzip = GzBuilder::new().operating_system(255).write(spool(), Compression::new(LEVEL));
        let mut tar = tar::Builder::new(gzip);
        let mut folders: BTreeSet<&str> = BTreeSet::new();
        for (name, member) in &self.members {
            for (end, _) in name.match_indices('/') {
                if folders.insert(&name[..end]) {
                    let mut header = tar_header(tar::EntryType::Directory, true, 0);
                    tar.append_data(&mut header, &name[..=end], io::empty())?;
                }
            }
            let mut header = tar_header(tar::EntryType::Regular, member.executable, member.size);
            self.with_reader(name, |content| tar.append_data(&mut header, name, content))?;
        }
        rewound(tar.into_inner()?.finish()?)
    }
}

/// A header that says nothing of time or owner.
pub fn tar_header(kind: tar::EntryType, executable: bool, size: u64) -> tar::Header {
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(kind);
    header.set_mode(mode(executable));
    header.set_size(size);
    header.set_mtime(0);
    header.set_uid(0);
    header.set_gid(0);
    header
}

fn rewound(mut spool: Spool) -> Result<Spool> {
    spool.rewind()?;
    Ok(spool)
}
