//! Decides which clients to mirror for.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::error::limits;
use crate::model::{Client, Hostname, text};
use crate::system::{disk, programs};
use crate::terraform::configuration::lock::Locked;

/// What the command line says of clients.
#[derive(Clone, Copy)]
pub struct ClientChoice<'a> {
    pub clients: &'a [Client],
    pub default_origins: &'a [Hostname],
}

/// Who runs `init`, as far as that decides what is installed.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Installer {
    /// The host of addresses that name none.
    pub default_origin: Hostname,
    /// Without one, all that a lock file names is mirrored, whichever client wrote it.
    pub exactly: Option<Client>,
}

impl Installer {
    pub fn client(&self) -> Option<Client> {
        self.exactly.or_else(|| Client::of_registry(&self.default_origin))
    }
}

/// The clients that seem to be in use, each with the first sign of it.
#[derive(Default)]
pub struct ClientEvidence(pub BTreeMap<Client, String>);

impl ClientEvidence {
    pub fn note(&mut self, client: Client, sign: impl FnOnce() -> String) {
        self.0.entry(client).or_insert_with(sign);
    }

    pub fn note_lock_file(&mut self, file: &Path, locked: &[Locked]) {
        for client in Client::ALL.into_iter().filter(|client| names_registry(locked, *client)) {
            self.note(client, || format!("it wrote {}", file.display()));
        }
    }

    /// Reads the version managers' and pipelines' files from `folder` up to its repository's top.
    pub fn note_repository(&mut self, folder: &Path) {
        let Ok(real) = folder.canonicalize() else { return };
        let top = real.ancestors().position(|each| each.join(".git").exists()).unwrap_or(0);
        for folder in real.ancestors().take(top + 1) {
            for (client, pinned, words) in [
                (Client::Tofu, ".opentofu-version", ["opentofu", "tofu init"].as_slice()),
                (
                    Client::Terraform,
                    ".terraform-version",
                    &[
                        "hashicorp/setup-terraform",
                        "hashicorp/terraform:",
                        "terraform init",
                        "\nterraform ",
                    ],
                ),
            ] {
                let mentions = |file: &PathBuf| {
                    let bytes = disk::read(file, limits::SMALL_FILE).unwrap_or_default();
                    let content = format!("\n{}", text::pasted(&bytes));
                    words.iter().any(|word| content.contains(word))
                };
                let pinned = Some(folder.join(pinned)).filter(|file| file.is_file());
                if let Some(file) = pinned.or_else(|| tool_files(folder).find(mentions)) {
                    let name = file.strip_prefix(folder).unwrap_or(&file);
                    self.note(client, || format!("{} names it", name.display()));
                }
            }
        }
    }

    pub fn note_path(&mut self) {
        for client in
            Client::ALL.into_iter().filter(|client| programs::is_on_path(client.program()))
        {
            self.note(client, || format!("{} is on PATH", client.program()));
        }
    }
}

fn tool_files(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let workflows = folder.join(".github/workflows");
    let mut names = disk::names(&workflows).unwrap_or_default();
    names.sort();
    let fixed = [".tool-versions", "mise.toml", ".mise.toml", ".gitlab-ci.yml", "Makefile"];
    fixed
        .map(|name| folder.join(name))
        .into_iter()
        .chain(names.into_iter().map(move |name| workflows.join(name)))
}

fn names_registry(locked: &[Locked], client: Client) -> bool {
    let registry = client.registry();
    locked.iter().any(|each| each.address.origin.as_ref() == Some(&registry))
}

/// The client that wrote a lock file, or else OpenTofu.
pub(super) fn likeliest(locked: &[Locked]) -> Client {
    match Client::ALL.map(|client| names_registry(locked, client)) {
        [false, true] => Client::Terraform,
        _ => Client::Tofu,
    }
}

impl ClientChoice<'_> {
    pub fn is_open(self) -> bool {
        self.clients.is_empty() && self.default_origins.is_empty()
    }

    /// Each installer of one root, and whether it is only assumed.
    pub(super) fn installers(
        self,
        likeliest: Client,
        evidence: &ClientEvidence,
    ) -> Vec<(Installer, bool)> {
        let installer = |default_origin: Hostname, exactly: Option<Client>| Installer {
            default_origin,
            exactly,
        };
        let origins = self.default_origins.iter().cloned();
        let chosen: Vec<Installer> = match (self.clients, self.default_origins) {
            ([], []) => vec![installer(likeliest.registry(), None)],
            ([], _) => origins.map(|origin| installer(origin, None)).collect(),
            (clients, []) => {
                clients.iter().map(|client| installer(client.registry(), Some(*client))).collect()
            }
            (clients, _) => origins
                .flat_map(|origin| {
                    clients.iter().map(move |client| installer(origin.clone(), Some(*client)))
                })
                .collect(),
        };
        let others = evidence.0.keys().filter(|client| self.is_open() && **client != likeliest);
        let assumed = others.map(|client| (installer(client.registry(), Some(*client)), true));
        chosen.into_iter().map(|installer| (installer, false)).chain(assumed).collect()
    }
}
