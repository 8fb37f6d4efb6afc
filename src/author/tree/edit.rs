//! Changes an entry's file and leaves the rest of its text as it was.

mod reasons;

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use super::entry::{Document, offset_in};
use super::json::{self, Object};
use super::notices::WITHDRAWN;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::{Version, text};
use crate::system::disk;

const BOM: &str = "\u{feff}";

/// An entry's file while it is being edited. UTF-16 is saved as UTF-8; all else is kept.
pub struct EntryEditor {
    path: PathBuf,
    text: String,
    bom: bool,
}

#[derive(Deserialize)]
struct Outline<'a> {
    #[serde(borrow)]
    versions: &'a RawValue,
}

#[derive(Deserialize)]
struct Numbered {
    version: String,
}

impl EntryEditor {
    /// The file at `path`, or a new one that has `fields` and no versions.
    pub fn open(path: &Path, fields: &[(&str, &str)]) -> Result<Self> {
        if !path.exists() {
            let mut entry: serde_json::Map<String, Value> =
                fields.iter().map(|(name, value)| ((*name).to_owned(), (*value).into())).collect();
            entry.insert("versions".to_owned(), Value::Array(Vec::new()));
            let text = format!("{:#}\n", Value::Object(entry));
            return Ok(Self { path: path.to_owned(), text, bom: false });
        }
        let bytes = disk::read(path, limits::ENTRY_FILE)?;
        let bom = bytes.starts_with(BOM.as_bytes());
        Ok(Self { path: path.to_owned(), text: text::decode_owned(bytes).at(path)?, bom })
    }

    /// Where the list of versions is in the text, and where each version is.
    fn spans(&self) -> Result<(Range<usize>, Vec<Range<usize>>)> {
        let bad = |error: serde_json::Error| json::problem(&error, 1).in_file(&self.path);
        let list = serde_json::from_str::<Object<Outline<'_>>>(&self.text).map_err(bad)?.0.versions;
        let items: Option<Vec<&RawValue>> = serde_json::from_str(list.get()).map_err(bad)?;
        let span = |raw: &RawValue| {
            let start = offset_in(&self.text, raw.get());
            start..start + raw.get().len()
        };
        Ok((span(list), items.into_iter().flatten().map(span).collect()))
    }

    fn version_at(&self, span: &Range<usize>) -> Option<Version> {
        serde_json::from_str::<Object<Numbered>>(&self.text[span.clone()])
            .ok()?
            .0
            .version
            .parse()
            .ok()
    }

    /// The text as it is now, for reading.
    pub fn document(&self) -> Result<Document> {
        Document::new(&self.path, self.text.clone().into_bytes())
    }

    /// Every version that the file names, with those that a reader leaves out for their errors.
    /// A withdrawn one counts even if it is no longer listed, so that nothing adds it again.
    pub fn versions(&self) -> Result<Vec<Version>> {
        let mut versions: Vec<Version> =
            self.spans()?.1.iter().filter_map(|span| self.version_at(span)).collect();
        // The reader reports a field that has another shape.
        let withdrawn = self.reasons(WITHDRAWN).unwrap_or_default();
        versions.extend(withdrawn.keys().filter_map(|name| name.trim().parse::<Version>().ok()));
        Ok(versions)
    }

    /// Puts `item` among the versions, in the order that the file keeps: newest first by default.
    pub fn insert(&mut self, version: &Version, item: &impl Serialize) -> Result<()> {
        let item = &serde_json::json!(item);
        let (list, items) = self.spans()?;
        let Some((first, last)) = items.first().zip(items.last()) else {
            let outer = self.margin(list.start).to_owned();
            let inner = format!("{outer}{}", self.indent());
            let lines = format!("[\n{inner}{}\n{outer}]", self.render(item, Some(&inner)));
            self.splice(list, &lines);
            return Ok(());
        };
        let ascending = self.version_at(first) < self.version_at(last);
        let comes_after = |span: &&Range<usize>| {
            self.version_at(span).is_some_and(|other| (other > *version) == ascending)
        };
        let gap = self.text[list.start + 1..first.start].replace('\r', "");
        let rendered = self.render(item, self.own_margin(first));
        match items.iter().find(comes_after) {
            Some(next) => self.splice(next.start..next.start, &format!("{rendered},{gap}")),
            None => self.splice(last.end..last.end, &format!(",{gap}{rendered}")),
        }
        Ok(())
    }

