//! Finds the entries and keys of a tree from its folders alone.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::keys::{KeyFile, Owner};
use super::paths;
use crate::archive::{Item, Root};
use crate::error::{AtPath, Code, OrNote, Problem, Result, limits};
use crate::model::{Address, Hostname, Kind, Naming, text};
use crate::system::disk;

/// How far below its right place a stray entry is still looked for.
const STRAY_DEPTH: usize = 3;

#[derive(Clone, Debug)]
pub struct EntryFile {
    pub address: Address,
    pub path: PathBuf,
    /// The folder beside the file that has the same name.
    pub extras: Option<PathBuf>,
    misplaced: bool,
}

#[derive(Default)]
pub(super) struct Found {
    pub entries: Vec<EntryFile>,
    pub keys: Vec<KeyFile>,
    pub problems: Vec<Problem>,
}

impl Found {
    fn merge(mut self, other: Self) -> Self {
        self.entries.extend(other.entries);
        self.keys.extend(other.keys);
        self.problems.extend(other.problems);
        self
    }
}

pub(super) fn scan(root: &Root) -> Result<Found> {
    let mut found = Walk { root, origin: None }.top(root.path())?;
    found.entries.sort_by(|a, b| {
        (&a.address, a.misplaced, &a.path).cmp(&(&b.address, b.misplaced, &b.path))
    });
    found.entries.dedup_by(|later, first| {
        let same = later.address == first.address;
        if same {
            found.problems.push(twice(first, later));
        }
        same
    });
    for entry in found.entries.iter().filter(|entry| entry.misplaced) {
        let message = format!("in the wrong folder; it is published as {}", entry.address);
        let right = root.path().join(paths::entry(&entry.address));
        found.problems.push(misplaced(&entry.path, &message, &right));
    }
    Ok(found)
}

fn misplaced(path: &Path, message: &str, right: &Path) -> Problem {
    Problem::warning(Code::Misplaced, format!("{message}, and belongs at {}", right.display()))
        .fix("move it there")
        .in_file(path)
}

fn twice(first: &EntryFile, later: &EntryFile) -> Problem {
    let other = first.path.display();
    let problem = if later.misplaced && !first.misplaced {
        Problem::warning(
            Code::Misplaced,
            format!("in the wrong folder, and ignored because {other} exists"),
        )
    } else {
        let cause =
            if later.misplaced { "is in another folder" } else { "differs only in letter case" };
        Problem::error(Code::Duplicate, format!("{other} {cause}, and is also {}", first.address))
    };
    problem.fix("merge the two files").in_file(&later.path)
}

fn stem<'a>(name: &'a str, extension: &str) -> Option<&'a str> {
    let (stem, found) = name.trim().rsplit_once('.')?;
    found.eq_ignore_ascii_case(extension).then_some(stem)
}

fn is_key(name: &str) -> bool {
    ["asc", "gpg", "pgp", "pub", "key"].iter().any(|extension| stem(name, extension).is_some())
}

/// Whether `folder` is the one-character folder that `namespace` belongs in.
fn is_shard(folder: &str, namespace: &str) -> bool {
    namespace.get(..1).is_some_and(|first| first.eq_ignore_ascii_case(folder))
}

/// Reads the tree's own entries, or those of one mirrored origin.
struct Walk<'a> {
    root: &'a Root,
    origin: Option<Hostname>,
}

