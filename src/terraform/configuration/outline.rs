//! The rules by which `module-docs.json` gives sources and descriptions. They are simpler than a
//! client's and must stay as they are, since that file is part of every module's digest.

use super::Certainty;
use super::constants::Constants;
use crate::terraform::hcl::{Attribute, Block, Budget, Expression, Part, Step};

/// Ends cycles, and values that double at each step.
const MAX_STEPS: usize = 100;

enum Pending<'a> {
    Text(&'a str),
    Expression(&'a Expression),
}

/// Follows only references and templates; `None` for anything else, and once the budget is spent.
pub(super) fn text(constants: &Constants<'_>, start: &Expression) -> Option<(String, Certainty)> {
    let (mut text, mut certainty) = (String::new(), Certainty::Exact);
    let mut pending = vec![Pending::Expression(start)];
    // The text is kept, and written to the docs with up to six bytes for each.
    let mut append = |piece: &str| {
        constants.budget.spend_each(piece.len(), 8).ok()?;
        text += piece;
        Some(())
    };
    for _ in 0..MAX_STEPS {
        match pending.pop() {
            None => return Some((text, certainty)),
            Some(Pending::Text(piece)) => append(piece)?,
            Some(Pending::Expression(Expression::Null)) => {}
            Some(Pending::Expression(Expression::Template(parts))) => {
                constants.budget.spend_each(parts.len(), 4).ok()?;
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
                let name = names.next()?;
                constants.budget.spend(root.len() + name.len()).ok()?;
                let start = constants.expression(root, name)?;
                let found = names.try_fold(start, |it, name| field(it, name, constants.budget))?;
                pending.push(Pending::Expression(found));
            }
            Some(Pending::Expression(other)) => append(&other.text()?)?,
        }
    }
    None
}

/// Like [`Expression::field`], and pays for each key that it looks at.
fn field<'a>(object: &'a Expression, name: &str, budget: &Budget) -> Option<&'a Expression> {
    let Expression::Object(fields) = object else { return None };
    for (key, value) in fields.iter().rev() {
        budget.spend(literal_size(key)).ok()?;
        if key.text().as_deref() == Some(name) {
            return Some(value);
        }
    }
    None
}

/// What [`Expression::text`] costs.
fn literal_size(expression: &Expression) -> usize {
    let part = |part: &Part| match part {
        Part::Literal(text) => text.len(),
        Part::Interpolation(inner) => 32 + literal_size(inner),
        Part::If(..) | Part::For(..) => 1,
    };
    match expression {
        Expression::Text(text) => text.len(),
        Expression::Template(parts) => parts.iter().map(part).sum(),
        _ => 0,
    }
}

pub(super) fn description(block: &Block) -> Option<String> {
    let Attribute { value, written, .. } = block.attribute("description")?;
    let text = indented_heredoc(written).map(Into::into).or_else(|| value.text());
    let text = text.as_deref().unwrap_or(written.trim_matches('"')).trim();
    (*value != Expression::Null && !text.is_empty()).then(|| text.to_owned())
}

/// Here, unlike in clients, a line of only spaces counts towards the shared indent and loses it.
fn indented_heredoc(written: &str) -> Option<String> {
    // This parses what the file has paid for once already.
    let unindented = format!("<<{}", written.strip_prefix("<<-")?);
    let heredoc = Expression::parse(&unindented, &Budget::default()).ok()?;
    let text = heredoc.text()?;
    let indent = |line: &str| line.chars().take_while(|letter| letter.is_whitespace()).count();
    let shared = text.lines().filter(|line| !line.is_empty()).map(indent).min().unwrap_or(0);
    Some(text.lines().flat_map(|line| line.chars().skip(shared).chain(['\n'])).collect())
}
