//! Works out a module's `source` and `version` as `init` does, from local values and variables.

use std::collections::HashMap;

use super::Certainty;
use super::folder::Declared;
use crate::error::limits;
use crate::terraform::hcl::{
    Attribute, Budget, Expression, Memo, Outcome, Scope, Stop, Value, evaluate,
};

/// What a clause of a version constraint costs once it is parsed.
const PER_CLAUSE: usize = 512;
/// An address up to this price is covered by what its block paid to be parsed.
const ORDINARY_ADDRESS: usize = 4096;

/// Expressions by the two parts of their name, such as `local` and `source`.
pub(super) struct Constants<'a> {
    expressions: HashMap<(&'a str, &'a str), &'a Expression>,
    /// What has been worked out with variables unknown, and with their defaults.
    memos: [Memo; 2],
    pub budget: &'a Budget,
}

impl<'a> Constants<'a> {
    /// `assigned` takes the place of defaults; of two with one name, the later one counts.
    pub fn of(declared: &'a [Declared<'_>], assigned: &'a [Attribute], budget: &'a Budget) -> Self {
        let mut expressions = HashMap::new();
        for Declared { block, .. } in declared {
            match block.kind.as_str() {
                "locals" => expressions.extend(
                    block.attributes.iter().map(|it| (("local", it.name.as_str()), &it.value)),
                ),
                "variable" => expressions.extend(
                    block.attribute("default").map(|it| (("var", block.label(0)), &it.value)),
                ),
                _ => {}
            }
        }
        expressions.extend(assigned.iter().map(|each| (("var", each.name.as_str()), &each.value)));
        Self { expressions, memos: Default::default(), budget }
    }

    /// For places where clients take no reference.
    pub fn none(budget: &'a Budget) -> Self {
        Self::of(&[], &[], budget)
    }

    pub fn expression(&self, root: &str, name: &str) -> Option<&Expression> {
        self.expressions.get(&(root, name)).copied()
    }

    /// A source or a version. Empty for null.
    pub fn text(&self, expression: &Expression) -> Outcome<(String, Certainty)> {
        let attempt = |certainty: Certainty| {
            let scope = Module { constants: self, has_variables: certainty != Certainty::Exact };
            let text = match (expression, evaluate(expression, &scope)) {
                (Expression::Null, _) | (_, Ok(Value::Null)) => "".into(),
                (_, value) => value?.text()?,
            };
            pay_for_address(&text, self.budget)?;
            Ok((text.to_string(), certainty))
        };
        attempt(Certainty::Exact).or_else(|_: Stop| attempt(Certainty::FromDefaults))
    }
}

/// Pays for parsing, copying and printing a source or a version constraint.
pub(super) fn pay_for_address(text: &str, budget: &Budget) -> Outcome<()> {
    if text.len() > limits::HCL_ADDRESS {
        return Err(Stop::too_large());
    }
    let price = 8 * text.len() + PER_CLAUSE * text.split(',').count();
    if price <= ORDINARY_ADDRESS { Ok(()) } else { budget.spend(price) }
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
        self.constants.budget
    }
}
