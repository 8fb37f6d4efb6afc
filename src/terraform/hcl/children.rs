//! Lists the expressions that are directly inside another, for walks that evaluate nothing.

use super::syntax::{Expression, Part, Step};

impl Expression {
    pub fn push_children<'a>(&'a self, children: &mut Vec<&'a Self>) {
        match self {
            Self::Null | Self::Bool(_) | Self::Number(_) | Self::Text(_) => {}
            Self::Variable(_) | Self::Opaque => {}
            Self::Template(parts) => push_parts(parts, children),
            Self::Tuple(items) => children.extend(items),
            Self::Object(fields) => children.extend(fields.iter().flat_map(|(key, it)| [key, it])),
            Self::Traversal(start, steps) => {
                children.push(start);
                push_steps(steps, children);
            }
            Self::Call(call) => children.extend(&call.arguments),
            Self::Not(operand) => children.push(operand),
            Self::Operation(first, rest) => {
                children.push(first);
                children.extend(rest.iter().map(|(_, operand)| operand));
            }
            Self::Conditional(arms, otherwise) => {
                children.extend(arms.iter().flat_map(|(condition, result)| [condition, result]));
                children.push(otherwise);
            }
            Self::For(each) => {
                children.extend([&each.over.collection, &each.value]);
                children.extend(each.key.iter().chain(&each.condition));
            }
        }
    }
}

fn push_parts<'a>(parts: &'a [Part], children: &mut Vec<&'a Expression>) {
    for part in parts {
        match part {
            Part::Literal(_) => {}
            Part::Interpolation(expression) => children.push(expression),
            Part::If(condition, then, otherwise) => {
                children.push(condition);
                push_parts(then, children);
                push_parts(otherwise, children);
            }
            Part::For(over, body) => {
                children.push(&over.collection);
                push_parts(body, children);
            }
        }
    }
}

fn push_steps<'a>(steps: &'a [Step], children: &mut Vec<&'a Expression>) {
    for step in steps {
        match step {
            Step::Attribute(_) | Step::Splat => {}
            Step::Index(key) => children.push(key),
            Step::AttributeSplat(inner) => push_steps(inner, children),
        }
    }
}
