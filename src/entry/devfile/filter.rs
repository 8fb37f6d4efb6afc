//! The query parameters of a devfile index, and what each keeps.

use std::collections::BTreeMap;
use std::ops::Bound::{self, Included, Unbounded};
use std::ops::RangeBounds;

use chrono::{DateTime, NaiveDate};

use super::{Git, ListedVersion, Listing};
use crate::error::{Code, Problem, Result};
use crate::model::Version;

/// `/index` shows each entry as its default version, and `/v2index` with all of its versions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Schema {
    V1,
    V2,
}

/// The texts that a parameter searches.
#[derive(Clone, Copy)]
enum Field {
    Entry(fn(&Listing) -> Vec<&str>),
    /// One that both entries and versions have.
    Shared(fn(&ListedVersion) -> Vec<&str>),
}

fn each<'a>(texts: impl IntoIterator<Item = &'a String>) -> Vec<&'a str> {
    texts.into_iter().map(String::as_str).collect()
}

fn in_git(release: &ListedVersion, texts: fn(&Git) -> Vec<&str>) -> Vec<&str> {
    release.git.as_ref().map(texts).unwrap_or_default()
}

fn that_hold(flags: &BTreeMap<String, bool>) -> Vec<&str> {
    each(flags.iter().filter(|(_, holds)| **holds).map(|(name, _)| name))
}

const ARCHITECTURES: &[&str] = &["amd64", "arm64", "ppc64le", "s390x"];

/// With the values that it takes, unless it takes any.
fn field(parameter: &str, schema: Schema) -> Option<(Field, &'static [&'static str])> {
    use Field::{Entry, Shared};
    let field = match parameter {
        "name" => Entry(|it| vec![&it.name]),
        "displayName" => Entry(|it| vec![&it.display_name]),
        "projectType" => Entry(|it| vec![&it.project_type]),
        "language" => Entry(|it| vec![&it.language]),
        "provider" => Entry(|it| vec![&it.provider]),
        "supportUrl" => Entry(|it| vec![&it.support_url]),
        "attributeNames" => Entry(|it| each(it.attributes.keys())),
        "description" => Shared(|it| vec![&it.description]),
        "iconUri" => Shared(|it| vec![&it.icon]),
        "tags" => Shared(|it| each(&it.tags)),
        "resources" => Shared(|it| each(&it.resources)),
        "starterProjects" => Shared(|it| each(&it.starter_projects)),
        "linkNames" => Shared(|it| each(it.links.keys())),
        "links" => Shared(|it| each(it.links.keys().chain(it.links.values()))),
        "gitUrl" => Shared(|it| in_git(it, |git| vec![&git.url])),
        "gitRemoteName" => Shared(|it| in_git(it, |git| vec![&git.remote_name])),
        "gitSubDir" => Shared(|it| in_git(it, |git| vec![&git.sub_dir])),
        "gitRevision" => Shared(|it| in_git(it, |git| vec![&git.revision])),
        "gitRemoteNames" => Shared(|it| in_git(it, |git| each(git.remotes.keys()))),
        "gitRemotes" => Shared(|it| in_git(it, |git| each(git.remotes.values()))),
        "arch" => {
            let runs_on = Shared(|it| match it.architectures.as_slice() {
                [] => ARCHITECTURES.to_vec(),
                some => each(some),
            });
            return Some((runs_on, ARCHITECTURES));
        }
        "commandGroups" if schema == Schema::V2 => {
            return Some((Shared(|it| that_hold(&it.command_groups)), &super::COMMAND_GROUPS));
        }
        "deploymentScopes" if schema == Schema::V2 => {
            return Some((Shared(|it| that_hold(&it.deployment_scopes)), &super::SCOPES));
        }
        _ => return None,
    };
    Some((field, &[]))
}

/// Letter case and the width of spaces do not count.
fn folded(text: &str) -> String {
    text.split_whitespace().collect::<Vec<&str>>().join(" ").to_lowercase()
}

/// Each of `wanted` must be part of some text of the field.
struct Search {
    field: Field,
    wanted: Vec<String>,
}

impl Search {
    fn finds(&self, texts: Vec<&str>) -> bool {
        let texts: Vec<String> = texts.into_iter().map(folded).collect();
        self.wanted.iter().all(|part| texts.iter().any(|text| text.contains(part)))
    }
}

/// Inclusive at both ends.
struct Range<T>((Bound<T>, Bound<T>));

impl<T: Ord> Range<T> {
    fn is_set(&self) -> bool {
        !matches!(self.0, (Unbounded, Unbounded))
    }

    fn admits(&self, value: Option<T>) -> bool {
        !self.is_set() || value.is_some_and(|value| self.0.contains(&value))
    }
}

/// A version without its pre-release or build.
fn plain(text: &str) -> Option<Version> {
    text.split(['-', '+']).next()?.parse().ok()
}

/// The values of each parameter.
struct Query(BTreeMap<String, Vec<String>>);

fn bad(name: &str, shape: &str) -> Problem {
    Problem::error(Code::BadQuery, format!("the parameter {name} must be {shape}"))
}

