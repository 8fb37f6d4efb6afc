//! Renders templates. One with unknown parts is unknown, and keeps a sketch of its text.

use std::sync::Arc;

use super::evaluate::{each_turn, evaluate, flag, keep_unknown};
use super::scope::{MAX_BYTES, Scope, too_large};
use super::syntax::Part;
use super::value::{GAP, Outcome, Stop, Unknown, Value};

pub(super) fn render(parts: &[Part], scope: &dyn Scope) -> Outcome {
    if let [Part::Interpolation(only)] = parts {
        return evaluate(only, scope);
    }
    let mut sketch = Sketch::default();
    sketch.parts(parts, scope)?;
    sketch.finish()
}

#[derive(Default)]
pub(super) struct Sketch {
    text: String,
    /// Why the first gap is there.
    reason: Option<Arc<str>>,
}

impl Sketch {
    pub fn push(&mut self, piece: &Value) -> Outcome<()> {
        match piece {
            Value::Unknown(unknown) => {
                self.reason.get_or_insert_with(|| unknown.reason.clone());
                match &unknown.sketch {
                    Some(sketch) => self.text += sketch,
                    None => self.text.push(GAP),
                }
            }
            known => self.text += &known.text()?,
        }
        if self.text.len() <= MAX_BYTES { Ok(()) } else { Err(too_large()) }
    }

    pub fn finish(self) -> Outcome {
        match self.reason {
            None => Ok(self.text.into()),
            Some(reason) => Err(Stop::Unknown(Unknown { reason, sketch: Some(self.text) }.into())),
        }
    }

    fn parts(&mut self, parts: &[Part], scope: &dyn Scope) -> Outcome<()> {
        for part in parts {
            let before = self.text.len();
            scope.budget().deeper(|| self.part(part, scope))?;
            scope.budget().spend(self.text.len() - before)?;
        }
        Ok(())
    }

    fn part(&mut self, part: &Part, scope: &dyn Scope) -> Outcome<()> {
        match part {
            Part::Literal(text) => self.push(&text.as_str().into()),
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
