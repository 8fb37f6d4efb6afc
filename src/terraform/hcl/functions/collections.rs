//! Functions of lists, sets and maps.

use std::collections::HashSet;

use super::encodings::json_text;
use crate::terraform::hcl::budget::Budget;
use crate::terraform::hcl::value::{Fields, Outcome, Stop, Value};

/// Clients refuse a longer `range`.
const LONGEST_RANGE: usize = 1024;

pub(super) fn call(name: &str, arguments: &[Value], budget: &Budget) -> Outcome<Option<Value>> {
    let refused = || Stop::invalid(format!("`{name}` has no result for these arguments"));
    Ok(Some(match (name, arguments) {
        ("length", [Value::Text(text)]) => text.chars().count().into(),
        ("length", [Value::Map(fields)]) => fields.len().into(),
        ("length", [list]) => list.items()?.len().into(),
        ("tolist", [list]) => list.items()?.iter().cloned().collect(),
        ("tomap", [map]) => map.fields().map(|_| map.clone())?,
        ("toset" | "setunion", lists) => set(concat(lists)?, budget)?,
        ("concat", lists) => Value::List(concat(lists)?.into()),
        ("merge", maps) => merge(maps)?,
        ("keys", [map]) => map.fields()?.keys().map(|key| Value::from(key.as_str())).collect(),
        ("values", [map]) => map.fields()?.values().cloned().collect(),
        ("lookup", [map, key]) => map.get(key)?,
        ("lookup", [map, key, default]) => {
            map.fields()?.get(&*key.text()?).unwrap_or(default).clone()
        }
        ("zipmap", [keys, values]) => {
            let (keys, values) = (keys.items()?, values.items()?);
            if keys.len() != values.len() {
                return Err(refused());
            }
            let pair =
                |(key, value): (&Value, &Value)| Ok((key.text()?.to_string(), value.clone()));
            keys.iter().zip(values).map(pair).collect::<Outcome>()?
        }
        ("contains", [list, item]) => position(list, item)?.is_some().into(),
        ("index", [list, item]) => position(list, item)?.ok_or_else(refused)?.into(),
        ("element", [list, index]) => {
            let items = list.items()?;
            let at = index.integer()?.checked_rem_euclid(items.len() as i64);
            items[at.ok_or_else(refused)? as usize].clone()
        }
        ("one", [list]) => match list.items()? {
            [] => Value::Null,
            [only] => only.clone(),
            _ => return Err(refused()),
        },
        ("slice", [list, start, end]) => {
            let bound = |at: &Value| usize::try_from(at.integer()?).map_err(|_| refused());
            Value::List(
                list.items()?.get(bound(start)?..bound(end)?).ok_or_else(refused)?.to_vec().into(),
            )
        }
        ("reverse", [list]) => list.items()?.iter().rev().cloned().collect(),
        ("sort", [list]) => {
            let mut texts = list.items()?.iter().map(Value::text).collect::<Outcome<Vec<_>>>()?;
            pay_for_sorting(texts.len(), budget)?;
            texts.sort();
            texts.into_iter().map(Value::Text).collect()
        }
        ("distinct", [list]) => Value::List(distinct(list.items()?.to_vec(), budget)?.into()),
        ("compact", [list]) => {
            list.wholly_known()?.items()?.iter().filter(|item| !is_blank(item)).cloned().collect()
        }
        ("flatten", [list]) => {
            let mut flat: Vec<Value> = Vec::new();
            flatten(list.items()?, &mut flat)?;
            Value::List(flat.into())
        }
        ("coalesce", values) => match values.iter().find(|value| !is_blank(value)) {
            Some(value) => value.clone(),
            None => return Err(refused()),
        },
        ("coalescelist", lists) => {
            let is_empty = |list: &Value| list.items().is_ok_and(<[Value]>::is_empty);
            lists.iter().find(|list| !is_empty(list)).ok_or_else(refused)?.clone()
        }
        ("alltrue", [list]) => (!flags(list)?.contains(&false)).into(),
        ("anytrue", [list]) => flags(list)?.contains(&true).into(),
        ("range", [end]) => range(0.0, end.number()?, None)?,
        ("range", [start, end]) => range(start.number()?, end.number()?, None)?,
        ("range", [start, end, step]) => {
            range(start.number()?, end.number()?, Some(step.number()?))?
        }
        _ => return Ok(None),
    }))
}

fn is_blank(value: &Value) -> bool {
    matches!(value, Value::Null) || matches!(value, Value::Text(text) if text.is_empty())
}

fn flags(list: &Value) -> Outcome<Vec<bool>> {
    list.items()?.iter().map(Value::flag).collect()
}

fn position(list: &Value, item: &Value) -> Outcome<Option<usize>> {
    let item = item.wholly_known()?;
    Ok(list.wholly_known()?.items()?.iter().position(|each| each == item))
}

fn concat(lists: &[Value]) -> Outcome<Vec<Value>> {
    let mut items: Vec<Value> = Vec::new();
    for list in lists {
        items.extend_from_slice(list.items()?);
    }
    Ok(items)
}

fn merge(maps: &[Value]) -> Outcome {
    let mut merged = Fields::new();
    for map in maps.iter().filter(|map| **map != Value::Null) {
        merged.extend(map.fields()?.clone());
    }
    Ok(Value::Map(merged.into()))
}

fn distinct(items: Vec<Value>, budget: &Budget) -> Outcome<Vec<Value>> {
    let (mut seen, mut kept) = (HashSet::new(), Vec::new());
    for item in items {
        if seen.insert(json_text(&item, budget)?) {
            kept.push(item);
        }
    }
    Ok(kept)
}

/// Numbers come first, in their own order, and the rest in the order of its text.
fn set(items: Vec<Value>, budget: &Budget) -> Outcome {
    let is_number = |item: &Value| matches!(item, Value::Number(_));
    let (mut numbers, mut rest): (Vec<Value>, Vec<Value>) =
        distinct(items, budget)?.into_iter().partition(is_number);
    pay_for_sorting(numbers.len() + rest.len(), budget)?;
    numbers.sort_by(|a, b| a.number().unwrap_or(0.0).total_cmp(&b.number().unwrap_or(0.0)));
    rest.sort_by_cached_key(|item| item.text().ok());
    numbers.append(&mut rest);
    Ok(Value::Set(numbers.into()))
}

fn pay_for_sorting(count: usize, budget: &Budget) -> Outcome<()> {
    budget.spend_each(count, 8 * count.max(1).ilog2() as usize)
}

fn flatten(items: &[Value], flat: &mut Vec<Value>) -> Outcome<()> {
    for item in items {
        match item {
            Value::List(_) | Value::Set(_) | Value::Unknown(_) => flatten(item.items()?, flat)?,
            single => flat.push(single.clone()),
        }
    }
    Ok(())
}

fn range(start: f64, end: f64, step: Option<f64>) -> Outcome {
    let step = step.unwrap_or(if end < start { -1.0 } else { 1.0 });
    let count = ((end - start) / step).ceil();
    if !(0.0..=LONGEST_RANGE as f64).contains(&count) {
        return Err(Stop::invalid("a `range` is too long or never ends"));
    }
    Ok((0..count as usize).map(|turn| Value::Number(start + step * turn as f64)).collect())
}
