//! Parses blocks and attributes.

use std::collections::HashSet;

use super::scanner::{Fault, Parsed, Parser, is_name};
use super::template::Closer;
use crate::terraform::hcl::syntax::{Attribute, BLOCK_PRICE, Block, Expression};

impl Parser<'_> {
    /// Up to and with `closer`, or else to the end of the text.
    pub(super) fn body(&mut self, closer: Option<&str>) -> Parsed<Block> {
        let mut body = Block::default();
        let mut names: HashSet<&str> = HashSet::new();
        loop {
            while self.eat("\n") {}
            if self.eat(closer.unwrap_or_default()) {
                return Ok(body);
            }
            let at = self.at;
            let name = self.name("expected an argument or a block")?;
            if !self.eat("=") {
                body.blocks.push(self.block(name, at)?);
            } else if names.insert(name) {
                body.attributes.push(self.attribute(name, at)?);
            } else {
                return Err(Fault { at, cause: "this argument is already set" });
            }
            if !matches!(self.peek(), "\n" | "") {
                return Err(self.fault("expected the end of the line"));
            }
        }
    }

    fn attribute(&mut self, name: &str, at: usize) -> Parsed<Attribute> {
        self.peek();
        let start = self.at;
        let value = self.expression()?;
        let span = start..self.taken_to;
        let written = self.text.content[span.clone()].trim_end().to_owned();
        Ok(Attribute { name: name.to_owned(), line: self.text.line_at(at), written, span, value })
    }

    fn block(&mut self, kind: &str, at: usize) -> Parsed<Block> {
        self.pay(BLOCK_PRICE)?;
        let mut labels: Vec<String> = Vec::new();
        while !self.eat("{") {
            labels.push(self.label()?);
        }
        let body = self.nested(true, |parser| match parser.peek() {
            "\n" | "}" | "" => parser.body(Some("}")),
            _ => parser.one_line_body(),
        })?;
        Ok(Block { kind: kind.to_owned(), labels, line: self.text.line_at(at), ..body })
    }

    fn label(&mut self) -> Parsed<String> {
        if is_name(self.peek()) {
            return Ok(self.take().to_owned());
        }
        self.expect("\"", "expected `=`, a label or `{`")?;
        match self.template(Closer::Quote, false)? {
            Expression::Text(label) => Ok(label),
            _ => Err(self.fault("a label cannot hold `${` or `%{`")),
        }
    }

    fn one_line_body(&mut self) -> Parsed<Block> {
        const ONE_ARGUMENT: &str = "a block on one line holds one argument, and then `}`";
        let at = self.at;
        let name = self.name(ONE_ARGUMENT)?;
        self.expect("=", ONE_ARGUMENT)?;
        let attribute = self.attribute(name, at)?;
        self.expect("}", ONE_ARGUMENT)?;
        Ok(Block { attributes: vec![attribute], ..Block::default() })
    }
}
