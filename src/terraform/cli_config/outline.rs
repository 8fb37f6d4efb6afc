//! Reads the syntax of CLI configuration files, which is HCL 1 or JSON.
//!
//! HCL 1 allows what the parser of `.tf` files refuses, such as the quoted names in
//! `dev_overrides`. No message quotes the text, which holds tokens.

use crate::error::{Code, Problem, Result};
use crate::model::text;

/// A value, after the names and labels that lead to it. A block with no values has an empty one.
pub type Leaf = (Vec<String>, String);

const MAX_NAMES: usize = 32;

pub fn leaves(document: &str) -> Result<Vec<Leaf>> {
    let mut reader = Reader { rest: document, ..Reader::default() };
    reader.read().map_err(|cause| {
        Problem::error(Code::BadSyntax, cause)
            .on_line(text::line_at(document, document.len() - reader.rest.len()))
            .fix("correct the file, or name another in TF_CLI_CONFIG_FILE")
    })?;
    Ok(reader.leaves)
}

#[derive(Default)]
struct Reader<'a> {
    rest: &'a str,
    path: Vec<String>,
    /// For each open bracket, the one that closes it and the length of the path inside it.
    open: Vec<(char, usize)>,
    /// Whether an `=` or `:` has just been read.
    assigning: bool,
    leaves: Vec<Leaf>,
}

impl Reader<'_> {
    fn read(&mut self) -> Result<(), &'static str> {
        loop {
            self.rest = self.rest.trim_start();
            let Some(first) = self.rest.chars().next() else { break };
            let length = match first {
                '#' | '/' => self.comment()?,
                '"' => self.string()?,
                '{' | '[' | '}' | ']' | '=' | ':' | ',' => self.mark(first).map(|()| 1)?,
                _ => {
                    let in_word = |c: char| c.is_alphanumeric() || "_-+.".contains(c);
                    let length = self.rest.find(|c| !in_word(c)).unwrap_or(self.rest.len());
                    if length == 0 {
                        return Err("expected a name, a quoted value or a bracket");
                    }
                    self.word(self.rest[..length].to_owned()).map(|()| length)?
                }
            };
            self.rest = &self.rest[length..];
        }
        match self.open.is_empty() && self.path.is_empty() {
            true => Ok(()),
            false => Err("the file ends inside a block or a setting"),
        }
    }

    fn comment(&self) -> Result<usize, &'static str> {
        if self.rest.starts_with("/*") {
            return self.rest.find("*/").map(|end| end + 2).ok_or("a comment is never closed");
        }
        Ok(self.rest.find(['\n', '\r']).unwrap_or(self.rest.len()))
    }

    fn string(&mut self) -> Result<usize, &'static str> {
        let mut strings = serde_json::Deserializer::from_str(self.rest).into_iter::<String>();
        let string = strings.next().and_then(Result::ok);
        self.word(string.ok_or("a string is never closed, or has a stray backslash")?)?;
        Ok(strings.byte_offset())
    }

    fn mark(&mut self, mark: char) -> Result<(), &'static str> {
        self.assigning = matches!(mark, '=' | ':');
        match mark {
            '{' => self.open.push(('}', self.path.len())),
            '[' => self.open.push((']', self.path.len())),
            '}' | ']' if self.open.pop() == Some((mark, self.path.len())) => {
                let is_empty =
                    self.leaves.last().is_none_or(|(path, _)| !path.starts_with(&self.path));
                if mark == '}' && is_empty {
                    self.leaves.push((self.path.clone(), String::new()));
                }
                self.end_setting();
            }
            '}' | ']' => return Err("this bracket closes nothing, or a value is missing"),
            _ => {}
        }
        Ok(())
    }

    fn word(&mut self, word: String) -> Result<(), &'static str> {
        if std::mem::take(&mut self.assigning) || matches!(self.open.last(), Some((']', _))) {
            self.leaves.push((self.path.clone(), word));
            self.end_setting();
        } else if self.path.len() < MAX_NAMES {
            self.path.push(word);
        } else {
            return Err("blocks are nested too deeply");
        }
        Ok(())
    }

    fn end_setting(&mut self) {
        self.path.truncate(self.open.last().map_or(0, |(_, length)| *length));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(document: &str) -> Vec<String> {
        let line = |(path, value): Leaf| format!("{}={value}", path.join("|"));
        leaves(document).unwrap().into_iter().map(line).collect()
    }

    #[test]
    fn every_way_to_write_a_block_gives_the_same_path() {
        for document in [
            "host \"a.test\" { services = { \"modules.v1\" = \"u#//\", } } # done",
            "/* a */ host \"a.test\" {\r services {\r // b\r \"modules.v1\" = \"u#//\"\r }\r}",
            r#"{"host": [{"a.test": {"services": {"modules.v1": "u#\/\/"}}}]}"#,
        ] {
            assert_eq!(lines(document), ["host|a.test|services|modules.v1=u#//"]);
        }
        assert_eq!(lines("a = true\nb { c = [\"d\", 1] }"), ["a=true", "b|c=d", "b|c=1"]);
    }

    #[test]
    fn a_fault_is_placed_without_being_quoted() {
        for document in ["a {\ntoken = \"secret\n}", "a {\ntoken = 'secret' }", "a {\nsecret }"] {
            let problem = leaves(document).unwrap_err();
            assert_eq!(problem.line, Some(2), "{document}");
            assert!(!problem.to_string().contains("secret"));
        }
    }
}
