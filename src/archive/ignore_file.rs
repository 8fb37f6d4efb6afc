//! Reads ignore files. A `.linkspanignore` guards secrets, so it is read as its author meant it.

use std::collections::BTreeMap;

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::is_junk;
use crate::error::{Code, Problem, Result};
use crate::model::text;

pub const IGNORE_FILE: &str = ".linkspanignore";

/// How the lines of an ignore file are taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// They leave nothing out, but a file that they name gets a warning.
    Doubtful,
    /// As git takes them, and also as they were evidently meant.
    Lenient,
    /// As git takes them.
    Exact,
}

impl Reading {
    /// `None` unless a file of this name is a `.linkspanignore`, or may have been meant as one.
    pub fn of(name: &str) -> Option<Self> {
        let meant = &IGNORE_FILE[1..];
        if !(meant.len() - 2..meant.len() * 2).contains(&name.len()) || is_junk(name) {
            return None;
        }
        let name = name.to_ascii_lowercase();
        let letters = name.trim_end().trim_end_matches(".txt").replace(['.', '_', '-', ' '], "");
        if letters == meant {
            return Some(Self::Lenient);
        }
        let is_near = name.starts_with(IGNORE_FILE)
            || letters.starts_with('l') && strsim::damerau_levenshtein(&letters, meant) <= 2;
        is_near.then_some(Self::Doubtful)
    }
}

/// An ignore file to be read.
pub(super) struct IgnoreFile {
    /// Its folder's path from the top, which is empty or ends in `/`.
    pub folder: String,
    /// The last name in its folder's real path.
    pub folder_name: String,
    pub name: String,
    pub reading: Reading,
    pub content: Vec<u8>,
}

/// What ignore files name, and what they may have been meant to name.
#[derive(Default)]
pub(super) struct IgnoreRules {
    pub certain: Patterns,
    doubtful: Patterns,
}

impl IgnoreRules {
    pub fn add(&mut self, file: &IgnoreFile) -> Result<()> {
        let (mut certain, mut doubtful) = (GitignoreBuilder::new("."), GitignoreBuilder::new("."));
        doubtful.case_insensitive(true).map_err(unreadable)?;
        for (index, line) in text::lines(&text::pasted(&file.content)).enumerate() {
            let meant = as_meant(line).filter(|_| file.reading != Reading::Exact);
            if file.reading != Reading::Doubtful {
                let written = certain.add_line(None, line).map(drop);
                let corrected = meant.as_ref().map(|meant| certain.add_line(None, meant).map(drop));
                let either = written.or_else(|cause| corrected.unwrap_or(Err(cause)));
                either.map_err(|cause| unreadable(cause).on_line(index + 1))?;
            }
            if file.reading != Reading::Exact {
                let meant = meant.as_deref().unwrap_or(line);
                for guess in [meant].into_iter().chain(guesses(meant, &file.folder_name)) {
                    // A guess that is no pattern names nothing.
                    let _ = doubtful.add_line(None, guess);
                }
                for guess in loose_guesses(line) {
                    let _ = doubtful.add_line(None, &guess);
                }
            }
        }
        self.certain.add(file, certain.build().map_err(unreadable)?);
        self.doubtful.add(file, doubtful.build().map_err(unreadable)?);
        Ok(())
    }

    /// A warning if the file at `path` in the folder `top`, which stays, seems to have been meant to go.
    pub fn doubt(&self, top: &str, path: &str) -> Option<Problem> {
        let Match { file, pattern } = self.doubtful.covering(top, path, false)?;
        let message = format!("this is published, though {file} seems to mean it by `{pattern}`");
        Some(Problem::warning(Code::BadSyntax, message).fix(format!(
            "in a file called {IGNORE_FILE}, write its path from that file's folder, in the same letter case"
        )))
    }
}

fn unreadable(cause: ignore::Error) -> Problem {
    Problem::error(Code::BadSyntax, cause.to_string()).fix("write it as in a .gitignore")
}

