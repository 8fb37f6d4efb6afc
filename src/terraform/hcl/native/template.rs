//! Parses quoted strings, heredocs and bare templates.

use super::scanner::{Fault, Parsed, Parser, is_name, token_length};
use crate::terraform::hcl::budget::STEP;
use crate::terraform::hcl::syntax::{Expression, Loop, Part};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Closer<'a> {
    Quote,
    /// A line that holds only this word.
    Heredoc(&'a str),
    End,
}

/// A template before its directives are paired.
enum Piece {
    /// Outside quotes, one line at most, which is as far as `~` strips.
    Literal(String),
    Interpolation(Expression),
    If(Expression),
    Else,
    EndIf,
    For(Box<Loop>),
    EndFor,
}

/// A piece with its offset.
type Placed = (usize, Piece);
type Pieces = Vec<Placed>;

impl Parser<'_> {
    pub(super) fn heredoc(&mut self) -> Parsed<Expression> {
        let opener = self.rest().strip_prefix("<<").ok_or(self.fault("expected an expression"))?;
        let named = opener.strip_prefix('-').unwrap_or(opener);
        let (word, rest) = named.split_at(token_length(named));
        if !is_name(word) || !rest.starts_with('\n') {
            return Err(self.fault("expected a word and the end of the line after `<<`"));
        }
        self.advance(self.rest().len() - rest.len() + 1);
        self.template(Closer::Heredoc(word), opener.starts_with('-'))
    }

    /// From just after what opens it.
    pub(super) fn template(&mut self, closer: Closer<'_>, dedents: bool) -> Parsed<Expression> {
        let start = self.at;
        let mut pieces = self.deeper(|parser| parser.pieces(closer))?;
        if dedents {
            self.pay(2 * (self.at - start))?;
            dedent(&mut pieces);
        }
        self.paired(pieces)
    }

    fn pieces(&mut self, closer: Closer<'_>) -> Parsed<Pieces> {
        let mut pieces: Pieces = Vec::new();
        let mut strips_next = false;
        while !self.close(closer)? {
            let at = self.at;
            self.pay(if pieces.is_empty() { STEP } else { 2 * STEP })?;
            if !starts_sequence(self.rest()) {
                let text = self.literal(closer)?;
                let text = if strips_next { text.trim_start().to_owned() } else { text };
                pieces.push((at, Piece::Literal(text)));
                strips_next = false;
                continue;
            }
            let (is_directive, strips) =
                (self.rest().starts_with('%'), self.rest()[2..].starts_with('~'));
            if strips && let Some((_, Piece::Literal(text))) = pieces.last_mut() {
                text.truncate(text.trim_end().len());
            }
            self.advance(2 + usize::from(strips));
            pieces.push((at, self.nested(false, |parser| parser.sequence(is_directive))?));
            strips_next = self.text.content[..self.at].ends_with("~}");
        }
        Ok(pieces)
    }

    /// Takes the closer if it is next.
    fn close(&mut self, closer: Closer<'_>) -> Parsed<bool> {
        let rest = self.rest();
        let length = match closer {
            Closer::End => return Ok(rest.is_empty()),
            _ if rest.is_empty() => return Err(self.fault("this string is never closed")),
            Closer::Quote => rest.starts_with('"').then_some(1),
            Closer::Heredoc(word) if self.text.content[..self.at].ends_with('\n') => {
                let line = rest.split('\n').next().unwrap_or(rest);
                (line.trim() == word).then_some(line.len())
            }
            Closer::Heredoc(_) => None,
        };
        self.advance(length.unwrap_or(0));
        Ok(length.is_some())
    }

    fn literal(&mut self, closer: Closer<'_>) -> Parsed<String> {
        let mut text = String::new();
        while let Some(letter) = self.rest().chars().next() {
            self.pay(STEP / 4)?;
            match (letter, closer) {
                ('"', Closer::Quote) => break,
                ('\n', Closer::Quote) => return Err(self.fault("this string is never closed")),
                ('\r', Closer::Quote | Closer::Heredoc(_)) => {
                    return Err(self.fault("expected text"));
                }
                (char::REPLACEMENT_CHARACTER, _) if self.text.is_damaged_at(self.at) => {
                    return Err(self.fault("expected text"));
                }
                ('\\', Closer::Quote) => text.push(self.escape()?),
                ('$' | '%', _) if starts_sequence(self.rest()) => break,
                ('$' | '%', _) if matches!(self.rest().get(..3), Some("$${" | "%%{")) => {
                    text.extend([letter, '{']);
                    self.advance(3);
                }
                ('\n', _) => {
                    text.push(letter);
                    self.advance(1);
                    break;
                }
                _ => {
                    let (rest, first) = (self.rest(), letter.len_utf8());
                    let length = first + plain_length(&rest.as_bytes()[first..]);
                    text += &rest[..length];
                    self.advance(length);
                }
            }
        }
        Ok(text)
    }

    fn escape(&mut self) -> Parsed<char> {
        let rest = self.rest();
        let code = |length: usize| {
            let digits = rest.get(2..length).filter(|digits| !digits.starts_with('+'))?;
            Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, length))
        };
        let escape = match rest.as_bytes().get(1) {
            Some(b'n') => Some(('\n', 2)),
            Some(b'r') => Some(('\r', 2)),
            Some(b't') => Some(('\t', 2)),
            Some(same @ (b'"' | b'\\')) => Some((char::from(*same), 2)),
            Some(b'u') => code(6),
            Some(b'U') => code(10),
            _ => None,
        };
        let (letter, length) =
            escape.ok_or(self.fault("this is not an escape; write a backslash as `\\\\`"))?;
        self.advance(length);
        Ok(letter)
    }

    /// What follows `${` or `%{`.
    fn sequence(&mut self, is_directive: bool) -> Parsed<Piece> {
        let piece = match is_directive {
            true => self.directive()?,
            false => Piece::Interpolation(self.expression()?),
        };
        if !self.eat("~}") {
            self.expect("}", "expected `}`; to keep `${` as it is, write `$${`")?;
        }
        Ok(piece)
    }

    fn directive(&mut self) -> Parsed<Piece> {
        Ok(match self.take() {
            "if" => Piece::If(self.expression()?),
            "else" => Piece::Else,
            "endif" => Piece::EndIf,
            "for" => Piece::For(self.loop_header()?.into()),
            "endfor" => Piece::EndFor,
            _ => return Err(self.fault("expected a directive; to keep `%{`, write `%%{`")),
        })
    }

    fn paired(&mut self, pieces: Pieces) -> Parsed<Expression> {
        match self.parts(&mut pieces.into_iter())? {
            (_, Some((at, _))) => Err(Fault { at, cause: "this directive closes nothing" }),
            (mut parts, None) => Ok(match parts.as_mut_slice() {
                [] => Expression::Text(String::new()),
                [Part::Literal(text)] => Expression::Text(std::mem::take(text)),
                _ => Expression::Template(parts),
            }),
        }
    }

    /// The parts up to the next directive that closes something, and that directive.
    fn parts(
        &mut self,
        pieces: &mut std::vec::IntoIter<Placed>,
    ) -> Parsed<(Vec<Part>, Option<Placed>)> {
        let mut parts: Vec<Part> = Vec::new();
        while let Some((at, piece)) = pieces.next() {
            let unclosed = Fault { at, cause: "this directive is never closed" };
            let mut inner = || self.deeper(|parser| parser.parts(pieces));
            match piece {
                Piece::Literal(text) => match parts.last_mut() {
                    Some(Part::Literal(before)) => *before += &text,
                    _ => parts.push(Part::Literal(text)),
                },
                Piece::Interpolation(expression) => parts.push(Part::Interpolation(expression)),
                Piece::If(condition) => {
                    let (then, end) = inner()?;
                    let has_else = matches!(end, Some((_, Piece::Else)));
                    let (otherwise, end) = if has_else { inner()? } else { (Vec::new(), end) };
                    let Some((_, Piece::EndIf)) = end else { return Err(unclosed) };
                    parts.push(Part::If(condition, then, otherwise));
                }
                Piece::For(over) => {
                    let (body, Some((_, Piece::EndFor))) = inner()? else { return Err(unclosed) };
                    parts.push(Part::For(over, body));
                }
                Piece::Else | Piece::EndIf | Piece::EndFor => {
                    return Ok((parts, Some((at, piece))));
                }
            }
        }
        Ok((parts, None))
    }
}

