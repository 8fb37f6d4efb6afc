//! The functions of the clients' language that depend only on their arguments.

mod collections;
mod encodings;
mod format;
mod strings;
mod yaml;

use super::value::{Outcome, Stop, Value};
pub use strings::clean_path;

/// Each family gives `None` for a name and a number of arguments that are not its own.
pub(super) fn call(name: &str, arguments: &[Value]) -> Outcome {
    for family in [strings::call, collections::call, encodings::call, scalar] {
        if let Some(value) = family(name, arguments)? {
            return Ok(value);
        }
    }
    Err(Stop::unknown(format!("it depends on `{name}`, which is not evaluated here")))
}

fn scalar(name: &str, arguments: &[Value]) -> Outcome<Option<Value>> {
    let fold = |items: &[Value], pick: fn(f64, f64) -> f64| {
        let numbers: Vec<f64> = items.iter().map(Value::number).collect::<Outcome<_>>()?;
        let number = numbers.into_iter().reduce(pick).map(Value::Number);
        number.ok_or_else(|| Stop::invalid(format!("`{name}` needs a number")))
    };
    Ok(Some(match (name, arguments) {
        ("sensitive" | "nonsensitive", [value]) => value.clone(),
        ("tostring" | "tonumber" | "tobool" | "tolist" | "toset" | "tomap", [Value::Null]) => {
            Value::Null
        }
        ("tostring", [value]) => Value::Text(value.text()?),
        ("tonumber", [value]) => Value::Number(value.number()?),
        ("tobool", [value]) => value.flag()?.into(),
        ("abs", [value]) => Value::Number(value.number()?.abs()),
        ("ceil", [value]) => Value::Number(value.number()?.ceil()),
        ("floor", [value]) => Value::Number(value.number()?.floor()),
        ("min", numbers) => fold(numbers, f64::min)?,
        ("max", numbers) => fold(numbers, f64::max)?,
        ("sum", [list]) => fold(list.items()?, |a, b| a + b)?,
        _ => return Ok(None),
    }))
}
