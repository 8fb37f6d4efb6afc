//! Works out a module's `source` and `version` from local values and variables' defaults.

use std::collections::HashMap;

use super::Certainty;
use super::syntax::Value;

/// Ends cycles, and values that double at each step.
const MAX_STEPS: usize = 100;

/// Values by the two parts of their name, such as `local` and `source`.
#[derive(Default)]
pub(super) struct Constants<'a>(pub HashMap<(&'a str, &'a str), &'a Value>);

impl Constants<'_> {
    /// `None` if the text cannot be known here.
    pub fn text(&self, value: &Value) -> Option<(String, Certainty)> {
        let (mut text, mut certainty, mut pending) = (String::new(), Certainty::Exact, vec![value]);
        for _ in 0..MAX_STEPS {
            match pending.pop() {
                None => return Some((text, certainty)),
                Some(Value::Text(piece)) => text += piece,
                Some(Value::Null) => {}
                Some(Value::Template(pieces)) => pending.extend(pieces.iter().rev()),
                Some(Value::Reference(path)) => {
                    let [scope, name, fields @ ..] = path.as_slice() else { return None };
                    if scope == "var" {
                        certainty = Certainty::FromDefaults;
                    }
                    let start = *self.0.get(&(scope.as_str(), name.as_str()))?;
                    pending.push(fields.iter().try_fold(start, |value, name| value.field(name))?);
                }
                Some(_) => return None,
            }
        }
        None
    }
}
