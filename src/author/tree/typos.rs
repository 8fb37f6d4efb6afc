//! Names that mean nothing to a tree, but are close to one that does.

use std::path::Path;

use crate::error::{Code, Problem};

/// Other words for a field, which no measure of spelling would find.
const SYNONYMS: [(&str, &str); 9] = [
    ("checksum", "shasum"),
    ("desc", "description"),
    ("path", "source"),
    ("repo", "repository"),
    ("sha", "commit"),
    ("sha256", "shasum"),
    ("src", "source"),
    ("url", "download_url"),
    ("url", "source"),
];

/// A warning if `name` is none of the `known` fields, but was likely meant as one or belongs
/// somewhere else.
pub(super) fn field(name: &str, known: &[&'static str]) -> Option<Problem> {
    if known.contains(&name) {
        return None;
    }
    let synonym = known.iter().find(|field| SYNONYMS.contains(&(name, **field)));
    let Some(meant) = synonym.or_else(|| known.iter().find(|field| is_close(name, field))) else {
        return super::misplaced::field(name);
    };
    let message = format!("the field `{name}` is ignored; it may be meant as `{meant}`");
    Some(Problem::warning(Code::UnknownField, message).fix("rename it, or remove it"))
}

pub(super) fn is_close(name: &str, field: &str) -> bool {
    let allowed = (field.len() / 4).min(2);
    name.len().abs_diff(field.len()) <= allowed && strsim::osa_distance(name, field) <= allowed
}

/// A warning if a file that lies where entries do is named almost like one, as `aws.json.txt` is.
/// A copy beside the real file is not worth one.
pub(super) fn entry_file(path: &Path) -> Option<Problem> {
    const ENDINGS: [&str; 7] = ["jsn", "jon", "josn", "jsno", "json5", "jsonc", "txt"];
    let (stem, ending) = path.file_name()?.to_str()?.split_once('.')?;
    let ending = ending.to_ascii_lowercase();
    let meant = format!("{stem}.json");
    let is_close = ending.starts_with("json.") || ENDINGS.contains(&ending.as_str());
    let is_entry = || super::scan::has_versions(path);
    (is_close && !path.with_file_name(&meant).exists() && (ending != "txt" || is_entry())).then(
        || {
            Problem::warning(Code::BadName, format!("ignored; it may be meant as {meant}"))
                .fix("rename it, or remove it")
                .in_file(path)
        },
    )
}
