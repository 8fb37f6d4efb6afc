//! What an expression evaluates to, or why it does not.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::Value as Json;

use super::size::Collection;

pub type Fields = BTreeMap<String, Value>;
pub type Outcome<T = Value> = Result<T, Stop>;

/// Stands for each part of a sketch that is not known. It is a noncharacter, so no text has it.
pub const GAP: char = '\u{fdd0}';

/// Above this, not every whole number has an `f64`; clients keep them all.
const MAX_EXACT: f64 = (1u64 << 53) as f64;

/// The bytes of a reason that are kept. It may quote a value, and is repeated in many messages.
const LONGEST_REASON: usize = 1024;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Number(f64),
    Text(Arc<str>),
    List(Collection<Vec<Value>>),
    /// In order, and with no item twice.
    Set(Collection<Vec<Value>>),
    Map(Collection<Fields>),
    /// Only ever inside a collection or an argument, whose other items stay usable.
    Unknown(Arc<Unknown>),
}

#[derive(Clone, Debug)]
pub enum Stop {
    /// A client would have a value here, and we cannot tell which.
    Unknown(Arc<Unknown>),
    /// A client would fail here, so `try` moves on.
    Invalid(Arc<str>),
}

#[derive(Debug, PartialEq)]
pub struct Unknown {
    pub reason: Arc<str>,
    /// Of a template, the text around each [`GAP`].
    pub sketch: Option<String>,
}

fn shortened(reason: Arc<str>) -> Arc<str> {
    if reason.len() <= LONGEST_REASON {
        return reason;
    }
    format!("{}...", &reason[..reason.floor_char_boundary(LONGEST_REASON - 3)]).into()
}

/// The start of a key, in quotes, for a reason.
pub(super) fn quoted(key: &str) -> String {
    format!("{:?}", &key[..key.floor_char_boundary(LONGEST_REASON)])
}

impl Stop {
    pub fn unknown(reason: impl Into<Arc<str>>) -> Self {
        Self::Unknown(Unknown { reason: shortened(reason.into()), sketch: None }.into())
    }

    pub fn invalid(reason: impl Into<Arc<str>>) -> Self {
        Self::Invalid(shortened(reason.into()))
    }

    pub fn reason(&self) -> &str {
        match self {
            Self::Unknown(unknown) => &unknown.reason,
            Self::Invalid(reason) => reason,
        }
    }

    /// As an item of a collection that is to outlast the failure.
    pub fn into_value(self) -> Value {
        match self {
            Self::Unknown(unknown) => Value::Unknown(unknown),
            Self::Invalid(reason) => Value::Unknown(Unknown { reason, sketch: None }.into()),
        }
    }
}

impl Value {
    pub fn known(self) -> Outcome {
        match self {
            Self::Unknown(unknown) => Err(Stop::Unknown(unknown)),
            known => Ok(known),
        }
    }

    /// Fails if anything in it is unknown, however deep.
    pub fn wholly_known(&self) -> Outcome<&Self> {
        self.first_unknown().map_or(Ok(self), |it| Err(Stop::unknown(it.reason.clone())))
    }

    /// Whatever is computed from an unknown text is another text, so the sketch is dropped.
    pub(super) fn is_not(&self, expected: &str) -> Stop {
        match self {
            Self::Unknown(unknown) => Stop::unknown(unknown.reason.clone()),
            _ => Stop::invalid(format!("a value is not {expected}")),
        }
    }

    pub fn text(&self) -> Outcome<Arc<str>> {
        match self {
            Self::Text(text) => Ok(text.clone()),
            Self::Bool(flag) => Ok(flag.to_string().into()),
            // Also -0, which `-7 % 7` gives here and not in clients.
            Self::Number(0.0) => Ok("0".into()),
            Self::Number(number) if number.abs() < MAX_EXACT => Ok(number.to_string().into()),
            Self::Number(_) => Err(Stop::unknown("a number is too large to be exact")),
            _ => Err(self.is_not("a string")),
        }
    }

    pub fn number(&self) -> Outcome<f64> {
        let number = match self {
            Self::Number(number) => Some(*number),
            Self::Text(text) => text.parse().ok().filter(|number: &f64| number.is_finite()),
            _ => None,
        };
        number.ok_or_else(|| self.is_not("a number"))
    }

    pub fn integer(&self) -> Outcome<i64> {
        let number = self.number()?;
        if number.fract() == 0.0 { Ok(number as i64) } else { Err(self.is_not("a whole number")) }
    }

    pub fn flag(&self) -> Outcome<bool> {
        match self {
            Self::Bool(flag) => Ok(*flag),
            Self::Text(text) if matches!(&**text, "true" | "1") => Ok(true),
            Self::Text(text) if matches!(&**text, "false" | "0") => Ok(false),
            _ => Err(self.is_not("true or false")),
        }
    }

    pub fn items(&self) -> Outcome<&[Self]> {
        match self {
            Self::List(items) | Self::Set(items) => Ok(items.as_slice()),
            _ => Err(self.is_not("a list")),
        }
    }

    pub fn fields(&self) -> Outcome<&Fields> {
        if let Self::Map(fields) = self { Ok(fields) } else { Err(self.is_not("a map")) }
    }

    pub fn get(&self, key: &Self) -> Outcome {
        if let Self::List(items) = self {
            let item = usize::try_from(key.integer()?).ok().and_then(|at| items.get(at));
            return item.cloned().ok_or_else(|| Stop::invalid("an index is outside its list"));
        }
        let (fields, name) = (self.fields()?, key.text()?);
        let field = fields.get(&*name).cloned();
        field.ok_or_else(|| Stop::invalid(format!("there is no attribute {}", quoted(&name))))
    }

    pub fn from_json(json: Json) -> Self {
        match json {
            Json::Null => Self::Null,
            Json::Bool(flag) => flag.into(),
            Json::Number(number) => number.as_f64().map_or(Self::Null, Self::Number),
            Json::String(text) => text.into(),
            Json::Array(items) => items.into_iter().map(Self::from_json).collect(),
            Json::Object(fields) => {
                fields.into_iter().map(|(name, field)| (name, Self::from_json(field))).collect()
            }
        }
    }

    pub fn to_json(&self) -> Outcome<Json> {
        Ok(match self {
            Self::Null => Json::Null,
            Self::Bool(flag) => (*flag).into(),
            Self::Number(_) => self.text()?.parse().map_err(|_| self.is_not("finite"))?,
            Self::Text(text) => (**text).into(),
            Self::List(items) | Self::Set(items) => {
                items.iter().map(Self::to_json).collect::<Outcome<Json>>()?
            }
            Self::Map(fields) => {
                let fields =
                    fields.iter().map(|(name, field)| Ok((name.clone(), field.to_json()?)));
                fields.collect::<Outcome<Json>>()?
            }
            Self::Unknown(_) => return Err(self.is_not("known")),
        })
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl From<usize> for Value {
    fn from(number: usize) -> Self {
        Self::Number(number as f64)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl FromIterator<Value> for Value {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Self {
        Self::List(Vec::from_iter(items).into())
    }
}

impl FromIterator<(String, Value)> for Value {
    fn from_iter<I: IntoIterator<Item = (String, Value)>>(fields: I) -> Self {
        Self::Map(Fields::from_iter(fields).into())
    }
}
