//! Reads the plain form of the token file: a token a line, followed by the namespaces that it may
//! read. Each line that could be meant in another way gets a warning.

use std::collections::BTreeMap;

use super::{Grant, Scope, Token, WEAK_TOKEN, Warn, is_guessable, scope};
use crate::error::{Code, Problem, Result};
use crate::model::{Digest, text};

// No message repeats a word of the file: it may be a token, or a part of one.
const INDENTED: &str = "this indented line is read as namespaces of the token above; a token of its own must not be indented";
const BAD_INDENTED: &str = "this indented line limits the token above, but opens nothing, since it is not a list of namespaces; a token of its own must not be indented";
const BELOW_HEADING: &str = "this indented line is read as a token, since it is below a heading; remove the heading if these are namespaces";
const NO_TOKEN: &str =
    "this line does not start with a token, and opens nothing; start it with # if it is a comment";
const LIKE_HEADING: &str = "this is read as a token, but looks like a heading or a namespace; start a heading with #, and indent a namespace";
const PUNCTUATION: &str = "the punctuation in the first word is read as part of the token; put a space before namespaces, and start a comment with #";
const LIKE_TOKEN: &str =
    "a word after the token is read as a namespace, but looks like a token; give each token a line";
const EMPTY_LIST: &str = "the list of namespaces is empty, so this token reads everything; name them, or remove the comma";

/// A token's line, with what is indented below it.
struct Item<'a> {
    hash: Digest,
    indent: &'a str,
    /// `None` if the token reads everything.
    scopes: Option<Vec<Scope>>,
    /// Whether a heading has come since, which indented lines may belong to instead.
    is_before_heading: bool,
}

pub(super) fn parse(document: &str, warn: Warn<'_>) -> Result<Vec<Token>> {
    let mut items: Vec<Item<'_>> = Vec::new();
    let mut first_lines: BTreeMap<Digest, usize> = BTreeMap::new();
    for (line, number) in text::lines(document).zip(1..) {
        let warn = |message: &str| warn(number, message);
        let words: Vec<&str> =
            line.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
        let Some((token, rest)) = words.split_first() else { continue };
        let indent = &line[..line.len() - line.trim_start().len()];
        // Comparing the text, and not its length, makes a tab count as deeper than any spaces.
        if let Some(above) = items.last_mut().filter(|above| !above.indent.starts_with(indent)) {
            if !above.is_before_heading || !looks_random(token) {
                let more = scopes(&words);
                warn(if more.is_some() { INDENTED } else { BAD_INDENTED });
                above.scopes.get_or_insert_default().extend(more.into_iter().flatten());
                continue;
            }
            warn(BELOW_HEADING);
        }
        if is_no_token(token, rest) {
            warn(NO_TOKEN);
            if let Some(above) = items.last_mut() {
                above.is_before_heading = true;
            }
            continue;
        }
        let scopes = scopes(rest).ok_or_else(|| {
            Problem::error(Code::BadTokenFile, "a word after the token is not a namespace")
                .fix("write TOKEN, then optionally NAMESPACE, HOST/NAMESPACE or HOST/*, with spaces between")
                .on_line(number)
        })?;
        let doubts = [
            (is_guessable(token), WEAK_TOKEN),
            (looks_like_words(token), LIKE_HEADING),
            (has_punctuation(token), PUNCTUATION),
            (scopes.iter().any(|scope| looks_random(&scope.namespace)), LIKE_TOKEN),
            (scopes.is_empty() && !rest.is_empty(), EMPTY_LIST),
        ];
        for (_, message) in doubts.into_iter().filter(|(applies, _)| *applies) {
            warn(message);
        }
        let hash = Digest::of(token);
        let first = *first_lines.entry(hash).or_insert(number);
        if first != number {
            warn(&format!(
                "this line is ignored, since line {first} has the same token; give all of its namespaces there"
            ));
        }
        let scopes = Some(scopes).filter(|scopes| !scopes.is_empty());
        items.push(Item { hash, indent, scopes, is_before_heading: false });
    }
    let token = |item: Item<'_>| Token {
        hash: item.hash.hex(),
        grant: item.scopes.map_or(Grant::Everything, |scopes| Grant::Namespaces(scopes.into())),
        user: None,
    };
    Ok(items.into_iter().map(token).collect())
}

/// Whether a line is a heading, a rule, another format's comment, or namespaces that lack a token.
fn is_no_token(first: &str, rest: &[&str]) -> bool {
    let is_title_word = |word: &str| {
        let word = word.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase();
        ["token", "tokens", "namespace", "namespaces"].contains(&word.as_str())
    };
    let is_plain_word = first.chars().all(char::is_alphabetic) && is_guessable(first);
    let is_label = first.ends_with(':') || (first.starts_with('[') && first.ends_with(']'));
    !first.contains(char::is_alphanumeric)
        || first.split([',', ';']).all(is_title_word)
        || (is_plain_word && rest.iter().any(|word| is_title_word(word) || word.ends_with(':')))
        || (is_label && !first.contains(|c: char| c.is_ascii_digit()))
        || is_mirrored_namespace(first)
}

/// `HOST/NAMESPACE`. A token in base64 may have a slash too, but it has no dot before that.
fn is_mirrored_namespace(word: &str) -> bool {
    word.split_once('/').is_some_and(|(host, _)| host.contains('.')) && scopes(&[word]).is_some()
}

/// Random text switches between letters and digits, or from lower to upper case, at about two of
/// five characters. Words seldom do.
fn looks_like_words(text: &str) -> bool {
    let is_switch = |pair: &&[u8]| {
        pair.iter().all(u8::is_ascii_alphanumeric)
            && (pair[0].is_ascii_digit() != pair[1].is_ascii_digit()
                || pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase())
    };
    let is_hex = text.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-');
    !is_hex && text.as_bytes().windows(2).filter(is_switch).count() * 5 < text.len()
}

fn looks_random(word: &str) -> bool {
    !is_guessable(word) && !looks_like_words(word) && !is_mirrored_namespace(word)
}

/// Whether a word has signs that RFC 6750 does not allow in a token, or starts like a comment.
fn has_punctuation(word: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~+/".contains(&byte);
    !word.trim_end_matches('=').bytes().all(is_allowed)
        || ["//", "--"].iter().any(|mark| word.starts_with(mark))
}

fn scopes(words: &[&str]) -> Option<Vec<Scope>> {
    let names = words.iter().flat_map(|word| word.split(','));
    names.filter(|name| !name.is_empty()).map(scope).collect()
}
