//! What an expression can refer to.

use std::cell::RefCell;
use std::collections::HashMap;

use super::budget::Budget;
use super::value::{Outcome, Stop, Value};

pub trait Scope {
    /// `root.name`, or all of `root` where no name follows it.
    fn variable(&self, root: &str, name: Option<&str>) -> Outcome;

    /// A function beyond the pure ones; `None` if there is no such function here.
    ///
    /// The evaluator pays for the arguments, the result and a few looks at the disk. A function
    /// must pay for anything more, such as parsing a file or listing a folder.
    fn call(&self, _name: &str, _arguments: &[Value]) -> Option<Outcome> {
        None
    }

    fn budget(&self) -> &Budget;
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
        self.budget().spend_each(self.variables.len(), 1 + root.len() / 16)?;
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
