//! One devfile: what the index says of it, and what it needs from elsewhere.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

use super::yaml::{self, Node};
use super::{fields, images, passwords, rules};
use crate::archive::{Files, Root, secrets};
use crate::entry::devfile::format::DEVFILE_NAMES;
use crate::entry::devfile::{COMMAND_GROUPS, ListedVersion, Listing, Project};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::text;
use crate::system::disk;

/// What the devfile schema allows as a version. Clients refuse a devfile that has another.
static SCHEMA_VERSION: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"^[0-9]+\.[0-9]+\.[0-9]+(-[0-9a-z-]+(\.[0-9a-z-]+)*)?(\+[0-9A-Za-z-]+(\.[0-9A-Za-z-]+)*)?$";
    Regex::new(pattern).expect("the pattern is valid")
});

pub struct Devfile {
    pub path: PathBuf,
    /// As it is published: the file's own bytes, unless those are not UTF-8.
    pub bytes: Vec<u8>,
    /// What `metadata` says of the stack.
    pub(super) about: Listing,
    pub release: ListedVersion,
    pub starters: Vec<Starter>,
    pub(super) top: Node,
}

pub struct Starter {
    pub name: String,
    pub project: Project,
    pub line: usize,
}

impl Devfile {
    /// The devfile in `folder`, under either of its names.
    pub(super) fn find(folder: &Path) -> Result<Option<PathBuf>> {
        let names = disk::names(folder)?;
        match DEVFILE_NAMES.map(|name| names.iter().find(|each| *each == name)) {
            [Some(_), Some(hidden)] => {
                Err(Problem::error(Code::Duplicate, "there is a devfile.yaml beside this file")
                    .fix("keep one of them")
                    .in_file(folder.join(hidden)))
            }
            [plain, hidden] => Ok(plain.or(hidden).map(|name| folder.join(name))),
        }
    }

    pub(super) fn read(root: &Root, path: &Path) -> Result<Self, Vec<Problem>> {
        let real = root.follow(path).at(path);
        let bytes = real.and_then(|real| disk::read(&real, limits::SMALL_FILE));
        Self::parse(path, bytes.map_err(|problem| vec![problem])?)
    }

    /// `path` is for messages.
    pub fn parse(path: &Path, bytes: Vec<u8>) -> Result<Self, Vec<Problem>> {
        let devfile = Self::unchecked(path, bytes).at(path).map_err(|problem| vec![problem])?;
        match rules::check(&devfile.top).unwrap_or_else(|problem| vec![problem]) {
            problems if problems.is_empty() => Ok(devfile),
            problems => Err(problems.into_iter().map(|problem| problem.in_file(path)).collect()),
        }
    }

    fn unchecked(path: &Path, bytes: Vec<u8>) -> Result<Self> {
        secrets::refuse_private_key(&bytes)?;
        let text = text::decode(&bytes)?;
        let top = yaml::parse(&text)?;
        let bytes = match text {
            std::borrow::Cow::Owned(converted) => converted.into_bytes(),
            std::borrow::Cow::Borrowed(_) => bytes,
        };
        let metadata = top.get("metadata")?;
        let starters = starters(&top)?;
        let mut release = fields::release(&metadata)?;
        release.schema_version = schema_version(&top.get("schemaVersion")?)?;
        release.git = None;
        release.command_groups = command_groups(&top)?;
        release.starter_projects = starters.iter().map(|starter| starter.name.clone()).collect();
        let about = fields::listing(&metadata)?;
        Ok(Self { path: path.to_owned(), bytes, about, release, starters, top })
    }

    pub fn warnings(&self) -> Vec<Problem> {
        [self.refused_versions(), self.passwords()].concat()
    }

    /// Warnings of the secrets in its URLs. It is never rewritten, so vendoring does not hide them.
    pub fn passwords(&self) -> Vec<Problem> {
        self.passwords_in(&text::pasted(&self.bytes), &self.path)
    }

