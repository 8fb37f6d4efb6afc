//! YAML as a tree whose nodes know their line. Scalars stay text, so `1.10` is not `1.1`.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use saphyr_parser::{Event, Parser, ScalarStyle};
use serde_json::Value as Json;

use crate::error::{Code, Problem, Result, limits};

/// The most bytes that a file may stand for once its aliases are expanded.
const MAX_EXPANDED: usize = 16 << 20;

#[derive(Clone, Default)]
enum Value {
    #[default]
    Null,
    /// With whether it was written without quotes.
    Scalar(Arc<str>, bool),
    List(Arc<[Node]>),
    Map(Arc<[(Arc<str>, Node)]>),
}

/// A missing field reads as a null on its parent's line, and a null as an empty anything.
#[derive(Clone, Default)]
pub struct Node {
    /// For a field, the line of its key.
    pub line: usize,
    /// The key that this is under, for messages.
    key: Arc<str>,
    value: Value,
}

fn bad(message: impl Into<String>, line: usize) -> Problem {
    Problem::error(Code::BadYaml, message).on_line(line)
}

/// The one document of a file.
pub fn parse(text: &str) -> Result<Node> {
    let mut documents = parse_all(text)?.into_iter().filter(|node| !node.is_null());
    match (documents.next(), documents.next()) {
        (first, None) => Ok(first.unwrap_or(Node { line: 1, ..Node::default() })),
        (_, Some(second)) => Err(bad("a second document starts here", second.line)
            .fix("remove the `---`, or move what follows it to another file")),
    }
}

pub fn parse_all(text: &str) -> Result<Vec<Node>> {
    // The parser would take it for the end of the file.
    if let Some(at) = text.find('\0') {
        let line = crate::model::text::line_at(text, at);
        return Err(bad("a zero byte is not YAML", line).fix("save the file as plain text"));
    }
    let mut loader = Loader::default();
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            bad(error.info(), error.marker().line())
                .fix("correct the YAML: indent with spaces, and quote text that has `: ` in it")
        })?;
        loader.take(event, span.start.line())?;
    }
    Ok(loader.documents)
}

/// A node, with what it would amount to if its aliases were copies.
#[derive(Clone)]
struct Measured {
    node: Node,
    bytes: usize,
    depth: usize,
}

/// A list or a map whose end is still to come.
struct Open {
    line: usize,
    anchor: usize,
    items: Vec<Measured>,
}

#[derive(Default)]
struct Loader {
    documents: Vec<Node>,
    open: Vec<Open>,
    anchors: HashMap<usize, Measured>,
    bytes: usize,
}

impl Loader {
    fn take(&mut self, event: Event<'_>, line: usize) -> Result<()> {
        let at = |line: usize, value: Value| Node { line, key: Arc::default(), value };
        let (done, anchor) = match event {
            Event::Scalar(text, style, anchor, tag) => {
                let plain = style == ScalarStyle::Plain && tag.is_none();
                let value = match &*text {
                    "" | "~" | "null" | "Null" | "NULL" if plain => Value::Null,
                    text => Value::Scalar(text.into(), plain),
                };
                self.bytes += text.len() + 1;
                (Measured { node: at(line, value), bytes: text.len() + 1, depth: 0 }, anchor)
            }
            Event::Alias(anchor) => {
                let named = self.anchors.get(&anchor).cloned().ok_or_else(|| {
                    bad("this alias is inside what it names", line).fix("write the value out")
                })?;
                self.bytes += named.bytes;
                (Measured { node: at(line, named.node.value), ..named }, 0)
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                self.open.push(Open { line, anchor, items: Vec::new() });
                return self.within_limits(0, line);
            }
            Event::SequenceEnd | Event::MappingEnd => {
                let Some(Open { line, anchor, items }) = self.open.pop() else { return Ok(()) };
                let bytes = 1 + items.iter().map(|item| item.bytes).sum::<usize>();
                let depth = 1 + items.iter().map(|item| item.depth).max().unwrap_or(0);
                let nodes = items.into_iter().map(|item| item.node);
                let value = match event {
                    Event::SequenceEnd => Value::List(nodes.collect()),
                    _ => map(nodes)?,
                };
                (Measured { node: at(line, value), bytes, depth }, anchor)
            }
            _ => return Ok(()),
        };
        self.within_limits(done.depth, line)?;
        if anchor > 0 {
            self.anchors.insert(anchor, done.clone());
        }
        match self.open.last_mut() {
            Some(parent) => parent.items.push(done),
            None => self.documents.push(done.node),
        }
        Ok(())
    }

    fn within_limits(&self, depth: usize, line: usize) -> Result<()> {
        let problem = if self.open.len() + depth > limits::DEPTH {
            Problem::error(Code::TooDeep, format!("values are nested over {} deep", limits::DEPTH))
        } else if self.bytes > MAX_EXPANDED {
            Problem::error(
                Code::TooLarge,
                format!("aliases expand to over {} MiB", MAX_EXPANDED >> 20),
            )
        } else {
            return Ok(());
        };
        Err(problem.fix("write the values out plainly").on_line(line))
    }
}

