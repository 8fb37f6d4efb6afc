//! Blocks and attributes, the same whether a file was written in HCL or in JSON.

use crate::error::{Code, Problem, Result};
use crate::model::text;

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
    pub value: Value,
}

/// As much of an expression as can be known without running a plan.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// A string, or a number or boolean in the form that it converts to.
    Text(String),
    Null,
    List(Vec<Value>),
    Object(Vec<(String, Value)>),
    /// Such as `local.source`, or the start of `aws.east[each.key]`.
    Reference(Vec<String>),
    /// Pieces to be joined.
    Template(Vec<Value>),
    Unknown,
}

impl Block {
    /// Reads a whole file in the native syntax.
    pub fn from_hcl(bytes: &[u8]) -> Result<Self> {
        super::native::parse(&Text::decode(bytes)?)
    }

    /// Reads a whole file in the JSON syntax, where only `schema` tells blocks from objects.
    pub fn from_json(bytes: &[u8], schema: Schema) -> Result<Self> {
        super::json::parse(&Text::decode(bytes)?, schema)
    }

    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().rfind(|attribute| attribute.name == name)
    }

    /// An attribute that is plain text.
    pub fn text(&self, name: &str) -> Option<&str> {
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

impl Value {
    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn field(&self, name: &str) -> Option<&Value> {
        let Self::Object(fields) = self else { return None };
        fields.iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }
}

/// How many labels a block of some kind has inside a parent of some kind; `None` for an
/// attribute. A file is a parent of the kind `""`.
pub type Schema = fn(parent: &str, kind: &str) -> Option<usize>;

/// A file's text, with LF line ends.
pub(super) struct Text {
    pub content: String,
    line_ends: Vec<usize>,
}

impl Text {
    fn decode(bytes: &[u8]) -> Result<Self> {
        let content: String = text::lines(&text::decode(bytes)?).flat_map(|l| [l, "\n"]).collect();
        let line_ends = content.match_indices('\n').map(|(at, _)| at).collect();
        Ok(Self { content, line_ends })
    }

    pub fn line_at(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|end| *end < offset) + 1
    }
}

pub(super) fn unparsable(cause: &str, line: usize) -> Problem {
    Problem::error(Code::BadSyntax, cause).on_line(line).fix("correct the file at that line")
}
