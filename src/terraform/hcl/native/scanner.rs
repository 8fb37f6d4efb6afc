//! Splits text into tokens as the parser asks for them.

use crate::terraform::hcl::budget::STEP;
use crate::terraform::hcl::text::Text;

/// Of brackets, blocks and directives. Far beyond real files, and well inside a thread's stack.
const MAX_DEPTH: usize = 256;

const LONG_SYMBOLS: [&str; 10] = ["...", "==", "!=", "<=", ">=", "&&", "||", "::", "=>", "~}"];

/// Small, since every level of the recursion holds several.
pub(super) struct Fault {
    pub at: usize,
    pub cause: &'static str,
}

pub(super) type Parsed<T> = Result<T, Fault>;

pub(super) struct Parser<'a> {
    pub text: &'a Text<'a>,
    pub at: usize,
    /// Where the last token that was taken ends.
    pub taken_to: usize,
    /// Whether a line end is a token, as it is in bodies and objects.
    sees_lines: bool,
    depth: usize,
    /// The token that was last looked at, and its offset. It is scanned and paid for once.
    peeked: Option<(usize, &'a str)>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a Text<'a>) -> Self {
        Self { text, at: 0, taken_to: 0, sees_lines: true, depth: 0, peeked: None }
    }

    pub fn rest(&self) -> &'a str {
        &self.text.content[self.at..]
    }

    pub fn fault(&self, cause: &'static str) -> Fault {
        Fault { at: self.at, cause }
    }

    pub fn advance(&mut self, bytes: usize) {
        self.at += bytes;
        self.taken_to = self.at;
    }

    pub fn pay(&self, units: usize) -> Parsed<()> {
        self.text.budget.spend_on_parsing(units).map_err(|_| self.fault("this is too large"))
    }

    /// Moves past spaces and comments, and gives the next token. That is empty at the end of the
    /// text, and once the budget is spent.
    pub fn peek(&mut self) -> &'a str {
        if let Some((at, token)) = self.peeked
            && at == self.at
            && (self.sees_lines || token != "\n")
        {
            return token;
        }
        let token = self.scan();
        let token = if self.pay(STEP).is_ok() { token } else { "" };
        self.peeked = Some((self.at, token));
        token
    }

    fn scan(&mut self) -> &'a str {
        loop {
            let rest = self.rest();
            self.at += match rest.as_bytes() {
                [b' ' | b'\t', ..] => blank_length(rest.as_bytes()),
                [b'\n', ..] if !self.sees_lines => 1,
                [b'#', ..] | [b'/', b'/', ..] => rest.find('\n').unwrap_or(rest.len()),
                [b'/', b'*', ..] => match rest[2..].find("*/") {
                    Some(end) => end + 4,
                    None => return &rest[..2],
                },
                _ => return &rest[..token_length(rest)],
            };
        }
    }

    pub fn take(&mut self) -> &'a str {
        let token = self.peek();
        self.advance(token.len());
        token
    }

    /// Takes the next token if it is this one.
    pub fn eat(&mut self, token: &str) -> bool {
        let is_next = self.peek() == token;
        if is_next {
            self.advance(token.len());
        }
        is_next
    }

    pub fn expect(&mut self, token: &str, cause: &'static str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.fault(cause)) }
    }

    pub fn name(&mut self, cause: &'static str) -> Parsed<&'a str> {
        if is_name(self.peek()) { Ok(self.take()) } else { Err(self.fault(cause)) }
    }

    /// Runs `parse` one level deeper, just after the token that opens that level.
    pub fn nested<T>(
        &mut self,
        sees_lines: bool,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        if self.depth == MAX_DEPTH {
            return Err(self.fault("this is nested more than 256 deep"));
        }
        let (opened_at, outer) = (self.at.saturating_sub(1), self.sees_lines);
        (self.sees_lines, self.depth) = (sees_lines, self.depth + 1);
        let parsed = parse(self);
        (self.sees_lines, self.depth) = (outer, self.depth - 1);
        match parsed {
            // The end of the file says nothing of where to look.
            Err(fault) if fault.at == self.text.content.len() => {
                Err(Fault { at: opened_at, cause: "what is opened here is never closed" })
            }
            parsed => parsed,
        }
    }

    /// Runs `parse` where it is, with line ends as they were.
    pub fn deeper<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.nested(self.sees_lines, parse)
    }

    /// Until the end of the current level.
    pub fn see_lines(&mut self) {
        self.sees_lines = true;
    }
}

pub(super) fn is_name(token: &str) -> bool {
    token.starts_with(starts_name)
}

pub(super) fn is_number(token: &str) -> bool {
    token.starts_with(|first: char| first.is_ascii_digit())
}

/// HCL has Unicode's ID_Start, which holds a few more letters than XID_Start.
fn starts_name(letter: char) -> bool {
    letter == '_' || letter.is_alphabetic() || unicode_ident::is_xid_start(letter)
}

fn blank_length(bytes: &[u8]) -> usize {
    let mut length = 0;
    while length < bytes.len() && matches!(bytes[length], b' ' | b'\t') {
        length += 1;
    }
    length
}

pub(super) fn token_length(text: &str) -> usize {
    if let [b'\n' | b'"' | b',' | b'(' | b')' | b'[' | b']' | b'{' | b'}', ..] = text.as_bytes() {
        return 1;
    }
    if is_name(text) {
        let continues =
            |letter| letter == '-' || starts_name(letter) || unicode_ident::is_xid_continue(letter);
        return text.find(|letter| !continues(letter)).unwrap_or(text.len());
    }
    if is_number(text) {
        return number_length(text.as_bytes());
    }
    match LONG_SYMBOLS.iter().find(|symbol| text.starts_with(**symbol)) {
        Some(symbol) => symbol.len(),
        None => text.chars().next().map_or(0, char::len_utf8),
    }
}

/// Digits, dots and exponents in any order, as long as no dot is last.
fn number_length(bytes: &[u8]) -> usize {
    let (mut at, mut end) = (0, 0);
    loop {
        at += match bytes[at..] {
            [b'0'..=b'9' | b'.', ..] => 1,
            [b'e' | b'E', b'0'..=b'9', ..] => 2,
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => 3,
            _ => return end,
        };
        if bytes[at - 1] != b'.' {
            end = at;
        }
    }
}
