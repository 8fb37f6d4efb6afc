//! Functions of strings and of paths.

use regex::{Captures, Regex};

use super::format;
use crate::terraform::hcl::scope::{MAX_BYTES, too_large};
use crate::terraform::hcl::template::Sketch;
use crate::terraform::hcl::value::{Outcome, Stop, Value};

pub(super) fn call(name: &str, arguments: &[Value]) -> Outcome<Option<Value>> {
    Ok(Some(match (name, arguments) {
        ("lower", [text]) => text.text()?.to_lowercase().into(),
        ("upper", [text]) => text.text()?.to_uppercase().into(),
        ("title", [text]) => title(&text.text()?).into(),
        // The sketch of a text is as good without its outer spaces or its indent.
        ("trimspace" | "chomp", [text @ Value::Unknown(_)])
        | ("indent", [_, text @ Value::Unknown(_)]) => text.clone(),
        ("trimspace", [text]) => text.text()?.trim().into(),
        ("chomp", [text]) => text.text()?.trim_end_matches(['\r', '\n']).into(),
        ("trim", [text, letters]) => {
            let letters = letters.text()?;
            text.text()?.trim_matches(|letter| letters.contains(letter)).into()
        }
        ("trimprefix", [text, prefix]) => {
            let text = text.text()?;
            text.strip_prefix(&*prefix.text()?).unwrap_or(&text).into()
        }
        ("trimsuffix", [text, suffix]) => {
            let text = text.text()?;
            text.strip_suffix(&*suffix.text()?).unwrap_or(&text).into()
        }
        ("startswith", [text, part]) => text.text()?.starts_with(&*part.text()?).into(),
        ("endswith", [text, part]) => text.text()?.ends_with(&*part.text()?).into(),
        ("strcontains", [text, part]) => text.text()?.contains(&*part.text()?).into(),
        ("substr", [text, offset, length]) => {
            substring(&text.text()?, offset.integer()?, length.integer()?).into()
        }
        ("split", [separator, text]) => split(&separator.text()?, &text.text()?)?,
        ("join", [separator, lists @ ..]) => join(separator, lists)?,
        ("indent", [width, text]) => {
            let spaces = " ".repeat(format::width(width.integer()?)?);
            replace(&text.text()?, "\n", &format!("\n{spaces}"))?
        }
        ("replace", [text, old, new]) => replace(&text.text()?, &old.text()?, &new.text()?)?,
        ("regex", [pattern, text]) => {
            let (pattern, text) = (compile(&pattern.text()?)?, text.text()?);
            let found = pattern.captures(&text).map(|found| groups(&pattern, &found));
            found.ok_or_else(|| Stop::invalid("the pattern of `regex` does not match"))?
        }
        ("regexall", [pattern, text]) => {
            let (pattern, text) = (compile(&pattern.text()?)?, text.text()?);
            fits(text.len(), pattern.captures_len() * size_of::<Value>())?;
            pattern.captures_iter(&text).map(|found| groups(&pattern, &found)).collect()
        }
        ("format", [spec, values @ ..]) => format::one(&spec.text()?, values)?,
        ("formatlist", [spec, values @ ..]) => format::each(&spec.text()?, values)?,
        ("basename", [path]) => match path.text()?.trim_end_matches('/').rsplit('/').next() {
            Some(name) if !name.is_empty() => name.into(),
            _ => clean_path(&path.text()?).into(),
        },
        ("dirname", [path]) => {
            let path = path.text()?;
            clean_path(&path[..path.rfind('/').map_or(0, |slash| slash + 1)]).into()
        }
        _ => return Ok(None),
    }))
}

/// Refuses a result before it is built.
pub(super) fn fits(count: usize, each: usize) -> Outcome<()> {
    if count.saturating_mul(each) <= MAX_BYTES { Ok(()) } else { Err(too_large()) }
}

/// Resolves `.` and `..` in a path with forward slashes, without asking the disk.
pub fn clean_path(path: &str) -> String {
    let root = if path.starts_with('/') { "/" } else { "" };
    let mut names: Vec<&str> = Vec::new();
    for name in path.split('/') {
        match name {
            "" | "." => {}
            ".." if names.last().is_some_and(|last| *last != "..") => drop(names.pop()),
            ".." if !root.is_empty() => {}
            name => names.push(name),
        }
    }
    if names.is_empty() && root.is_empty() {
        ".".into()
    } else {
        format!("{root}{}", names.join("/"))
    }
}

fn title(text: &str) -> String {
    let mut titled = String::new();
    for word in text.split_inclusive(|letter: char| !letter.is_alphanumeric() && letter != '_') {
        let mut letters = word.chars();
        titled.extend(letters.next().into_iter().flat_map(char::to_uppercase));
        titled += letters.as_str();
    }
    titled
}

/// A negative offset counts from the end, and a negative length takes the rest.
fn substring(text: &str, offset: i64, length: i64) -> String {
    let from_end = || text.chars().count().saturating_sub(offset.unsigned_abs() as usize);
    let start = usize::try_from(offset).unwrap_or_else(|_| from_end());
    text.chars().skip(start).take(usize::try_from(length).unwrap_or(usize::MAX)).collect()
}

fn split(separator: &str, text: &str) -> Outcome {
    fits(text.matches(separator).count(), size_of::<Value>())?;
    let is_piece = |piece: &&str| !(separator.is_empty() && piece.is_empty());
    Ok(text.split(separator).filter(is_piece).map(Value::from).collect())
}

fn join(separator: &Value, lists: &[Value]) -> Outcome {
    let lists: Vec<&[Value]> = lists.iter().map(Value::items).collect::<Outcome<_>>()?;
    let mut joined = Sketch::default();
    for (position, item) in lists.into_iter().flatten().enumerate() {
        if position > 0 {
            joined.push(separator)?;
        }
        joined.push(item)?;
    }
    joined.finish()
}

/// Between slashes, `old` is a pattern.
fn replace(text: &str, old: &str, new: &str) -> Outcome {
    let Some(pattern) = old.strip_prefix('/').and_then(|rest| rest.strip_suffix('/')) else {
        fits(text.matches(old).count(), new.len())?;
        return Ok(text.replace(old, new).into());
    };
    let pattern = compile(pattern)?;
    fits(pattern.find_iter(text).count(), new.len())?;
    fits(new.matches('$').count(), text.len())?;
    Ok(pattern.replace_all(text, new).as_ref().into())
}

/// Go's dialect is nearly this crate's, so a refusal here does not show that clients refuse it.
fn compile(pattern: &str) -> Outcome<Regex> {
    Regex::new(pattern).map_err(|_| Stop::unknown("a regular expression cannot be read"))
}

/// The match itself, or a list of its groups, or a map of them if they have names.
fn groups(pattern: &Regex, found: &Captures<'_>) -> Value {
    let mut texts = found.iter().map(|group| group.map_or(Value::Null, |it| it.as_str().into()));
    let whole = texts.next().unwrap_or_default();
    let names: Option<Vec<&str>> = pattern.capture_names().skip(1).collect();
    match names {
        Some(names) if names.is_empty() => whole,
        Some(names) => names.into_iter().map(str::to_owned).zip(texts).collect(),
        None => texts.collect(),
    }
}
