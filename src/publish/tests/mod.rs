//! Planning, guarding and pruning, against a registry in memory.

mod guard;
mod plan;
mod prune;
mod races;

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use serde_json::json;

use super::commit::{Observer, random_id};
use super::push::{Consent, PreparedPush};
use super::verify::verify;
use crate::author::build;
use crate::author::build::Embedded;
use crate::author::packing::{Downloads, Options};
use crate::author::tree::Tree;
use crate::error::Problem;
use crate::kinds::PACKERS;
use crate::net::{self, Http};
use crate::oci::Repository;
use crate::store::memory::Memory;
use crate::store::push::{Progress, Unwatched};
use crate::store::{Fetch, Location, Snapshot};
use crate::system::disk;
use crate::upstream::Downloader;

pub const PRUNE: Consent = Consent { prune: true, force: false, restore: false, repair: false };
const FORCE: Consent = Consent { prune: false, force: true, restore: false, repair: false };

#[derive(Default)]
struct Notes(RefCell<Vec<String>>);

impl Observer for Notes {
    fn note(&self, message: &str) {
        self.0.borrow_mut().push(message.to_owned());
    }

    fn progress(&self, _: u64) -> Arc<dyn Progress> {
        Arc::new(Unwatched)
    }
}

/// A packed tree of modules under `acme/`, each written `NAME VERSION [CONTENT]`.
async fn tree(modules: &[&str]) -> Snapshot {
    let folder = tempfile::tempdir().unwrap();
    let mut entries = std::collections::BTreeMap::<&str, Vec<_>>::new();
    for module in modules {
        let words: Vec<&str> = module.split(' ').collect();
        let (name, version) = (words[0], words[1]);
        let file = folder.path().join(format!("modules/a/acme/{name}/aws/{version}/main.tf"));
        disk::write(&file, format!("# {module}").as_bytes()).unwrap();
        entries
            .entry(name)
            .or_default()
            .push(json!({"version": version, "source": format!("aws/{version}")}));
    }
    for (name, versions) in entries {
        let file = folder.path().join(format!("modules/a/acme/{name}/aws.json"));
        disk::write(&file, json!({"versions": versions}).to_string().as_bytes()).unwrap();
    }
    build_folder(folder.path()).await
}

pub fn offline() -> Options {
    let http =
        Http::new(net::Settings { ca_file: None, timeout: Duration::from_secs(1), retries: 0 });
    Options {
        vendor: false,
        keep_going: false,
        downloads: Downloads::Never,
        downloader: Downloader::new(http),
    }
}

/// Builds the tree in `folder`, without downloads.
pub async fn build_folder(folder: &Path) -> Snapshot {
    let options = offline();
    let store = Embedded::new(folder, options.downloader.clone()).unwrap();
    let built =
        build::build(&Tree::open(folder).unwrap(), PACKERS, &options, &store).built.unwrap();
    let location = Location::Tree(Arc::new(store.publish(built.head)));
    let store: Arc<dyn Fetch> = location.store();
    let head = store.manifest(&Repository::index(), built.head).await.unwrap();
    Snapshot::new(location, head, built.index).unwrap()
}

/// Pushes as the command does, and gives the index that was replaced.
pub async fn push(
    new: &Snapshot,
    registry: &Arc<Memory>,
    consent: Consent,
) -> Result<Option<Snapshot>, Vec<Problem>> {
    let mut push = PreparedPush::prepare(new, registry.clone(), consent).await?;
    push.run(random_id().unwrap(), &Notes::default()).await?.deleted.transpose().unwrap();
    Ok(push.old)
}

async fn published(modules: &[&str]) -> Arc<Memory> {
    let registry = Arc::new(Memory::default());
    push(&tree(modules).await, &registry, Consent::default()).await.unwrap();
    registry
}

/// Whether all that `snapshot` names is in the registry, also after garbage collection.
pub async fn is_whole(registry: &Arc<Memory>, snapshot: &Snapshot) -> bool {
    registry.collect_garbage();
    match Snapshot::at(Location::Other(registry.clone()), snapshot.head.digest).await {
        Ok(stored) => verify(&stored, &crate::store::push::Unwatched).await.problems.is_empty(),
        Err(_) => false,
    }
}
