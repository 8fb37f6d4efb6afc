//! The tree's public keys, by whom they sign for.

use std::collections::BTreeMap;
use std::path::PathBuf;

use rayon::prelude::*;

use super::Settings;
use crate::archive::secrets;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::{Address, Hostname};
use crate::signing::openpgp;
use crate::signing::openpgp::PublicKey;
use crate::system::disk;
use crate::system::text_file::pem::Blocks;

/// A namespace, or one provider in it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Owner {
    origin: Option<Hostname>,
    namespace: String,
    provider: Option<String>,
}

impl Owner {
    pub fn new(origin: Option<Hostname>, namespace: &str, provider: Option<&str>) -> Self {
        let provider = provider.map(str::to_ascii_lowercase);
        Self { origin, namespace: namespace.to_ascii_lowercase(), provider }
    }
}

pub(super) struct KeyFile {
    pub owner: Owner,
    pub path: PathBuf,
}

pub struct Keyring {
    keys: BTreeMap<Owner, Vec<PublicKey>>,
    /// Those who have a key file that cannot be read.
    damaged: Vec<Owner>,
    settings: Settings,
}

impl Keyring {
    pub(super) fn read(
        files: Vec<KeyFile>,
        settings: &Settings,
        problems: &mut Vec<Problem>,
    ) -> Self {
        let read = |file: &KeyFile| -> Result<Vec<PublicKey>> {
            let bytes = disk::read(&file.path, limits::SMALL_FILE)?;
            match Blocks::find(&bytes).are_all_commented_out() {
                true => secrets::refuse_private_key(&bytes).map(|()| Vec::new()).at(&file.path),
                false => PublicKey::parse_all(&bytes).at(&file.path),
            }
        };
        let parsed: Vec<Result<Vec<PublicKey>>> = files.par_iter().map(read).collect();
        let mut keys: BTreeMap<Owner, Vec<PublicKey>> = BTreeMap::new();
        let mut damaged: Vec<Owner> = Vec::new();
        let mut commented_out: Vec<KeyFile> = Vec::new();
        for (file, parsed) in files.into_iter().zip(parsed) {
            match parsed {
                Ok(found) if found.is_empty() => commented_out.push(file),
                Ok(found) => {
                    problems
                        .extend(found.iter().filter_map(warning).map(|p| p.in_file(&file.path)));
                    keys.entry(file.owner).or_default().extend(found);
                }
                Err(problem) => {
                    problems.push(problem);
                    damaged.push(file.owner);
                }
            }
        }
        // Without any key, signatures would no longer be checked.
        for file in commented_out.into_iter().filter(|file| !keys.contains_key(&file.owner)) {
            let problem = Problem::error(Code::BadKey, "every key in this folder is commented out")
                .fix("add another key, or remove the file");
            problems.push(problem.in_file(&file.path));
            damaged.push(file.owner);
        }
        Self { keys, damaged, settings: settings.clone() }
    }

    /// The keys that may sign `provider`: its own, its namespace's, those of the namespace that it
    /// is an alias of, and `inline` ones from its file. Each once, sorted by id.
    pub fn of<'a>(&'a self, provider: &Address, inline: &'a [PublicKey]) -> Vec<&'a PublicKey> {
        let filed = self.owners(provider).filter_map(|owner| self.keys.get(&owner)).flatten();
        PublicKey::distinct(filed.chain(inline))
    }

    /// Whether a key is missing from [`Keyring::of`]. Such a provider must not pass for keyless.
    pub fn is_incomplete(&self, provider: &Address) -> bool {
        !self.damaged.is_empty() && self.owners(provider).any(|owner| self.damaged.contains(&owner))
    }

    fn owners<'a>(&'a self, provider: &'a Address) -> impl Iterator<Item = Owner> {
        let namespaces = [provider.namespace(), self.settings.namespace_of(provider)];
        namespaces.into_iter().flat_map(|namespace| {
            [None, Some(provider.last_part())]
                .map(|name| Owner::new(provider.origin.clone(), namespace, name))
        })
    }
}

/// What clients will make of a key that is revoked or has expired.
pub(super) fn warning(key: &PublicKey) -> Option<Problem> {
    if key.revoked {
        let message = format!("key {} is revoked; clients refuse what it signed", key.id);
        return Some(
            Problem::warning(Code::RevokedKey, message).fix("remove it once no version needs it"),
        );
    }
    openpgp::expiry_warning(&key.id, key.expires)
}
