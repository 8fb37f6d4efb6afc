//! Blocks, attributes and expressions, the same whether a file was written in HCL or in JSON.

use std::borrow::Cow;
use std::ops::Range;

use super::budget::{Budget, STEP};
use super::text::Text;
use super::{json, native};
use crate::error::Result;
use crate::model::text;

/// What a block costs besides its tokens, with all that its readers make of it.
pub(super) const BLOCK_PRICE: usize = 12 * STEP;

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub kind: String,
    pub labels: Vec<String>,
    pub line: usize,
    pub attributes: Vec<Attribute>,
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: String,
    pub line: usize,
    /// The expression's own text.
    pub written: String,
    /// Where `written` is in the file, once that is UTF-8 with LF line ends.
    pub span: Range<usize>,
    pub value: Expression,
}

/// Chains are lists, so that only brackets make a tree deeper.
#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Null,
    Bool(bool),
    Number(f64),
    Text(String),
    /// A string with at least one `${` or `%{`.
    Template(Vec<Part>),
    Tuple(Vec<Expression>),
    /// Keys and values. Of a key that is there twice, the later one counts.
    Object(Vec<(Expression, Expression)>),
    Variable(String),
    Traversal(Box<Expression>, Vec<Step>),
    Call(Box<Call>),
    Not(Box<Expression>),
    /// Applied from left to right; what binds tighter is already inside an operand.
    Operation(Box<Expression>, Vec<(Operator, Expression)>),
    /// `a ? b : c ? d : e`, as conditions with their results, and the last result.
    Conditional(Vec<(Expression, Expression)>, Box<Expression>),
    For(Box<For>),
    /// JSON that clients take and `serde_json` does not, such as arrays 200 deep.
    Opaque,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    Literal(String),
    Interpolation(Expression),
    If(Expression, Vec<Part>, Vec<Part>),
    For(Box<Loop>, Vec<Part>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Attribute(String),
    Index(Expression),
    /// `[*]`, which applies all later steps to each item.
    Splat,
    /// `.*`, with the steps that it applies to each item.
    AttributeSplat(Vec<Step>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// With its namespace, as in `provider::aws::arn_parse`.
    pub name: String,
    pub arguments: Vec<Expression>,
    /// Whether `...` follows the last argument.
    pub expands: bool,
}

/// `for key, value in collection`.
#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    pub key: Option<String>,
    pub value: String,
    pub collection: Expression,
}

#[derive(Clone, Debug, PartialEq)]
pub struct For {
    pub over: Loop,
    /// There if the result is an object.
    pub key: Option<Expression>,
    pub value: Expression,
    /// Whether `...` collects the values of equal keys.
    pub groups: bool,
    pub condition: Option<Expression>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

/// How many labels a block of some kind has inside a parent of some kind; `None` for an
/// attribute. A file is a parent of the kind `""`.
pub type Schema = fn(parent: &str, kind: &str) -> Option<usize>;

impl Block {
    /// Reads a whole file in the syntax that its name calls for. In JSON, only `schema` tells
    /// blocks from objects. A file that `budget` does not cover is a `not-followed` warning.
    pub fn from_file_within(
        name: &str,
        bytes: &[u8],
        schema: Schema,
        budget: &Budget,
    ) -> Result<Self> {
        match name.ends_with(".json") {
            true => json::parse(&Text::decode(bytes, budget)?, schema),
            false => Self::from_hcl_within(bytes, budget),
        }
    }

    /// Reads a whole file in the native syntax.
    pub fn from_hcl_within(bytes: &[u8], budget: &Budget) -> Result<Self> {
        let text = Text::decode(bytes, budget)?;
        // To clients a lone CR is part of a comment or else an error. Where it is an error, it
        // can only have been meant as a line end.
        native::file(&text).or_else(|problem| {
            if !problem.is_error() || !text.content.contains('\r') {
                return Err(problem);
            }
            let paid = |line| budget.spend_on_parsing(STEP).map(|()| [line, "\n"].concat());
            let content = text::lines(&text.content).map(paid).collect::<Result<String>>()?;
            native::file(&Text::new(content, budget)?).map_err(|_| problem)
        })
    }

    /// Like [`Self::from_hcl_within`], with a budget of its own.
    pub fn from_hcl(bytes: &[u8]) -> Result<Self> {
        Self::from_hcl_within(bytes, &Budget::default())
    }

    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().rfind(|attribute| attribute.name == name)
    }

    /// An attribute that is plain text.
    pub fn text(&self, name: &str) -> Option<Cow<'_, str>> {
        self.attribute(name)?.value.text()
    }

    pub fn blocks<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a Block> {
        self.blocks.iter().filter(move |block| block.kind == kind)
    }

    /// Empty if the block has no such label.
    pub fn label(&self, position: usize) -> &str {
        self.labels.get(position).map_or("", String::as_str)
    }
}

impl Expression {
    pub fn parse(text: &str, budget: &Budget) -> Result<Self> {
        native::expression(&Text::new(text.to_owned(), budget)?)
    }

    /// Reads text that is a template without quotes, as in JSON and in template files.
    pub fn parse_template_within(text: &str, budget: &Budget) -> Result<Self> {
        native::template(&Text::new(text.to_owned(), budget)?)
    }

    /// A literal string, or a number or boolean in the form that it converts to.
    pub fn text(&self) -> Option<Cow<'_, str>> {
        match self {
            Self::Text(text) => Some(text.into()),
            Self::Bool(flag) => Some(flag.to_string().into()),
            Self::Number(number) => Some(number.to_string().into()),
            Self::Template(parts) => {
                let texts = parts.iter().map(|part| match part {
                    Part::Literal(text) => Some(text.into()),
                    Part::Interpolation(inner) => inner.text(),
                    Part::If(..) | Part::For(..) => None,
                });
                texts.collect::<Option<String>>().map(Cow::Owned)
            }
            _ => None,
        }
    }

    /// What an object gives a key that is written out.
    pub fn field(&self, name: &str) -> Option<&Self> {
        let Self::Object(fields) = self else { return None };
        fields.iter().rfind(|(key, _)| key.text().as_deref() == Some(name)).map(|(_, value)| value)
    }
}

impl Step {
    /// Of `.name` or `["name"]`.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Attribute(name) | Self::Index(Expression::Text(name)) => Some(name),
            _ => None,
        }
    }
}
