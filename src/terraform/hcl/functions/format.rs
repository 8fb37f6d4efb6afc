//! `format` and `formatlist`.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::encodings::json_text;
use super::strings::fits;
use crate::terraform::hcl::scope::too_large;
use crate::terraform::hcl::template::Sketch;
use crate::terraform::hcl::value::{Outcome, Stop, Value};

/// Flags, width, precision, the argument's number, and the verb.
static VERB: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"%([-+# 0]*)([0-9]*)(?:\.([0-9]+))?(?:\[([0-9]+)\])?(.?)")
        .expect("the pattern is valid")
});

pub(super) fn width(number: i64) -> Outcome<usize> {
    u16::try_from(number).map(usize::from).map_err(|_| too_large())
}

pub(super) fn one(spec: &str, values: &[Value]) -> Outcome {
    let mut text = Sketch::default();
    let (mut copied, mut next, mut used) = (0, 0, 0);
    for verb in VERB.captures_iter(spec) {
        let whole = verb.get_match();
        text.push(&spec[copied..whole.start()].into())?;
        copied = whole.end();
        if whole.as_str() == "%%" {
            text.push(&"%".into())?;
            continue;
        }
        next = number(&verb, 4)?.unwrap_or(next + 1);
        used = used.max(next);
        let value = next.checked_sub(1).and_then(|position| values.get(position));
        text.push(&apply(&verb, value.ok_or_else(|| Stop::invalid("`format` lacks a value"))?)?)?;
    }
    if used < values.len() {
        return Err(Stop::invalid("`format` has too many values"));
    }
    text.push(&spec[copied..].into())?;
    text.finish()
}

pub(super) fn each(spec: &str, values: &[Value]) -> Outcome {
    let mut count: Option<usize> = None;
    for value in values {
        if let Ok(items) = value.wholly_known()?.items()
            && *count.get_or_insert(items.len()) != items.len()
        {
            return Err(Stop::invalid("the lists of `formatlist` differ in length"));
        }
    }
    let count = count.unwrap_or(1);
    let line = |position: usize| {
        let pick = |value: &Value| value.items().map_or(value, |items| &items[position]).clone();
        let line = one(spec, &values.iter().map(pick).collect::<Vec<Value>>())?;
        fits(count, line.text()?.len()).map(|()| line)
    };
    (0..count).map(line).collect()
}

fn number(verb: &Captures<'_>, group: usize) -> Outcome<Option<usize>> {
    let digits = verb.get(group).filter(|digits| !digits.is_empty());
    digits.map(|digits| width(digits.as_str().parse().unwrap_or(i64::MAX))).transpose()
}

fn apply(verb: &Captures<'_>, value: &Value) -> Outcome {
    let (flags, precision) = (&verb[1], number(verb, 3)?);
    let unsupported = || Stop::unknown(format!("`{}` of `format` is not evaluated here", &verb[0]));
    let text: String = match (&verb[5], value) {
        (_, Value::Unknown(_)) if matches!(&verb[0], "%s" | "%v" | "%d") => {
            return Ok(value.clone());
        }
        _ if flags.contains(['+', '#', ' ']) => return Err(unsupported()),
        ("v", Value::Null | Value::List(_) | Value::Set(_) | Value::Map(_)) => json_text(value)?,
        ("s" | "v", _) => value.text()?.chars().take(precision.unwrap_or(usize::MAX)).collect(),
        ("q", _) => json_text(&Value::Text(value.text()?))?,
        ("t", _) => value.flag()?.to_string(),
        ("d", _) => value.integer()?.to_string(),
        ("f", _) => format!("{:.*}", precision.unwrap_or(6), value.number()?),
        _ => return Err(unsupported()),
    };
    let missing = number(verb, 2)?.unwrap_or(0).saturating_sub(text.chars().count());
    Ok(Value::from(match (flags.contains('-'), flags.contains('0'), text.strip_prefix('-')) {
        (true, ..) => text + &" ".repeat(missing),
        (false, true, Some(digits)) => format!("-{}{digits}", "0".repeat(missing)),
        (false, true, None) => "0".repeat(missing) + &text,
        (false, false, _) => " ".repeat(missing) + &text,
    }))
}
