//! Tells what a SOURCE or a path is, opens it, and tells when it has changed.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use async_trait::async_trait;

use crate::archive::Root;
use crate::author::build::Embedded;
use crate::author::tree::Tree;
use crate::author::{build, packing, tree};
use crate::error::{Code, Problem, Result};
use crate::kinds::PACKERS;
use crate::oci::Repository;
use crate::pull_through::records::Records;
use crate::store::bundle::{self, Bundle};
use crate::store::layout::Layout;
use crate::store::registry::{Access, Reference, Registry};
use crate::store::{self, Fetch, IndexSource, Location, Opened, Revision, Snapshot, Tags};
use crate::system::disk::{self, Stamp};

/// The file that every export has at its top.
pub const EXPORT_MARKER: &str = ".linkspan-export";

/// A SOURCE as it was typed.
#[derive(Clone, Debug)]
pub enum Spec {
    Registry(Reference),
    Path(PathBuf),
}

impl FromStr for Spec {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        match text.contains("://") {
            true => text.parse().map(Self::Registry),
            false => Ok(Self::Path(text.into())),
        }
    }
}

impl Spec {
    pub fn host(&self) -> Option<&str> {
        if let Self::Registry(reference) = self { Some(&reference.host) } else { None }
    }
}

pub enum Source {
    Registry(Registry),
    Bundle(PathBuf),
    Layout(PathBuf),
    Tree(PathBuf, packing::Options),
}

impl Source {
    pub fn new(spec: Spec, access: Access, options: packing::Options) -> Result<Self> {
        let unknown = |cause: &str, path: &Path| {
            Problem::error(Code::BadSource, cause)
                .fix("name a tree (a folder with providers/, modules/ or stacks/), a build folder, a bundle, or oci://HOST/PREFIX")
                .in_file(path)
        };
        match spec {
            Spec::Registry(reference) => {
                Registry::new(reference, options.downloader.http, access).map(Self::Registry)
            }
            Spec::Path(path) if path.is_file() => Ok(Self::Bundle(path)),
            Spec::Path(path) if Layout::is_at(&path) => {
                refuse_tree_in_build(&path).map(|()| Self::Layout(path))
            }
            Spec::Path(path) if Tree::is_at(&path) => Ok(Self::Tree(path, options)),
            Spec::Path(path) if path == Path::new("-") || path.exists() && !path.is_dir() => {
                Err(unknown("a bundle is read in place, and not from a pipe or a device", &path)
                    .fix("save it to a file first, and name that"))
            }
            Spec::Path(path) if path.exists() => {
                Err(unknown("neither a tree nor a build folder", &path))
            }
            Spec::Path(path) if bundle::part_path(&path, 1).is_file() => {
                let first = bundle::part_path(&path, 1);
                Err(unknown("this bundle is split", &path)
                    .fix(format!("name its first part, {}", first.display())))
            }
            Spec::Path(path) => Err(unknown("no such file or folder", &path)),
        }
    }
}

#[async_trait]
impl IndexSource for Source {
    async fn revision(&self) -> Result<Revision> {
        Ok(match self {
            Self::Registry(registry) => {
                Revision::Head(registry.head().await?.ok_or_else(|| store::unpublished(registry))?)
            }
            Self::Bundle(path) => {
                let path = path.clone();
                Revision::Bundle(disk::blocking(move || bundle::fingerprint(&path)).await)
            }
            Self::Layout(path) => Revision::File(Stamp::of(&Layout::references_file(path))),
            Self::Tree(path, _) => {
                let root = Root::new(path)?;
                Revision::Tree(disk::blocking(move || tree::fingerprint(&root)).await)
            }
        })
    }

