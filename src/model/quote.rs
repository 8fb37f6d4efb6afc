//! Quotes text for a settings file or a command, with one function for each syntax.
//!
//! Every value that is written into such a file goes through here, so that none can end its string
//! and add settings of its own.

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::Value;

/// A JSON string, which is also a YAML string. It uses only the escapes that HCL has too.
pub fn json(text: &str) -> String {
    let mut quoted = String::from('"');
    for letter in text.chars() {
        match letter {
            '"' | '\\' => quoted.extend(['\\', letter]),
            _ if letter.is_control() || matches!(letter, '\u{2028}' | '\u{2029}') => {
                quoted += &format!("\\u{:04x}", u32::from(letter));
            }
            _ => quoted.push(letter),
        }
    }
    quoted + "\""
}

/// A string in a `.tf` file or a lock file, in which nothing is read as a template.
pub fn hcl(text: &str) -> String {
    json(text).replace("${", "$${").replace("%{", "%%{")
}

/// A string in a CLI configuration. That is HCL 1, where `${` hides the closing quote and `$${` is
/// no escape for it.
pub fn cli_config(text: &str) -> String {
    json(text).replace("${", "\\u0024{")
}

/// A value, or the name of a subsection, in git's configuration.
pub fn git_config(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"))
}

/// A URL or its path in nginx's configuration. nginx has no escape for `$`, so the URL's own
/// escapes are used.
pub fn nginx_url(url: &str) -> String {
    const SPECIAL: &AsciiSet = &CONTROLS.add(b'$').add(b'"').add(b'\\');
    format!("\"{}\"", utf8_percent_encode(url, SPECIAL))
}

/// One word of a POSIX shell command. A word that needs no quotes gets none.
pub fn shell(word: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_.:/@+".contains(letter);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

/// Whole lines of comment, for any of these files but JSON.
pub fn comment(text: &str) -> String {
    text.split(['\n', '\r']).map(|line| format!("# {line}\n")).collect()
}

/// A JSON value as a CLI configuration writes it.
pub fn literal(value: &Value) -> String {
    let joined = |items: Vec<String>| items.join(",");
    let field =
        |(name, value): (&String, &Value)| format!("{} = {}", cli_config(name), literal(value));
    match value {
        Value::String(text) => cli_config(text),
        Value::Array(items) => format!("[{}]", joined(items.iter().map(literal).collect())),
        Value::Object(fields) => format!("{{{}}}", joined(fields.iter().map(field).collect())),
        Value::Null | Value::Bool(_) | Value::Number(_) => value.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_ends_its_string() {
        let text = "a\"\\\n${b}'";
        assert_eq!(serde_json::from_str::<String>(&json(text)).unwrap(), text);
        assert_eq!(hcl(text), r#""a\"\\\u000a$${b}'""#);
        assert_eq!(cli_config(text), r#""a\"\\\u000a\u0024{b}'""#);
        assert_eq!(git_config(text), r#""a\"\\\n${b}'""#);
        assert_eq!(nginx_url(text), r#""a%22%5C%0A%24{b}'""#);
        assert_eq!(shell(text), "'a\"\\\n${b}'\\'''");
        assert_eq!(comment("a\rb\nc"), "# a\n# b\n# c\n");
    }
}
