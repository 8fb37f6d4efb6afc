//! `regex`, `regexall` and `replace` with a pattern. Compiling pays for the size of the compiled
//! pattern, and searching pays for the pattern's length times the text's.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use regex::{Captures, Regex, RegexBuilder};

use crate::terraform::hcl::budget::{Budget, STEP};
use crate::terraform::hcl::value::{Outcome, Stop, Value};

/// The bytes that a compiled pattern may take. Each limit is paid for before it is tried.
const SIZE_LIMITS: [usize; 6] = [4 << 10, 16 << 10, 64 << 10, 256 << 10, 1 << 20, 4 << 20];
/// The least that one state of a compiled pattern takes, in bytes.
const STATE_SIZE: usize = 16;
/// The bytes that a pattern may keep from one search for the next.
const SEARCH_CACHE: usize = 32 << 10;
/// Matches nowhere. As one more choice it keeps the crate from building a table of the words that
/// a match can start with, which no limit covers: `[a-j][a-j]` has a hundred.
const NO_MATCH: &str = r"(?-u:\z\A\b)";

const PER_COMPILED_BYTE: usize = 8;
const PER_PATTERN_BYTE: usize = 256;
/// For a class such as `\pL`, which is looked up in Unicode's tables.
const PER_UNICODE_CLASS: usize = 32 << 10;
/// To ignore case, each character of a class is looked at, and there may be a million.
const PER_FOLDED_CLASS: usize = 2 << 20;
const PER_SEARCH: usize = 16 * STEP;

/// Compiled patterns by their text, so that a loop pays for compiling once.
#[derive(Default)]
pub(in crate::terraform::hcl) struct Patterns(RefCell<HashMap<String, Rc<Pattern>>>);

pub(super) struct Pattern {
    regex: Regex,
    /// What it costs to search one byte.
    per_byte: usize,
    /// Whether each search may read to the end of the text, even if its match is near.
    reads_ahead: bool,
}

impl Pattern {
    pub fn compile(written: &str, budget: &Budget) -> Outcome<Rc<Self>> {
        let compiled = &budget.patterns().0;
        if let Some(pattern) = compiled.borrow().get(written) {
            return Ok(pattern.clone());
        }
        budget.spend_each(written.len(), STEP)?;
        let text = format!("{NO_MATCH}|{}", with_ascii_classes(written));
        let (regex, size) = build(&text, parsing_price(written), budget)?;
        // A search keeps the place of every group for every state.
        let (states, groups) = (size / STATE_SIZE, regex.captures_len());
        budget.spend_each(states, groups * STEP)?;
        let active = written.len().saturating_mul(repetitions(written)).clamp(1, states);
        let has_choice = ["|", ")?", ")*", ")+", "){"].iter().any(|sign| written.contains(sign));
        let is_endless = written.contains(['*', '+', '{']);
        let pattern = Rc::new(Self {
            regex,
            per_byte: active.saturating_mul(2 + groups / 16),
            reads_ahead: has_choice && is_endless,
        });
        compiled.borrow_mut().insert(written.to_owned(), pattern.clone());
        Ok(pattern)
    }

    pub fn first(&self, text: &str, budget: &Budget) -> Outcome {
        self.pay_for_search(text.len(), budget)?;
        let no_match = || Stop::invalid("the pattern of `regex` does not match");
        self.groups(&self.regex.captures(text).ok_or_else(no_match)?, budget)
    }

    pub fn all(&self, text: &str, budget: &Budget) -> Outcome {
        let mut all: Vec<Value> = Vec::new();
        self.each_match(text, budget, |found| self.groups(found, budget).map(|it| all.push(it)))?;
        Ok(Value::List(all.into()))
    }

    pub fn replace(&self, text: &str, new: &str, budget: &Budget) -> Outcome {
        let (mut replaced, mut copied) = (String::new(), 0);
        let references = new.matches('$').count();
        self.each_match(text, budget, |found| {
            let whole = found.get_match();
            budget.spend(new.len())?;
            budget.spend_each(references, STEP + whole.len() + new.len())?;
            replaced += &text[copied..whole.start()];
            found.expand(new, &mut replaced);
            copied = whole.end();
            Ok(())
        })?;
        Ok((replaced + &text[copied..]).into())
    }

