//! Puts new entries, keys and in-house releases into a tree.

pub mod gpg;
mod ignored;
pub mod list;
pub mod module;
pub mod provider;

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::bump::{Added, Bumper, Job, Report};
use super::tags;
use crate::archive::Root;
use crate::author::tree::edit::EntryEditor;
use crate::author::tree::{Document, Tree, paths};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::kinds;
use crate::model::{Address, Kind, Version};
use crate::net::{self, without_passwords};
use crate::signing::openpgp;
use crate::signing::openpgp::PublicKey;
use crate::system::disk;
use crate::system::scratch::ScratchFolder;
use crate::upstream::forge::{Forges, same_repository};
use crate::upstream::git;

/// The public keys in `files`, and warnings about them.
pub fn read_keys(files: &[PathBuf]) -> Result<(Vec<PublicKey>, Vec<Problem>)> {
    let (mut keys, mut warnings): (Vec<PublicKey>, Vec<Problem>) = (Vec::new(), Vec::new());
    for file in files {
        for key in PublicKey::parse_all(&disk::read(file, limits::SMALL_FILE)?).at(file)? {
            if key.revoked {
                return Err(Problem::error(Code::RevokedKey, format!("key {} is revoked", key.id))
                    .fix("get the publisher's current key")
                    .in_file(file));
            }
            warnings.extend(openpgp::expiry_warning(&key.id, key.expires).map(|p| p.in_file(file)));
            keys.push(key);
        }
    }
    Ok((keys, warnings))
}

/// Files those of `keys` that the tree lacks, for this provider alone. Gives the new files.
fn file_keys(tree: &Tree, provider: &Address, keys: &[PublicKey]) -> Result<Vec<PathBuf>> {
    let known = tree.keys.of(provider, &[]);
    let folder = tree.root.path().join(paths::provider_keys(provider));
    // Of two copies of a key this is the one that counts, so a revocation is never written over.
    let counting = tree.keys.of(provider, keys).into_iter();
    let new = counting.filter(|key| known.iter().all(|old| old.armor != key.armor));
    let write = |key: &PublicKey| {
        let path = folder.join(format!("{}.asc", key.id));
        disk::write(&path, key.armor.as_bytes()).map(|()| path)
    };
    new.map(write).collect()
}

/// Refuses a URL that git would misread, or that would put a secret in the tree.
pub fn parse_repository(text: &str) -> Result<String> {
    let text = text.trim();
    git::operand(&tags::git_url(text)?)?;
    if net::secret_in(text).is_some() {
        return Err(Problem::error(
            Code::BadUrl,
            "the repository's URL has a password or a token in it",
        )
        .fix("leave it out, and use the forge's token variable or a git credential helper"));
    }
    Ok(text.to_owned())
}

/// Fails if the entry is there, with another repository than the one that is asked for.
fn confirm_repository(tree: &Tree, job: &Job) -> Result<()> {
    let (Some(file), Some(asked)) = (tree.find(&job.address), &job.repository) else {
        return Ok(());
    };
    let current = tags::of_file(tree, file)?;
    if same_repository(&current, asked) {
        return Ok(());
    }
    let message = format!("it is there already, from {}", without_passwords(&current));
    Err(Problem::error(Code::Exists, message)
        .fix("leave the repository out, or change `repository` in the file")
        .in_file(&file.path))
}

/// Fails if the module is there, and follows other tags than those that are asked for.
fn confirm_tag_prefix(tree: &Tree, job: &Job) -> Result<()> {
    let (Some(file), Some(asked)) = (tree.find(&job.address), &job.tag_prefix) else {
        return Ok(());
    };
    let message = match kinds::module::file::read(&Document::read(&file.path)?)?.tag_prefix {
        Some(current) if current == *asked => return Ok(()),
        Some(current) => format!("it is there already, with the tag prefix {current}"),
        None => "it is there already, with no tag prefix".to_owned(),
    };
    Err(Problem::error(Code::Exists, message)
        .fix("leave the prefix out, or change `tag_prefix` in the file")
        .in_file(&file.path))
}

