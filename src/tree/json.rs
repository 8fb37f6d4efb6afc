//! JSON as people type it: `null` for nothing, stray spaces, field names in any letter case.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeSeed, Deserializer, MapAccess, Visitor};
use serde_json::error::Category;

use crate::error::{Code, Problem, Result};

/// A string without spaces around it. Missing, `null` and empty are all `None`.
#[derive(Default, JsonSchema)]
#[schemars(inline, description = "")]
pub struct Text(pub Option<String>);

impl Text {
    pub fn required(self, field: &str) -> Result<String> {
        let missing =
            || Problem::error(Code::MissingField, format!("`{field}` is missing or empty"));
        self.0.ok_or_else(|| {
            missing().fix("add it; `linkspan add` and `linkspan bump` write whole entries")
        })
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Ok(Self(Option::<String>::deserialize(from)?.and_then(|text| match text.trim() {
            "" => None,
            trimmed if trimmed.len() == text.len() => Some(text),
            trimmed => Some(trimmed.to_owned()),
        })))
    }
}

/// An object whose field names are matched in any letter case, as Go matches them.
pub struct Object<T>(pub T);

impl<T: JsonSchema> JsonSchema for Object<T> {
    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        T::json_schema(generator)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(Fields(PhantomData)).map(Self)
    }
}

struct Fields<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Fields<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<T, A::Error> {
        T::deserialize(MapAccessDeserializer::new(Folded(fields)))
    }
}

struct Folded<A>(A);

#[derive(Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Folded<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        let Some(Name(mut name)) = self.0.next_key()? else { return Ok(None) };
        if name.bytes().any(|byte| byte.is_ascii_uppercase() || byte == b' ') {
            name = name.trim().to_ascii_lowercase().into();
        }
        seed.deserialize(StrDeserializer::new(&name)).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.0.next_value_seed(seed)
    }
}

/// A parser's complaint about text that starts on `first_line`.
pub fn problem(error: &serde_json::Error, first_line: usize) -> Problem {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let (cause, fix) = match error.classify() {
        Category::Eof => ("the file is empty or cut short", "restore it from git, or remove it"),
        Category::Data if cause.starts_with("missing") => (cause, "add it, or remove this file"),
        Category::Data => {
            (cause, "give each field once, with text in quotes and lists in brackets")
        }
        _ => (cause, "correct the JSON; it allows no comments, trailing commas or single quotes"),
    };
    Problem::error(Code::BadJson, cause)
        .fix(fix)
        .on_line(first_line + error.line().saturating_sub(1))
}
