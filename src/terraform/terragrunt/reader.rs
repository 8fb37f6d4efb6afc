//! The files and the environment that one reading of a folder sees, and the problems that it meets.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::rc::Rc;

use super::{Folder, OwnFiles, UNIT_FILE, paths};
use crate::error::{Code, Problem, Result};
use crate::terraform::boundary::{ALLOW_READ, Content, OUTSIDE};
use crate::terraform::configuration::FileLine;
use crate::terraform::hcl::{Block, Budget, Memo, Outcome, Stop};

pub(super) type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

/// What becomes of a default that the user can override when running Terragrunt. A value that is
/// known only where defaults are taken was decided by one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Defaults {
    Taken,
    Unknown,
}

/// Every path here is absolute.
pub(super) struct Reader<'a> {
    pub folder: &'a Folder<'a>,
    pub path: String,
    pub environment: Environment<'a>,
    pub defaults: Defaults,
    pub budget: Budget,
    /// The results of `read_terragrunt_config`.
    pub exports: Memo,
    has_assumed: Cell<bool>,
    /// Whether anything is unknown because it is outside the boundary.
    has_refused_read: Cell<bool>,
    /// `None` for a file that is broken.
    files: RefCell<BTreeMap<String, Option<Rc<Block>>>>,
    problems: RefCell<Vec<Problem>>,
    /// The same problems, to find a repeated one quickly.
    noted: RefCell<BTreeSet<Problem>>,
}

/// Where the file at some path really is.
enum Location {
    Disk(PathBuf),
    /// The content of a file that is not on disk, if there is one.
    Fetched(Option<Vec<u8>>),
}

fn schema(parent: &str, kind: &str) -> Option<usize> {
    match (parent, kind) {
        ("", "locals" | "terraform") => Some(0),
        ("", "generate" | "feature" | "dependency" | "unit" | "stack") => Some(1),
        _ => None,
    }
}

impl<'a> Reader<'a> {
    pub fn new(folder: &'a Folder<'a>, environment: Environment<'a>, defaults: Defaults) -> Self {
        let here = std::env::current_dir().unwrap_or_default();
        Self {
            folder,
            path: paths::join(&paths::text(&here), &paths::text(folder.path)),
            environment,
            defaults,
            budget: folder.budget.part(),
            exports: Memo::default(),
            has_assumed: Cell::new(folder.values.with_defaults != folder.values.certain),
            has_refused_read: Cell::new(false),
            files: RefCell::default(),
            problems: RefCell::default(),
            noted: RefCell::default(),
        }
    }

    /// Called before a default is taken, with what the user could do to override it.
    pub fn assume(&self, unless: String) -> Outcome<()> {
        self.has_assumed.set(true);
        match self.defaults {
            Defaults::Taken => Ok(()),
            Defaults::Unknown => Err(Stop::unknown(unless)),
        }
    }

    /// The same reading with defaults unknown, if any was taken.
    pub fn without_defaults(&self) -> Option<Self> {
        self.has_assumed.get().then(|| self.strict())
    }

    /// The same reading with defaults unknown, which draws on the same budget.
    pub fn strict(&self) -> Self {
        let strict = Self::new(self.folder, self.environment, Defaults::Unknown);
        Self { budget: self.budget.clone(), ..strict }
    }

    /// As the caller would write it.
    pub fn shown(&self, path: &str) -> String {
        paths::join(&paths::text(self.folder.path), &paths::relative(&self.path, path))
    }

    fn locate(&self, path: &str) -> Location {
        let own = path.strip_prefix(&self.path).and_then(|rest| rest.strip_prefix('/'));
        match (own, self.folder.own_files) {
            (Some(own), OwnFiles::CopiedFrom(template)) => Location::Disk(template.join(own)),
            (Some(own), OwnFiles::Fetched(read)) => {
                Location::Fetched(read(own).unwrap_or_else(|problem| {
                    self.note(problem);
                    None
                }))
            }
            (None, _) | (_, OwnFiles::InPlace) => Location::Disk(path.into()),
        }
    }

    /// Whatever comes from a file that is outside the boundary is unknown, even whether it exists.
    pub fn admit(&self, path: &str, content: Content) -> Outcome<()> {
        match self.locate(path) {
            Location::Disk(real) if !self.folder.boundary.admits(&real, content) => {
                self.has_refused_read.set(true);
                Err(Stop::unknown(format!("{path} {OUTSIDE}")))
            }
            Location::Disk(_) | Location::Fetched(_) => Ok(()),
        }
    }

    pub fn is_file(&self, path: &str) -> bool {
        match self.locate(path) {
            Location::Disk(real) => real.is_file(),
            Location::Fetched(content) => content.is_some(),
        }
    }

    pub fn bytes(&self, path: &str, content: Content) -> Result<Vec<u8>> {
        match self.locate(path) {
            Location::Fetched(Some(bytes)) => Ok(bytes),
            Location::Disk(real) if real.symlink_metadata().is_ok() => {
                self.folder.boundary.read(&real, content)
            }
            Location::Disk(_) | Location::Fetched(None) => {
                Err(Problem::file_error("there is no such file")
                    .fix("check the path, letter case included")
                    .in_file(self.shown(path)))
            }
        }
    }

    /// Terragrunt prefers JSON where a folder has both.
    pub fn unit_file(&self, folder: &str) -> String {
        let json = paths::join(folder, &format!("{UNIT_FILE}.json"));
        if self.is_file(&json) { json } else { paths::join(folder, UNIT_FILE) }
    }

    /// Notes a broken file, once.
    pub fn parse(&self, path: &str) -> Option<Rc<Block>> {
        let mut files = self.files.borrow_mut();
        if !files.contains_key(path)
            && let Err(problem) = self.budget.spend_on_parsing(0)
        {
            self.note(problem.in_file(self.shown(path)));
            return None;
        }
        let body = files.entry(path.to_owned()).or_insert_with(|| {
            match self.bytes(path, Content::Terragrunt).and_then(|bytes| {
                // Reading is paid for even if the file is then too large to parse.
                self.budget.spend_on_parsing(bytes.len() / 4)?;
                Block::from_file_within(path, &bytes, schema, &self.budget)
            }) {
                Ok(body) => Some(Rc::new(body)),
                Err(problem) => {
                    self.note(problem.in_file(self.shown(path)));
                    None
                }
            }
        });
        body.clone()
    }

    pub fn parsed_files(&self) -> Vec<String> {
        self.files.borrow().keys().cloned().collect()
    }

    pub fn note(&self, problem: Problem) {
        if self.noted.borrow_mut().insert(problem.clone()) {
            self.problems.borrow_mut().push(problem);
        }
    }

    pub fn not_followed(&self, place: &FileLine, what: &str, stop: &Stop) {
        let message = format!("{what} cannot be worked out: {}", stop.reason());
        let usual = "run `mirror` with the environment and the files that Terragrunt gets, or \
                     give it the addresses as well";
        let fix = match self.has_refused_read.get() {
            true => format!("{ALLOW_READ}; or else {usual}"),
            false => usual.to_owned(),
        };
        self.note(place.blame(Problem::warning(Code::NotFollowed, message).fix(fix)));
    }

    /// `stop` is what reading it without defaults gave.
    pub fn assumed(&self, place: &FileLine, stop: &Stop) {
        let message = format!("this source was worked out from a default: {}", stop.reason());
        let fix = "if Terragrunt gets another value, run `mirror` with that value as well";
        self.note(place.blame(Problem::warning(Code::Assumed, message).fix(fix)));
    }

    pub fn take_problems(&self) -> Vec<Problem> {
        self.problems.take()
    }
}
