//! Decides which files on this machine a repository's code may have us read.
//!
//! The code comes from pull requests and public modules. What it reads can end up in an address
//! that we fetch, or in a message, so it reads data only from its own repository. More code, such
//! as a local module or an included file, may be anywhere.

use std::path::{Path, PathBuf};

use super::configuration::{is_configuration, is_test, is_variables, lock};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::system::disk;
use crate::system::paths::normalized;

/// As many as Linux follows in one path.
const MAX_LINKS: usize = 40;

/// What messages say of a path that may not be read, and what they advise.
pub const OUTSIDE: &str = "leads outside the repository, or into its .git";
pub const ALLOW_READ: &str = "if you trust this code with that folder, name it with --allow-read";

/// What a file is read as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// A configuration or one of its tests.
    Configuration,
    LockFile,
    /// A unit, a stack, or a file that one of those includes.
    Terragrunt,
    /// A file of variables, or anything that a function reads.
    Data,
}

impl Content {
    /// What a client reads a file of this name as.
    pub fn of(name: &str) -> Self {
        match name {
            _ if is_configuration(name) || is_test(name) => Self::Configuration,
            lock::FILE_NAME => Self::LockFile,
            _ => Self::Data,
        }
    }

    /// Whether a file of this name is code of this kind, and so may be read wherever it is.
    fn is_code_named(self, name: &str) -> bool {
        match self {
            Self::Configuration => Self::of(name) == self,
            Self::LockFile => name.ends_with(".lock.hcl"),
            Self::Terragrunt => name.trim_end_matches(".json").ends_with(".hcl"),
            Self::Data => false,
        }
    }
}

/// The folders that data may be read from, by their real paths.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Boundary {
    repository: PathBuf,
    allowed: Vec<PathBuf>,
}

impl Boundary {
    /// The repository of a folder that the user named, and the `allowed` folders. The repository is
    /// git's top level. Without git it is the current folder if that holds the named one, and else
    /// the named one.
    pub fn around(named: &Path, allowed: &[PathBuf]) -> Result<Self> {
        let named = named.canonicalize().at(named)?;
        let top = named.ancestors().find(|folder| folder.join(".git").exists());
        // A container often starts in `/`, which is nobody's repository.
        let holds_named =
            |current: &PathBuf| named.starts_with(current) && current.parent().is_some();
        let current = std::env::current_dir().ok().filter(holds_named);
        let real = |folder: &PathBuf| {
            folder.canonicalize().at(folder).map_err(|problem| problem.about("--allow-read"))
        };
        Ok(Self {
            repository: top.map(Path::to_owned).or(current).unwrap_or(named),
            allowed: allowed.iter().map(real).collect::<Result<_>>()?,
        })
    }

    pub fn repository(&self) -> &Path {
        &self.repository
    }

    /// The same, with one more folder that is given by its real path.
    pub fn with(&self, folder: &Path) -> Self {
        let mut wider = self.clone();
        wider.allowed.push(folder.to_owned());
        wider
    }

    /// Whether the file that `path` leads to may be read as `content`. The answer does not tell
    /// whether the file exists.
    pub fn admits(&self, path: &Path, content: Content) -> bool {
        let Some(real) = resolve(path, MAX_LINKS) else { return false };
        // CI systems keep their token in `.git/config`, which is not a file of the repository.
        let holds = |folder: &PathBuf| {
            let rest = real.strip_prefix(folder);
            rest.is_ok_and(|rest| !rest.iter().any(|name| name.eq_ignore_ascii_case(".git")))
        };
        let real_name = real.file_name().unwrap_or_default().to_string_lossy();
        holds(&self.repository)
            || self.allowed.iter().any(holds)
            || content.is_code_named(&real_name)
    }

    pub fn read(&self, path: &Path, content: Content) -> Result<Vec<u8>> {
        if !self.admits(path, content) {
            return Err(outside(Code::UnsafePath).in_file(path));
        }
        // Opening a named pipe would wait for a writer.
        if !path.metadata().at(path)?.is_file() {
            let problem = Problem::error(Code::BadFile, "this is not a regular file");
            return Err(problem.fix("remove it, or give it another name").in_file(path));
        }
        disk::read(path, limits::ENTRY_FILE)
    }