    /// The same for another `file`, in which this devfile's variables are filled in.
    pub fn passwords_in(&self, content: &str, file: &Path) -> Vec<Problem> {
        passwords::published(content, file, &images::Variables::of(&self.top).unwrap_or_default())
    }

    /// Warnings of the versions that Linkspan can read and clients refuse.
    fn refused_versions(&self) -> Vec<Problem> {
        let own = self.top.get("metadata").and_then(|metadata| metadata.get("version"));
        let fields = [("schemaVersion", self.top.get("schemaVersion")), ("metadata.version", own)];
        let refused = |(key, node): (&str, Result<Node>)| {
            let node = node.ok()?;
            let written = node.word().ok().filter(|word| !word.is_empty())?;
            (!SCHEMA_VERSION.is_match(&written)).then(|| {
                let message = format!("odo refuses a devfile whose `{key}` is {written}");
                Problem::warning(Code::BadVersion, message)
                    .fix("write three numbers, such as 1.10.0, and any pre-release in lower case")
                    .in_file(&self.path)
                    .on_line(node.line)
            })
        };
        fields.into_iter().filter_map(refused).collect()
    }

    /// The container images that it needs, given the `files` beside it.
    pub fn images(&self, files: &Files) -> Result<Vec<String>> {
        images::of(&self.top, files).at(&self.path)
    }
}

fn schema_version(node: &Node) -> Result<String> {
    Some(node.required()?).filter(|text| text.starts_with("2.")).ok_or_else(|| {
        Problem::error(Code::BadField, "`schemaVersion` must be 2.0.0 or a later 2.x")
            .fix("write it like `schemaVersion: 2.2.2`")
            .on_line(node.line)
    })
}

fn command_groups(top: &Node) -> Result<BTreeMap<String, bool>> {
    let mut groups = BTreeMap::from(COMMAND_GROUPS.map(|group| (group.to_owned(), false)));
    for command in top.get("commands")?.items()? {
        let kind = rules::action(command)?.get("group")?.get("kind")?;
        match groups.get_mut(&kind.word()?) {
            Some(present) => *present = true,
            None if kind.is_null() => {}
            None => {
                let message = format!("{} is not a command group", kind.word()?);
                return Err(Problem::error(Code::BadField, message)
                    .fix(format!("use one of {}", COMMAND_GROUPS.join(", ")))
                    .on_line(kind.line));
            }
        }
    }
    Ok(groups)
}

fn starters(top: &Node) -> Result<Vec<Starter>> {
    let variables = images::Variables::of(top)?;
    let one = |node: &Node| {
        let name = node.get("name")?.required()?;
        if name.contains(|c: char| c.is_control() || "/\\\"".contains(c)) || name.starts_with('.') {
            return Err(Problem::error(Code::BadName, format!("{name:?} cannot be part of a URL"))
                .fix("name the starter project with lower-case letters, digits and `-`")
                .on_line(node.line));
        }
        // Schema 2.0.0 also has `github`.
        let git = fields::git(&node.get("git")?)?.or(fields::git(&node.get("github")?)?);
        let git = git.and_then(|git| git.project()).unwrap_or_default();
        let project = Project {
            git: variables.fill(&git.git),
            revision: variables.fill(&git.revision),
            zip: variables.fill(&node.get("zip")?.get("location")?.word()?),
            sub_dir: variables.fill(&node.get("subDir")?.word()?),
            left_out: None,
        };
        if project.git.is_empty() == project.zip.is_empty() {
            let message = format!("starter project {name} needs exactly one source");
            return Err(Problem::error(Code::BadSource, message)
                .fix("give it either `git.remotes` or `zip.location`")
                .on_line(node.line));
        }
        Ok(Starter { name, project, line: node.line })
    };
    top.get("starterProjects")?.items()?.iter().map(one).collect()
}
