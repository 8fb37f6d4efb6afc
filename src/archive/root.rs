//! File access that cannot leave one folder, such as a tree or a checkout.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use super::ignore_file::{IgnoreFile, IgnoreRules, Reading};
use super::withheld::linked_to_withheld;
use super::{Files, is_junk};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::system::disk;

/// A folder that no path or symbolic link may lead out of.
pub struct Root {
    /// As the user gave it, so that messages name files in the same way.
    path: PathBuf,
    real: PathBuf,
}

/// A regular file or a folder, in a listing.
pub struct Item {
    pub name: String,
    pub path: PathBuf,
    pub is_folder: bool,
}

fn outside(what: &str) -> Problem {
    Problem::error(Code::UnsafePath, format!("{what} leads outside the tree"))
        .fix("copy the file into the tree, and use a relative path to it")
}

impl Root {
    pub fn new(path: &Path) -> Result<Self> {
        let real = path.canonicalize().at(path)?;
        if !real.is_dir() {
            return Err(Problem::error(Code::NotATree, "this is a file, not a tree")
                .fix("name the folder that holds providers/, modules/ or stacks/")
                .in_file(path));
        }
        Ok(Self { path: path.to_owned(), real })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What `relative` names when read from `folder`, with every link followed.
    pub fn resolve(&self, folder: &Path, relative: &str) -> Result<PathBuf> {
        let written = PathBuf::from(relative.replace('\\', "/"));
        let mut depth = folder.strip_prefix(&self.path).map_or(0, |inside| inside.iter().count());
        for part in written.components() {
            depth = match part {
                Component::Normal(_) => depth + 1,
                Component::CurDir => depth,
                Component::ParentDir if depth > 0 => depth - 1,
                _ => return Err(outside(relative)),
            };
        }
        self.follow(&folder.join(written)).map_err(|problem| problem.about(relative))
    }

    /// The real place of `path`, which is a regular file or a folder, spelled from the root.
    pub fn follow(&self, path: &Path) -> Result<PathBuf> {
        let real = path.canonicalize()?;
        let inside = real.strip_prefix(&self.real).map_err(|_| outside("a symbolic link"))?;
        // The repository's own settings can hold credentials.
        if inside.iter().any(|part| part == ".git") {
            return Err(outside("a path into .git"));
        }
        if !real.is_file() && !real.is_dir() {
            return Err(special());
        }
        Ok(self.path.join(inside))
    }

    /// What is in `folder`, sorted and without junk. Each bad link is a problem of its own.
    pub fn list(&self, folder: &Path, problems: &mut Vec<Problem>) -> Vec<Item> {
        let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let mut items: Vec<Item> = Vec::new();
        for entry in entries.at(folder).unwrap_or_else(|problem| {
            problems.push(problem);
            Vec::new()
        }) {
            match self.item(&entry) {
                Ok(item) => items.extend(item),
                Err(problem) => problems.push(problem.in_file(entry.path())),
            }
        }
        items.sort_by(|a, b| a.name.cmp(&b.name));
        items
    }

    pub fn item(&self, entry: &fs::DirEntry) -> Result<Option<Item>> {
        let name = entry.file_name().into_string().map_err(|_| {
            Problem::error(Code::BadName, "the file name is not UTF-8").fix("rename the file")
        })?;
        if is_junk(&name) {
            return Ok(None);
        }
        let path = entry.path();
        let is_folder = match entry.file_type()? {
            kind if kind.is_symlink() => self.follow(&path)?.is_dir(),
            kind if kind.is_dir() || kind.is_file() => kind.is_dir(),
            _ => return Err(special()),
        };
        Ok(Some(Item { name, path, is_folder }))
    }

    /// The files under `folder`, less those that `skip` picks by their real path and those that
    /// a `.linkspanignore` names, in it or above it. What is left out is not read.
    pub fn files(&self, folder: &Path, skip: &dyn Fn(&Path) -> bool) -> Result<Files> {
        let (mut rules, top) = self.rules_above(folder)?;
        let mut files = Files::default();
        let mut pending: Vec<(PathBuf, String)> = vec![(folder.to_owned(), String::new())];
        let mut folders: usize = 0;
        while let Some((folder, prefix)) = pending.pop() {
            folders += 1;
            limits::check_file_count(folders).at(&folder)?;
            limits::check_depth(prefix.matches('/').count()).at(&folder)?;
            self.read_rules(&folder, &format!("{top}{prefix}"), &mut rules)?;
            let entries = fs::read_dir(&folder).and_then(Iterator::collect);
            let mut entries: Vec<fs::DirEntry> = entries.at(&folder)?;
            entries.sort_by_key(fs::DirEntry::file_name);
            for entry in entries {
                let (path, name) =
                    (entry.path(), format!("{prefix}{}", entry.file_name().display()));
                if Reading::of(&entry.file_name().to_string_lossy()) == Some(Reading::Lenient)
                    && !path.is_dir()
                    || rules.certain.naming(&format!("{top}{name}"), path.is_dir()).is_some()
                {
                    continue;
                }
                let item = self.item(&entry);
                if item.is_err() && skip(&path) {
                    continue;
                }
                let Some(item) = item.at(&path)? else { continue };
                let real = self.follow(&path).at(&path)?;
                match item.is_folder {
                    _ if skip(&real) => {}
                    true => pending.push((real, name + "/")),
                    false => {
                        add(&mut files, &name, &real).at(&path)?;
                        if real != self.path.join(format!("{top}{name}")) {
                            files.doubts.extend(self.withheld(&real)?.map(|doubt| (name, doubt)));
                        }
                    }
                }
            }
        }
        files.apply(&rules, &top);
        Ok(files)
    }

    /// A warning if the file at `real`, which a link leads to, would itself be left out.
    fn withheld(&self, real: &Path) -> Result<Option<Problem>> {
        let folder = disk::parent(real);
        let (mut rules, top) = self.rules_above(folder)?;
        self.read_rules(folder, &top, &mut rules)?;
        let path = format!("{top}{}", real.file_name().unwrap_or_default().display());
        let is_withheld =
            path.split('/').any(is_junk) || rules.certain.covering("", &path, false).is_some();
        Ok(is_withheld.then(|| linked_to_withheld(&path)))
    }

    /// Removes from `files` what [`Root::files`] would leave out if they were in `folder`.
    pub fn remove_ignored(&self, folder: &Path, files: &mut Files) -> Result<()> {
        let (mut rules, top) = self.rules_above(folder)?;
        self.read_rules(folder, &top, &mut rules)?;
        files.apply(&rules, &top);
        Ok(())
    }

    /// The rules of the folders above `folder`, and its path from the root.
    fn rules_above(&self, folder: &Path) -> Result<(IgnoreRules, String)> {
        let (mut rules, mut top) = (IgnoreRules::default(), String::new());
        for part in folder.strip_prefix(&self.path).into_iter().flatten() {
            self.read_rules(&self.path.join(&top), &top, &mut rules)?;
            top += &format!("{}/", part.display());
        }
        Ok((rules, top))
    }

    /// Adds the ignore files of `folder`, whose path from the root is `prefix`.
    fn read_rules(&self, folder: &Path, prefix: &str, rules: &mut IgnoreRules) -> Result<()> {
        let mut names = disk::names(folder)?;
        names.retain(|name| Reading::of(name).is_some() && !folder.join(name).is_dir());
        names.sort();
        for name in names {
            let (path, real_folder) = (folder.join(&name), self.real.join(prefix));
            let Some(reading) = Reading::of(&name) else { continue };
            let file = IgnoreFile {
                folder: prefix.to_owned(),
                folder_name: real_folder.file_name().unwrap_or_default().to_string_lossy().into(),
                name,
                reading,
                content: disk::read(&self.follow(&path).at(&path)?, limits::SMALL_FILE)?,
            };
            rules.add(&file).at(&path)?;
        }
        Ok(())
    }
}

fn special() -> Problem {
    Problem::error(Code::BadFile, "not a regular file or a folder").fix("remove it")
}

pub(super) fn add(files: &mut Files, name: &str, path: &Path) -> Result<()> {
    let file = File::open(path)?;
    let about = file.metadata()?;
    files.add(name, about.permissions().mode() & 0o100 != 0, about.len(), file)
}
