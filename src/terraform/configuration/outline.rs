//! The rules by which `module-docs.json` gives sources and descriptions. They are simpler than a
//! client's and must stay as they are, since that file is part of every module's digest.

use super::Certainty;
use super::constants::Constants;
use crate::terraform::hcl::{Attribute, Block, Expression, Part, Step};

/// Ends cycles, and values that double at each step.
const MAX_STEPS: usize = 100;

enum Pending<'a> {
    Text(&'a str),
    Expression(&'a Expression),
}

/// Follows only references and templates; `None` for anything else.
pub(super) fn text(constants: &Constants<'_>, start: &Expression) -> Option<(String, Certainty)> {
    let (mut text, mut certainty) = (String::new(), Certainty::Exact);
    let mut pending = vec![Pending::Expression(start)];
    for _ in 0..MAX_STEPS {
        match pending.pop() {
            None => return Some((text, certainty)),
            Some(Pending::Text(piece)) => text += piece,
            Some(Pending::Expression(Expression::Null)) => {}
            Some(Pending::Expression(Expression::Template(parts))) => {
                for part in parts.iter().rev() {
                    pending.push(match part {
                        Part::Literal(piece) => Pending::Text(piece),
                        Part::Interpolation(inner) => Pending::Expression(inner),
                        Part::If(..) | Part::For(..) => return None,
                    });
                }
            }
            Some(Pending::Expression(Expression::Traversal(root, steps))) => {
                let Expression::Variable(root) = &**root else { return None };
                let mut names = steps.iter().map_while(Step::name);
                if root == "var" {
                    certainty = Certainty::FromDefaults;
                }
                let start = constants.expression(root, names.next()?)?;
                pending.push(Pending::Expression(names.try_fold(start, Expression::field)?));
            }
            Some(Pending::Expression(other)) => text += &other.text()?,
        }
    }
    None
}

pub(super) fn description(block: &Block) -> Option<String> {
    let Attribute { value, written, .. } = block.attribute("description")?;
    let text = indented_heredoc(written).map(Into::into).or_else(|| value.text());
    let text = text.as_deref().unwrap_or(written.trim_matches('"')).trim();
    (*value != Expression::Null && !text.is_empty()).then(|| text.to_owned())
}

/// Here, unlike in clients, a line of only spaces counts towards the shared indent and loses it.
fn indented_heredoc(written: &str) -> Option<String> {
    let heredoc = Expression::parse(&format!("<<{}", written.strip_prefix("<<-")?)).ok()?;
    let text = heredoc.text()?;
    let indent = |line: &str| line.chars().take_while(|letter| letter.is_whitespace()).count();
    let shared = text.lines().filter(|line| !line.is_empty()).map(indent).min().unwrap_or(0);
    Some(text.lines().flat_map(|line| line.chars().skip(shared).chain(['\n'])).collect())
}
