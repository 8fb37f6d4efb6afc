//! Evaluates expressions. What is unknown makes unknown only what depends on it.

use std::collections::BTreeMap;

use super::budget::STEP;
use super::functions::price;
use super::scope::{Inner, Scope};
use super::syntax::{Call, Expression, For, Loop, Operator, Step};
use super::value::{Fields, Outcome, Stop, Value, quoted};
use super::{functions, template};

/// The longest string that is known even when the budget is spent.
const FREE_LITERAL: usize = 512;

/// The value itself is never [`Value::Unknown`], though its items may be.
pub fn evaluate(expression: &Expression, scope: &dyn Scope) -> Outcome {
    let budget = scope.budget();
    // One costly expression should not hide the sources that are written out beside it.
    match expression {
        _ if budget.is_evaluating() => {}
        Expression::Bool(flag) => return Ok(Value::Bool(*flag)),
        Expression::Text(text) if text.len() <= FREE_LITERAL => return Ok(text.as_str().into()),
        _ => {}
    }
    let value = budget.deeper(|| match expression {
        Expression::Null => Ok(Value::Null),
        Expression::Bool(flag) => Ok(Value::Bool(*flag)),
        Expression::Number(number) => Ok(Value::Number(*number)),
        Expression::Text(text) => Ok(text.as_str().into()),
        Expression::Template(parts) => template::render(parts, scope),
        Expression::Tuple(items) => items.iter().map(|each| item(each, scope)).collect(),
        Expression::Object(fields) => object(fields, scope),
        Expression::Variable(root) => variable(root, None, scope),
        Expression::Traversal(start, steps) => traversal(start, steps, scope),
        Expression::Call(called) => call(called, scope),
        Expression::Not(inner) => flag(inner, scope).map(|flag| Value::Bool(!flag)),
        Expression::Operation(first, rest) => operation(first, rest, scope),
        Expression::Conditional(cases, otherwise) => conditional(cases, otherwise, scope),
        Expression::For(each) => comprehension(each, scope),
        Expression::Opaque => Err(Stop::unknown("its JSON is nested too deeply")),
    })?;
    budget.admit(&value)?;
    value.known()
}

fn variable(root: &str, name: Option<&str>, scope: &dyn Scope) -> Outcome {
    scope.budget().spend(STEP + 2 * (root.len() + name.map_or(0, str::len)))?;
    scope.variable(root, name)
}

/// An item of a collection or an argument, which may be unknown by itself.
fn item(expression: &Expression, scope: &dyn Scope) -> Outcome {
    // An exhausted budget ends the whole collection.
    evaluate(expression, scope).or_else(|stop| scope.budget().spend(0).and(keep_unknown(stop)))
}

pub(super) fn keep_unknown(stop: Stop) -> Outcome {
    if let Stop::Unknown(unknown) = stop { Ok(Value::Unknown(unknown)) } else { Err(stop) }
}

pub(super) fn flag(expression: &Expression, scope: &dyn Scope) -> Outcome<bool> {
    item(expression, scope)?.flag()
}

fn key(expression: &Expression, scope: &dyn Scope) -> Outcome<String> {
    let text = item(expression, scope)?.text()?;
    scope.budget().spend(text.len())?;
    Ok(text.to_string())
}

fn object(fields: &[(Expression, Expression)], scope: &dyn Scope) -> Outcome {
    fields.iter().map(|(name, field)| Ok((key(name, scope)?, item(field, scope)?))).collect()
}

fn traversal(start: &Expression, steps: &[Step], scope: &dyn Scope) -> Outcome {
    match (start, steps) {
        (Expression::Variable(root), [first, rest @ ..]) if first.name().is_some() => {
            follow(variable(root, first.name(), scope)?, rest, scope)
        }
        _ => follow(evaluate(start, scope)?, steps, scope),
    }
}

fn follow(mut value: Value, steps: &[Step], scope: &dyn Scope) -> Outcome {
    let get = |value: &Value, key: Value| {
        scope.budget().spend(if let Value::Text(text) = &key { text.len() } else { 0 })?;
        value.get(&key)
    };
    for (position, step) in steps.iter().enumerate() {
        value = match step {
            Step::Attribute(name) => get(&value, name.as_str().into()),
            Step::Index(index) => item(index, scope).and_then(|index| get(&value, index)),
            Step::AttributeSplat(each) => splat(value, each, scope),
            Step::Splat => return splat(value, &steps[position + 1..], scope),
        }?;
    }
    Ok(value)
}

fn splat(value: Value, steps: &[Step], scope: &dyn Scope) -> Outcome {
    let value = value.known()?;
    let items: &[Value] = match &value {
        Value::Null => &[],
        Value::List(items) | Value::Set(items) => items.as_slice(),
        single => std::slice::from_ref(single),
    };
    scope.budget().spend_each(items.len(), STEP)?;
    let each = |item: &Value| scope.budget().deeper(|| follow(item.clone(), steps, scope));
    items.iter().map(|item| each(item).or_else(keep_unknown)).collect()
}

