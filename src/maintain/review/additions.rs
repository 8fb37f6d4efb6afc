//! Finds the versions that an edit adds to an entry's file, and all else that it does.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use super::strict::{Strict, folded};
use super::{reason, versions_stay};
use crate::error::{Code, Problem, Result};
use crate::model::{Kind, Version, text};

const MODULE_FIELDS: &[&str] = &["version", "commit", "h1", "source"];
const PROVIDER_FIELDS: &[&str] =
    &["version", "protocols", "shasums_url", "shasums_signature_url", "targets"];
const TARGET_FIELDS: &[&str] = &["os", "arch", "filename", "download_url", "shasum", "h1", "size"];

/// An entry's file, with nothing interpreted.
struct Outline {
    fields: Map<String, Value>,
    versions: Vec<Value>,
}

impl Outline {
    fn parse(bytes: &[u8]) -> Result<Self> {
        let bad = |cause: String| Problem::error(Code::BadJson, cause).fix("correct the file");
        let parsed = serde_json::from_str(&text::decode(bytes)?);
        let Strict(Value::Object(mut fields)) = parsed.map_err(|error| bad(error.to_string()))?
        else {
            return Err(bad("the file is not an object".to_owned()));
        };
        let name = fields.keys().find(|name| folded(name) == "versions").cloned();
        match name.and_then(|name| fields.remove(&name)) {
            Some(Value::Array(versions)) => Ok(Self { fields, versions }),
            Some(Value::Null) => Ok(Self { fields, versions: Vec::new() }),
            _ => Err(bad("the file has no list of `versions`".to_owned())),
        }
    }
}

fn spelling(item: &Value) -> &str {
    let field = item.as_object().into_iter().flatten().find(|(name, _)| folded(name) == "version");
    field.and_then(|(_, value)| value.as_str()).unwrap_or_default()
}

/// Clients rank versions that differ only in `+build` as equal, and may take either for the other.
fn rank(item: &Value) -> Option<Version> {
    spelling(item).split('+').next()?.parse().ok()
}

/// The positions of the new versions in `after`, if they are all that is new.
pub fn find(kind: Kind, before: &[u8], after: &[u8]) -> Result<Vec<usize>, Vec<Problem>> {
    let before = Outline::parse(before).map_err(|problem| vec![problem.about("in the base")])?;
    let after = Outline::parse(after).map_err(|problem| vec![problem])?;
    let names: BTreeSet<&String> = before.fields.keys().chain(after.fields.keys()).collect();
    let changed =
        names.into_iter().filter(|name| before.fields.get(*name) != after.fields.get(*name));
    let mut reasons: Vec<Problem> =
        changed.map(|name| reason(Code::ChangedField, format!("`{name}` is changed"))).collect();

    // The order counts, because the last of two spellings of a version wins.
    let mut is_old = vec![false; after.versions.len()];
    let (mut from, mut touched): (usize, BTreeSet<&str>) = (0, BTreeSet::new());
    for old in &before.versions {
        if let Some(offset) = after.versions[from..].iter().position(|item| item == old) {
            is_old[from + offset] = true;
            from += offset + 1;
            continue;
        }
        let what = match after.versions.iter().find(|item| spelling(item) == spelling(old)) {
            Some(item) if item == old => "moved",
            Some(_) => "changed",
            None => "removed",
        };
        touched.insert(spelling(old));
        reasons.push(versions_stay(format!("version {} is {what}", spelling(old))));
    }

    let mut taken: BTreeSet<Version> = before.versions.iter().filter_map(rank).collect();
    let new = |(position, item): &(usize, &Value)| {
        !is_old[*position] && !touched.contains(spelling(item))
    };
    let mut positions: Vec<usize> = Vec::new();
    for (position, item) in after.versions.iter().enumerate().filter(new) {
        let about = |problem: Problem| problem.about(format_args!("version {}", spelling(item)));
        if rank(item).is_some_and(|version| !taken.insert(version)) {
            reasons.push(about(versions_stay(
                "clients would take it for one that is listed already".into(),
            )));
        }
        let unknown =
            |name: &String| reason(Code::UnknownField, format!("`{name}` cannot be verified"));
        reasons.extend(unknown_fields(kind, item).into_iter().map(unknown).map(about));
        positions.push(position);
    }
    if reasons.is_empty() && positions.is_empty() {
        reasons.push(reason(Code::ChangedFile, "changed, with no new version".to_owned()));
    }
    if reasons.is_empty() { Ok(positions) } else { Err(reasons) }
}

/// A field that means nothing today may mean something to the next release, or to another tool.
fn unknown_fields(kind: Kind, item: &Value) -> Vec<&String> {
    fn besides<'a>(known: &[&str], object: &'a Value) -> Vec<&'a String> {
        let names = object.as_object().into_iter().flat_map(Map::keys);
        names.filter(|name| !known.contains(&name.as_str())).collect()
    }
    let known = match kind {
        Kind::Module => MODULE_FIELDS,
        Kind::Provider => PROVIDER_FIELDS,
        _ => &[],
    };
    let targets = item["targets"].as_array().into_iter().flatten();
    let in_targets = targets.flat_map(|target| besides(TARGET_FIELDS, target));
    besides(known, item).into_iter().chain(in_targets).collect()
}