/// How many bytes come before the next one that may have a meaning. U+FFFD starts with 0xEF.
fn plain_length(bytes: &[u8]) -> usize {
    let mut length = 0;
    while length < bytes.len()
        && !matches!(bytes[length], b'"' | b'\n' | b'\r' | b'\\' | b'$' | b'%' | 0xEF)
    {
        length += 1;
    }
    length
}

fn starts_sequence(text: &str) -> bool {
    text.starts_with("${") || text.starts_with("%{")
}

/// Removes the indent that all lines share. Blank lines neither count nor change.
fn dedent(pieces: &mut Pieces) {
    let mut lines: Vec<&mut String> = Vec::new();
    let mut starts_line = true;
    for (_, piece) in pieces {
        match piece {
            Piece::Literal(text) => {
                let ends_line = text.ends_with('\n');
                if starts_line && !(ends_line && text.trim().is_empty()) {
                    lines.push(text);
                }
                starts_line = ends_line;
            }
            _ if starts_line => return,
            _ => {}
        }
    }
    let indent = |line: &str| line.chars().take_while(|letter| letter.is_whitespace()).count();
    let shared = lines.iter().map(|line| indent(line)).min().unwrap_or(0);
    for line in lines {
        let end = line.char_indices().nth(shared).map_or(line.len(), |(at, _)| at);
        line.replace_range(..end, "");
    }
}
