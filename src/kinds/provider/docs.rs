//! Packs the documentation of a provider version.

use std::fs::File;

use crate::archive::{Files, IGNORE_FILE};
use crate::author::packing::entry;
use crate::author::packing::packer::Packer;
use crate::author::tree::EntryFile;
use crate::entry::provider::manual::{FOLDER, pages, stored_name, title};
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::Version;
use crate::oci::{Descriptor, media};

/// Packs the archive that a version names in `docs_archive`.
pub(super) fn layer(
    packer: &Packer<'_>,
    file: &EntryFile,
    version: &Version,
    relative: &str,
) -> Result<Descriptor> {
    let path = entry::local(packer, file, relative)?;
    let mut files = Files::unpack(File::open(&path).at(&path)?).at(&path)?;
    files.remove_ignored(IGNORE_FILE).at(&path)?;
    files.retain(|name| stored_name(name, FOLDER).is_some());
    if pages(&files).next().is_none() {
        let message = format!("it has no Markdown files under {FOLDER}/");
        return Err(Problem::error(Code::NoDocs, message)
            .fix(format!("pack it with `tar czf ARCHIVE {FOLDER}`, or remove `docs_archive`"))
            .in_file(path));
    }
    // Keys in the examples of a mirrored provider are published already, and are not ours to edit.
    if file.address.origin.is_none()
        && let Some(key) = entry::under(&path, files.private_keys()).into_iter().next()
    {
        return Err(key);
    }
    packer.archive(media::EXTRAS, &title(version), files.to_tar_gz()?)
}
