//! Works out a module's `source` and `version` as `init` does, from local values and variables.

use std::collections::HashMap;

use super::Certainty;
use super::folder::Declared;
use crate::terraform::hcl::{
    Attribute, Budget, Expression, Memo, Outcome, Scope, Stop, Value, evaluate,
};

/// Expressions by the two parts of their name, such as `local` and `source`.
#[derive(Default)]
pub(super) struct Constants<'a> {
    expressions: HashMap<(&'a str, &'a str), &'a Expression>,
    /// What has been worked out with variables unknown, and with their defaults.
    memos: [Memo; 2],
    budget: Budget,
}

impl<'a> Constants<'a> {
    /// `assigned` takes the place of defaults; of two with one name, the later one counts.
    pub fn of(declared: &'a [Declared<'_>], assigned: &'a [Attribute]) -> Self {
        let mut expressions = HashMap::new();
        for Declared { block, .. } in declared {
            for Attribute { name, value, .. } in &block.attributes {
                match (block.kind.as_str(), name.as_str()) {
                    ("locals", name) => expressions.insert(("local", name), value),
                    ("variable", "default") => expressions.insert(("var", block.label(0)), value),
                    _ => None,
                };
            }
        }
        expressions.extend(assigned.iter().map(|each| (("var", each.name.as_str()), &each.value)));
        Self { expressions, ..Self::default() }
    }

    pub fn expression(&self, root: &str, name: &str) -> Option<&Expression> {
        self.expressions.get(&(root, name)).copied()
    }

    /// Empty for null, and `None` if the text cannot be known here.
    pub fn text(&self, expression: &Expression) -> Option<(String, Certainty)> {
        if let Expression::Text(text) = expression {
            return Some((text.clone(), Certainty::Exact));
        }
        [Certainty::Exact, Certainty::FromDefaults].into_iter().find_map(|certainty| {
            let scope = Module { constants: self, has_variables: certainty != Certainty::Exact };
            match evaluate(expression, &scope).ok()? {
                Value::Null => Some((String::new(), certainty)),
                value => Some((value.text().ok()?.to_string(), certainty)),
            }
        })
    }
}

struct Module<'a> {
    constants: &'a Constants<'a>,
    has_variables: bool,
}

impl Scope for Module<'_> {
    fn variable(&self, root: &str, name: Option<&str>) -> Outcome {
        let unknown = || Stop::unknown("it is not known before a plan");
        match (root, name.ok_or_else(unknown)?) {
            ("path", "module" | "root") => Ok(".".into()),
            ("var", _) | ("terraform" | "tofu", "workspace") if !self.has_variables => {
                Err(unknown())
            }
            ("terraform" | "tofu", "workspace") => Ok("default".into()),
            (_, name) => {
                let expression = self.constants.expression(root, name).ok_or_else(unknown)?;
                let memo = &self.constants.memos[usize::from(self.has_variables)];
                memo.get(format!("{root}.{name}"), || evaluate(expression, self))
            }
        }
    }

    fn budget(&self) -> &Budget {
        &self.constants.budget
    }
}
