//! The one rule for which files are not published, besides litter: state, and what a
//! `.linkspanignore` names.

use crate::archive::files::Member;
use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::Files;
use super::ignore_file::{IGNORE_FILE, IgnoreFile, IgnoreRules, Reading};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::text;

/// The warning for a file that has the content of `other`, which is left out, through a link.
pub(super) fn linked_to_withheld(other: &str) -> Problem {
    let message = format!(
        "this is published, though a link gives it the content of {other}, which is left out"
    );
    Problem::warning(Code::BadLink, message)
        .fix(format!("remove the link, or name it in {IGNORE_FILE} too"))
}

impl Files {
    /// Removes what the ignore files called `file_name` name, and gives the paths.
    pub fn remove_ignored(&mut self, file_name: &str) -> Result<Vec<String>> {
        let mut rules = IgnoreRules::default();
        for (path, member) in &self.members {
            let name = last_name(path);
            let reading = match file_name {
                IGNORE_FILE => Reading::of(name),
                _ => (name == file_name).then_some(Reading::Exact),
            };
            let Some(reading) = reading else { continue };
            limits::SMALL_FILE.check(member.size).at(path)?;
            let folder = &path[..path.len() - name.len()];
            let file = IgnoreFile {
                folder: folder.to_owned(),
                folder_name: last_name(folder.trim_end_matches('/')).to_owned(),
                name: name.to_owned(),
                reading,
                content: self.read(path)?,
            };
            rules.add(&file).at(path)?;
        }
        Ok(self.apply(&rules, ""))
    }

    /// Removes what `rules` name, as if these files were in their folder `top`. Gives the paths.
    pub(super) fn apply(&mut self, rules: &IgnoreRules, top: &str) -> Vec<String> {
        let is_named =
            |path: &str, is_folder: bool| rules.certain.covering(top, path, is_folder).is_some();
        self.folders.retain(|folder| !is_named(folder, true));
        self.bad_links.retain(|link, _| !is_named(link, false));
        let removed = self.members.extract_if(.., |path, _| is_named(path, false));
        let removed: Vec<(String, Member)> = removed.collect();
        let filled = removed.iter().filter(|(_, member)| member.size > 0);
        let originals: BTreeMap<u64, &str> =
            filled.map(|(path, it)| (it.offset, &**path)).collect();
        for (path, member) in self.members.iter().filter(|(_, member)| member.size > 0) {
            if let Some(original) = originals.get(&member.offset) {
                self.doubts.insert(path.clone(), linked_to_withheld(original));
            }
        }
        let doubt = |path: &String| Some((path.clone(), rules.doubt(top, path)?));
        self.doubts.extend(self.members.keys().filter_map(doubt));
        removed.into_iter().map(|(path, _)| path).collect()
    }

    /// Removes all that must not be published. Gives a warning for each state file, since nobody
    /// asked for those to go, and for each file that stays though it seems meant to go.
    pub fn withhold(&mut self) -> Result<Vec<Problem>> {
        self.remove_ignored(IGNORE_FILE)?;
        self.retain(|path| Reading::of(last_name(path)) != Some(Reading::Lenient));
        let mut warnings: Vec<Problem> = Vec::new();
        for path in self.state_files()? {
            self.members.remove(&path);
            let problem =
                Problem::warning(Code::StateFile, "left out, because state holds secrets");
            warnings
                .push(problem.fix(format!("remove it, or name it in {IGNORE_FILE}")).in_file(path));
        }
        let doubts = std::mem::take(&mut self.doubts).into_iter();
        let published = doubts.filter(|(path, _)| self.members.contains_key(path));
        warnings.extend(published.map(|(path, doubt)| doubt.in_file(path)));
        Ok(warnings)
    }

    pub fn state_files(&self) -> Result<Vec<String>> {
        let mut found: Vec<String> = Vec::new();
        for path in self.paths() {
            if is_named_as_state(path) || self.holds_state(path)? {
                found.push(path.to_owned());
            }
        }
        Ok(found)
    }

    fn holds_state(&self, path: &str) -> Result<bool> {
        let start = self.read_start(path, 256)?;
        // Byte-order marks and the zero bytes of UTF-16 are not graphic.
        Ok(match start.iter().find(|byte| byte.is_ascii_graphic()) {
            Some(b'{') => is_state(&text::pasted(&self.read(path)?)),
            _ if start.starts_with(b"PK") => is_saved_plan(self.read(path)?),
            _ => false,
        })
    }

    /// The files that stand in for content that is kept in Git LFS.
    pub fn lfs_pointers(&self) -> Result<Vec<Problem>> {
        const POINTER: &[u8] = b"version https://git-lfs.github.com/spec/v1";
        let mut found: Vec<Problem> = Vec::new();
        for (path, _) in self.members.iter().filter(|(_, member)| member.size < 1024) {
            if self.read(path)?.starts_with(POINTER) {
                let message = format!("{path} is in Git LFS, and only its pointer is here");
                let fix = "install git-lfs, run `git lfs install`, and fetch the files again";
                found.push(Problem::error(Code::LfsPointer, message).fix(fix));
            }
        }
        Ok(found)
    }

    /// At most the first `most` bytes of a file.
    pub fn read_start(&self, path: &str, most: usize) -> Result<Vec<u8>> {
        let mut bytes: Vec<u8> = Vec::new();
        self.with_reader(path, |reader| reader.take(most as u64).read_to_end(&mut bytes))?;
        Ok(bytes)
    }
}

fn last_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn is_named_as_state(path: &str) -> bool {
    let name = last_name(path).to_ascii_lowercase();
    name.ends_with(".tfstate") || name.contains(".tfstate.") && name.ends_with(".backup")
}

/// Every version of the state format has a lineage and a serial, also when it is encrypted.
/// `show -json` prints the same secrets under `values`.
fn is_state(document: &str) -> bool {
    #[derive(Deserialize)]
    struct Fields {
        lineage: Option<String>,
        serial: Option<u64>,
        terraform_version: Option<IgnoredAny>,
        values: Option<IgnoredAny>,
    }
    serde_json::from_str(document).is_ok_and(|fields: Fields| {
        fields.serial.is_some() && (fields.lineage.is_some() || fields.terraform_version.is_some())
            || fields.terraform_version.is_some() && fields.values.is_some()
    })
}

/// `plan -out` writes a zip with a copy of the state in it.
fn is_saved_plan(bytes: Vec<u8>) -> bool {
    zip::ZipArchive::new(Cursor::new(bytes)).is_ok_and(|zip| {
        ["tfplan", "tfstate"].iter().all(|name| zip.index_for_name(name).is_some())
    })
}