/// Creates the entries with all their versions. One that is there gets those that it lacks, so a
/// second run goes on where the first stopped.
pub fn from_tags(bumper: &Bumper<'_>, mut jobs: Vec<Job>) -> Result<Report> {
    let tree = bumper.tree;
    for job in &mut jobs {
        confirm_repository(tree, job)?;
        confirm_tag_prefix(tree, job)?;
        job.repository = job.repository.take().or_else(|| unusual_home(tree, bumper.forges, job));
    }
    let mut report = bumper.run(&jobs)?;
    for Job { address, .. } in &jobs {
        if address.kind == Kind::Provider && tree.file_of(address).exists() {
            report.files.extend(file_keys(tree, address, bumper.keys)?);
        }
    }
    Ok(report)
}

/// The conventional repository on GitHub Enterprise, which unlike github.com's must be written.
fn unusual_home(tree: &Tree, forges: &Forges, job: &Job) -> Option<String> {
    let default = kinds::default_repository(&tree.settings, &job.address)?;
    Some(forges.on_github(&default)).filter(|url| *url != default)
}

/// An entry that is getting versions whose files are in the tree.
struct Local<'a> {
    address: &'a Address,
    path: PathBuf,
    editor: EntryEditor,
    /// The name of the folder beside the entry's file.
    folder: String,
    report: Report,
}

impl<'a> Local<'a> {
    fn open(tree: &Tree, job: &'a Job) -> Result<Self> {
        tags::require_settings(tree)?;
        confirm_repository(tree, job)?;
        let path = tree.file_of(&job.address);
        let extras = tree.find(&job.address).and_then(|entry| entry.extras.as_deref());
        let name = extras.and_then(Path::file_name).or(path.file_stem()).unwrap_or_default();
        let folder = name.to_string_lossy().into_owned();
        let editor = job.editor(&path)?;
        Ok(Self { address: &job.address, path, editor, folder, report: Report::default() })
    }

    /// Where a version's files go, from the entry's file.
    fn base(&self, version: &Version) -> String {
        format!("{}/{version}", self.folder)
    }

    /// Whether the version is yet to be added. `is_same` says that it is there with these files.
    fn lacks(&self, version: &Version, is_same: bool) -> Result<bool> {
        if is_same || !self.editor.versions()?.contains(version) {
            return Ok(!is_same);
        }
        Err(Problem::error(Code::Exists, format!("version {version} is there, with other content"))
            .fix("release it under a new number; a published version must not change")
            .in_file(&self.path))
    }

    /// Has `fill` write the version's files, moves them into place in one step, and lists it.
    fn add(
        &mut self,
        version: &Version,
        item: &impl Serialize,
        fill: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<()> {
        let target = disk::parent(&self.path).join(self.base(version));
        let beside = disk::parent(&target);
        let staged = ScratchFolder::new(beside)?;
        let files = staged.path().join("files");
        std::fs::create_dir(&files).at(&files)?;
        fill(&files)?;
        if !target.exists() {
            std::fs::rename(&files, &target).at(&target)?;
        } else if !has_same_files(&target, &files)? {
            return Err(Problem::error(
                Code::Exists,
                "this folder is in the way, with other content",
            )
            .fix("move it out of the tree")
            .in_file(target));
        }
        self.editor.insert(version, item)?;
        self.editor.save()?;
        self.report.added.push(Added { address: self.address.clone(), version: version.clone() });
        self.report.files = vec![self.path.clone()];
        Ok(())
    }
}

/// Whether `target` has the same files as `staged`, as it does after a run that was cut short.
fn has_same_files(target: &Path, staged: &Path) -> Result<bool> {
    let h1 = |folder: &Path| Root::new(folder)?.files(folder, &|_| false)?.h1();
    Ok(h1(target)? == h1(staged)?)
}
