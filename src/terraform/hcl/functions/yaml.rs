//! `yamldecode`.

use std::collections::HashMap;

use saphyr_parser::{Event, Parser, ScalarStyle};

use crate::terraform::hcl::scope::{Budget, MAX_DEPTH, too_large};
use crate::terraform::hcl::value::{Fields, Outcome, Stop, Value};

pub(super) fn decode(text: &str) -> Outcome {
    let mut documents: Vec<Value> = Vec::new();
    // The lists and maps whose ends are still to come, each with its anchor.
    let mut open: Vec<(usize, Vec<Value>)> = Vec::new();
    let mut anchors: HashMap<usize, Value> = HashMap::new();
    let aliases = Budget::default();
    for event in Parser::new_from_str(text.trim_start_matches('\u{feff}')) {
        let (event, _) = event.map_err(|error| {
            Stop::invalid(format!("line {} of the YAML: {}", error.marker().line(), error.info()))
        })?;
        let (anchor, value) = match event {
            Event::Scalar(text, ScalarStyle::Plain, anchor, None) => (anchor, plain(&text)),
            Event::Scalar(text, _, anchor, _) => (anchor, Value::from(&*text)),
            Event::Alias(anchor) => {
                let value = anchors.get(&anchor);
                let value = value.ok_or_else(|| Stop::invalid("a YAML alias is inside itself"))?;
                aliases.pay_for(value, open.len())?;
                (0, value.clone())
            }
            Event::SequenceStart(..) | Event::MappingStart(..) if open.len() == MAX_DEPTH => {
                return Err(too_large());
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                open.push((anchor, Vec::new()));
                continue;
            }
            Event::SequenceEnd => {
                let (anchor, items) = open.pop().unwrap_or_default();
                (anchor, Value::List(items.into()))
            }
            Event::MappingEnd => {
                let (anchor, items) = open.pop().unwrap_or_default();
                (anchor, mapping(&items)?)
            }
            _ => continue,
        };
        anchors.insert(anchor, value.clone());
        open.last_mut().map_or(&mut documents, |(_, items)| items).push(value);
    }
    match documents.as_slice() {
        [] => Ok(Value::Null),
        [only] => Ok(only.clone()),
        _ => Err(Stop::invalid("the YAML has more than one document")),
    }
}

/// Of keys and values in turn.
fn mapping(items: &[Value]) -> Outcome {
    let mut fields = Fields::new();
    for [key, value] in items.as_chunks().0 {
        match &*key.text()? {
            "<<" => fields.extend(value.fields()?.clone()),
            name => drop(fields.insert(name.to_owned(), value.clone())),
        }
    }
    Ok(Value::Map(fields.into()))
}

/// What a scalar without quotes stands for. Clients keep the booleans of YAML 1.1.
fn plain(text: &str) -> Value {
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" | "true" | "True" | "TRUE" => {
            true.into()
        }
        "n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF" | "false" | "False" | "FALSE" => {
            false.into()
        }
        _ if text.parse::<chrono::NaiveDate>().is_ok() && text.len() == "2000-01-01".len() => {
            format!("{text}T00:00:00Z").into()
        }
        _ => Value::from(text).number().map_or_else(|_| text.into(), Value::Number),
    }
}
