//! Reads a module's README and HCL at build time, so that its page is cheap to serve.

use std::collections::BTreeMap;

use crate::archive::Files;
use crate::entry::module::docs::{Dependency, Folder, Input, ModuleDocs, Output, Role};
use crate::model::{json, text};
use crate::terraform::configuration::{Budget, Configuration, Mode, is_configuration};

/// No more of one file is worth showing.
const LARGEST_FILE: usize = 1 << 20;
/// The bytes read for one version. Files past it are listed as unread.
const BUDGET: usize = 16 << 20;
/// In the order that they are preferred.
const READMES: [&str; 3] = ["README.md", "README.markdown", "README"];

/// The content of `module-docs.json`, for the module at `subdir` of `files`.
pub fn describe(files: &Files, subdir: Option<&str>) -> Option<Vec<u8>> {
    let top = subdir.map(|subdir| format!("{subdir}/")).unwrap_or_default();
    let mut listings: BTreeMap<&str, Vec<(&str, &str)>> = BTreeMap::new();
    for path in files.paths() {
        let Some(inside) = path.strip_prefix(&top) else { continue };
        let (folder, name) = inside.rsplit_once('/').unwrap_or(("", inside));
        listings.entry(folder).or_default().push((name, path));
    }
    let mut reader = Reader { files, left: BUDGET, budget: Budget::default() };
    let mut docs = ModuleDocs::default();
    for (path, listing) in listings {
        let is_module = listing.iter().any(|(name, _)| is_configuration(name));
        if let Some(role) = Role::of(path).filter(|role| is_module || *role == Role::Root) {
            docs.folders.insert(path.to_owned(), reader.folder(&listing, role));
        }
    }
    (!docs.folders.is_empty()).then(|| json::compact(&docs))
}

struct Reader<'a> {
    files: &'a Files,
    left: usize,
    /// For the HCL of all folders together.
    budget: Budget,
}

impl Reader<'_> {
    fn text(&mut self, path: &str) -> Option<String> {
        let fits = |bytes: &Vec<u8>| bytes.len() <= LARGEST_FILE.min(self.left);
        let bytes = self.files.read_start(path, LARGEST_FILE + 1).ok().filter(fits)?;
        self.left -= bytes.len();
        // A stray Latin-1 letter should not cost a whole README.
        let text = text::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes));
        Some(text::lines(&text).flat_map(|line| [line, "\n"]).collect())
    }

    /// `listing` has each file's name and its path.
    fn folder(&mut self, listing: &[(&str, &str)], role: Role) -> Folder {
        let mut unread: Vec<String> = Vec::new();
        let mut read = |&(name, path): &(&str, &str)| {
            let text = self.text(path);
            if text.is_none() {
                unread.push(name.to_owned());
            }
            Some((name.to_owned(), text?))
        };
        let named = |wanted| listing.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        let readme = READMES.into_iter().find_map(named).and_then(&mut read).map(|(_, text)| text);
        let sources: BTreeMap<String, String> =
            listing.iter().filter(|(name, _)| is_configuration(name)).filter_map(read).collect();
        let found = Configuration::outline_within(
            sources.iter().map(|(name, text)| (&**name, text.as_bytes())),
            &self.budget,
        );
        let broken = found.problems.iter().filter_map(|problem| problem.file.as_ref());
        unread.extend(broken.map(|file| file.display().to_string()));
        unread.sort();
        let files = if role == Role::Example { sources } else { BTreeMap::new() };
        Folder { files, readme, unread, ..declarations(found) }
    }
}

fn declarations(found: Configuration) -> Folder {
    let all_of =
        |constraints: Vec<String>| (!constraints.is_empty()).then(|| constraints.join(", "));
    let calls = found.calls.into_iter().map(|call| Dependency {
        name: call.name,
        source: call.source,
        version: call.version,
    });
    let inputs = found.variables.into_iter().map(|variable| Input {
        default: variable.default,
        description: variable.description,
        name: variable.name,
        sensitive: variable.sensitive,
        kind: variable.r#type,
    });
    let outputs = found.outputs.into_iter().map(|output| Output {
        description: output.description,
        name: output.name,
        sensitive: output.sensitive,
    });
    let providers = found.providers.into_iter().map(|provider| Dependency {
        name: provider.name,
        source: provider.source,
        version: all_of(provider.constraints),
    });
    let resources = found.resources.into_iter().map(|resource| {
        let mode = match resource.mode {
            Mode::Managed => "",
            Mode::Data => "data.",
            Mode::Ephemeral => "ephemeral.",
        };
        format!("{mode}{}.{}", resource.r#type, resource.name)
    });
    Folder {
        calls: sorted(calls, |call| &call.name),
        inputs: sorted(inputs, |input| &input.name),
        outputs: sorted(outputs, |output| &output.name),
        providers: providers.collect(),
        required_version: all_of(found.required_version),
        resources: sorted(resources, |address| address),
        ..Folder::default()
    }
}

fn sorted<T>(items: impl Iterator<Item = T>, name: fn(&T) -> &str) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_by(|a, b| name(a).cmp(name(b)));
    items
}

#[cfg(test)]
mod tests;
