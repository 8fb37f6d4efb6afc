//! Escapes text so that it cannot command a terminal or a CI runner, or pass for another line.

use super::redact::redact;

/// A value from input as it may be shown: on one line, with no control characters or secrets.
pub fn one_line(value: &str) -> String {
    printable(&redact(value)).replace('\n', "\\n").replace('\t', "\\t")
}

/// Text that may go on in lines that start with `indent`, but cannot start any other line.
pub fn indented(text: &str, indent: &str) -> String {
    let (text, separator) = (redact(text), format!("\n{indent}"));
    let lines: Vec<String> = text.split(&separator).map(|line| line.replace('\n', "\\n")).collect();
    printable(&lines.join(&separator))
}

/// `text` with nothing that a terminal or a CI runner would take for a command. The escapes are
/// JSON's, so a JSON document keeps its meaning.
pub fn printable(text: &str) -> String {
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && byte != b'#';
    if text.bytes().all(is_plain) && !text.trim_start().starts_with("::") {
        return text.to_owned();
    }
    let mut safe = String::with_capacity(text.len());
    let mut starts_line = true;
    for (at, c) in text.char_indices() {
        let rest = &text[at..];
        let is_control = c.is_control() && !matches!(c, '\n' | '\t');
        // Unicode's own line breaks, and the characters that reorder a line.
        let rearranges = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        // The commands of GitHub Actions, Azure Pipelines and TeamCity.
        let is_command = starts_line && rest.starts_with("::")
            || c == '#'
                && ["##[", "##vso[", "##teamcity["].iter().any(|start| rest.starts_with(start));
        if is_control || rearranges || is_command {
            safe += &format!("\\u{:04x}", u32::from(c));
        } else {
            safe.push(c);
        }
        starts_line = c == '\n' || starts_line && c.is_whitespace();
    }
    safe
}
