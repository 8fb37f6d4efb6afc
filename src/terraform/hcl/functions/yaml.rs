//! `yamldecode`.

use std::collections::HashMap;

use saphyr_parser::{Event, Parser, ScalarStyle};

use super::price;
use crate::terraform::hcl::budget::{Budget, MAX_DEPTH, STEP};
use crate::terraform::hcl::value::{Fields, Outcome, Stop, Value};

pub(super) fn decode(text: &str, budget: &Budget) -> Outcome {
    // The parser may hold every token of a list in brackets before it gives the first.
    budget.spend_each(text.len(), STEP / 4)?;
    budget.spend(price::of_structure(text))?;
    let mut documents: Vec<Value> = Vec::new();
    // The lists and maps whose ends are still to come, each with its anchor.
    let mut open: Vec<(usize, Vec<Value>)> = Vec::new();
    let mut anchors: HashMap<usize, Value> = HashMap::new();
    for event in Parser::new_from_str(text.trim_start_matches('\u{feff}')) {
        let (event, _) = event.map_err(|error| {
            Stop::invalid(format!("line {} of the YAML: {}", error.marker().line(), error.info()))
        })?;
        budget.spend(2 * STEP + tag_length(&event))?;
        let (anchor, value) = match event {
            Event::Scalar(text, ScalarStyle::Plain, anchor, None) => (anchor, plain(&text)),
            Event::Scalar(text, _, anchor, _) => (anchor, Value::from(&*text)),
            Event::Alias(anchor) => {
                let value = anchors.get(&anchor);
                let value = value.ok_or_else(|| Stop::invalid("a YAML alias is inside itself"))?;
                (0, value.clone())
            }
            Event::SequenceStart(..) | Event::MappingStart(..) if open.len() == MAX_DEPTH => {
                return Err(Stop::too_large());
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
                (anchor, mapping(&items, budget)?)
            }
            _ => continue,
        };
        budget.admit(&value)?;
        if anchor != 0 {
            anchors.insert(anchor, value.clone());
        }
        open.last_mut().map_or(&mut documents, |(_, items)| items).push(value);
    }
    match documents.as_slice() {
        [] => Ok(Value::Null),
        [only] => Ok(only.clone()),
        _ => Err(Stop::invalid("the YAML has more than one document")),
    }
}

/// A `%TAG` line can make every short tag a long one.
fn tag_length(event: &Event<'_>) -> usize {
    match event {
        Event::Scalar(.., Some(tag))
        | Event::SequenceStart(_, Some(tag))
        | Event::MappingStart(_, Some(tag)) => tag.handle.len() + tag.suffix.len(),
        _ => 0,
    }
}

/// Of keys and values in turn. Either may be an alias of something large.
fn mapping(items: &[Value], budget: &Budget) -> Outcome {
    let mut fields = Fields::new();
    for [key, value] in items.as_chunks().0 {
        budget.spend(key.top_size())?;
        match &*key.text()? {
            "<<" => {
                budget.spend(value.top_size())?;
                fields.extend(value.fields()?.clone());
            }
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
        _ if text.len() == "2000-01-01".len() && text.parse::<chrono::NaiveDate>().is_ok() => {
            format!("{text}T00:00:00Z").into()
        }
        _ => Value::from(text).number().map_or_else(|_| text.into(), Value::Number),
    }
}
