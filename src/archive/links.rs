//! Turns the symbolic links of a package into copies, since clients unpack none.

use std::collections::BTreeMap;

use super::{Files, path};
use crate::error::{Code, Problem, Result, limits};

/// How many links in a row Linux follows.
const MAX_HOPS: usize = 40;

/// Each link's target as it is written, by the link's name.
pub(super) type Links = BTreeMap<String, String>;

struct Copier<'a> {
    links: &'a Links,
    /// The package without any copies.
    originals: BTreeMap<String, super::files::Member>,
    files: &'a mut Files,
    /// The links whose folders are being copied, outermost first.
    open: Vec<&'a str>,
    followed: usize,
}

impl Files {
    pub const BAD_LINK_FIX: &str = "remove the link, or point it at a file of the package";

    /// These files, unless a link had to be left out.
    pub fn without_bad_links(mut self) -> Result<Self> {
        self.bad_links.pop_first().map_or(Ok(self), |(_, problem)| Err(problem))
    }

    /// A warning for each link that had to be left out.
    pub fn left_out_links(&self) -> impl Iterator<Item = Problem> {
        self.bad_links.values().map(|link| link.clone().into_warning().about("left out"))
    }

    /// A link that cannot be copied is left out, and noted in [`Files::bad_links`].
    pub(super) fn copy_links(&mut self, mut links: Links) -> Result<()> {
        links.retain(|name, _| !name.split('/').any(path::is_junk));
        if links.is_empty() {
            return Ok(());
        }
        let originals = self.members.clone();
        let mut copier =
            Copier { links: &links, originals, files: self, open: Vec::new(), followed: 0 };
        links.keys().try_for_each(|link| copier.copy(link, link))
    }
}

impl<'a> Copier<'a> {
    /// Copies what `link` leads to under the name `copy`.
    fn copy(&mut self, link: &'a str, copy: &str) -> Result<()> {
        self.followed += 1;
        limits::check_file_count(self.followed)?;
        let real = match self.target(link) {
            Ok(real) => real,
            Err((code, cause)) => {
                let message = format!("{link} links to {}, which {cause}", self.links[link]);
                self.files.bad_links.insert(
                    copy.to_owned(),
                    Problem::error(code, message).fix(Files::BAD_LINK_FIX),
                );
                return Ok(());
            }
        };
        for (rest, _, member) in under(&self.originals, &real) {
            let name = path::clean(&format!("{copy}/{rest}"))?;
            if !self.files.members.contains_key(&name) {
                self.files.count(member.size)?;
                self.files.members.insert(name, *member);
            }
        }
        self.open.push(link);
        for (rest, inner, _) in under(self.links, &real) {
            self.copy(inner, &path::clean(&format!("{copy}/{rest}"))?)?;
        }
        self.open.pop();
        Ok(())
    }

    /// The file or folder that `link` leads to, or why it cannot be copied.
    fn target(&self, link: &str) -> Result<String, (Code, &'static str)> {
        const OUTSIDE: (Code, &str) = (Code::UnsafePath, "leads outside the package");
        let mut real: Vec<&str> = Vec::new();
        let mut pending: Vec<&str> = link.rsplit('/').collect();
        let mut hops: usize = 0;
        while let Some(part) = pending.pop() {
            match part {
                "" | "." => continue,
                ".." => {
                    real.pop().ok_or(OUTSIDE)?;
                    continue;
                }
                name => real.push(name),
            }
            if real.len() > limits::DEPTH {
                return Err((Code::BadLink, "is missing"));
            }
            let Some(target) = self.links.get(&real.join("/")) else { continue };
            hops += 1;
            if path::is_absolute(target) {
                return Err(OUTSIDE);
            } else if hops > MAX_HOPS {
                return Err((Code::BadLink, "starts a loop or too long a chain of links"));
            }
            real.pop();
            pending.extend(target.rsplit('/'));
        }
        let real = real.join("/");
        let holds = |name: &str| real.is_empty() || name.starts_with(&format!("{real}/"));
        if holds(link) || self.open.iter().any(|outer| holds(outer)) {
            return Err((Code::TooDeep, "holds the link itself"));
        }
        if under(&self.originals, &real).next().is_none()
            && under(self.links, &real).next().is_none()
        {
            return Err((Code::BadLink, "is missing"));
        }
        Ok(real)
    }
}

/// The item `name`, or the items in the folder `name`: the rest of the path, the path and the item.
fn under<'a, T>(
    items: &'a BTreeMap<String, T>,
    name: &str,
) -> impl Iterator<Item = (&'a str, &'a str, &'a T)> + use<'a, T> {
    // `0` is the character after `/`.
    let inside = items.range(format!("{name}/")..format!("{name}0"));
    let length = name.len();
    let found = items.get_key_value(name).into_iter().chain(inside);
    found.map(move |(path, item)| (&path[length..], path.as_str(), item))
}
