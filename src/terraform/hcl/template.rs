//! Renders templates. One with unknown parts is unknown, and keeps a sketch of its text.

use std::sync::Arc;

use super::budget::Budget;
use super::evaluate::{each_turn, evaluate, flag, keep_unknown};
use super::scope::Scope;
use super::syntax::Part;
use super::value::{GAP, Outcome, Stop, Unknown, Value};

pub(super) fn render(parts: &[Part], scope: &dyn Scope) -> Outcome {
    if let [Part::Interpolation(only)] = parts {
        return evaluate(only, scope);
    }
    let mut sketch = Sketch::new(scope.budget());
    sketch.parts(parts, scope)?;
    sketch.finish()
}

/// Text that pays for each piece before it grows, whether the piece is known or not.
pub(super) struct Sketch<'a> {
    budget: &'a Budget,
    text: String,
    /// Why the first gap is there.
    reason: Option<Arc<str>>,
}

impl<'a> Sketch<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, text: String::new(), reason: None }
    }

    pub fn push(&mut self, piece: &Value) -> Outcome<()> {
        let Value::Unknown(unknown) = piece else { return self.push_str(&piece.text()?) };
        self.reason.get_or_insert_with(|| unknown.reason.clone());
        match &unknown.sketch {
            Some(sketch) => self.push_str(sketch),
            None => self.push_str(GAP.encode_utf8(&mut [0; 4])),
        }
    }

    pub fn push_str(&mut self, piece: &str) -> Outcome<()> {
        // A string that grows takes up to twice its length.
        self.budget.spend_each(piece.len(), 2)?;
        self.text += piece;
        Ok(())
    }

    pub fn finish(self) -> Outcome {
        match self.reason {
            None => Ok(self.text.into()),
            Some(reason) => Err(Stop::Unknown(Unknown { reason, sketch: Some(self.text) }.into())),
        }
    }

    fn parts(&mut self, parts: &[Part], scope: &dyn Scope) -> Outcome<()> {
        parts.iter().try_for_each(|part| scope.budget().deeper(|| self.part(part, scope)))
    }

    fn part(&mut self, part: &Part, scope: &dyn Scope) -> Outcome<()> {
        match part {
            Part::Literal(text) => self.push_str(text),
            Part::Interpolation(inner) => self.push(&evaluate(inner, scope).or_else(keep_unknown)?),
            Part::If(condition, then, otherwise) => match flag(condition, scope) {
                Ok(holds) => self.parts(if holds { then } else { otherwise }, scope),
                Err(stop) => self.push(&keep_unknown(stop)?),
            },
            Part::For(over, body) => each_turn(over, scope, &mut |scope| self.parts(body, scope))
                .or_else(|stop| self.push(&keep_unknown(stop)?)),
        }
    }
}