fn call(call: &Call, scope: &dyn Scope) -> Outcome {
    let Call { name, arguments, expands } = call;
    if matches!(name.as_str(), "try" | "can") {
        let mut outcomes = arguments.iter().map(|argument| evaluate(argument, scope));
        return match (outcomes.find(|each| !matches!(each, Err(Stop::Invalid(_)))), name == "can") {
            (Some(outcome), false) => outcome,
            (None, false) => Err(Stop::invalid("no argument of `try` has a value")),
            (outcome, true) => match outcome {
                Some(Err(unknown)) => Err(Stop::unknown(unknown.reason())),
                found => Ok(found.is_some().into()),
            },
        };
    }
    let mut values: Vec<Value> =
        arguments.iter().map(|argument| item(argument, scope)).collect::<Outcome<_>>()?;
    if let Some(last) = values.pop_if(|_| *expands) {
        scope.budget().spend(last.top_size())?;
        values.extend_from_slice(last.items()?);
    }
    functions::call(name, &values, scope)
}

fn operation(first: &Expression, rest: &[(Operator, Expression)], scope: &dyn Scope) -> Outcome {
    let mut left = item(first, scope);
    for (operator, right) in rest {
        scope.budget().spend(0)?;
        left = match operator {
            Operator::Or => logical(true, left, right, scope),
            Operator::And => logical(false, left, right, scope),
            _ => left.and_then(|left| {
                let right = item(right, scope)?;
                scope.budget().spend(price::of_operands(&left, &right))?;
                apply(*operator, &left, &right)
            }),
        };
    }
    left
}

/// Either side that is `decisive` settles it, even if the other is unknown.
fn logical(decisive: bool, left: Outcome, right: &Expression, scope: &dyn Scope) -> Outcome {
    match left.and_then(|left| left.flag()) {
        Ok(left) if left == decisive => Ok(left),
        Ok(_) => flag(right, scope),
        Err(Stop::Unknown(_)) if flag(right, scope).ok() == Some(decisive) => Ok(decisive),
        Err(stop) => Err(stop),
    }
    .map(Value::Bool)
}

fn apply(operator: Operator, left: &Value, right: &Value) -> Outcome {
    let compare =
        |holds: fn(&f64, &f64) -> bool| Ok(holds(&left.number()?, &right.number()?).into());
    let compute = |result: fn(f64, f64) -> f64| {
        let number = result(left.number()?, right.number()?);
        let finite = number.is_finite().then_some(Value::Number(number));
        finite.ok_or_else(|| Stop::invalid("a number is divided by zero"))
    };
    match operator {
        Operator::Or => Ok((left.flag()? || right.flag()?).into()),
        Operator::And => Ok((left.flag()? && right.flag()?).into()),
        Operator::Equal => Ok((left.wholly_known()? == right.wholly_known()?).into()),
        Operator::NotEqual => Ok((left.wholly_known()? != right.wholly_known()?).into()),
        Operator::Less => compare(f64::lt),
        Operator::AtMost => compare(f64::le),
        Operator::Greater => compare(f64::gt),
        Operator::AtLeast => compare(f64::ge),
        Operator::Add => compute(|a, b| a + b),
        Operator::Subtract => compute(|a, b| a - b),
        Operator::Multiply => compute(|a, b| a * b),
        Operator::Divide => compute(|a, b| a / b),
        Operator::Modulo => compute(|a, b| a % b),
    }
}

fn conditional(
    cases: &[(Expression, Expression)],
    otherwise: &Expression,
    scope: &dyn Scope,
) -> Outcome {
    for (condition, result) in cases {
        if flag(condition, scope)? {
            return evaluate(result, scope);
        }
    }
    evaluate(otherwise, scope)
}

/// Calls `visit` with the scope of each turn of a loop.
pub(super) fn each_turn(
    over: &Loop,
    scope: &dyn Scope,
    visit: &mut dyn FnMut(&dyn Scope) -> Outcome<()>,
) -> Outcome<()> {
    let mut turn = |key: Value, value: &Value| {
        scope.budget().spend(if let Value::Text(text) = &key {
            STEP + text.len()
        } else {
            STEP
        })?;
        let key = over.key.as_deref().map(|name| (name, key));
        let variables = key.into_iter().chain([(over.value.as_str(), value.clone())]).collect();
        visit(&Inner { outer: scope, variables })
    };
    match evaluate(&over.collection, scope)? {
        Value::List(items) => items.iter().enumerate().try_for_each(|(at, it)| turn(at.into(), it)),
        Value::Set(items) => items.iter().try_for_each(|item| turn(item.clone(), item)),
        other => other.fields()?.iter().try_for_each(|(name, it)| turn(name.as_str().into(), it)),
    }
}

fn comprehension(each: &For, scope: &dyn Scope) -> Outcome {
    let mut items: Vec<Value> = Vec::new();
    let mut groups: BTreeMap<String, Vec<Value>> = BTreeMap::new();
    each_turn(&each.over, scope, &mut |scope| {
        if each.condition.as_ref().map_or(Ok(true), |condition| flag(condition, scope))? {
            let place = match &each.key {
                Some(name) => groups.entry(key(name, scope)?).or_default(),
                None => &mut items,
            };
            place.push(item(&each.value, scope)?);
        }
        Ok(())
    })?;
    if each.key.is_none() {
        return Ok(Value::List(items.into()));
    }
    let mut fields = Fields::new();
    for (name, group) in groups {
        match group.as_slice() {
            _ if each.groups => fields.insert(name, Value::List(group.into())),
            [only] => fields.insert(name, only.clone()),
            _ => {
                return Err(Stop::invalid(format!(
                    "a `for` gives the key {} twice",
                    quoted(&name)
                )));
            }
        };
    }
    Ok(Value::Map(fields.into()))
}
