//! What an expression can refer to, and how much work it may cause.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use super::value::{Outcome, Stop, Value};

/// Roughly the bytes that one evaluation may produce, which also bounds its time.
pub(super) const MAX_BYTES: usize = 32 << 20;
/// What a step or an item counts for.
const STEP: usize = 16;
/// Of expressions, counting those that they refer to, and of values.
pub(super) const MAX_DEPTH: usize = 128;

pub trait Scope {
    /// `root.name`, or all of `root` where no name follows it.
    fn variable(&self, root: &str, name: Option<&str>) -> Outcome;

    /// A function beyond the pure ones; `None` if there is no such function here.
    fn call(&self, _name: &str, _arguments: &[Value]) -> Option<Outcome> {
        None
    }

    fn budget(&self) -> &Budget;
}

/// Ends values that double at each step, and chains of references that would exhaust the stack.
#[derive(Default)]
pub struct Budget {
    spent: Cell<usize>,
    depth: Cell<usize>,
}

pub(super) fn too_large() -> Stop {
    Stop::unknown("it is too large or too deeply nested to work out")
}

impl Budget {
    pub(super) fn spend(&self, bytes: usize) -> Outcome<()> {
        self.spent.set(self.spent.get().saturating_add(bytes).saturating_add(STEP));
        if self.spent.get() <= MAX_BYTES { Ok(()) } else { Err(too_large()) }
    }

    /// Pays for a new value as if it shared nothing, since a later walk of it would not.
    pub(super) fn pay_for(&self, value: &Value, depth: usize) -> Outcome<()> {
        match value {
            _ if depth > MAX_DEPTH => Err(too_large()),
            Value::Text(text) => self.spend(text.len()),
            Value::List(items) | Value::Set(items) => {
                self.spend(0)?;
                items.iter().try_for_each(|item| self.pay_for(item, depth + 1))
            }
            Value::Map(fields) => {
                self.spend(fields.keys().map(String::len).sum())?;
                fields.values().try_for_each(|field| self.pay_for(field, depth + 1))
            }
            Value::Null | Value::Bool(_) | Value::Number(_) | Value::Unknown(_) => self.spend(0),
        }
    }

    pub(super) fn deeper<T>(&self, work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
        self.spend(0)?;
        if self.depth.get() == MAX_DEPTH {
            return Err(too_large());
        }
        self.depth.set(self.depth.get() + 1);
        let outcome = work();
        self.depth.set(self.depth.get() - 1);
        outcome
    }
}

/// Works each named value out once, when it is first asked for.
#[derive(Default)]
pub struct Memo(RefCell<HashMap<String, Option<Value>>>);

impl Memo {
    /// A failure becomes an unknown: it is the named value's own, so no `try` elsewhere hides it.
    pub fn get(&self, name: String, work: impl FnOnce() -> Outcome) -> Outcome {
        if let Some(entry) = self.0.borrow().get(&name) {
            let cycle = || Stop::unknown(format!("{name} depends on itself"));
            return entry.clone().ok_or_else(cycle)?.known();
        }
        self.0.borrow_mut().insert(name.clone(), None);
        let value = work().unwrap_or_else(Stop::into_value);
        self.0.borrow_mut().insert(name, Some(value.clone()));
        value.known()
    }
}

/// A scope with some more variables, such as those of a `for`.
pub struct Inner<'a> {
    pub outer: &'a dyn Scope,
    pub variables: Vec<(&'a str, Value)>,
}

impl Scope for Inner<'_> {
    fn variable(&self, root: &str, name: Option<&str>) -> Outcome {
        match (self.variables.iter().rfind(|(own, _)| *own == root), name) {
            (Some((_, value)), Some(name)) => value.get(&name.into()),
            (Some((_, value)), None) => Ok(value.clone()),
            (None, _) => self.outer.variable(root, name),
        }
    }

    fn call(&self, name: &str, arguments: &[Value]) -> Option<Outcome> {
        self.outer.call(name, arguments)
    }

    fn budget(&self) -> &Budget {
        self.outer.budget()
    }
}
