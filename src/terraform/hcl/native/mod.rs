//! Reads HCL's native syntax in one pass, with the grammar that clients have.

mod body;
mod expression;
mod scanner;
mod template;

use super::syntax::{Block, Expression};
use super::text::{Text, unparsable};
use crate::error::{Code, Problem, Result};
use scanner::{Parsed, Parser};
use template::Closer;

pub(super) fn file(text: &Text<'_>) -> Result<Block> {
    run(text, |parser| parser.body(None))
}

pub(super) fn expression(text: &Text<'_>) -> Result<Expression> {
    run(text, |parser| {
        let expression = parser.expression()?;
        match parser.peek() {
            "" => Ok(expression),
            _ => Err(parser.fault("expected the end of the expression")),
        }
    })
}

pub(super) fn template(text: &Text<'_>) -> Result<Expression> {
    run(text, |parser| parser.template(Closer::End, false))
}

fn run<T>(text: &Text<'_>, parse: impl FnOnce(&mut Parser<'_>) -> Parsed<T>) -> Result<T> {
    let parsed = parse(&mut Parser::new(text));
    // To the parser, the text ends where the budget does.
    text.budget.can_parse(0)?;
    parsed.map_err(|fault| {
        let line = text.line_at(fault.at);
        if text.is_damaged_at(fault.at) {
            let problem = Problem::error(Code::BadEncoding, "this line is not UTF-8");
            return problem.on_line(line).fix("save the file as UTF-8");
        }
        let first = text.content.get(fault.at..).and_then(|rest| rest.chars().next());
        // Such as a curly quote or a no-break space, which look right.
        match first.filter(|first| !first.is_ascii_graphic() && !" \t\n".contains(*first)) {
            Some(odd) => unparsable(&format!("{}, not U+{:04X}", fault.cause, odd as u32), line),
            None => unparsable(fault.cause, line),
        }
    })
}
