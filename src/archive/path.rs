//! The names of archive members.

use crate::error::{Code, Problem, Result, limits};

/// Longer than any path that a file system takes.
const MAX_PATH: usize = 4096;

/// Whether a file or folder of this name is left behind by an editor, a system or a tool.
pub fn is_junk(name: &str) -> bool {
    const NAMES: [&str; 12] = [
        ".git",
        ".terraform",
        // State holds secrets, and an `apply` in an example leaves it behind.
        "terraform.tfstate",
        "terraform.tfstate.backup",
        "terraform.tfstate.d",
        ".terraform.tfstate.lock.info",
        ".ds_store",
        "__macosx",
        "thumbs.db",
        "ehthumbs.db",
        "desktop.ini",
        ".directory",
    ];
    NAMES.iter().any(|junk| junk.eq_ignore_ascii_case(name))
        || name.ends_with('~')
        || name.ends_with(":Zone.Identifier")
        || name.starts_with("._")
        || name.starts_with(".#")
        || (name.starts_with('#') && name.ends_with('#'))
        || (name.starts_with('.') && (name.ends_with(".swp") || name.ends_with(".swo")))
}

fn escapes(name: &str) -> Problem {
    Problem::error(Code::UnsafePath, format!("{name:?} leads outside the archive"))
        .fix("make the archive again from inside the folder, with relative paths only")
}

pub(super) fn is_absolute(name: &str) -> bool {
    name.starts_with(['/', '\\']) || matches!(name.as_bytes(), [_, b':', b'/' | b'\\', ..])
}

/// A member's name with `/` between its parts and no `.` or empty ones.
pub fn clean(name: &str) -> Result<String> {
    // Some Windows tools write `\`.
    let parts: Vec<&str> =
        name.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
    if is_absolute(name) || parts.contains(&"..") || name.contains(['\0', '\n']) {
        return Err(escapes(name));
    }
    limits::check_depth(parts.len())?;
    if name.len() > MAX_PATH {
        let message = format!("a path is over the limit of {MAX_PATH} bytes");
        return Err(Problem::error(Code::TooLarge, message).fix("give its files shorter names"));
    }
    Ok(parts.join("/"))
}
