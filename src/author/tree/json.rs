//! JSON as people type it: `null` for nothing, stray spaces, field names in any letter case.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

#[cfg(test)]
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;
use serde::de::value::StrDeserializer;
use serde::de::{DeserializeSeed, Deserializer, MapAccess, Visitor};
use serde_json::error::Category;

use crate::error::{Code, Problem, Result};

/// A string without spaces around it. Missing, `null` and empty are all `None`.
#[derive(Default)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[cfg_attr(test, schemars(inline, description = ""))]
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

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(Fields { typos: None, object: PhantomData }).map(Self)
    }
}

/// An [`Object`], with a warning for each field that is likely to be a typo or misplaced.
pub struct Proofread<T>(pub T, pub Vec<Problem>);

#[cfg(test)]
impl<T: JsonSchema> JsonSchema for Proofread<T> {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        T::json_schema(generator)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Proofread<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let mut typos: Vec<Problem> = Vec::new();
        let object =
            from.deserialize_map(Fields { typos: Some(&mut typos), object: PhantomData })?;
        Ok(Self(object, typos))
    }
}

struct Fields<'a, T> {
    typos: Option<&'a mut Vec<Problem>>,
    object: PhantomData<T>,
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Fields<'_, T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Self::Value, A::Error> {
        T::deserialize(Folded { fields, known: &[], typos: self.typos })
    }
}

struct Folded<'a, A> {
    fields: A,
    known: &'static [&'static str],
    typos: Option<&'a mut Vec<Problem>>,
}

impl<'de, A: MapAccess<'de>> Deserializer<'de> for Folded<'_, A> {
    type Error = A::Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, A::Error> {
        visitor.visit_map(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, A::Error> {
        visitor.visit_map(Self { known, ..self })
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

#[derive(Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Folded<'_, A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        let Some(Name(mut name)) = self.fields.next_key()? else { return Ok(None) };
        if name.bytes().any(|byte| byte.is_ascii_uppercase() || byte == b' ') {
            name = name.trim().to_ascii_lowercase().into();
        }
        if let Some(typos) = &mut self.typos {
            typos.extend(super::typos::field(&name, self.known));
        }
        seed.deserialize(StrDeserializer::new(&name)).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.fields.next_value_seed(seed)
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