    /// The name and content of each file in `folder` that is `wanted`. Files of variables that may
    /// not be read are left out, and [`Self::unread_variables`] names them.
    pub fn read_folder(
        &self,
        folder: &Path,
        wanted: fn(&str) -> bool,
    ) -> Result<Vec<(String, Vec<u8>)>> {
        let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        let mut files: Vec<(String, Vec<u8>)> = Vec::new();
        for name in disk::names(folder)?.into_iter().filter(|name| wanted(name)) {
            let path = folder.join(&name);
            // Repositories link to a file of variables that each user is to write.
            let is_left_out =
                is_variables(&name) && !(self.admits(&path, Content::Data) && path.exists());
            if !is_left_out && !path.is_dir() {
                let bytes = self.read(&path, Content::of(&name))?;
                push_within_limit(&mut files, name, bytes).at(folder)?;
            }
        }
        Ok(files)
    }

    /// A warning if `folder` has a file of variables that may not be read.
    pub fn unread_variables(&self, folder: &Path) -> Option<Problem> {
        let names = disk::names(&Path::new(".").join(folder)).unwrap_or_default();
        let files = names.iter().filter(|name| is_variables(name)).map(|name| folder.join(name));
        let file = files.filter(|file| !self.admits(file, Content::Data)).min()?;
        let problem = outside(Code::NotFollowed).about("a source or a version may depend on it");
        Some(problem.into_warning().in_file(file))
    }
}

/// Adds one of a folder's files, which are all held in memory at once.
pub fn push_within_limit(
    files: &mut Vec<(String, Vec<u8>)>,
    name: String,
    content: Vec<u8>,
) -> Result<()> {
    let held: usize = files.iter().map(|(_, content)| content.len()).sum();
    limits::CONFIGURATION.check((held + content.len()) as u64)?;
    files.push((name, content));
    Ok(())
}

fn outside(code: Code) -> Problem {
    Problem::error(code, format!("this {OUTSIDE}, so it is not read")).fix(ALLOW_READ)
}

/// The real path of a file that need not exist. `None` for a loop of links.
fn resolve(path: &Path, links_left: usize) -> Option<PathBuf> {
    let path = std::path::absolute(Path::new(".").join(path)).ok()?;
    let existing = path.ancestors().find(|start| start.symlink_metadata().is_ok())?;
    let rest = path.strip_prefix(existing).ok()?;
    match existing.canonicalize() {
        Ok(real) => Some(normalized(&real.join(rest))),
        Err(_) => {
            let target = existing.parent()?.join(existing.read_link().ok()?);
            resolve(
                &target.components().chain(rest.components()).collect::<PathBuf>(),
                links_left.checked_sub(1)?,
            )
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn data_stays_inside_and_code_may_be_anywhere() {
        let top = tempfile::tempdir().unwrap();
        let at = |path: &str| top.path().join(path);
        for folder in ["repo/.git", "repo/unit", "other"] {
            fs::create_dir_all(at(folder)).unwrap();
        }
        for file in ["repo/own.txt", "repo/.git/config", "other/secret", "other/main.tf"] {
            fs::write(at(file), "").unwrap();
        }
        for (link, target) in [
            ("repo/secret.tf", "../other/secret"),
            ("repo/shared.tf", "../other/main.tf"),
            ("repo/dangling", "../other/absent"),
            ("repo/out", "../other"),
            ("repo/loop", "loop"),
        ] {
            symlink(target, at(link)).unwrap();
        }
        let boundary = Boundary::around(&at("repo/unit"), &[]).unwrap();
        for (path, as_data, as_code) in [
            ("repo/own.txt", true, true),
            ("repo/absent/too", true, true),
            ("repo/.git/config", false, false),
            ("repo/../other/secret", false, false),
            ("repo/absent/../../other/secret", false, false),
            ("repo/out/secret", false, false),
            ("repo/secret.tf", false, false),
            ("repo/dangling", false, false),
            ("repo/loop", false, false),
            ("repo/shared.tf", false, true),
            ("other/backend.hcl", false, false),
        ] {
            let admitted =
                [Content::Data, Content::Configuration].map(|it| boundary.admits(&at(path), it));
            assert_eq!(admitted, [as_data, as_code], "{path}");
        }
        let wider = Boundary::around(&at("repo/unit"), &[at("other")]).unwrap();
        assert!(wider.admits(&at("repo/secret.tf"), Content::Data));
    }
}