/// The line without the slips that make it match nothing in git. `None` for a comment, and for an
/// exception, since correcting that would publish more.
fn as_meant(line: &str) -> Option<String> {
    // PowerShell's `>>` appends UTF-16 to a file of any encoding.
    let line = line.replace(['\0', '\u{feff}', '\u{fffd}', '\u{200b}'], "");
    let line = line.trim();
    if line.is_empty() || line.starts_with(['#', '!']) {
        return None;
    }
    let mut comments = line.match_indices('#').map(|(at, _)| &line[..at]);
    let line = comments.find(|before| before.ends_with([' ', '\t'])).unwrap_or(line).trim_end();
    let line = line.trim_end_matches([',', ';']).trim_matches(['"', '\'', '`', '“', '”', '‘', '’']);
    let mut path = String::new();
    for (at, c) in line.char_indices() {
        let rest = &line[at + c.len_utf8()..];
        let escapes =
            rest.starts_with(['#', '!', ' ', '[', ']', '?']) || at == 0 && rest.starts_with('*');
        path.push(if c == '\\' && !escapes { '/' } else { c });
    }
    let parts: Vec<&str> = path.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    let start = if path.starts_with('/') || path.starts_with("./") { "/" } else { "" };
    let end = if path.ends_with('/') { "/" } else { "" };
    (!parts.is_empty() && !path.starts_with('!'))
        .then(|| format!("{start}{}{end}", parts.join("/")))
}

/// The ends of a pattern that seems to be written from a folder above, or from the top of a disk.
fn guesses<'a>(pattern: &'a str, folder_name: &str) -> Vec<&'a str> {
    const ABSOLUTE: [&str; 12] = [
        "/home/", "/Users/", "/root/", "/tmp/", "/mnt/", "/opt/", "/srv/", "/var/", "/builds/",
        "~/", "$", "../",
    ];
    if pattern.starts_with(['#', '!']) {
        return Vec::new();
    }
    let is_absolute = ABSOLUTE.iter().any(|start| pattern.starts_with(start))
        || matches!(pattern.as_bytes(), [_, b':', b'/', ..]);
    let follows_folder = |at: usize| {
        !folder_name.is_empty() && pattern[..at].rsplit('/').next() == Some(folder_name)
    };
    let starts = pattern.match_indices('/').map(|(at, _)| at);
    // Of `/tmp/*`, the end alone would name everything.
    let has_name = |end: &&str| end.contains(char::is_alphanumeric);
    let ends = starts.filter(|at| is_absolute || follows_folder(*at)).map(|at| &pattern[at..]);
    ends.filter(has_name).collect()
}

/// What a line may mean that is not written as git wants it: each of several patterns on one line,
/// and a path with `./` or `\\` in any folder below.
fn loose_guesses(line: &str) -> Vec<String> {
    let Some(meant) = as_meant(line) else { return Vec::new() };
    let mut guesses: Vec<String> = Vec::new();
    if line.trim_start().starts_with("./") || line.contains('\\') && !meant.contains('\\') {
        guesses.push(format!("**/{}", meant.trim_start_matches('/')));
    }
    let words: Vec<&str> = meant.split([' ', '\t', ',', ';']).filter(|it| !it.is_empty()).collect();
    // A name with a space in it has words that look like no pattern.
    if words.len() > 1 && !meant.contains(['\\', '{']) {
        let patterns = words.into_iter().filter(|word| word.contains(['/', '*', '.']));
        guesses.extend(patterns.map(str::to_owned));
    }
    guesses
}

/// The patterns of each file with its name, by folder.
#[derive(Default)]
pub(super) struct Patterns(BTreeMap<String, Vec<(String, Gitignore)>>);

pub(super) struct Match<'a> {
    file: &'a str,
    pattern: &'a str,
}

impl Patterns {
    fn add(&mut self, file: &IgnoreFile, patterns: Gitignore) {
        if patterns.is_empty() {
            return;
        }
        let files = self.0.entry(file.folder.clone()).or_default();
        // The file that has the right name is asked first.
        let position = if file.name == IGNORE_FILE { 0 } else { files.len() };
        files.insert(position, (format!("{}{}", file.folder, file.name), patterns));
    }

    /// What names `path` itself. The nearest file that speaks of it decides.
    pub fn naming(&self, path: &str, is_folder: bool) -> Option<Match<'_>> {
        for start in path.rmatch_indices('/').map(|(at, _)| at + 1).chain([0]) {
            for (file, patterns) in self.0.get(&path[..start]).into_iter().flatten() {
                match patterns.matched(&path[start..], is_folder) {
                    ignore::Match::None => {}
                    ignore::Match::Whitelist(_) => return None,
                    ignore::Match::Ignore(glob) => {
                        return Some(Match { file, pattern: glob.original() });
                    }
                }
            }
        }
        None
    }

    /// What names `path` in the folder `top`, or a folder between them. As in git, nothing comes
    /// back out of a folder that is named.
    pub fn covering(&self, top: &str, path: &str, is_folder: bool) -> Option<Match<'_>> {
        if self.0.is_empty() {
            return None;
        }
        let whole = format!("{top}{path}");
        let mut folders = path.match_indices('/').map(|(end, _)| &whole[..top.len() + end]);
        folders
            .find_map(|folder| self.naming(folder, true))
            .or_else(|| self.naming(&whole, is_folder))
    }
}
