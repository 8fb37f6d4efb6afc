//! Reads the folder of a stack's version, less what is withheld from any package.

use std::io::{Cursor, Read};
use std::path::Path;

use crate::archive::{Files, Root};
use crate::author::packing::entry::under;
use crate::entry::devfile::format::{ARCHIVE_NAME, DEVFILE_NAMES};
use crate::error::{AtPath, Problem, Result, limits};
use crate::kinds::devfile::tree::{Devfile, StackVersion};
use crate::model::text;

pub(super) const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK";

/// Fails with a problem for each private key. It looks inside archives too, since extensions and
/// starter projects are archives.
pub(super) fn read(
    root: &Root,
    StackVersion { folder, devfile }: &StackVersion,
    warnings: &mut Vec<Problem>,
) -> Result<Files, Vec<Problem>> {
    let mut keys: Vec<Problem> = Vec::new();
    let mut read = || -> Result<Files> {
        let mut files = root.files(folder, &|_| false)?;
        warnings.extend(under(folder, files.withhold()?));
        keys.extend(under(folder, files.private_keys()));
        for name in files.paths().map(str::to_owned).collect::<Vec<String>>() {
            let path = folder.join(&name);
            if let Some(mut inside) = unpacked(&files, &name, devfile)? {
                let count = inside.paths().count();
                if name == ARCHIVE_NAME {
                    // Clients unpack this one into the folder, so the folder's rules apply to it.
                    root.remove_ignored(folder, &mut inside)?;
                }
                warnings
                    .extend(under(&path, inside.withhold().map_err(Problem::unplaced).at(&path)?));
                keys.extend(under(&path, inside.private_keys()));
                if inside.had_state || inside.paths().count() < count {
                    warnings.extend(inside.left_out_links().map(|link| link.in_file(&path)));
                    repack(&mut files, &name, &inside).at(&path)?;
                }
            }
            warnings.extend(passwords(&files, &name, &path, devfile)?);
        }
        Ok(files)
    };
    let files = read().map_err(|problem| vec![problem.in_file(folder)])?;
    if keys.is_empty() { Ok(files) } else { Err(keys) }
}

/// The files in `name`, if that is an archive.
fn unpacked(files: &Files, name: &str, devfile: &Devfile) -> Result<Option<Files>> {
    let start = files.read_start(name, 2)?;
    let mut projects =
        devfile.starters.iter().map(|each| each.project.zip.trim_start_matches("./"));
    let is_archive =
        start == ZIP || start == GZIP || name == ARCHIVE_NAME || projects.any(|zip| zip == name);
    if !is_archive {
        return Ok(None);
    }
    Ok(Files::unpack_package(Cursor::new(files.read(name)?)).ok())
}

/// Replaces the archive `name` with one of the files `inside`.
fn repack(files: &mut Files, name: &str, inside: &Files) -> Result<()> {
    let is_zip = files.read_start(name, 2)? == ZIP;
    let mut packed = if is_zip { inside.to_zip() } else { inside.to_tar_gz() }?;
    let mut bytes: Vec<u8> = Vec::new();
    packed.read_to_end(&mut bytes)?;
    files.add(name, false, bytes.len() as u64, bytes.as_slice())
}

/// Parents and manifests are published as they are written, just as the devfile is.
fn passwords(files: &Files, name: &str, path: &Path, devfile: &Devfile) -> Result<Vec<Problem>> {
    if DEVFILE_NAMES.contains(&name) || !name.ends_with(".yaml") && !name.ends_with(".yml") {
        return Ok(Vec::new());
    }
    let content = files.read_start(name, limits::SMALL_FILE.bytes as usize)?;
    Ok(devfile.passwords_in(&text::pasted(&content), path))
}
