//! Bounds the time and the memory that reading and evaluating HCL may take.

use std::cell::Cell;
use std::rc::Rc;

use super::functions::Patterns;
use super::value::{Outcome, Stop, Value};
use crate::error::{Code, Problem, Result, limits};

/// What one step of an evaluation, one item of a collection or one token costs.
pub(super) const STEP: usize = 32;
/// Of expressions, counting those that they refer to, and of values.
pub(super) const MAX_DEPTH: usize = 128;

/// How many budgets' worth of evaluation the parts of one whole may spend together.
const BUDGETS_IN_A_WHOLE: usize = 4;

/// What is left for one folder of configuration, or for one Terragrunt unit with all that it reads.
///
/// A unit stands for about one byte of memory, or for the work of handling one byte. Nothing is
/// ever given back. Parsing is counted apart, so that a large file leaves enough to evaluate it.
/// Clones draw on the same budget.
#[derive(Clone, Default)]
pub struct Budget(Rc<Spent>);

#[derive(Default)]
struct Spent {
    evaluation: Cell<usize>,
    parsing: Cell<usize>,
    depth: Cell<usize>,
    patterns: Patterns,
    /// What this budget and all others that are [parts](Budget::part) of the same whole have spent.
    whole: Rc<Cell<usize>>,
}

const TOO_LARGE: &str = "it is too large or too deeply nested to work out";
const EXHAUSTED: &str = "the code here takes too much time or memory to work out";

impl Stop {
    pub fn too_large() -> Self {
        Self::unknown(TOO_LARGE)
    }

    /// Whether it comes from a limit of ours, and not from anything that the code depends on.
    pub fn is_over_budget(&self) -> bool {
        matches!(self.reason(), TOO_LARGE | EXHAUSTED)
    }
}

impl Budget {
    /// A new budget for one of a root's local modules, or one of a stack's units. All such parts
    /// also draw on a larger one together, so that their number does not multiply the cost.
    pub fn part(&self) -> Self {
        Self(Rc::new(Spent { whole: self.0.whole.clone(), ..Spent::default() }))
    }

    fn spend_on_whole(&self, units: usize) -> bool {
        self.0.whole.set(self.0.whole.get().saturating_add(units));
        self.0.whole.get() <= BUDGETS_IN_A_WHOLE * limits::HCL_EVALUATION
    }

    /// Pays for one step and for `units` more, before the work is done. Once this has failed, it
    /// always fails.
    pub fn spend(&self, units: usize) -> Outcome<()> {
        let spent = self.0.evaluation.get().saturating_add(units).saturating_add(STEP);
        self.0.evaluation.set(spent);
        let is_covered =
            spent <= limits::HCL_EVALUATION && self.spend_on_whole(units.saturating_add(STEP));
        if is_covered { Ok(()) } else { Err(Stop::unknown(EXHAUSTED)) }
    }

    /// Pays `price` for each of `count` things.
    pub fn spend_each(&self, count: usize, price: usize) -> Outcome<()> {
        self.spend(count.saturating_mul(price))
    }

    /// Pays for the top level of a value that was just built; its items were paid for already.
    /// Refuses one that is too large to walk, as a value can be that holds another many times.
    pub(super) fn admit(&self, value: &Value) -> Outcome<()> {
        if value.depth() > MAX_DEPTH || value.size() > limits::HCL_EVALUATION {
            return Err(Stop::too_large());
        }
        if value.is_unshared() { self.spend(value.top_size()) } else { Ok(()) }
    }

    /// Takes one step, one level deeper. A failure pays for its message.
    pub(super) fn deeper<T>(&self, work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
        self.spend(0)?;
        let depth = self.0.depth.get();
        if depth == MAX_DEPTH {
            return Err(Stop::too_large());
        }
        self.0.depth.set(depth + 1);
        let outcome = work();
        self.0.depth.set(depth);
        if let Err(stop) = &outcome {
            self.spend(stop.reason().len())?;
        }
        outcome
    }

    pub(super) fn is_evaluating(&self) -> bool {
        self.0.depth.get() > 0
    }

    /// The regular expressions that have been paid for.
    pub(super) fn patterns(&self) -> &Patterns {
        &self.0.patterns
    }

    /// Pays for reading or parsing a file. Once this has failed, it always fails.
    pub fn spend_on_parsing(&self, units: usize) -> Result<()> {
        self.0.parsing.set(self.0.parsing.get().saturating_add(units));
        self.can_parse(0)?;
        self.spend_on_whole(units);
        self.can_parse(0)
    }

    /// Checks that `units` are left for parsing, without spending them.
    pub(super) fn can_parse(&self, units: usize) -> Result<()> {
        if self.0.parsing.get().saturating_add(units) <= limits::HCL_PARSING
            && self.spend_on_whole(0)
        {
            return Ok(());
        }
        let message = "this file was not read: with those that are read with it, it takes too \
                       much time or memory to parse";
        Err(Problem::warning(Code::NotFollowed, message).fix(
            "move generated data out of the configuration, or give `mirror` the addresses that \
             this file needs as well",
        ))
    }
}
