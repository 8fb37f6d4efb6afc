//! Functions that encode, decode and hash.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::{price, yaml};
use crate::model::Digest;
use crate::terraform::hcl::budget::Budget;
use crate::terraform::hcl::value::{Outcome, Stop, Value};

pub(super) fn call(name: &str, arguments: &[Value], budget: &Budget) -> Outcome<Option<Value>> {
    let refused = || Stop::invalid(format!("`{name}` cannot read its argument"));
    let [argument] = arguments else { return Ok(None) };
    Ok(Some(match name {
        "jsonencode" => json_text(argument, budget)?.into(),
        "jsondecode" => {
            let text = argument.text()?;
            budget.spend(price::of_structure(&text))?;
            Value::from_json(text.parse().map_err(|_| refused())?)
        }
        "yamldecode" => yaml::decode(&argument.text()?, budget)?,
        "base64encode" => BASE64_STANDARD.encode(&*argument.text()?).into(),
        "base64decode" => {
            let text = argument.text()?.replace(['\r', '\n'], "");
            let bytes = BASE64_STANDARD.decode(text).map_err(|_| refused())?;
            String::from_utf8(bytes).map_err(|_| refused())?.into()
        }
        "urlencode" => {
            let text = argument.text()?;
            // Any byte may become three, and is then copied twice.
            budget.spend_each(text.len(), 9)?;
            let encoded: String = url::form_urlencoded::byte_serialize(text.as_bytes()).collect();
            encoded.replace('*', "%2A").replace("%7E", "~").into()
        }
        "sha256" => Digest::of(argument.text()?.as_bytes()).hex().to_string().into(),
        _ => return Ok(None),
    }))
}

/// With the escapes that Go adds for the sake of HTML.
pub(super) fn json_text(value: &Value, budget: &Budget) -> Outcome<String> {
    budget.spend(value.size())?;
    // An escape takes up to six bytes, and is copied for each kind that is replaced.
    budget.spend_each(escapes(value), 24)?;
    let text = value.to_json()?.to_string();
    Ok(text.replace('<', "\\u003c").replace('>', "\\u003e").replace('&', "\\u0026"))
}

/// How many bytes of its strings and keys JSON cannot hold as they are.
fn escapes(value: &Value) -> usize {
    let count = |text: &str| {
        text.bytes()
            .filter(|byte| matches!(byte, ..b' ' | b'"' | b'\\' | b'<' | b'>' | b'&'))
            .count()
    };
    match value {
        Value::Text(text) => count(text),
        Value::List(items) | Value::Set(items) => items.iter().map(escapes).sum(),
        Value::Map(fields) => fields.iter().map(|(key, field)| count(key) + escapes(field)).sum(),
        Value::Null | Value::Bool(_) | Value::Number(_) | Value::Unknown(_) => 0,
    }
}
