//! Reads HCL's native syntax. The parser limits nesting, which bounds the recursion here too.

use hcl_edit::Span;
use hcl_edit::expr::{Expression, ObjectKey, TraversalOperator};
use hcl_edit::structure::Body;
use hcl_edit::template::Element;

use super::syntax::{Attribute, Block, Text, Value, unparsable};
use crate::error::Result;

pub(super) fn parse(text: &Text) -> Result<Block> {
    let body = hcl_edit::parser::parse_body(&text.content)
        .map_err(|error| unparsable(error.message(), error.location().line()))?;
    Ok(block(text, &body))
}

fn block(text: &Text, body: &Body) -> Block {
    let line = |part: &dyn Span| text.line_at(part.span().map_or(0, |span| span.start));
    let attributes = body.attributes().map(|attribute| {
        let written = attribute.value.span().and_then(|span| text.content.get(span));
        Attribute {
            name: attribute.key.as_str().to_owned(),
            line: line(&attribute.key),
            written: written.unwrap_or_default().trim().to_owned(),
            value: value(&attribute.value),
        }
    });
    let blocks = body.blocks().map(|inner| Block {
        kind: inner.ident.as_str().to_owned(),
        labels: inner.labels.iter().map(|label| label.as_str().to_owned()).collect(),
        line: line(&inner.ident),
        ..block(text, &inner.body)
    });
    Block { attributes: attributes.collect(), blocks: blocks.collect(), ..Block::default() }
}

fn value(expression: &Expression) -> Value {
    match expression {
        Expression::Null(_) => Value::Null,
        Expression::Bool(flag) => Value::Text(flag.value().to_string()),
        Expression::Number(number) => Value::Text(number.value().to_string()),
        Expression::String(text) => Value::Text(text.value().clone()),
        Expression::Array(items) => Value::List(items.iter().map(value).collect()),
        Expression::Object(fields) => {
            let named = fields.iter().filter_map(|(key, field)| {
                let name = match key {
                    ObjectKey::Ident(name) => name.as_str(),
                    ObjectKey::Expression(name) => name.as_str()?,
                };
                Some((name.to_owned(), value(field.expr())))
            });
            Value::Object(named.collect())
        }
        Expression::StringTemplate(elements) => template(elements.iter()),
        Expression::HeredocTemplate(heredoc) => template(heredoc.template.iter()),
        Expression::Parenthesis(inner) => value(inner.inner()),
        Expression::Variable(name) => Value::Reference(vec![name.as_str().to_owned()]),
        Expression::Traversal(traversal) => {
            let steps = traversal.operators.iter().map_while(|step| match step.value() {
                TraversalOperator::GetAttr(name) => Some(name.as_str()),
                TraversalOperator::Index(key) => key.as_str(),
                _ => None,
            });
            traversal.expr.as_variable().map_or(Value::Unknown, |root| {
                Value::Reference([root.as_str()].into_iter().chain(steps).map(Into::into).collect())
            })
        }
        _ => Value::Unknown,
    }
}

pub(super) fn template<'a>(elements: impl Iterator<Item = &'a Element>) -> Value {
    let piece = |element: &Element| match element {
        Element::Literal(text) => Value::Text(text.value().clone()),
        Element::Interpolation(interpolation) => value(&interpolation.expr),
        Element::Directive(_) => Value::Unknown,
    };
    let pieces: Vec<Value> = elements.map(piece).collect();
    let plain: Option<String> = pieces.iter().map(Value::text).collect();
    plain.map_or(Value::Template(pieces), Value::Text)
}
