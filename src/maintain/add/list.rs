//! A list of entries to add: one `ADDRESS [REPOSITORY [TAG_PREFIX]]` a line.

use std::collections::BTreeMap;
use std::path::Path;

use super::parse_repository;
use crate::error::{Code, Problem, Result};
use crate::kinds::module::file::parse_tag_prefix;
use crate::maintain::bump::{Job, parse_address};
use crate::model::{Address, Kind, text};
use crate::system::text_file;

/// The repository and the tag prefix.
type Source = (Option<String>, Option<String>);

/// Each entry once, or every bad line. With a `kind`, an address of the other kind is bad.
pub fn read(path: &Path, kind: Option<Kind>) -> Result<Vec<Job>, Vec<Problem>> {
    let document = text_file::read(path).map_err(|problem| vec![problem])?;
    let mut entries: BTreeMap<Address, Source> = BTreeMap::new();
    let mut problems: Vec<Problem> = Vec::new();
    for (index, line) in text::lines(&document).enumerate() {
        if let Err(problem) = read_line(line, kind, &mut entries) {
            problems.push(problem.in_file(path).on_line(index + 1));
        }
    }
    if entries.is_empty() && problems.is_empty() {
        problems.push(bad_line("the list has no addresses").in_file(path));
    }
    let jobs = entries.into_iter().map(|(address, (repository, tag_prefix))| Job {
        address,
        repository,
        tag_prefix,
    });
    if problems.is_empty() { Ok(jobs.collect()) } else { Err(problems) }
}

fn read_line(
    line: &str,
    kind: Option<Kind>,
    entries: &mut BTreeMap<Address, Source>,
) -> Result<()> {
    let words: Vec<&str> =
        line.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
    let (name, source): (&str, Source) = match *words.as_slice() {
        [] => return Ok(()),
        [name] => (name, (None, None)),
        [name, repository] => (name, (Some(parse_repository(repository)?), None)),
        [name, repository, prefix] => {
            (name, (Some(parse_repository(repository)?), Some(parse_tag_prefix(prefix)?)))
        }
        _ => return Err(bad_line("the line has more than three words")),
    };
    let address =
        kind.map_or_else(|| parse_address(name), |kind| Address::new(kind, None, name))?;
    if source.1.is_some() && address.kind != Kind::Module {
        return Err(bad_line(
            "the line has more than two words, and only a module has a tag prefix",
        ));
    }
    match entries.insert(address, source.clone()) {
        Some(earlier) if earlier != source => Err(bad_line(&format!(
            "{name} is listed before, with another repository or tag prefix"
        ))),
        _ => Ok(()),
    }
}

fn bad_line(message: &str) -> Problem {
    Problem::error(Code::BadList, message)
        .fix("give each address a line, followed by its repository's URL if need be")
}