impl Query {
    fn one<T>(&self, name: &str, shape: &str, read: fn(&str) -> Option<T>) -> Result<Option<T>> {
        match self.0.get(name).map(Vec::as_slice) {
            None => Ok(None),
            Some([value]) => read(value).map(Some).ok_or_else(|| bad(name, shape)),
            Some(_) => Err(bad(name, "given once")),
        }
    }

    fn flag(&self, name: &str) -> Result<Option<bool>> {
        self.one(name, "true or false", |text| match text.to_ascii_lowercase().as_str() {
            "true" | "t" | "1" => Some(true),
            "false" | "f" | "0" => Some(false),
            _ => None,
        })
    }

    fn range<T>(&self, name: &str, shape: &str, read: fn(&str) -> Option<T>) -> Result<Range<T>> {
        let end = |which: &str| -> Result<Bound<T>> {
            Ok(self.one(&format!("{which}{name}"), shape, read)?.map_or(Unbounded, Included))
        };
        Ok(Range((end("min")?, end("max")?)))
    }
}

pub struct Filter {
    schema: Schema,
    /// Whether carried icons are wanted as data URLs.
    pub inlines_icons: bool,
    deprecated: Option<bool>,
    default: Option<bool>,
    schema_versions: Range<Version>,
    versions: Range<Version>,
    days: Range<NaiveDate>,
    searches: Vec<Search>,
}

impl Filter {
    /// Parameters that `schema` does not have are ignored.
    pub fn parse(schema: Schema, query: &str) -> Result<Self> {
        let mut all = Query(BTreeMap::new());
        for (name, value) in url::form_urlencoded::parse(query.as_bytes()) {
            all.0.entry(name.into()).or_default().push(value.into());
        }
        let mut searches: Vec<Search> = Vec::new();
        for (name, values) in &all.0 {
            let Some((field, choices)) = field(name, schema) else { continue };
            let wanted: Vec<String> = values.iter().map(|value| folded(value)).collect();
            if !choices.is_empty() && wanted.iter().any(|value| !choices.contains(&&**value)) {
                return Err(bad(name, &format!("one of {}", choices.join(", "))));
            } else if wanted.iter().any(String::is_empty) {
                return Err(bad(name, "some text"));
            }
            searches.push(Search { field, wanted });
        }
        let inlines_icons = all.one("icon", "base64", |text| (text == "base64").then_some(()))?;
        let deprecated = all.flag("deprecated")?;
        if schema == Schema::V1 {
            all.0.clear();
        }
        Ok(Self {
            schema,
            inlines_icons: inlines_icons.is_some(),
            deprecated,
            default: all.flag("default")?,
            schema_versions: all.range("SchemaVersion", "like 2.2 or 2.2.2", |text| {
                plain(text).filter(|_| matches!(text.as_bytes(), [b'2'..=b'9', b'.', ..]))
            })?,
            versions: all.range("Version", "like 1.2 or 1.2.3", |text| {
                plain(text).filter(|_| text.contains('.'))
            })?,
            days: all.range("LastModified", "like 2024-05-13", |text| text.parse().ok())?,
            searches,
        })
    }

    pub fn admits_schema_of(&self, release: &ListedVersion) -> bool {
        self.schema_versions.admits(plain(&release.schema_version))
    }

    /// The entry as this filter shows it, if it does.
    pub fn apply(&self, listing: Listing) -> Option<Listing> {
        if self.deprecated.is_some_and(|wanted| wanted != listing.is_deprecated()) {
            return None;
        }
        let listing = match self.schema {
            Schema::V1 => listing.flattened()?,
            Schema::V2 => self.within_ranges(listing)?,
        };
        self.searched(listing)
    }

    fn within_ranges(&self, mut listing: Listing) -> Option<Listing> {
        let day = |date: &str| Some(DateTime::parse_from_rfc3339(date).ok()?.to_utc().date_naive());
        listing.versions.retain(|release| {
            self.admits_schema_of(release)
                && self.versions.admits(plain(&release.version))
                && self.days.admits(day(&release.last_modified))
                && self.default.is_none_or(|wanted| wanted == release.default)
        });
        let needs_versions = self.default.is_some()
            || self.schema_versions.is_set()
            || self.versions.is_set()
            || self.days.is_set();
        (!needs_versions || !listing.versions.is_empty()).then_some(listing)
    }

    /// Keeps the versions that match. Where only the entry itself does, it keeps them all.
    fn searched(&self, mut listing: Listing) -> Option<Listing> {
        let whole = listing.as_release();
        let mut kept: Vec<bool> = vec![true; listing.versions.len()];
        for search in &self.searches {
            let texts = match search.field {
                Field::Entry(texts) if search.finds(texts(&listing)) => continue,
                Field::Entry(_) => return None,
                Field::Shared(texts) => texts,
            };
            let matching: Vec<bool> =
                listing.versions.iter().map(|release| search.finds(texts(release))).collect();
            if matching.contains(&true) {
                kept.iter_mut().zip(matching).for_each(|(kept, matches)| *kept &= matches);
            } else if !search.finds(texts(&whole)) {
                return None;
            }
        }
        let is_left = kept.is_empty() || kept.contains(&true);
        let mut kept = kept.into_iter();
        listing.versions.retain(|_| kept.next() == Some(true));
        is_left.then_some(listing)
    }
}
