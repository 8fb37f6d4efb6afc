//! A list of entries to add: one `ADDRESS [REPOSITORY]` a line.

use std::collections::BTreeMap;
use std::path::Path;

use super::parse_repository;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::maintain::bump::{Job, parse_address};
use crate::model::{Address, Kind, text};
use crate::system::disk;

/// Each entry once, or every bad line. With a `kind`, an address of the other kind is bad.
pub fn read(path: &Path, kind: Option<Kind>) -> Result<Vec<Job>, Vec<Problem>> {
    let document = disk::read(path, limits::ENTRY_FILE).and_then(text::decode_owned).at(path);
    let document = document.map_err(|problem| vec![problem])?;
    let mut entries: BTreeMap<Address, Option<String>> = BTreeMap::new();
    let mut problems: Vec<Problem> = Vec::new();
    for (index, line) in text::lines(&document).enumerate() {
        if let Err(problem) = read_line(line, kind, &mut entries) {
            problems.push(problem.in_file(path).on_line(index + 1));
        }
    }
    if entries.is_empty() && problems.is_empty() {
        problems.push(bad_line("the list has no addresses").in_file(path));
    }
    let jobs = entries.into_iter().map(|(address, repository)| Job { address, repository });
    if problems.is_empty() { Ok(jobs.collect()) } else { Err(problems) }
}

fn read_line(
    line: &str,
    kind: Option<Kind>,
    entries: &mut BTreeMap<Address, Option<String>>,
) -> Result<()> {
    let words: Vec<&str> =
        line.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
    let (name, repository) = match words.as_slice() {
        [] => return Ok(()),
        [name] => (name, None),
        [name, repository] => (name, Some(parse_repository(repository)?)),
        _ => return Err(bad_line("the line has more than two words")),
    };
    let address =
        kind.map_or_else(|| parse_address(name), |kind| Address::new(kind, None, name))?;
    match entries.insert(address, repository.clone()) {
        Some(earlier) if earlier != repository => {
            Err(bad_line(&format!("{name} is listed before, with another repository")))
        }
        _ => Ok(()),
    }
}

fn bad_line(message: &str) -> Problem {
    Problem::error(Code::BadList, message)
        .fix("give each address a line, followed by its repository's URL if need be")
}
