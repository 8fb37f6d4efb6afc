//! Clears what a killed git has left in a cached repository.
//!
//! The caller must hold the repository's lock, so that no running git owns any of these files.

use std::path::Path;
use std::{fs, io};

/// Whether `git init` has finished in `folder`, and nobody has begun to remove it.
pub fn is_repository(folder: &Path) -> bool {
    let has_content = |name: &str| folder.join(name).metadata().is_ok_and(|file| file.len() > 0);
    ["HEAD", "config"].into_iter().all(has_content)
        && ["refs", "objects/pack"].iter().all(|name| folder.join(name).is_dir())
}

/// Removes lock files, unfinished packs and objects, and refs that were never written.
pub fn remove_leftovers(folder: &Path) -> io::Result<()> {
    remove_below(folder, Path::new(""))
}

fn remove_below(repository: &Path, relative: &Path) -> io::Result<()> {
    for entry in fs::read_dir(repository.join(relative))? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        // A branch may have such a name too, but no ref may end in `.lock`.
        let is_temporary = relative.starts_with("objects")
            && (name.starts_with("tmp_") || name.starts_with(".tmp-") || name.ends_with(".keep"));
        let is_leftover = is_temporary || name.ends_with(".lock");
        match (entry.file_type()?.is_dir(), is_leftover) {
            (true, true) => fs::remove_dir_all(entry.path())?,
            (true, false) => remove_below(repository, &relative.join(name))?,
            (false, true) => fs::remove_file(entry.path())?,
            (false, false) if relative.starts_with("refs") && entry.metadata()?.len() == 0 => {
                fs::remove_file(entry.path())?;
            }
            (false, false) => {}
        }
    }
    Ok(())
}