/// Pairs keys with values, and applies `<<`.
fn map(mut nodes: impl Iterator<Item = Node>) -> Result<Value> {
    let (mut fields, mut merged) = (Vec::new(), Vec::new());
    let mut seen: HashSet<Arc<str>> = HashSet::new();
    while let (Some(key), Some(node)) = (nodes.next(), nodes.next()) {
        let Value::Scalar(name, plain) = key.value else {
            return Err(bad("a key must be text", key.line)
                .fix("put quotes around a value that starts with `{{`"));
        };
        let node = Node { line: key.line, key: name.clone(), ..node };
        if plain && &*name == "<<" {
            match &node.value {
                Value::List(maps) => merged.extend(maps.iter().cloned()),
                _ => merged.push(node),
            }
        } else if seen.insert(name.clone()) {
            fields.push((name, node));
        } else {
            return Err(bad(format!("`{name}` is given twice"), key.line).fix("keep one of them"));
        }
    }
    for other in &merged {
        fields
            .extend(other.fields()?.iter().filter(|(name, _)| seen.insert(name.clone())).cloned());
    }
    Ok(Value::Map(fields.into()))
}

impl Node {
    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    fn is_not(&self, shape: &str, example: &str) -> Problem {
        let subject = if self.key.is_empty() { "this".into() } else { format!("`{}`", self.key) };
        Problem::error(Code::BadField, format!("{subject} must be {shape}"))
            .fix(format!("write it like {example}"))
            .on_line(self.line)
    }

    pub fn fields(&self) -> Result<&[(Arc<str>, Node)]> {
        match &self.value {
            Value::Null => Ok(&[]),
            Value::Map(fields) => Ok(fields),
            _ => Err(self.is_not("a map", "`key: value`, one a line")),
        }
    }

    pub fn get(&self, key: &str) -> Result<Node> {
        let found = self.fields()?.iter().find(|(name, _)| **name == *key);
        let missing = || Node { line: self.line, key: key.into(), value: Value::Null };
        Ok(found.map_or_else(missing, |(_, node)| node.clone()))
    }

    pub fn items(&self) -> Result<&[Node]> {
        match &self.value {
            Value::Null => Ok(&[]),
            Value::List(items) => Ok(items),
            _ => Err(self.is_not("a list", "`[one, two]`, or one `- item` a line")),
        }
    }

    pub fn text(&self) -> Result<String> {
        match &self.value {
            Value::Null => Ok(String::new()),
            Value::Scalar(text, _) => Ok(text.to_string()),
            _ => Err(self.is_not("text", "`key: \"some text\"`")),
        }
    }

    /// Text without spaces around it, for names, versions and addresses.
    pub fn word(&self) -> Result<String> {
        Ok(self.text()?.trim().to_owned())
    }

    pub fn required(&self) -> Result<String> {
        Some(self.word()?).filter(|word| !word.is_empty()).ok_or_else(|| {
            Problem::error(Code::MissingField, format!("`{}` is missing or empty", self.key))
                .fix("add it")
                .on_line(self.line)
        })
    }

    pub fn texts(&self) -> Result<Vec<String>> {
        self.items()?.iter().map(Node::text).collect()
    }

    /// Devfile tools read YAML 1.1, which has more words for true and false.
    pub fn flag(&self) -> Result<bool> {
        match self.word().map(|word| word.to_ascii_lowercase()).as_deref() {
            Ok("true" | "yes" | "y" | "on") => Ok(true),
            Ok("false" | "no" | "n" | "off" | "") => Ok(false),
            _ => Err(self.is_not("true or false", "`key: true`")),
        }
    }

    pub fn map<T>(&self, read: fn(&Node) -> Result<T>) -> Result<BTreeMap<String, T>> {
        self.fields()?.iter().map(|(name, node)| Ok((name.to_string(), read(node)?))).collect()
    }

    pub fn json(&self) -> Json {
        match &self.value {
            Value::Null => Json::Null,
            Value::Scalar(text, plain) => {
                // Only where nothing is lost, which `1.10` as a number would be.
                let same = |json: &Json| json.to_string().as_str() == &**text;
                let typed = serde_json::from_str(text).ok().filter(|json| *plain && same(json));
                typed.unwrap_or_else(|| Json::from(&**text))
            }
            Value::List(items) => items.iter().map(Node::json).collect(),
            Value::Map(fields) => {
                fields.iter().map(|(name, node)| (name.to_string(), node.json())).collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn refusal(text: &str) -> (Code, Option<u32>) {
        let problem = parse(text).err().unwrap();
        (problem.code, problem.line)
    }

    #[test]
    fn numbers_keep_their_spelling_and_merges_yield_to_own_keys() {
        let node = parse("a: &a {x: 1.10, y: 2, z: '3'}\nb: {<<: *a, y: true}\n").unwrap();
        assert_eq!(node.get("b").unwrap().json(), json!({"y": true, "x": "1.10", "z": "3"}));
    }

    #[test]
    fn mistakes_are_named_with_their_line() {
        assert_eq!(refusal("a: 1\nb: 2\na: 3\n"), (Code::BadYaml, Some(3)));
        assert_eq!(refusal("a: 1\r\n---\r\nb: 2\r\n"), (Code::BadYaml, Some(3)));
        assert_eq!(refusal("a: 1\nb: &b [*b]\n"), (Code::BadYaml, Some(2)));
        assert_eq!(refusal("a: 1\n\0b: 2\n"), (Code::BadYaml, Some(2)));
    }

    #[test]
    fn aliases_and_nesting_are_bounded() {
        let chain = |levels: usize, width: usize| -> String {
            let level =
                |n: usize| format!("k{n}: &k{n} [{}]\n", format!("*k{},", n - 1).repeat(width));
            ["k0: &k0 []\n".to_owned()].into_iter().chain((1..levels).map(level)).collect()
        };
        assert_eq!(refusal(&chain(12, 10)).0, Code::TooLarge);
        assert_eq!(refusal(&chain(100, 1)).0, Code::TooDeep);
        assert_eq!(refusal(&"- ".repeat(100_000)).0, Code::TooDeep);
    }
}
