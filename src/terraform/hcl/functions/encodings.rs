//! Functions that encode, decode and hash.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::yaml;
use crate::model::Digest;
use crate::terraform::hcl::value::{Outcome, Stop, Value};

pub(super) fn call(name: &str, arguments: &[Value]) -> Outcome<Option<Value>> {
    let refused = || Stop::invalid(format!("`{name}` cannot read its argument"));
    let [argument] = arguments else { return Ok(None) };
    Ok(Some(match name {
        "jsonencode" => json_text(argument)?.into(),
        "jsondecode" => Value::from_json(argument.text()?.parse().map_err(|_| refused())?),
        "yamldecode" => yaml::decode(&argument.text()?)?,
        "base64encode" => BASE64_STANDARD.encode(&*argument.text()?).into(),
        "base64decode" => {
            let text = argument.text()?.replace(['\r', '\n'], "");
            let bytes = BASE64_STANDARD.decode(text).map_err(|_| refused())?;
            String::from_utf8(bytes).map_err(|_| refused())?.into()
        }
        "urlencode" => {
            let text = argument.text()?;
            let encoded: String = url::form_urlencoded::byte_serialize(text.as_bytes()).collect();
            encoded.replace('*', "%2A").replace("%7E", "~").into()
        }
        "sha256" => Digest::of(argument.text()?.as_bytes()).hex().to_string().into(),
        _ => return Ok(None),
    }))
}

/// With the escapes that Go adds for the sake of HTML.
pub(super) fn json_text(value: &Value) -> Outcome<String> {
    let text = value.to_json()?.to_string();
    Ok(text.replace('<', "\\u003c").replace('>', "\\u003e").replace('&', "\\u0026"))
}