    async fn open(&self, revision: Option<Revision>) -> Opened {
        match (self, revision) {
            (Self::Registry(registry), Some(Revision::Head(head))) => {
                Snapshot::at(Location::Registry(registry.clone()), head).await.into()
            }
            (Self::Registry(registry), _) => {
                Snapshot::open(Location::Registry(registry.clone())).await.into()
            }
            (Self::Layout(path), _) => {
                Snapshot::open(Location::Other(Arc::new(Layout::new(path)))).await.into()
            }
            (Self::Bundle(path), _) => open_bundle(path.clone()).await.into(),
            (Self::Tree(path, options), _) => open_tree(path.clone(), options.clone())
                .await
                .unwrap_or_else(|problem| Err(problem).into()),
        }
    }

    fn registry(&self) -> Option<&Registry> {
        if let Self::Registry(registry) = self { Some(registry) } else { None }
    }

    /// Polling a tree reads the state of every file in it.
    fn is_slow_to_poll(&self) -> bool {
        matches!(self, Self::Tree(..))
    }

    /// A bundle and a tree are whole once they have opened.
    fn fills_gradually(&self) -> bool {
        matches!(self, Self::Registry(_) | Self::Layout(_))
    }
}

/// Fails if `path` is one of Linkspan's outputs, from which entries would never be published.
/// Every command that writes to a tree calls this first. The folder need not exist yet.
pub fn check_writable_tree(path: &Path) -> Result<()> {
    let found = if Layout::is_at(path) {
        refuse_tree_in_build(path)?;
        "a build folder"
    } else if Tree::is_at(path) {
        // A tree that shares its folder with an export is still read as a tree.
        return Ok(());
    } else if path.join(EXPORT_MARKER).is_file() {
        "an exported site"
    } else if Records::are_in(path) {
        "the store of a pull-through cache"
    } else if path.is_file() {
        "a bundle or another file"
    } else if !path.exists() && bundle::part_path(path, 1).is_file() {
        "a split bundle"
    } else {
        return Ok(());
    };
    Err(Problem::error(Code::NotATree, format!("this is {found}, and not a tree"))
        .fix("name the tree, which is the folder with providers/, modules/ or mirrors/, or a new folder to start one")
        .in_file(path))
}

/// Fails if a build folder also has a tree's entries, which reading it as a build would leave out.
fn refuse_tree_in_build(path: &Path) -> Result<()> {
    // Public keys are often shipped beside a build, and they are no entries.
    let holds_entries = |name: &String| {
        tree::paths::is_top_level(name)
            && !name.eq_ignore_ascii_case("keys")
            && path.join(name).is_dir()
    };
    let names = disk::names(path).unwrap_or_default();
    let Some(name) = names.into_iter().filter(holds_entries).min() else { return Ok(()) };
    let message = format!("this is both a build folder and a tree, and the build ignores {name}/");
    Err(Problem::error(Code::BadSource, message)
        .fix(format!("move {name}/ into your tree and build again; or, if this is the tree, remove oci/ and index.json"))
        .in_file(path))
}

async fn open_bundle(path: PathBuf) -> Result<Snapshot> {
    let bundle = disk::blocking(move || Bundle::open(&path)).await?;
    Snapshot::open(Location::Bundle(Arc::new(bundle))).await
}

async fn open_tree(path: PathBuf, options: packing::Options) -> Result<Opened> {
    let pack = move || -> Result<(Embedded, build::Outcome)> {
        let tree = Tree::open(&path)?;
        let store = Embedded::new(&path, options.downloader.with_sites(&tree.settings.forges))?;
        let outcome = build::build(&tree, PACKERS, &options, &store);
        Ok((store, outcome))
    };
    let (store, build::Outcome { problems, built }) = disk::blocking(pack).await?;
    let Some(built) = built else { return Ok(Opened { snapshot: None, problems }) };
    let location = Location::Tree(Arc::new(store.publish(built.head)));
    let store: Arc<dyn Fetch> = location.store();
    let head = store.manifest(&Repository::index(), built.head).await?;
    Ok(Opened { snapshot: Some(Snapshot::new(location, head, built.index)?), problems })
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Registry(registry) => registry.fmt(f),
            Self::Bundle(path) | Self::Layout(path) | Self::Tree(path, _) => path.display().fmt(f),
        }
    }
}
