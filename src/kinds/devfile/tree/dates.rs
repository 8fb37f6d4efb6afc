//! `last_modified.json`, the only source of dates in a build.

use std::collections::HashMap;

use chrono::{DateTime, FixedOffset, SecondsFormat};
use serde::Deserialize;

use super::{read_text, top_level};
use crate::archive::Root;
use crate::author::tree::json;
use crate::author::tree::json::{Object, Text};
use crate::entry::devfile::{Listing, UNDATED};
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::{Kind, text};

type Date = DateTime<FixedOffset>;

#[derive(Deserialize)]
struct File {
    stacks: Option<Vec<Object<Row>>>,
    samples: Option<Vec<Object<Row>>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Row {
    name: Text,
    version: Text,
    lastmodified: Text,
}

/// By kind, name and version.
pub struct Dates(HashMap<(Kind, String, String), Date>);

impl Dates {
    pub fn read(root: &Root) -> Result<Option<Self>> {
        let Some(path) = top_level(root, "last_modified.json")? else { return Ok(None) };
        Self::parse(&read_text(root, &path)?).at(&path).map(Some)
    }

    fn parse(document: &str) -> Result<Self> {
        let Object(File { stacks, samples }) =
            serde_json::from_str(document).map_err(|error| json::problem(&error, 1))?;
        let mut dates = HashMap::new();
        for (kind, rows) in [(Kind::Stack, stacks), (Kind::Sample, samples)] {
            for Object(row) in rows.into_iter().flatten() {
                let Text(Some(written)) = row.lastmodified else { continue };
                let date = Date::parse_from_rfc3339(&written).map_err(|_| {
                    Problem::error(Code::BadDate, format!("{written:?} is not a date"))
                        .fix("write it like 2024-05-13T12:32:02+02:00")
                        .on_line(
                            document.find(&written).map_or(0, |at| text::line_at(document, at)),
                        )
                })?;
                let version = row.version.0.filter(|version| version != "undefined");
                dates.insert(
                    (kind, row.name.0.unwrap_or_default(), version.unwrap_or_default()),
                    date,
                );
            }
        }
        Ok(Self(dates))
    }

    /// Dates each version, and the entry by the newest of them.
    pub fn stamp(&self, kind: Kind, listing: &mut Listing) {
        let find = |version: &str| self.0.get(&(kind, listing.name.clone(), version.to_owned()));
        let shown = |date: Option<&Date>| {
            date.map_or(UNDATED.to_owned(), |date| date.to_rfc3339_opts(SecondsFormat::Secs, true))
        };
        let newest = listing.versions.iter().rev().filter_map(|each| find(&each.version)).max();
        listing.last_modified = shown(newest.or(find("")));
        for release in &mut listing.versions {
            release.last_modified = shown(find(&release.version));
        }
    }
}
