//! The one rule for which files are not published, besides litter: state, and what a
//! `.linkspanignore` names.

use std::io::{Cursor, Read};

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::Files;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::text;

pub const IGNORE_FILE: &str = ".linkspanignore";

/// Ignore files in git's syntax, each with its folder, which is empty or ends in `/`.
#[derive(Default)]
pub(super) struct IgnoreRules(std::collections::BTreeMap<String, Gitignore>);

impl IgnoreRules {
    pub fn add(&mut self, folder: &str, content: &[u8]) -> Result<()> {
        let unreadable = |cause: ignore::Error| {
            Problem::error(Code::BadSyntax, cause.to_string()).fix("write it as in a .gitignore")
        };
        let mut builder = GitignoreBuilder::new(".");
        for (index, line) in text::lines(&text::pasted(content)).enumerate() {
            builder.add_line(None, line).map_err(|cause| unreadable(cause).on_line(index + 1))?;
        }
        self.0.insert(folder.to_owned(), builder.build().map_err(unreadable)?);
        Ok(())
    }

    /// Whether `path` itself is named. The nearest file that speaks of it decides.
    pub fn names(&self, path: &str, is_folder: bool) -> bool {
        let starts = path.rmatch_indices('/').map(|(at, _)| at + 1).chain([0]);
        let mut verdicts = starts.filter_map(|start| {
            Some(self.0.get(&path[..start])?.matched(&path[start..], is_folder))
        });
        verdicts.find(|verdict| !verdict.is_none()).is_some_and(|verdict| verdict.is_ignore())
    }

    /// As in git, nothing comes back out of a folder that is named.
    fn covers(&self, path: &str, is_folder: bool) -> bool {
        path.match_indices('/').any(|(end, _)| self.names(&path[..end], true))
            || self.names(path, is_folder)
    }
}

impl Files {
    /// Removes what the ignore files called `file_name` name, and gives the paths.
    pub fn remove_ignored(&mut self, file_name: &str) -> Result<Vec<String>> {
        let mut rules = IgnoreRules::default();
        for (path, member) in &self.members {
            let folder = path.strip_suffix(file_name);
            if let Some(folder) = folder.filter(|folder| folder.is_empty() || folder.ends_with('/'))
            {
                limits::SMALL_FILE.check(member.size).at(path)?;
                rules.add(folder, &self.read(path)?).at(path)?;
            }
        }
        if rules.0.is_empty() {
            return Ok(Vec::new());
        }
        self.folders.retain(|folder| !rules.covers(folder, true));
        self.bad_links.retain(|link, _| !rules.covers(link, false));
        let removed = self.members.extract_if(.., |path, _| rules.covers(path, false));
        Ok(removed.map(|(path, _)| path).collect())
    }

    /// Removes all that must not be published. Gives a warning for each state file, since nobody
    /// asked for those to go.
    pub fn withhold(&mut self) -> Result<Vec<Problem>> {
        self.remove_ignored(IGNORE_FILE)?;
        self.retain(|path| path.rsplit('/').next() != Some(IGNORE_FILE));
        let mut warnings: Vec<Problem> = Vec::new();
        for path in self.state_files()? {
            self.members.remove(&path);
            let problem =
                Problem::warning(Code::StateFile, "left out, because state holds secrets");
            warnings
                .push(problem.fix(format!("remove it, or name it in {IGNORE_FILE}")).in_file(path));
        }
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

fn is_named_as_state(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path).to_ascii_lowercase();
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
