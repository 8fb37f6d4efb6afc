//! Reads HCL's JSON syntax, in which keys may repeat and any level may be an array of objects.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::syntax::{Attribute, Block, Expression, Schema};
use super::text::{Text, unparsable};
use crate::error::Result;

pub(super) fn parse(text: &Text, schema: Schema) -> Result<Block> {
    let root: &RawValue = serde_json::from_str(&text.content).map_err(|error| {
        let cause = error.to_string();
        unparsable(cause.split(" at line ").next().unwrap_or_default(), error.line())
    })?;
    Reader { text, schema }.fill(Block::default(), root)
}

struct Reader<'a> {
    text: &'a Text,
    schema: Schema,
}

impl<'a> Reader<'a> {
    fn offset(&self, part: &RawValue) -> usize {
        part.get().as_ptr().addr() - self.text.content.as_ptr().addr()
    }

    fn line(&self, part: &RawValue) -> usize {
        self.text.line_at(self.offset(part))
    }

    /// The items of an array, or else the value itself.
    fn each(part: &'a RawValue) -> Vec<&'a RawValue> {
        let items: Option<Vec<_>> = serde_json::from_str(part.get()).unwrap_or(Some(vec![part]));
        items.unwrap_or_default()
    }

    fn members(&self, part: &'a RawValue) -> Result<Vec<(String, &'a RawValue)>> {
        let mut members = Vec::new();
        for object in Self::each(part) {
            let found = serde_json::Deserializer::from_str(object.get()).deserialize_map(Members);
            members.extend(found.map_err(|_| unparsable("expected an object", self.line(object)))?);
        }
        members.retain(|(name, _)| name != "//");
        Ok(members)
    }

    fn fill(&self, mut block: Block, body: &'a RawValue) -> Result<Block> {
        for (name, part) in self.members(body)? {
            match (self.schema)(&block.kind, &name) {
                Some(labels) => {
                    let start = Block { kind: name, ..Block::default() };
                    self.descend(&start, labels, part, &mut block.blocks)?;
                }
                None => block.attributes.push(self.attribute(name, part)),
            }
        }
        Ok(block)
    }

    fn descend(
        &self,
        start: &Block,
        labels_left: usize,
        part: &'a RawValue,
        found: &mut Vec<Block>,
    ) -> Result<()> {
        if labels_left == 0 {
            for body in Self::each(part) {
                found.push(self.fill(Block { line: self.line(body), ..start.clone() }, body)?);
            }
            return Ok(());
        }
        for (label, inner) in self.members(part)? {
            let mut labelled = start.clone();
            labelled.labels.push(label);
            self.descend(&labelled, labels_left - 1, inner, found)?;
        }
        Ok(())
    }

    fn attribute(&self, name: String, part: &RawValue) -> Attribute {
        // serde_json refuses deep nesting, and nothing that we need is deep.
        let value = serde_json::from_str(part.get()).map_or(Expression::Opaque, expression);
        let span = self.offset(part)..self.offset(part) + part.get().len();
        Attribute { name, line: self.line(part), written: part.get().to_owned(), span, value }
    }
}

fn expression(json: Json) -> Expression {
    match json {
        Json::Null => Expression::Null,
        Json::Bool(flag) => Expression::Bool(flag),
        Json::Number(number) => number.as_f64().map_or(Expression::Opaque, Expression::Number),
        Json::String(text) => string(text),
        Json::Array(items) => Expression::Tuple(items.into_iter().map(expression).collect()),
        Json::Object(fields) => {
            let fields = fields.into_iter().map(|(name, field)| (string(name), expression(field)));
            Expression::Object(fields.collect())
        }
    }
}

/// Some strings, such as descriptions, are literal in JSON, so a broken template is no error.
fn string(text: String) -> Expression {
    if !text.contains('{') {
        return Expression::Text(text);
    }
    match Expression::parse_template(&text) {
        Ok(template @ Expression::Template(_)) => template,
        Ok(unescaped) if text.contains("${") => unescaped,
        _ => Expression::Text(text),
    }
}

/// Keeps every member of an object, in order.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}
