//! A folder of `stacks/`: one devfile, or a `stack.yaml` and a folder for each version.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use super::{Devfile, fields, read_listing, top_level};
use crate::archive::Root;
use crate::entry::devfile::{ListedVersion, Listing};
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::{Address, Kind};
use crate::system::disk;

const STACK_FILE: &str = "stack.yaml";

pub struct Stack {
    pub address: Address,
    pub folder: PathBuf,
    /// `stack.yaml`, or the only devfile.
    pub file: PathBuf,
    /// What `stack.yaml` says.
    own: Option<Listing>,
    /// Those without errors, newest first.
    pub versions: Vec<StackVersion>,
}

pub struct StackVersion {
    pub folder: PathBuf,
    pub devfile: Devfile,
}

/// The folder of each stack.
pub fn stack_folders(root: &Root, problems: &mut Vec<Problem>) -> Result<Vec<PathBuf>> {
    let Some(stacks) = top_level(root, "stacks")?.filter(|path| path.is_dir()) else {
        return Ok(Vec::new());
    };
    let items = root.list(&stacks, problems).into_iter();
    let folders = items.filter(|item| item.is_folder && !item.name.starts_with('.'));
    let (links, folders): (Vec<PathBuf>, _) =
        folders.map(|item| item.path).partition(|path| path.is_symlink());
    problems.extend(links.into_iter().map(|link| {
        Problem::warning(Code::Misplaced, "a link to a folder is not a stack, and is ignored")
            .fix("copy the folder here, and give the copy its own `name`")
            .in_file(link)
    }));
    Ok(folders)
}

impl Stack {
    /// A version with errors is left out, and they go to `problems`.
    pub fn read(root: &Root, folder: &Path, problems: &mut Vec<Problem>) -> Result<Self> {
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        let mut stack = Self {
            address: Address::new(Kind::Stack, None, &name).at(folder)?,
            folder: folder.to_owned(),
            file: folder.join(STACK_FILE),
            own: None,
            versions: Vec::new(),
        };
        if disk::names(folder)?.iter().any(|name| name == STACK_FILE) {
            stack.read_listed(root, problems).at(&stack.file)?;
        } else {
            match StackVersion::read(root, folder, ("name", &name), true) {
                Ok(version) => {
                    stack.file.clone_from(&version.devfile.path);
                    stack.versions.push(version);
                }
                Err(errors) => problems.extend(errors),
            }
        }
        if !name.starts_with(|c: char| c.is_ascii_lowercase()) || name.contains(':') {
            problems.push(
                Problem::warning(Code::BadName, "devfile clients cannot pull a stack of this name")
                    .fix("start the name with a lower-case letter, and use no `:`")
                    .in_file(folder),
            );
        }
        stack.versions.sort_by_cached_key(|each| Reverse(each.devfile.release.number()));
        Ok(stack)
    }

    fn read_listed(&mut self, root: &Root, problems: &mut Vec<Problem>) -> Result<()> {
        let top = read_listing(root, &self.file, problems)?;
        let own = self.own.insert(fields::listing(&top)?);
        if !own.name.is_empty() && own.name != self.address.name() {
            return Err(
                mismatch("name", &own.name, self.address.name()).on_line(top.get("name")?.line)
            );
        }
        let list = top.get("versions")?;
        let listed = fields::versions(&list)?;
        if listed.is_empty() {
            return Err(Problem::error(Code::MissingField, "`versions` is missing or empty")
                .fix("list each version's folder as `- version: 1.0.0`, one with `default: true`")
                .on_line(list.line));
        }
        for (ListedVersion { version, default, git, .. }, line) in &listed {
            let folder = self.folder.join(version);
            let here = |problem: Problem| vec![problem.on_line(*line).in_file(&self.file)];
            let fix = format!("put its devfile.yaml in {}", folder.display());
            let read = if git.is_some() {
                let message = format!("{version} is in a git repository, and is left out");
                let report = if *default { Problem::error } else { Problem::warning };
                Err(here(report(Code::RemoteVersion, message).fix(fix + ", and remove `git`")))
            } else if !folder.is_dir() {
                let message = format!("{version} has no folder");
                Err(here(Problem::error(Code::MissingDevfile, message).fix(fix)))
            } else {
                StackVersion::read(root, &folder, ("version", version), *default)
            };
            match read {
                Ok(version) => self.versions.push(version),
                Err(errors) => problems.extend(errors),
            }
        }
        for item in root.list(&self.folder, problems) {
            let is_listed = listed.iter().any(|(release, _)| release.version == item.name);
            if item.is_folder && !is_listed && !matches!(Devfile::find(&item.path), Ok(None)) {
                problems.push(
                    Problem::warning(Code::UnlistedVersion, "not in stack.yaml, and so left out")
                        .fix("add it to `versions`, or remove the folder")
                        .in_file(item.path),
                );
            }
        }
        Ok(())
    }

