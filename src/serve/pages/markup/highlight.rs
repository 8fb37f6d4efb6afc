//! Colours comments, strings, keys and literals in HCL and YAML. It guesses line by line, and
//! never changes the text.

use maud::{Markup, html};

/// The classes of the spans: comment, string, key, literal.
pub(super) const CLASSES: [&str; 4] = ["c", "s", "k", "n"];

pub fn highlight(language: &str, text: &str) -> Markup {
    if !["hcl", "terraform", "tf", "tofu", "yaml", "yml"].contains(&language) {
        return html! { (text) };
    }
    html! {
        @for (class, piece) in text.split_inclusive('\n').flat_map(pieces) {
            @if let Some(class) = class { span class=(class) { (piece) } } @else { (piece) }
        }
    }
}

fn pieces(line: &str) -> impl Iterator<Item = (Option<&'static str>, &str)> {
    let [comment, string, key, literal] = CLASSES.map(Some);
    let is_word = |c: char| c.is_alphanumeric() || "_-.".contains(c);
    let first_word = line.len() - line.trim_start_matches([' ', '\t', '-']).len();
    let mut at: usize = 0;
    std::iter::from_fn(move || {
        let (before, rest) = line.split_at(at);
        let first = rest.chars().next()?;
        let run =
            |within: &dyn Fn(char) -> bool| rest.len() - rest.trim_start_matches(within).len();
        let follows_space = before.chars().next_back().is_none_or(char::is_whitespace);
        let (class, length) = match first {
            _ if follows_space && (first == '#' || rest.starts_with("//")) => {
                (comment, rest.trim_end().len())
            }
            '"' => (string, quoted(rest)),
            _ if is_word(first) => {
                let (word, after) = rest.split_at(run(&is_word));
                let is_literal = ["true", "false", "null"].contains(&word)
                    || first.is_ascii_digit() && word.parse::<f64>().is_ok();
                let is_key =
                    at == first_word && after.trim_start().starts_with(['=', ':', '{', '"']);
                (if is_key { key } else { literal.filter(|_| is_literal) }, word.len())
            }
            _ => (None, first.len_utf8()),
        };
        at += length;
        Some((class, &rest[..length]))
    })
}

/// The length of the string that `text` starts with, or of all of it if that is never closed.
fn quoted(text: &str) -> usize {
    let mut escaped = true;
    let closes = |byte: u8| {
        let found = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        found
    };
    text.bytes().position(closes).map_or(text.len(), |at| at + 1)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_hash_in_a_string_starts_no_comment() {
        assert_eq!(
            highlight("hcl", r#"a = "\" #<" # b"#).into_string(),
            r#"<span class="k">a</span> = <span class="s">&quot;\&quot; #&lt;&quot;</span> <span class="c"># b</span>"#
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn the_pieces_of_a_line_are_the_line(line in "([ \"#/\\\\=a1é-]|.){0,20}") {
            prop_assert_eq!(pieces(&line).map(|(_, piece)| piece).collect::<String>(), line);
        }
    }
}