impl Walk<'_> {
    fn top(&self, folder: &Path) -> Result<Found> {
        let mut found = Found::default();
        // Whatever else lies beside these folders is not ours to judge.
        for entry in std::fs::read_dir(folder).at(folder)?.flatten() {
            let name = entry.file_name().to_string_lossy().to_ascii_lowercase();
            let kind = Kind::from_plural(&name).filter(|kind| !kind.is_devfile());
            if kind.is_none() && !["keys", "mirrors"].contains(&name.as_str()) {
                continue;
            }
            let item = self.root.item(&entry).at(entry.path())?;
            let Some(Item { path, is_folder: true, .. }) = item else { continue };
            found = found.merge(match kind {
                Some(kind) if kind.spec().naming == Naming::Registry => {
                    self.entries(kind, &path, &[])
                }
                Some(kind) if self.origin.is_some() => self.repositories(kind, &path, &[]),
                None if name == "keys" => self.keys(&path, &[]),
                None if self.origin.is_none() => self.mirrors(&path),
                _ => Found::default(),
            });
        }
        Ok(found)
    }

    fn mirrors(&self, folder: &Path) -> Found {
        let mut found = Found::default();
        for item in self.root.list(folder, &mut found.problems).iter().filter(|item| item.is_folder)
        {
            let walk = |origin| Walk { root: self.root, origin: Some(origin) }.top(&item.path);
            match item.name.parse().and_then(walk).at(&item.path) {
                Ok(mirror) => found = found.merge(mirror),
                Err(problem) => found.problems.push(problem),
            }
        }
        found
    }

    /// `parts` are the folders between a host's `git/` and this one.
    fn repositories(&self, kind: Kind, folder: &Path, parts: &[&str]) -> Found {
        let mut found = Found::default();
        for item in self.root.list(folder, &mut found.problems) {
            if item.is_folder && parts.len() < kind.most_parts() {
                found = found.merge(self.repositories(
                    kind,
                    &item.path,
                    &[parts, &[&*item.name]].concat(),
                ));
            } else if let Some(name) = stem(&item.name, "json") {
                let name = [parts, &[name]].concat().join("/");
                let address = Address::new(kind, self.origin.clone(), &name).at(&item.path);
                if let Some(address) = address.or_note(&mut found.problems) {
                    found.entries.push(EntryFile {
                        address,
                        path: item.path,
                        extras: None,
                        misplaced: false,
                    });
                }
            }
        }
        found
    }

    /// `parts` are the folders between `providers/` or `modules/` and this one.
    fn entries(&self, kind: Kind, folder: &Path, parts: &[&str]) -> Found {
        let mut found = Found::default();
        let (mut folders, files): (Vec<Item>, Vec<Item>) = self
            .root
            .list(folder, &mut found.problems)
            .into_iter()
            .partition(|item| item.is_folder);
        for file in files {
            let Some(name) = stem(&file.name, "json") else {
                if parts.len() == kind.parts() {
                    found.problems.extend(super::typos::entry_file(&file.path));
                }
                let in_keys = parts.last().is_some_and(|last| last.eq_ignore_ascii_case("keys"));
                if let (Kind::Provider, [.., namespace, _], true) = (kind, parts, in_keys) {
                    self.key(file, namespace, None, &mut found);
                }
                continue;
            };
            match self.entry(kind, &file.path, &[parts, &[name]].concat()) {
                Ok(Some(mut entry)) => {
                    let beside =
                        folders.iter().position(|each| each.name.eq_ignore_ascii_case(name));
                    entry.extras = beside.map(|at| folders.remove(at).path);
                    found.entries.push(entry);
                }
                Ok(None) => {}
                Err(problem) => found.problems.push(problem.in_file(file.path)),
            }
        }
        if parts.len() >= kind.parts() + STRAY_DEPTH {
            return found;
        }
        let descend =
            |item: &Item| self.entries(kind, &item.path, &[parts, &[&*item.name]].concat());
        found.merge(folders.par_iter().map(descend).reduce(Found::default, Found::merge))
    }

    /// The entry that a JSON file is. Outside its right place it must look like one.
    fn entry(&self, kind: Kind, path: &Path, parts: &[&str]) -> Result<Option<EntryFile>> {
        let wanted = kind.parts();
        let misplaced = parts.len() != wanted + 1 || !is_shard(parts[0], parts[1]);
        if parts.len() != wanted + 1 && !has_versions(path) {
            return Ok(None);
        }
        let mut named: Vec<&str> = parts.to_vec();
        if named.len() > wanted || named[0].len() == 1 && named.len() > 1 {
            named.remove(0);
        }
        if named.len() == wanted + 1 && named[0].eq_ignore_ascii_case(named[1]) {
            named.remove(0);
        }
        if named.len() != wanted {
            let parts = kind.name_pattern().to_lowercase().replace('/', ">/<");
            let right = format!("{}/<a>/<{parts}>.json", kind.plural());
            return Err(misplaced_without_address(path, &right));
        }
        let address = Address::new(kind, self.origin.clone(), &named.join("/"))?;
        Ok(Some(EntryFile { address, path: path.to_owned(), extras: None, misplaced }))
    }

    /// `parts` are the folders between `keys/` and this one.
    fn keys(&self, folder: &Path, parts: &[&str]) -> Found {
        let mut found = Found::default();
        for item in self.root.list(folder, &mut found.problems) {
            match (parts, item.is_folder) {
                (_, true) if parts.len() < 3 + STRAY_DEPTH => {
                    found = found.merge(self.keys(&item.path, &[parts, &[&*item.name]].concat()));
                }
                (_, true) => {}
                ([shard, namespace, rest @ ..], _)
                    if rest.len() < 2 && is_shard(shard, namespace) =>
                {
                    self.key(item, namespace, rest.first().copied(), &mut found);
                }
                // Whom a key may sign for is never guessed.
                _ if is_key(&item.name) => {
                    let namespace = parts.iter().find(|part| part.len() > 1 && part.is_ascii());
                    let right = namespace.map_or("<a>/<namespace>".to_owned(), |namespace| {
                        format!("{}/{namespace}", &namespace[..1]).to_lowercase()
                    });
                    let right = format!("keys/{right}/{}", item.name);
                    found.problems.push(misplaced_without_address(&item.path, &right));
                }
                _ => {}
            }
        }
        found
    }

    fn key(&self, file: Item, namespace: &str, provider: Option<&str>, found: &mut Found) {
        let owner = Owner::new(self.origin.clone(), namespace, provider);
        if is_key(&file.name) {
            found.keys.push(KeyFile { owner, path: file.path });
        }
    }
}

fn misplaced_without_address(path: &Path, right: &str) -> Problem {
    misplaced(path, "in the wrong folder; it is ignored", Path::new(right))
}

pub(super) fn has_versions(path: &Path) -> bool {
    let bytes = disk::read(path, limits::ENTRY_FILE).unwrap_or_default();
    let json = serde_json::from_str::<serde_json::Value>(&text::decode(&bytes).unwrap_or_default());
    json.is_ok_and(|json| json.get("versions").is_some())
}
