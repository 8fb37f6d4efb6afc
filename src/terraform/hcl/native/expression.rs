//! Parses expressions.

use super::scanner::{Fault, Parsed, Parser, is_name, is_number};
use super::template::Closer;
use crate::terraform::hcl::syntax::{Call, Expression, For, Loop, Operator, Step};

/// With how tightly it binds.
fn operator(token: &str) -> Option<(Operator, u8)> {
    Some(match token {
        "||" => (Operator::Or, 0),
        "&&" => (Operator::And, 1),
        "==" => (Operator::Equal, 2),
        "!=" => (Operator::NotEqual, 2),
        "<" => (Operator::Less, 3),
        "<=" => (Operator::AtMost, 3),
        ">" => (Operator::Greater, 3),
        ">=" => (Operator::AtLeast, 3),
        "+" => (Operator::Add, 4),
        "-" => (Operator::Subtract, 4),
        "*" => (Operator::Multiply, 5),
        "/" => (Operator::Divide, 5),
        "%" => (Operator::Modulo, 5),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expression> {
        let mut cases: Vec<(Expression, Expression)> = Vec::new();
        loop {
            let next = self.operation(0)?;
            if !self.eat("?") {
                return Ok(match cases.is_empty() {
                    true => next,
                    false => Expression::Conditional(cases, next.into()),
                });
            }
            cases.push((next, self.deeper(Self::expression)?));
            self.expect(":", "expected `:` and the result for false")?;
        }
    }

    fn operation(&mut self, loosest: u8) -> Parsed<Expression> {
        let first = self.operand()?;
        let mut rest: Vec<(Operator, Expression)> = Vec::new();
        while let Some((operator, level)) = operator(self.peek())
            && level >= loosest
        {
            self.take();
            rest.push((operator, self.deeper(|parser| parser.operation(level + 1))?));
        }
        Ok(if rest.is_empty() { first } else { Expression::Operation(first.into(), rest) })
    }

    fn operand(&mut self) -> Parsed<Expression> {
        let term = self.term()?;
        let mut steps: Vec<Step> = Vec::new();
        while matches!(self.peek(), "." | "[") {
            steps.push(self.step()?);
        }
        Ok(if steps.is_empty() { term } else { Expression::Traversal(term.into(), steps) })
    }

    fn step(&mut self) -> Parsed<Step> {
        if self.take() == "[" {
            return self.nested(false, Self::index);
        }
        if !self.eat("*") {
            return self.dotted_step();
        }
        let mut steps: Vec<Step> = Vec::new();
        while self.eat(".") {
            steps.push(self.dotted_step()?);
        }
        Ok(Step::AttributeSplat(steps))
    }

    fn index(&mut self) -> Parsed<Step> {
        let step = match self.eat("*") {
            true => Step::Splat,
            false => Step::Index(self.expression()?),
        };
        self.expect("]", "expected `]`").map(|()| step)
    }

    fn dotted_step(&mut self) -> Parsed<Step> {
        let token = self.peek();
        match is_number(token) && !token.contains('.') {
            true => self.number().map(Step::Index),
            false => Ok(Step::Attribute(self.name("expected a name after `.`")?.to_owned())),
        }
    }

    fn number(&mut self) -> Parsed<Expression> {
        let number = self.take().parse().map_err(|_| self.fault("this is not a number"));
        number.map(Expression::Number)
    }

    fn term(&mut self) -> Parsed<Expression> {
        match self.peek() {
            token if is_number(token) => return self.number(),
            token if is_name(token) => return self.named(),
            "<" => return self.heredoc(),
            "" => {
                let at = self.taken_to.saturating_sub(1);
                return Err(Fault { at, cause: "the file ends where an expression should follow" });
            }
            "\"" | "(" | "[" | "{" | "!" | "-" => {}
            _ => return Err(self.fault("expected an expression")),
        }
        match self.take() {
            "\"" => self.template(Closer::Quote, false),
            "(" => self.nested(false, Self::parenthesised),
            "[" => self.nested(false, Self::tuple),
            "{" => self.nested(false, Self::object),
            "!" => self.deeper(Self::operand).map(|inner| Expression::Not(inner.into())),
            _ => self.deeper(Self::operand).map(|inner| {
                let zero = Expression::Number(0.0);
                Expression::Operation(zero.into(), vec![(Operator::Subtract, inner)])
            }),
        }
    }

    fn parenthesised(&mut self) -> Parsed<Expression> {
        let inner = self.expression()?;
        self.expect(")", "expected `)`").map(|()| inner)
    }

    fn named(&mut self) -> Parsed<Expression> {
        let mut name = self.take().to_owned();
        if !matches!(self.peek(), "(" | "::") {
            return Ok(match name.as_str() {
                "true" => Expression::Bool(true),
                "false" => Expression::Bool(false),
                "null" => Expression::Null,
                _ => Expression::Variable(name),
            });
        }
        while self.eat("::") {
            name += "::";
            name += self.name("expected a function's name after `::`")?;
        }
        self.expect("(", "expected `(` and the function's arguments")?;
        self.nested(false, |parser| parser.arguments(name))
    }

    fn arguments(&mut self, name: String) -> Parsed<Expression> {
        let arguments = self.items(")")?;
        let expands = !arguments.is_empty() && self.eat("...");
        self.expect(")", "expected `,` or `)`")?;
        Ok(Expression::Call(Call { name, arguments, expands }.into()))
    }

    fn items(&mut self, closer: &str) -> Parsed<Vec<Expression>> {
        let mut items: Vec<Expression> = Vec::new();
        while self.peek() != closer {
            items.push(self.expression()?);
            if !self.eat(",") {
                break;
            }
        }
        Ok(items)
    }

    fn tuple(&mut self) -> Parsed<Expression> {
        if self.eat("for") {
            return self.comprehension("]");
        }
        let items = self.items("]")?;
        self.expect("]", "expected `,` or `]`").map(|()| Expression::Tuple(items))
    }

    fn object(&mut self) -> Parsed<Expression> {
        if self.eat("for") {
            return self.comprehension("}");
        }
        self.see_lines();
        let mut fields: Vec<(Expression, Expression)> = Vec::new();
        loop {
            while self.eat("\n") {}
            if self.eat("}") {
                return Ok(Expression::Object(fields));
            }
            let key = self.key()?;
            fields.push((key, self.expression()?));
            if !self.eat(",") && !matches!(self.peek(), "\n" | "}") {
                return Err(self.fault("expected `,`, a new line or `}`"));
            }
        }
    }

    /// With the `=` or `:` after it. A name alone stands for itself.
    fn key(&mut self) -> Parsed<Expression> {
        let first = self.peek();
        let end_of_first = self.at + first.len();
        let mut key = self.expression()?;
        if is_name(first) && self.taken_to == end_of_first {
            key = Expression::Text(first.to_owned());
        }
        if !self.eat(":") {
            self.expect("=", "expected `=` after the key")?;
        }
        Ok(key)
    }

    /// What follows `for`, in an expression or in a template.
    pub(super) fn loop_header(&mut self) -> Parsed<Loop> {
        const NAME: &str = "expected a name after `for`";
        let (mut key, mut value) = (None, self.name(NAME)?.to_owned());
        if self.eat(",") {
            (key, value) = (Some(value), self.name(NAME)?.to_owned());
        }
        self.expect("in", "expected `in`")?;
        Ok(Loop { key, value, collection: self.expression()? })
    }

    fn comprehension(&mut self, closer: &str) -> Parsed<Expression> {
        let over = self.loop_header()?;
        self.expect(":", "expected `:` after the collection")?;
        let (mut key, mut value) = (None, self.expression()?);
        if closer == "}" {
            self.expect("=>", "expected `=>` after the key")?;
            (key, value) = (Some(value), self.expression()?);
        }
        let groups = key.is_some() && self.eat("...");
        let condition = if self.eat("if") { Some(self.expression()?) } else { None };
        self.expect(closer, "expected the end of the `for` expression")?;
        Ok(Expression::For(For { over, key, value, groups, condition }.into()))
    }
}
