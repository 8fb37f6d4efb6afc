//! Finds what a client works out during `init`, and which files it could read while it does.
//!
//! Clients evaluate a module's source and version, a provider's `for_each` and the settings of
//! state encryption before any plan, and let those expressions call `file` and its relatives.

use super::configuration::FileLine;
use super::hcl::{Attribute, Block, Budget, Expression, Part, Step};

/// What one folder's configuration evaluates early.
#[derive(Default)]
pub struct EarlyEvaluation {
    /// The first expression that `init` must work out.
    pub computed: Option<FileLine>,
    /// The calls that such an expression could depend on, here or in a module that is called.
    pub reads: Vec<FileRead>,
}

/// A call of a function that reads files.
pub struct FileRead {
    pub place: FileLine,
    /// `None` if the path is itself computed, or if the file is a template, which can read others.
    pub path: Option<FilePath>,
}

pub enum FilePath {
    /// Absolute, or relative to the root module.
    Plain(String),
    /// What follows `${path.module}/`.
    InModule(String),
}

fn schema(parent: &str, kind: &str) -> Option<usize> {
    match (parent, kind) {
        ("", "module" | "provider" | "variable") => Some(1),
        ("", "locals" | "terraform") | ("terraform", "encryption") => Some(0),
        _ => None,
    }
}

impl EarlyEvaluation {
    pub fn of<'a>(files: impl IntoIterator<Item = (&'a str, &'a [u8])>, budget: &Budget) -> Self {
        let mut found = Self::default();
        for (file, bytes) in files {
            let blocks = match Block::from_file_within(file, bytes, schema, budget) {
                Ok(body) => body.blocks,
                // A client evaluates nothing in a file that does not parse.
                Err(problem) if problem.is_error() => continue,
                // A file that the budget does not cover could do anything.
                Err(_) => {
                    let place = FileLine { file: file.into(), line: 1 };
                    found.computed.get_or_insert(place.clone());
                    found.reads.push(FileRead { place, path: None });
                    continue;
                }
            };
            for block in blocks.iter().filter(|block| schema("", &block.kind).is_some()) {
                if let Some(line) = computed_line(block) {
                    found.computed.get_or_insert(FileLine { file: file.into(), line });
                }
                found.add_reads(file, block);
            }
        }
        found
    }

    fn add_reads(&mut self, file: &str, block: &Block) {
        for Attribute { value, line, .. } in &block.attributes {
            let mut pending: Vec<&Expression> = vec![value];
            while let Some(expression) = pending.pop() {
                let place = || FileLine { file: file.into(), line: *line };
                self.reads
                    .extend(read_by(expression).map(|path| FileRead { place: place(), path }));
                expression.push_children(&mut pending);
            }
        }
        block.blocks.iter().for_each(|inner| self.add_reads(file, inner));
    }
}

fn computed_line(block: &Block) -> Option<usize> {
    match block.kind.as_str() {
        "module" => {
            let mut written =
                ["source", "version"].into_iter().filter_map(|it| block.attribute(it));
            written.find(|attribute| attribute.value.text().is_none()).map(|it| it.line)
        }
        "provider" => block.attribute("for_each").map(|attribute| attribute.line),
        _ => block.blocks("encryption").next().map(|inner| inner.line),
    }
}

/// The outer `None` is for an expression that reads no file.
fn read_by(expression: &Expression) -> Option<Option<FilePath>> {
    let call = match expression {
        Expression::Call(call) => call,
        Expression::Opaque => return Some(None),
        _ => return None,
    };
    match call.name.trim_start_matches("core::") {
        "templatefile" | "templatestring" | "fileset" => Some(None),
        name if name.starts_with("file") => Some(call.arguments.first().and_then(file_path)),
        _ => None,
    }
}

fn file_path(expression: &Expression) -> Option<FilePath> {
    if let Some(path) = expression.text() {
        // Clients expand a tilde to the user's home.
        return (!path.starts_with('~')).then(|| FilePath::Plain(path.into()));
    }
    let Expression::Template(parts) = expression else { return None };
    let [Part::Interpolation(Expression::Traversal(start, steps)), Part::Literal(rest)] = &**parts
    else {
        return None;
    };
    let rest = rest.strip_prefix('/')?.trim_start_matches('/').to_owned();
    match (&**start, steps.as_slice()) {
        (Expression::Variable(root), [Step::Attribute(name)]) if root == "path" => {
            Some(if name == "module" { FilePath::InModule(rest) } else { FilePath::Plain(rest) })
        }
        _ => None,
    }
}