    /// Rewrites `version`, with the fields that `change` leaves alone. A file may list a version
    /// twice, so `position` says where the reader found it.
    pub fn change(
        &mut self,
        version: &Version,
        position: Option<usize>,
        change: impl FnOnce(&mut Value),
    ) -> Result<()> {
        let spans = self.spans()?.1;
        let span = position.and_then(|position| spans.into_iter().nth(position));
        let span = span.filter(|span| self.version_at(span).is_none_or(|found| found == *version));
        let span = span.ok_or_else(|| {
            Problem::error(
                Code::NoVersion,
                format!("{version} was moved or removed while it was being written"),
            )
            .fix("run the command again, and let nothing else edit the tree meanwhile")
            .in_file(&self.path)
        })?;
        let mut item: Value = serde_json::from_str(&self.text[span.clone()])
            .map_err(|error| json::problem(&error, 1).in_file(&self.path))?;
        change(&mut item);
        let rendered = self.render(&item, self.own_margin(&span));
        self.splice(span, &rendered);
        Ok(())
    }

    /// Replaces the file in one step. Says whether it changed.
    pub fn save(&self) -> Result<bool> {
        // A link stays a link.
        let real =
            self.path.is_symlink().then(|| self.path.canonicalize()).transpose().at(&self.path)?;
        disk::update(
            real.as_ref().unwrap_or(&self.path),
            [if self.bom { BOM } else { "" }, &self.text].concat().as_bytes(),
        )
    }

    fn splice(&mut self, span: Range<usize>, new: &str) {
        let newline = if self.text.contains("\r\n") { "\r\n" } else { "\n" };
        self.text.replace_range(span, &new.replace('\n', newline));
    }

    /// The white space that starts the line holding `offset`.
    fn margin(&self, offset: usize) -> &str {
        let line = self.text[..offset].rsplit('\n').next().unwrap_or_default();
        &line[..line.len() - line.trim_start().len()]
    }

    /// The margin of a version that is spread over lines.
    fn own_margin(&self, item: &Range<usize>) -> Option<&str> {
        self.text[item.clone()].contains('\n').then(|| self.margin(item.start))
    }

    /// One step of the file's indentation.
    fn indent(&self) -> &str {
        let first_field = self.text.find('"').map_or("", |offset| self.margin(offset));
        if first_field.is_empty() { "  " } else { first_field }
    }

    /// `item` over several lines that start with `margin`, or with none on one line.
    fn render(&self, item: &Value, margin: Option<&str>) -> String {
        let Some(margin) = margin else { return item.to_string() };
        let style = serde_json::ser::PrettyFormatter::with_indent(self.indent().as_bytes());
        let mut writer = serde_json::Serializer::with_formatter(Vec::new(), style);
        item.serialize(&mut writer).expect("a JSON value can be written to memory");
        String::from_utf8_lossy(&writer.into_inner()).replace('\n', &format!("\n{margin}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_version_2(text: &str) -> String {
        let mut editor = EntryEditor { path: "x.json".into(), text: text.to_owned(), bom: false };
        editor.insert(&"2".parse().unwrap(), &serde_json::json!({"version": "2"})).unwrap();
        editor.text
    }

    #[test]
    fn a_new_version_follows_the_files_order_and_style() {
        assert_eq!(
            with_version_2(r#"{"x": 1.50, "versions": [{"version": "1"}, {"version": "3"}]}"#),
            r#"{"x": 1.50, "versions": [{"version": "1"}, {"version":"2"},{"version": "3"}]}"#
        );
        assert_eq!(
            with_version_2(
                "{\r\n\t\"versions\": [\r\n\t\t{\r\n\t\t\t\"version\": \"3\"\r\n\t\t}\r\n\t]\r\n}"
            ),
            "{\r\n\t\"versions\": [\r\n\t\t{\r\n\t\t\t\"version\": \"3\"\r\n\t\t},\r\n\
             \t\t{\r\n\t\t\t\"version\": \"2\"\r\n\t\t}\r\n\t]\r\n}"
        );
        assert_eq!(
            with_version_2("{\n  \"versions\": null\n}\n"),
            "{\n  \"versions\": [\n    {\n      \"version\": \"2\"\n    }\n  ]\n}\n"
        );
    }
}
