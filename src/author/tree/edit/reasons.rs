//! Changes the fields that give a reason for each version, such as `withdrawn`.

use std::collections::BTreeMap;
use std::ops::Range;

use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::EntryEditor;
use crate::author::tree::entry::offset_in;
use crate::author::tree::json;
use crate::error::{Code, Problem, Result};
use crate::model::Version;

/// A field of the file's outermost object.
struct Field {
    name: String,
    /// Where the quote before its name is.
    start: usize,
    value: Range<usize>,
}

impl EntryEditor {
    /// Sets or removes the reason that `field` gives for `scope`, however the file spells that
    /// version. Says whether anything changed. A field that is left empty is removed.
    pub fn set_reason(&mut self, field: &str, scope: &str, reason: Option<&str>) -> Result<bool> {
        let before = self.reasons(field)?;
        let version: Option<Version> = scope.parse().ok();
        let mut after = before.clone();
        after.retain(|name, _| {
            name != scope && (version.is_none() || name.trim().parse().ok() != version)
        });
        if let Some(reason) = reason {
            after.insert(scope.to_owned(), reason.into());
        }
        if after == before {
            return Ok(false);
        }
        self.set_field(field, (!after.is_empty()).then_some(Value::Object(after)))?;
        Ok(true)
    }

    pub(super) fn reasons(&self, field: &str) -> Result<Map<String, Value>> {
        let Some(found) = self.fields()?.into_iter().find(|each| each.name == field) else {
            return Ok(Map::new());
        };
        let reasons = serde_json::from_str::<Option<Map<String, Value>>>(&self.text[found.value]);
        reasons.map(Option::unwrap_or_default).map_err(|_| {
            Problem::error(Code::BadJson, format!("`{field}` is not an object"))
                .fix("rename that field, or remove it")
                .in_file(&self.path)
        })
    }

    /// The file's top-level fields, in order. Their names are trimmed and in lower case, as the
    /// reader of entry files compares them.
    fn fields(&self) -> Result<Vec<Field>> {
        let parsed: BTreeMap<String, &RawValue> = serde_json::from_str(&self.text)
            .map_err(|error| json::problem(&error, 1).in_file(&self.path))?;
        let mut values: Vec<(String, &RawValue)> = parsed.into_iter().collect();
        values.sort_by_key(|(_, raw)| offset_in(&self.text, raw.get()));
        let mut fields: Vec<Field> = Vec::new();
        for (name, raw) in values {
            let from = fields.last().map_or(0, |previous| previous.value.end);
            let start = from + self.text[from..].find('"').unwrap_or_default();
            let offset = offset_in(&self.text, raw.get());
            let (name, value) =
                (name.trim().to_ascii_lowercase(), offset..offset + raw.get().len());
            fields.push(Field { name, start, value });
        }
        Ok(fields)
    }

    /// A new field comes first, where a reviewer sees it.
    fn set_field(&mut self, name: &str, value: Option<Value>) -> Result<()> {
        let fields = self.fields()?;
        let Some(first) = fields.first().map(|field| field.start) else { return Ok(()) };
        let brace = self.text.find('{').unwrap_or_default();
        let gap = self.text[brace + 1..first].replace('\r', "");
        let margin = gap.contains('\n').then(|| self.margin(first));
        let rendered = value.map(|value| self.render(&value, margin));
        match (fields.iter().position(|field| field.name == name), rendered) {
            (Some(at), Some(rendered)) => self.splice(fields[at].value.clone(), &rendered),
            (None, Some(rendered)) => {
                self.splice(first..first, &format!("\"{name}\": {rendered},{gap}"));
            }
            (Some(at), None) => {
                let start = fields[..at].last().map_or(first, |previous| previous.value.end);
                let span = match fields.get(at + 1) {
                    Some(next) => fields[at].start..next.start,
                    None => start..fields[at].value.end,
                };
                self.splice(span, "");
            }
            (None, None) => {}
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn editor(text: &str) -> EntryEditor {
        EntryEditor { path: "x.json".into(), text: text.to_owned(), bom: false }
    }

    #[test]
    fn removing_a_reason_gives_back_the_text_from_before_it() {
        for text in [r#"{"versions":[]}"#, "{\r\n\t\"x\": 1.50,\r\n\t\"versions\": []\r\n}\r\n"] {
            let mut editor = editor(text);
            assert!(editor.set_reason("withdrawn", "1.0.0", Some("a \"b\"\nc")).unwrap());
            assert_eq!(editor.reasons("withdrawn").unwrap()["1.0.0"], "a \"b\"\nc");
            assert!(editor.set_reason("withdrawn", "1.0.0", None).unwrap());
            assert_eq!(editor.text, text);
        }
    }

    #[test]
    fn a_reason_is_found_in_any_spelling_and_place() {
        let mut editor = editor(r#"{"versions": [], "Withdrawn": {"v1.0": "x"} }"#);
        assert!(editor.set_reason("withdrawn", "1.0.0", None).unwrap());
        assert_eq!(editor.text, r#"{"versions": [] }"#);
    }
}
