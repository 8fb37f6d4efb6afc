//! `format` and `formatlist`.

use super::encodings::json_text;
use crate::terraform::hcl::budget::{Budget, STEP};
use crate::terraform::hcl::template::Sketch;
use crate::terraform::hcl::value::{Outcome, Stop, Value};

/// Such as `%-8.2[1]f`. A part that is left out is empty.
struct Verb<'a> {
    written: &'a str,
    flags: &'a str,
    width: &'a str,
    precision: &'a str,
    /// The number of its argument.
    position: &'a str,
    letter: &'a str,
}

impl<'a> Verb<'a> {
    /// `text` starts with the `%`.
    fn at_start_of(text: &'a str) -> Self {
        let digits = |text: &'a str| split_after(text, "0123456789");
        let between = |text: &'a str, open: char, close: &str| {
            let (number, rest) = digits(text.strip_prefix(open)?);
            Some((number, rest.strip_prefix(close)?)).filter(|_| !number.is_empty())
        };
        let (flags, rest) = split_after(&text[1..], "-+# 0");
        let (width, rest) = digits(rest);
        let (precision, rest) = between(rest, '.', "").unwrap_or(("", rest));
        let (position, rest) = between(rest, '[', "]").unwrap_or(("", rest));
        let (letter, rest) = rest.split_at(rest.chars().next().map_or(0, char::len_utf8));
        let written = &text[..text.len() - rest.len()];
        Self { written, flags, width, precision, position, letter }
    }
}

/// Splits after as many of `letters` as the text starts with.
fn split_after<'a>(text: &'a str, letters: &str) -> (&'a str, &'a str) {
    text.split_at(text.find(|letter| !letters.contains(letter)).unwrap_or(text.len()))
}

pub(super) fn width(number: i64) -> Outcome<usize> {
    u16::try_from(number).map(usize::from).map_err(|_| Stop::too_large())
}

pub(super) fn one(spec: &str, values: &[Value], budget: &Budget) -> Outcome {
    let mut text = Sketch::new(budget);
    let (mut rest, mut next, mut used) = (spec, 0, 0);
    while let Some(start) = rest.find('%') {
        text.push_str(&rest[..start])?;
        let verb = Verb::at_start_of(&rest[start..]);
        budget.spend_each(verb.written.len(), STEP)?;
        rest = &rest[start + verb.written.len()..];
        if verb.written == "%%" {
            text.push_str("%")?;
            continue;
        }
        next = number(verb.position)?.unwrap_or(next + 1);
        used = used.max(next);
        let value = next.checked_sub(1).and_then(|position| values.get(position));
        let value = value.ok_or_else(|| Stop::invalid("`format` lacks a value"))?;
        // Any number of verbs may read the same value.
        budget.spend_each(value.size(), 2)?;
        text.push(&apply(&verb, value, budget)?)?;
    }
    if used < values.len() {
        return Err(Stop::invalid("`format` has too many values"));
    }
    text.push_str(rest)?;
    text.finish()
}

pub(super) fn each(spec: &str, values: &[Value], budget: &Budget) -> Outcome {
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
        budget.spend_each(values.len(), STEP)?;
        one(spec, &values.iter().map(pick).collect::<Vec<Value>>(), budget)
    };
    (0..count).map(line).collect()
}

fn number(digits: &str) -> Outcome<Option<usize>> {
    (!digits.is_empty()).then(|| width(digits.parse().unwrap_or(i64::MAX))).transpose()
}

fn apply(verb: &Verb<'_>, value: &Value, budget: &Budget) -> Outcome {
    let (written, flags, precision) = (verb.written, verb.flags, number(verb.precision)?);
    let unsupported = || Stop::unknown(format!("`{written}` of `format` is not evaluated here"));
    let text: String = match (verb.letter, value) {
        (_, Value::Unknown(_)) if matches!(written, "%s" | "%v" | "%d") => {
            return Ok(value.clone());
        }
        _ if flags.contains(['+', '#', ' ']) => return Err(unsupported()),
        ("v", Value::Null | Value::List(_) | Value::Set(_) | Value::Map(_)) => {
            json_text(value, budget)?
        }
        ("s" | "v", _) => value.text()?.chars().take(precision.unwrap_or(usize::MAX)).collect(),
        ("q", _) => json_text(&Value::Text(value.text()?), budget)?,
        ("t", _) => value.flag()?.to_string(),
        ("d", _) => value.integer()?.to_string(),
        ("f", _) => format!("{:.*}", precision.unwrap_or(6), value.number()?),
        _ => return Err(unsupported()),
    };
    let missing = number(verb.width)?.unwrap_or(0).saturating_sub(text.chars().count());
    Ok(Value::from(match (flags.contains('-'), flags.contains('0'), text.strip_prefix('-')) {
        (true, ..) => text + &" ".repeat(missing),
        (false, true, Some(digits)) => format!("-{}{digits}", "0".repeat(missing)),
        (false, true, None) => "0".repeat(missing) + &text,
        (false, false, _) => " ".repeat(missing) + &text,
    }))
}
