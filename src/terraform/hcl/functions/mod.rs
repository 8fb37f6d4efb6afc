//! Calls functions and charges for them. Those in this folder depend only on their arguments.

mod collections;
mod encodings;
mod format;
mod patterns;
pub(super) mod price;
mod strings;
mod yaml;

use super::budget::{Budget, STEP};
use super::scope::Scope;
use super::value::{Outcome, Stop, Value};
use crate::error::limits;
pub(super) use patterns::Patterns;
pub use strings::clean_path;

/// What a function of the scope costs besides its arguments, since it may look at the disk.
const SCOPE_CALL: usize = 256 * STEP;

/// The only way to a function. The call pays for its arguments before it runs, and afterwards for
/// as much of its result as that did not cover.
pub(super) fn call(name: &str, arguments: &[Value], scope: &dyn Scope) -> Outcome {
    let (budget, price) = (scope.budget(), price::of(name, arguments));
    budget.spend(price.units)?;
    // Each family gives `None` for a name and a number of arguments that are not its own.
    for family in [strings::call, collections::call, encodings::call, scalar] {
        if let Some(value) = family(name, arguments, budget)? {
            if !price.shares_items {
                budget.spend(value.size().saturating_sub(price.units))?;
            }
            return Ok(value);
        }
    }
    // Such a function takes a path or a name first, and may try it in every folder above.
    let path = if let [Value::Text(path), ..] = arguments { path.len() } else { 0 };
    if path <= limits::HCL_ADDRESS
        && let Some(outcome) = scope.call(name, arguments)
    {
        budget.spend(SCOPE_CALL + path * STEP)?;
        return outcome;
    }
    Err(Stop::unknown(format!("it depends on `{name}`, which is not evaluated here")))
}

fn scalar(name: &str, arguments: &[Value], _: &Budget) -> Outcome<Option<Value>> {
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
