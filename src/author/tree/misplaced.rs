//! Warns of a name that a tree knows, in a place where it has no effect.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;
use toml::Spanned;

use super::{Document, typos};
use crate::error::{Code, Problem};
use crate::model::text;

const SETTINGS: &[&str] = &["hostname", "vendor", "reachable", "aliases", "annotations", "forges"];
const GIT_FILE: &[&str] = &["urls", "head", "branches", "tags", "commits", "packs"];
const GIT_TAG: &[&str] = &["commit", "object"];

/// Where each name belongs.
const PLACES: [(&[&str], &str); 12] = [
    (
        &["description", "repository", "withdrawn", "deprecated", "versions"],
        "at the top of a provider's or a module's file",
    ),
    (&["warnings", "keys"], "at the top of a provider's file"),
    (&["tag_prefix"], "at the top of a module's file"),
    (&["version"], "in an item of `versions`"),
    (
        &[
            "protocols",
            "shasums_url",
            "shasum_url",
            "shasums_signature_url",
            "shasum_sig_url",
            "targets",
            "docs_archive",
        ],
        "in an item of a provider's `versions`",
    ),
    (&["source", "commit", "whole"], "in an item of a module's `versions`"),
    (
        &["os", "arch", "filename", "file_name", "download_url", "shasum", "size"],
        "in an item of a provider's `targets`",
    ),
    (&["h1"], "in an item of a provider's `targets` or of a module's `versions`"),
    (&["ascii_armor"], "in an item of a provider's `keys`"),
    (GIT_FILE, "at the top of a git repository's file"),
    (&["object"], "in one of a git repository's `tags`"),
    (SETTINGS, "in linkspan.toml"),
];

/// A warning if `name`, which was found where it is ignored, has a meaning somewhere else.
pub(super) fn field(name: &str) -> Option<Problem> {
    // Short names are close to too many ordinary words.
    let is_meant = |known: &&str| *known == name || known.len() > 8 && typos::is_close(name, known);
    let (_, place) = PLACES.iter().find(|(names, _)| names.iter().any(is_meant))?;
    let message = format!("the field `{name}` is ignored here; it belongs {place}");
    Some(Problem::warning(Code::UnknownField, message).fix("move it, or remove it"))
}

/// The warnings for a git repository's file. One that cannot be read is reported when it is packed.
pub(super) fn in_git_file(path: &Path) -> Vec<Problem> {
    let parsed = Document::read(path).ok().and_then(|file| serde_json::from_str(file.text()).ok());
    let Some(Value::Object(fields)) = parsed else { return Vec::new() };
    let mut found: Vec<Problem> = Vec::new();
    for (name, value) in &fields {
        let name = name.trim().to_ascii_lowercase();
        found.extend(typos::field(&name, GIT_FILE));
        let Some(tags) = value.as_object().filter(|_| name == "tags") else { continue };
        for tag in tags.values().filter_map(Value::as_object) {
            found.extend(tag.keys().filter_map(|name| typos::field(name, GIT_TAG)));
        }
    }
    found.into_iter().map(|problem| problem.in_file(path)).collect()
}

type Table = BTreeMap<Spanned<String>, toml::Value>;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Tables {
    aliases: Table,
    annotations: Table,
    forges: Table,
}

/// The warnings for `linkspan.toml`, where a line at the end becomes part of the last table.
pub(super) fn in_settings(source: &str) -> Vec<Problem> {
    let Tables { aliases, annotations, forges } = toml::from_str(source).unwrap_or_default();
    let mut found: Vec<Problem> = Vec::new();
    for (table, keys) in [("aliases", aliases), ("annotations", annotations), ("forges", forges)] {
        for (key, value) in keys {
            let (name, word) = (key.get_ref().trim().to_ascii_lowercase(), value.as_str());
            // A namespace or an annotation may well be called `vendor`.
            let is_own = name == "vendor" && word.is_some_and(|word| word.parse::<bool>().is_err());
            let is_forge = matches!(word, Some("github" | "gitlab" | "gitea"));
            let fix = match table {
                _ if SETTINGS.contains(&name.as_str()) && !is_own => {
                    "move it above the first table"
                }
                "aliases" | "annotations" if is_forge && name.contains('.') => {
                    "move it below [forges]"
                }
                "aliases" if name.contains('.') => "move it below [annotations], or remove it",
                _ => continue,
            };
            let message = format!("`{name}` is below [{table}], so it is read as one of those");
            let line = text::line_at(source, key.span().start);
            found.push(Problem::warning(Code::UnknownField, message).fix(fix).on_line(line));
        }
    }
    found
}
