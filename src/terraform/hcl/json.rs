//! Reads HCL's JSON syntax, in which keys may repeat and any level may be an array of objects.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::budget::Budget;
use super::functions::price;
use super::syntax::{Attribute, BLOCK_PRICE, Block, Expression, Schema};
use super::text::{Text, unparsable};
use crate::error::Result;

pub(super) fn parse(text: &Text<'_>, schema: Schema) -> Result<Block> {
    text.budget.spend_on_parsing(price::of_structure(&text.content))?;
    let root: &RawValue = serde_json::from_str(&text.content).map_err(|error| {
        let cause = error.to_string();
        unparsable(cause.split(" at line ").next().unwrap_or_default(), error.line())
    })?;
    let body = Reader { text, schema }.fill(Block::default(), root);
    // A template that the budget did not cover was taken for plain text.
    text.budget.can_parse(0)?;
    body
}

struct Reader<'a> {
    text: &'a Text<'a>,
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
        // Each level of blocks reads the text inside it once more.
        self.text.budget.spend_on_parsing(part.get().len() / 2)?;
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
        // Many blocks may each get a copy of one long label.
        let price = BLOCK_PRICE + 4 * start.labels.iter().map(String::len).sum::<usize>();
        if labels_left == 0 {
            for body in Self::each(part) {
                self.text.budget.spend_on_parsing(price)?;
                found.push(self.fill(Block { line: self.line(body), ..start.clone() }, body)?);
            }
            return Ok(());
        }
        for (label, inner) in self.members(part)? {
            self.text.budget.spend_on_parsing(price - BLOCK_PRICE)?;
            let mut labelled = start.clone();
            labelled.labels.push(label);
            self.descend(&labelled, labels_left - 1, inner, found)?;
        }
        Ok(())
    }

    fn attribute(&self, name: String, part: &RawValue) -> Attribute {
        // serde_json refuses deep nesting, and nothing that we need is deep.
        let value = serde_json::from_str(part.get())
            .map_or(Expression::Opaque, |json| expression(json, self.text.budget));
        let span = self.offset(part)..self.offset(part) + part.get().len();
        Attribute { name, line: self.line(part), written: part.get().to_owned(), span, value }
    }
}

fn expression(json: Json, budget: &Budget) -> Expression {
    match json {
        Json::Null => Expression::Null,
        Json::Bool(flag) => Expression::Bool(flag),
        Json::Number(number) => number.as_f64().map_or(Expression::Opaque, Expression::Number),
        Json::String(text) => string(text, budget),
        Json::Array(items) => {
            Expression::Tuple(items.into_iter().map(|item| expression(item, budget)).collect())
        }
        Json::Object(fields) => {
            let fields = fields
                .into_iter()
                .map(|(name, field)| (string(name, budget), expression(field, budget)));
            Expression::Object(fields.collect())
        }
    }
}

/// Some strings, such as descriptions, are literal in JSON, so a broken template is no error.
fn string(text: String, budget: &Budget) -> Expression {
    if !text.contains('{') {
        return Expression::Text(text);
    }
    match Expression::parse_template_within(&text, budget) {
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
