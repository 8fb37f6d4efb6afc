//! Asks a git server for its branches and tags.

use std::collections::BTreeMap;

use super::route::Route;
use super::{Git, operand};
use crate::error::Result;

/// The suffix under which a server lists the commit of an annotated tag.
const PEELED: &str = "^{}";

/// The refs that a server lists.
pub struct RemoteRefs<Id = String> {
    /// The ref that `HEAD` points to.
    pub head: Option<String>,
    /// By full name. An annotated tag's commit is under its name followed by `^{}`.
    pub ids: BTreeMap<String, Id>,
}

impl RemoteRefs {
    fn parse(listing: &str) -> Self {
        let mut refs = Self { head: None, ids: BTreeMap::new() };
        for (value, name) in listing.lines().filter_map(|line| line.split_once('\t')) {
            match value.strip_prefix("ref: ") {
                Some(target) if name == "HEAD" => refs.head = Some(target.to_owned()),
                Some(_) => {}
                None => {
                    refs.ids.insert(name.to_owned(), value.to_owned());
                }
            }
        }
        refs
    }
}

impl<Id> RemoteRefs<Id> {
    /// The commit of the ref with this full name.
    pub fn commit(&self, name: &str) -> Option<&Id> {
        self.ids.get(&format!("{name}{PEELED}")).or_else(|| self.ids.get(name))
    }
}

impl Git {
    /// Lists the refs at `url` that match one of the `patterns`, or all refs if there is none.
    pub fn list_remote(&self, url: &str, patterns: &[&str]) -> Result<RemoteRefs> {
        self.list_with(&["--symref"], url, patterns)
    }

    fn list_with(&self, options: &[&str], url: &str, patterns: &[&str]) -> Result<RemoteRefs> {
        let Route { url, pin } = self.route(operand(url)?)?;
        let mut git = self.command();
        git.args(pin.iter().flat_map(|pin| ["-c".to_owned(), format!("{}={pin}", Route::PIN)]));
        git.arg("ls-remote").args(options).args(["--", &url]).args(patterns);
        Ok(RemoteRefs::parse(&String::from_utf8_lossy(&self.watch(&mut git, &|| Ok(()))?)))
    }

    /// The commit that a tag or branch points at now. `None` stands for the default branch.
    pub fn resolve(&self, url: &str, reference: Option<&str>) -> Result<Option<String>> {
        let name = operand(reference.unwrap_or("HEAD"))?;
        let refs = self.list_with(&[], url, &[name, &format!("{name}{PEELED}")])?;
        let mut names =
            ["refs/tags/", "refs/heads/", ""].into_iter().map(|start| start.to_owned() + name);
        Ok(names.find_map(|name| refs.commit(&name).cloned()))
    }

    /// The commit of each tag, by name.
    pub fn tags(&self, url: &str) -> Result<BTreeMap<String, String>> {
        // With `--tags` the server filters the list, and with a pattern only the client does.
        let refs = self.list_with(&["--tags"], url, &[])?;
        let tag = |name: &String| {
            Some((name.strip_prefix("refs/tags/")?.to_owned(), refs.commit(name)?.clone()))
        };
        Ok(refs.ids.keys().filter(|name| !name.ends_with(PEELED)).filter_map(tag).collect())
    }
}