    /// The stack's entry, without its versions. What `stack.yaml` leaves out comes from the newest
    /// version that says it, and tags from the default one.
    pub fn listing(&self) -> Listing {
        let mut listing = self.own.clone().unwrap_or_default();
        listing.name = self.address.name().to_owned();
        for Devfile { about, release, .. } in self.versions.iter().map(|each| &each.devfile) {
            for (field, said) in [
                (&mut listing.display_name, &about.display_name),
                (&mut listing.description, &about.description),
                (&mut listing.icon, &about.icon),
                (&mut listing.project_type, &about.project_type),
                (&mut listing.language, &about.language),
                (&mut listing.provider, &about.provider),
                (&mut listing.support_url, &about.support_url),
            ] {
                if field.is_empty() {
                    field.clone_from(said);
                }
            }
            add_new(&mut listing.architectures, &about.architectures);
            if release.default {
                add_new(&mut listing.tags, &about.tags);
            }
        }
        // A version that lists none runs on all.
        if self.versions.iter().any(|each| each.devfile.about.architectures.is_empty()) {
            listing.architectures.clear();
        }
        listing
    }
}

fn add_new(list: &mut Vec<String>, more: &[String]) {
    for item in more {
        if !list.contains(item) {
            list.push(item.clone());
        }
    }
}

fn mismatch(field: &str, written: &str, folder: &str) -> Problem {
    let message = format!("the {field} is {written}, but the folder is {folder}");
    Problem::error(Code::FolderMismatch, message)
        .fix(format!("make them the same, since clients pull by the {field}"))
}

impl StackVersion {
    /// `named` is the field of `metadata` that the folder is named after, and that name.
    fn read(
        root: &Root,
        folder: &Path,
        named: (&str, &str),
        default: bool,
    ) -> Result<Self, Vec<Problem>> {
        let found = root.follow(folder).at(folder).and_then(|_| Devfile::find(folder));
        let path = found.and_then(|path| path.ok_or_else(|| no_devfile(folder)));
        let path = path.map_err(|problem| vec![problem])?;
        let mut devfile = Devfile::read(root, &path)?;
        devfile.release.default = default;
        match check_metadata(&devfile, named).unwrap_or_else(|problem| vec![problem]) {
            problems if problems.is_empty() => Ok(Self { folder: folder.to_owned(), devfile }),
            problems => Err(problems.into_iter().map(|problem| problem.in_file(&path)).collect()),
        }
    }
}

fn check_metadata(devfile: &Devfile, (field, folder): (&str, &str)) -> Result<Vec<Problem>> {
    let metadata = devfile.top.get("metadata")?;
    let mut found: Vec<Option<Problem>> = vec![fields::version(&metadata.get("version")?).err()];
    for key in ["name", "displayName", "language", "projectType"] {
        let missing = metadata.get(key)?.required().err();
        found.push(missing.map(|problem| problem.fix("add it under `metadata`")));
    }
    let node = metadata.get(field)?;
    let written = node.word()?;
    let differs = !written.is_empty() && written != folder;
    found.push(differs.then(|| mismatch(field, &written, folder).on_line(node.line)));
    Ok(found.into_iter().flatten().collect())
}

fn no_devfile(folder: &Path) -> Problem {
    let names = disk::names(folder).unwrap_or_default();
    let near = |stem: &str| names.iter().find(|name| name.to_lowercase().contains(stem));
    let fix = match (near("devfile.y"), near("stack.y")) {
        (Some(name), _) => format!("rename {name} to devfile.yaml"),
        (_, Some(name)) => format!("rename {name} to {STACK_FILE}"),
        _ => format!("add one, or a {STACK_FILE} that lists a folder for each version"),
    };
    Problem::error(Code::MissingDevfile, "there is no devfile.yaml in this folder")
        .fix(fix)
        .in_file(folder)
}