    fn each_match(
        &self,
        text: &str,
        budget: &Budget,
        mut visit: impl FnMut(&Captures<'_>) -> Outcome<()>,
    ) -> Outcome<()> {
        self.pay_for_search(text.len(), budget)?;
        for found in self.regex.captures_iter(text) {
            visit(&found)?;
            let rest = text.len() - found.get_match().end();
            self.pay_for_search(if self.reads_ahead { rest } else { 0 }, budget)?;
        }
        Ok(())
    }

    fn pay_for_search(&self, bytes: usize, budget: &Budget) -> Outcome<()> {
        budget.spend(PER_SEARCH)?;
        budget.spend_each(bytes + 1, self.per_byte)
    }

    /// The match itself, or a list of its groups, or a map of them if they have names.
    fn groups(&self, found: &Captures<'_>, budget: &Budget) -> Outcome {
        budget.spend(self.regex.as_str().len())?;
        budget.spend_each(found.len(), 2 * STEP + found.get_match().len())?;
        let mut texts = found.iter().map(|it| it.map_or(Value::Null, |it| it.as_str().into()));
        let whole = texts.next().unwrap_or_default();
        let names: Option<Vec<&str>> = self.regex.capture_names().skip(1).collect();
        Ok(match names {
            Some(names) if names.is_empty() => whole,
            Some(names) => names.into_iter().map(str::to_owned).zip(texts).collect(),
            None => texts.collect(),
        })
    }
}

/// Also gives the size limit that was enough.
fn build(text: &str, parsing_price: usize, budget: &Budget) -> Outcome<(Regex, usize)> {
    for size in SIZE_LIMITS {
        budget.spend(parsing_price.saturating_add(size * PER_COMPILED_BYTE))?;
        match RegexBuilder::new(text).size_limit(size).dfa_size_limit(SEARCH_CACHE).build() {
            Ok(regex) => return Ok((regex, size)),
            Err(regex::Error::CompiledTooBig(_)) => {}
            // Go's dialect is nearly this crate's, so this does not show that clients refuse it.
            Err(_) => return Err(Stop::unknown("a regular expression cannot be read")),
        }
    }
    Err(Stop::too_large())
}

/// In Go, `\w`, `\d` and `\s` match only ASCII. Unicode's classes are also far larger to compile.
fn with_ascii_classes(pattern: &str) -> String {
    let (mut text, mut letters) = (String::new(), pattern.chars());
    while let Some(letter) = letters.next() {
        match (letter == '\\').then(|| letters.next()).flatten() {
            Some('w') => text += "[[:word:]]",
            Some('W') => text += "[[:^word:]]",
            Some('d') => text += "[[:digit:]]",
            Some('D') => text += "[[:^digit:]]",
            Some('s') => text += r"[\t\n\f\r\x20]",
            Some('S') => text += r"[^\t\n\f\r\x20]",
            Some(escaped) => text.extend([letter, escaped]),
            None => text.push(letter),
        }
    }
    text
}

fn parsing_price(pattern: &str) -> usize {
    let count = |signs: &[&str]| signs.iter().map(|it| pattern.matches(it).count()).sum::<usize>();
    let unicode_classes = count(&[r"\p", r"\P"]);
    let sets_i =
        |rest: &str| rest.chars().take_while(|it| !":)<".contains(*it)).any(|it| it == 'i');
    let ignores_case = pattern.split("(?").skip(1).any(sets_i);
    let negated = count(&[r"\W", r"\D", r"\S"]);
    let has_wide_class = !pattern.is_ascii()
        || unicode_classes + negated + count(&[r"\x", r"\u", r"\U", "[^", "[:^"]) > 0;
    let folded = match ignores_case && has_wide_class {
        true => unicode_classes + negated + count(&["[", "&&", "--", "~~"]),
        false => 0,
    };
    (pattern.len().saturating_mul(PER_PATTERN_BYTE))
        .saturating_add(unicode_classes.saturating_mul(PER_UNICODE_CLASS))
        .saturating_add(folded.saturating_mul(PER_FOLDED_CLASS))
}

/// At most how many times counts such as `{2,8}` repeat any part of the pattern.
fn repetitions(pattern: &str) -> usize {
    let largest = |rest: &str| {
        let counts = rest.split('}').next().unwrap_or(rest).split(',');
        counts.map(|count| count.trim().parse().unwrap_or(1)).fold(1, usize::max)
    };
    pattern.split('{').skip(1).map(largest).fold(1, usize::saturating_mul)
}
