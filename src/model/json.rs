//! The one way that JSON is written into artifacts.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use serde::Serialize;

use crate::error::Problem;

/// Compact JSON with keys in the order of the type's fields. Types that are stored declare their
/// fields in alphabetical order, which spares sorting half a million objects in a large build.
pub fn compact(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("our types have string keys and cannot fail to serialise")
}

/// Compact JSON with sorted keys, for types whose field order is not their own.
pub fn sorted(value: &impl Serialize) -> Vec<u8> {
    let mut value = serde_json::to_value(value).expect("our types have string keys");
    value.sort_all_objects();
    compact(&value)
}

/// Reads a JSON string with the type's `FromStr`.
pub struct Parsed<T>(pub PhantomData<T>);

impl<T: FromStr<Err = Problem>> serde::de::Visitor<'_> for Parsed<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(|problem: Problem| E::custom(problem.message))
    }
}
