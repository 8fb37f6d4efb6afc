//! Adds versions to one entry of a tree. Their files are written before the entry's JSON, and each
//! in one step, so a run that is killed leaves no version that lacks a part.

use std::fmt::Display;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::edit::EntryEditor;
use super::{Definition, Document, Tree};
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::{Address, Version};
use crate::system::disk;

pub struct EntryWriter<'a> {
    tree: &'a Tree,
    pub file: PathBuf,
}

impl<'a> EntryWriter<'a> {
    pub fn new(tree: &'a Tree, address: &Address) -> Self {
        Self { tree, file: tree.file_of(address) }
    }

    /// A file with a faulty version is not added to, since that version might be added twice.
    pub fn read<R>(&self, parse: fn(&Document) -> Result<Definition<R>>) -> Result<Definition<R>> {
        let document = match self.file.exists() {
            true => Document::read(&self.file)?,
            false => Document::new(&self.file, br#"{"versions": []}"#.into())?,
        };
        let entry = parse(&document)?;
        match entry.problems.iter().find(|problem| problem.is_error()) {
            Some(problem) => Err(problem.clone()),
            None => Ok(entry),
        }
    }

    /// A file that the entry names.
    pub fn resolve(&self, relative: &str) -> Result<PathBuf> {
        self.tree.root.resolve(disk::parent(&self.file), relative).at(&self.file)
    }

    /// Puts a file in the version's folder, and gives the path for the entry to name.
    pub fn put(&self, version: &Version, name: &str, mut content: impl Read) -> Result<String> {
        let own = self.file.file_stem().unwrap_or_default().display();
        let relative = format!("{own}/{version}/{name}");
        let path = disk::parent(&self.file).join(&relative);
        let mut staged = disk::stage(disk::parent(&path))?;
        io::copy(&mut content, staged.as_file_mut()).at(&path)?;
        disk::commit(staged, &path).map(|()| relative)
    }

    /// `fields` are for a file that is new.
    pub fn add(
        &self,
        version: &Version,
        item: &impl Serialize,
        fields: &[(&str, &str)],
    ) -> Result<()> {
        let mut editor = EntryEditor::open(&self.file, fields)?;
        editor.insert(version, item)?;
        editor.save().map(drop)
    }

    /// The error for a version that its `supplier` has changed since it was mirrored.
    pub fn replaced(&self, supplier: impl Display, ours: &str, theirs: &str) -> Problem {
        let message =
            format!("{supplier} has replaced it: we keep {ours}, and it now has {theirs}");
        Problem::error(Code::Replaced, message).in_file(&self.file).fix(
            "ask the publisher why; to take theirs, remove the version from this file, mirror \
             again and push with --force",
        )
    }
}

/// Removes the unfinished files that killed runs left under `folder`.
pub fn sweep(folder: &Path) {
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            sweep(&entry.path());
        } else if disk::is_staged(&entry.file_name().to_string_lossy()) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}
