//! Zips a provider that a client has unpacked.
//!
//! Every file goes in, unlike in a module's zip, because a lock file's `h1:` hash covers them all.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use zip::write::SimpleFileOptions;

use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::system::disk;
use crate::upstream::{Cache, Cached};

/// The same files always give the same bytes.
pub(super) fn zip(folder: &Path, cache: &Cache) -> Result<Cached> {
    let mut names: Vec<String> = Vec::new();
    list(folder, "", &mut names)?;
    names.sort();
    let scratch = cache.scratch_folder()?;
    let mut zip = zip::ZipWriter::new(tempfile::tempfile_in(scratch.path())?);
    let mut total: u64 = 0;
    for name in names {
        let path = folder.join(&name);
        let mut file = File::open(&path).at(&path)?;
        let metadata = file.metadata().at(&path)?;
        total += metadata.len();
        limits::PROVIDER_CONTENT.check(total).at(folder)?;
        // Copies through other systems lose the execute bit, without which the provider is useless.
        let is_executable =
            metadata.permissions().mode() & 0o100 != 0 || name.starts_with("terraform-provider-");
        let options = SimpleFileOptions::default()
            .system(zip::System::Unix)
            .last_modified_time(zip::DateTime::default())
            .compression_method(zip::CompressionMethod::Deflated)
            .unix_permissions(if is_executable { 0o755 } else { 0o644 });
        zip.start_file(name, options).map_err(io::Error::from)?;
        io::copy(&mut file, &mut zip).at(&path)?;
    }
    let mut packed = zip.finish().map_err(io::Error::from)?;
    packed.rewind()?;
    cache.put(packed)
}

/// Adds the files below `folder` to `names`, each with `prefix` before it.
fn list(folder: &Path, prefix: &str, names: &mut Vec<String>) -> Result<()> {
    limits::check_depth(prefix.matches('/').count()).at(folder)?;
    for name in disk::names(folder)? {
        let path = folder.join(&name);
        let kind = fs::symlink_metadata(&path).at(&path)?.file_type();
        if kind.is_dir() {
            list(&path, &format!("{prefix}{name}/"), names)?;
        } else if kind.is_file() {
            names.push(format!("{prefix}{name}"));
            limits::check_file_count(names.len()).at(folder)?;
        } else {
            // Following a link could publish any file of this machine.
            return Err(Problem::error(Code::BadLink, "this is a link or a special file")
                .fix("put a copy of the file in its place")
                .in_file(path));
        }
    }
    Ok(())
}
