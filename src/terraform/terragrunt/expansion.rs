//! Expands a stack, and the stacks inside it, into units.

use super::{Component, Folder, read_stack};
use crate::error::{Code, Problem};

const MAX_DEPTH: usize = 16;
const MAX_COMPONENTS: usize = 10_000;

/// The caller fetches the files of each stack that [`Self::next_stack`] gives, in its own way, and
/// hands them to [`Self::add`].
#[derive(Default)]
pub struct Expansion {
    /// The last one is next, so that a stack which contains itself meets the limit of depth at once.
    stacks: Vec<Component>,
    units: Vec<Component>,
    problems: Vec<Problem>,
    count: usize,
}

impl Expansion {
    /// Reads the stack in `folder`. `parent` is the block that generates it, if any does.
    pub fn add(&mut self, folder: &Folder<'_>, parent: Option<&Component>) {
        let depth = parent.map_or(0, |parent| parent.depth + 1);
        let stack = read_stack(folder);
        self.count += stack.components.len();
        if let Some(first) = stack.components.first()
            && let Some(excess) = self.excess(depth)
        {
            let place = parent.map_or(&first.place, |parent| &parent.place);
            let refusal = place.blame(excess.fix("look for a stack that contains itself"));
            *self = Self { problems: vec![refusal], ..Self::default() };
            return;
        }
        self.problems.extend(stack.problems);
        let components = stack.components.into_iter().map(|each| Component { depth, ..each });
        let (stacks, units): (Vec<_>, Vec<_>) = components.partition(|each| each.is_stack);
        self.stacks.extend(stacks.into_iter().rev());
        self.units.extend(units);
    }

    fn excess(&self, depth: usize) -> Option<Problem> {
        if depth == MAX_DEPTH {
            let message = format!("stacks are nested more than {MAX_DEPTH} deep");
            return Some(Problem::error(Code::TooDeep, message));
        }
        let message = format!("this generates more than {MAX_COMPONENTS} units and stacks");
        (self.count > MAX_COMPONENTS).then(|| Problem::error(Code::TooLarge, message))
    }

    pub fn next_stack(&mut self) -> Option<Component> {
        self.stacks.pop()
    }

    /// The units, and the problems of the stacks. Past a limit there is one problem and no unit.
    pub fn finish(self) -> (Vec<Component>, Vec<Problem>) {
        (self.units, self.problems)
    }
}
