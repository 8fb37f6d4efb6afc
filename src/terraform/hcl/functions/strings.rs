//! Functions of strings and of paths.

use super::format;
use super::patterns::Pattern;
use crate::terraform::hcl::budget::{Budget, STEP};
use crate::terraform::hcl::template::Sketch;
use crate::terraform::hcl::value::{Outcome, Value};

pub(super) fn call(name: &str, arguments: &[Value], budget: &Budget) -> Outcome<Option<Value>> {
    Ok(Some(match (name, arguments) {
        ("lower", [text]) => text.text()?.to_lowercase().into(),
        ("upper", [text]) => text.text()?.to_uppercase().into(),
        ("title", [text]) => {
            // Every letter may be a word.
            budget.spend_each(text.size(), STEP / 2)?;
            title(&text.text()?).into()
        }
        // The sketch of a text is as good without its outer spaces or its indent.
        ("trimspace" | "chomp", [text @ Value::Unknown(_)])
        | ("indent", [_, text @ Value::Unknown(_)]) => text.clone(),
        ("trimspace", [text]) => text.text()?.trim().into(),
        ("chomp", [text]) => text.text()?.trim_end_matches(['\r', '\n']).into(),
        ("trim", [text, letters]) => {
            let (letters, text) = (letters.text()?, text.text()?);
            budget.spend_each(text.len(), letters.len() / 8)?;
            text.trim_matches(|letter| letters.contains(letter)).into()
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
        ("split", [separator, text]) => split(&separator.text()?, &text.text()?, budget)?,
        ("join", [separator, lists @ ..]) => join(separator, lists, budget)?,
        ("indent", [width, text]) => {
            let spaces = " ".repeat(format::width(width.integer()?)?);
            budget.spend(spaces.len())?;
            replace(&text.text()?, "\n", &format!("\n{spaces}"), budget)?
        }
        ("replace", [text, old, new]) => {
            replace(&text.text()?, &old.text()?, &new.text()?, budget)?
        }
        ("regex", [pattern, text]) => {
            Pattern::compile(&pattern.text()?, budget)?.first(&text.text()?, budget)?
        }
        ("regexall", [pattern, text]) => {
            Pattern::compile(&pattern.text()?, budget)?.all(&text.text()?, budget)?
        }
        ("format", [spec, values @ ..]) => format::one(&spec.text()?, values, budget)?,
        ("formatlist", [spec, values @ ..]) => format::each(&spec.text()?, values, budget)?,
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

fn split(separator: &str, text: &str, budget: &Budget) -> Outcome {
    let is_piece = |piece: &&str| !(separator.is_empty() && piece.is_empty());
    let paid = |piece: &str| budget.spend(0).map(|()| Value::from(piece));
    text.split(separator).filter(is_piece).map(paid).collect()
}

fn join(separator: &Value, lists: &[Value], budget: &Budget) -> Outcome {
    let lists: Vec<&[Value]> = lists.iter().map(Value::items).collect::<Outcome<_>>()?;
    let mut joined = Sketch::new(budget);
    for (position, item) in lists.into_iter().flatten().enumerate() {
        if position > 0 {
            joined.push(separator)?;
        }
        joined.push(item)?;
    }
    joined.finish()
}

/// Between slashes, `old` is a pattern.
fn replace(text: &str, old: &str, new: &str, budget: &Budget) -> Outcome {
    if let Some(pattern) = old.strip_prefix('/').and_then(|rest| rest.strip_suffix('/')) {
        return Pattern::compile(pattern, budget)?.replace(text, new, budget);
    }
    text.matches(old).try_for_each(|_| budget.spend(new.len()))?;
    Ok(text.replace(old, new).into())
}
