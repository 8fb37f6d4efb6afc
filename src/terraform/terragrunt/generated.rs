//! Makes a configuration file of a generated text that has gaps where values are unknown.

use std::ops::Range;

use crate::terraform::configuration::Configuration;
use crate::terraform::hcl::{Block, Budget, Expression, GAP};

/// Valid in a string, as an expression, and as a name.
const FILLER: &str = "linkspan-unknown";

pub(super) struct Filled {
    pub text: String,
    /// Whether no gap can bear on what `init` installs.
    pub is_complete: bool,
}

/// `None` if no filling parses, or if what it would install is itself a gap.
pub(super) fn fill(name: &str, sketch: &str, budget: &Budget) -> Option<Filled> {
    let sketch = sketch.replace("\r\n", "\n");
    let filled = match name.ends_with(".json") {
        true => Filled { text: sketch.replace(GAP, FILLER), is_complete: true },
        false => [with_blocks(&sketch), sketch]
            .into_iter()
            .find_map(|text| fill_native(&text, budget))?,
    };
    let found = Configuration::read_within([(name, filled.text.as_bytes())], budget);
    let providers = found.providers.iter().flat_map(|it| it.constraints.iter().chain([&it.source]));
    let calls = found.calls.iter().flat_map(|it| it.version.iter().chain([&it.source]));
    let has_gap = providers.chain(calls).any(|text| text.contains(FILLER));
    (found.problems.is_empty() && !has_gap).then_some(filled)
}

/// Puts an empty block for each gap that starts a line and seems to stand for whole lines.
fn with_blocks(sketch: &str) -> String {
    let line = |line: &str| match line.trim_start().strip_prefix(GAP) {
        Some(rest) if !rest.trim_start().starts_with([',', '=', ':', ']', ')']) => {
            format!("{GAP} {{}}\n{}\n", rest.trim_start_matches(GAP))
        }
        _ => format!("{line}\n"),
    };
    sketch.lines().map(line).collect()
}

fn fill_native(sketch: &str, budget: &Budget) -> Option<Filled> {
    let mut text = sketch.replace(GAP, FILLER);
    let mut gaps = Gaps::default();
    gaps.find_in(&Block::from_hcl_within(text.as_bytes(), budget).ok()?);
    // Each edit moves the text after it.
    budget.spend_each(gaps.edits.len(), text.len() / 64).ok()?;
    gaps.edits.sort_by_key(|(span, _)| span.start);
    for (span, replacement) in gaps.edits.iter().rev() {
        text.get(span.clone())?;
        text.replace_range(span.clone(), replacement);
    }
    Some(Filled { text, is_complete: gaps.edits.is_empty() && !gaps.may_declare_more })
}

/// The gaps that bear on what is installed.
#[derive(Default)]
struct Gaps {
    /// They lift each version constraint that has a gap.
    edits: Vec<(Range<usize>, String)>,
    may_declare_more: bool,
}

impl Gaps {
    fn find_in(&mut self, block: &Block) {
        let declares = matches!(&*block.kind, "" | "terraform" | "required_providers");
        self.may_declare_more |= declares && block.blocks.iter().any(|it| it.kind.contains(FILLER));
        for attribute in block.attributes.iter().filter(|each| each.written.contains(FILLER)) {
            let replacement = match (&*block.kind, &*attribute.name) {
                ("provider" | "module", "version") => "null".to_owned(),
                ("required_providers", _) => match attribute.value.field("source") {
                    Some(Expression::Text(source)) => format!("{{ source = {source:?} }}"),
                    Some(_) => continue,
                    None => "{}".to_owned(),
                },
                _ => continue,
            };
            self.edits.push((attribute.span.clone(), replacement));
        }
        if declares {
            block.blocks.iter().for_each(|inner| self.find_in(inner));
        }
    }
}
