//! Finds state files and private keys in a commit and its history.
//!
//! They can be left out of a module's zip, but not out of a commit, whose id depends on them.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::Read;

use serde::{Deserialize, Serialize};

use crate::archive::{Files, secrets};
use crate::entry::git::object::{Mode, ObjectId, header_id, header_ids, tree_entries};
use crate::error::{Code, OkUnlessLocal, Problem, Result, limits};
use crate::model::text;
use crate::upstream::Cache;
use crate::upstream::git::database::{Database, Objects};

/// A larger file is judged by its name alone.
const LARGEST_FILE: u64 = 64 << 20;
/// The most files of each kind that are named for a ref.
const MOST_NAMED: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Secret {
    StateFile,
    PrivateKey,
}

/// For each kind of secret, the paths that hold one, each with a commit that has it.
#[derive(Default, Serialize, Deserialize)]
struct Findings(BTreeMap<Secret, BTreeMap<String, ObjectId>>);

impl Findings {
    fn add(&mut self, secret: Secret, path: String, commit: ObjectId) {
        let paths = self.0.entry(secret).or_default();
        if paths.len() < MOST_NAMED {
            paths.entry(path).or_insert(commit);
        }
    }
}

/// Remembers its verdicts, so that the refs of a repository cost little more than one does.
#[derive(Default)]
pub struct SecretScanner {
    trees: HashMap<ObjectId, Vec<(Secret, String)>>,
    blobs: HashMap<ObjectId, Option<Secret>>,
}

impl SecretScanner {
    /// A warning for each kind of secret that would cross with the commit `tip`.
    pub fn warnings(
        &mut self,
        clone: &Database,
        cache: &Cache,
        tip: ObjectId,
    ) -> Result<Vec<Problem>> {
        let findings = match recall(cache, tip) {
            Some(findings) => findings,
            None => {
                let findings = self.history(&mut clone.objects()?, cache, tip)?;
                cache.set_note(&subject(tip), &serde_json::json!(findings).to_string());
                findings
            }
        };
        Ok(findings.0.iter().map(|(secret, paths)| warning(*secret, paths, tip)).collect())
    }

    fn history(&mut self, objects: &mut Objects, cache: &Cache, tip: ObjectId) -> Result<Findings> {
        let mut findings = Findings::default();
        let (mut pending, mut seen): (Vec<ObjectId>, HashSet<ObjectId>) =
            (vec![tip], HashSet::new());
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            // A branch that has moved costs only its new commits.
            if let Some(earlier) = recall(cache, id) {
                for (secret, paths) in earlier.0 {
                    paths.into_iter().for_each(|(path, commit)| findings.add(secret, path, commit));
                }
                continue;
            }
            let (_, commit) = objects.read(id)?;
            for (secret, path) in self.tree(objects, header_id(&commit, "tree")?, 0)? {
                findings.add(secret, path, id);
            }
            pending.extend(header_ids(&commit, "parent")?);
        }
        Ok(findings)
    }

    fn tree(
        &mut self,
        objects: &mut Objects,
        id: ObjectId,
        depth: usize,
    ) -> Result<Vec<(Secret, String)>> {
        if let Some(known) = self.trees.get(&id) {
            return Ok(known.clone());
        }
        limits::check_depth(depth)?;
        let mut found: Vec<(Secret, String)> = Vec::new();
        for entry in tree_entries(&objects.read(id)?.1)? {
            let name = String::from_utf8_lossy(entry.name);
            let inside: Vec<(Secret, String)> = match entry.mode {
                Mode::Folder => (self.tree(objects, entry.id, depth + 1)?.into_iter())
                    .map(|(secret, path)| (secret, format!("{name}/{path}")))
                    .collect(),
                Mode::File => {
                    let secret = self.file(objects, entry.id, &name)?;
                    Vec::from_iter(secret.map(|secret| (secret, name.into_owned())))
                }
                Mode::Link | Mode::Submodule => Vec::new(),
            };
            for (secret, path) in inside {
                if found.iter().filter(|(kind, _)| *kind == secret).count() < MOST_NAMED {
                    found.push((secret, path));
                }
            }
        }
        self.trees.insert(id, found.clone());
        Ok(found)
    }

    fn file(&mut self, objects: &mut Objects, id: ObjectId, name: &str) -> Result<Option<Secret>> {
        if is_state(name, b"")? {
            return Ok(Some(Secret::StateFile));
        }
        if let Some(known) = self.blobs.get(&id) {
            return Ok(*known);
        }
        let mut content: Vec<u8> = Vec::new();
        objects.with(id, |_, size, bytes| {
            Ok(bytes.take(if size <= LARGEST_FILE { size } else { 0 }).read_to_end(&mut content)?)
        })?;
        // The file's own name may be one that a package skips as junk, but in git it crosses.
        let secret = if is_state("content", &content)? {
            Some(Secret::StateFile)
        } else {
            secrets::refuse_private_key(&content).is_err().then_some(Secret::PrivateKey)
        };
        self.blobs.insert(id, secret);
        Ok(secret)
    }
}

/// Whether a module's package would leave this file out as state.
fn is_state(name: &str, content: &[u8]) -> Result<bool> {
    let mut files = Files::default();
    // Git allows names that a package does not.
    files.add(name, false, content.len() as u64, content).ok_unless_local()?;
    Ok(!files.state_files()?.is_empty())
}

/// Another release may have other rules, so it does not use these notes.
fn subject(commit: ObjectId) -> String {
    format!("git secrets {} {commit}", env!("CARGO_PKG_VERSION"))
}

fn recall(cache: &Cache, commit: ObjectId) -> Option<Findings> {
    serde_json::from_str(&cache.note(&subject(commit))?).ok()
}

fn warning(secret: Secret, paths: &BTreeMap<String, ObjectId>, tip: ObjectId) -> Problem {
    let describe = |(path, commit): (&String, &ObjectId)| {
        let path = path.replace(char::is_control, " ");
        if *commit == tip { path } else { format!("{path}, in the earlier commit {commit:.12}") }
    };
    let listing = text::listing(&paths.iter().map(describe).collect::<Vec<String>>());
    let (code, what, remedy) = match secret {
        Secret::StateFile => (Code::StateFile, "a state file", "change the secrets in it"),
        Secret::PrivateKey => (Code::PrivateKey, "a private key", "replace the key"),
    };
    Problem::warning(code, format!("{what} crosses with this ref:{listing}")).fix(format!(
        "unless it is only an example, {remedy}; to keep it from crossing, remove the ref from \
         the tree and publish the module as a version"
    ))
}
