//! The files of a commit and its submodules, read from the cached clones with no working tree.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::entry::git::object::{Mode, ObjectId, header_id, tree_entries};
use crate::error::{Problem, Result, limits};
use crate::system::paths::normalized;
use crate::terraform::boundary::push_within_limit;
use crate::upstream::git::database::{Database, Objects};

/// As many as Linux follows in one path.
const MAX_LINKS: usize = 40;

#[derive(Clone)]
enum Node {
    Folder,
    /// With the position of its clone.
    File(usize, ObjectId),
    Link(PathBuf),
}

#[derive(Default)]
pub(super) struct Checkout {
    clones: Vec<Arc<Database>>,
    nodes: BTreeMap<PathBuf, Node>,
    /// Where each submodule of the commit itself belongs, and its commit.
    pub submodules: Vec<(PathBuf, ObjectId)>,
    /// Whether `.gitattributes` sends any file through Git LFS.
    pub uses_lfs: bool,
}

impl Checkout {
    pub fn of(clone: Arc<Database>, commit: ObjectId) -> Result<Self> {
        let mut objects = clone.objects()?;
        let mut checkout = Self { clones: vec![clone], ..Self::default() };
        let mut pending = vec![(PathBuf::new(), header_id(&objects.read(commit)?.1, "tree")?)];
        while let Some((folder, tree)) = pending.pop() {
            limits::check_depth(folder.iter().count())?;
            for entry in tree_entries(&objects.read(tree)?.1)? {
                let path = folder.join(&*String::from_utf8_lossy(entry.name));
                let mut text = || {
                    Ok::<_, Problem>(
                        String::from_utf8_lossy(&objects.read(entry.id)?.1).into_owned(),
                    )
                };
                match entry.mode {
                    Mode::Folder => pending.push((path, entry.id)),
                    Mode::Submodule => checkout.submodules.push((path, entry.id)),
                    Mode::Link => checkout.insert(path, Node::Link(text()?.into()))?,
                    Mode::File => {
                        checkout.uses_lfs |=
                            entry.name == b".gitattributes" && text()?.lines().any(is_lfs_rule);
                        checkout.insert(path, Node::File(0, entry.id))?;
                    }
                }
            }
            checkout.insert(folder, Node::Folder)?;
        }
        Ok(checkout)
    }

    fn insert(&mut self, path: PathBuf, node: Node) -> Result<()> {
        self.nodes.insert(path, node);
        limits::check_repository_size(self.nodes.len())
    }

    /// Puts a submodule's files at `path`.
    pub fn mount(&mut self, path: &Path, submodule: &Self) -> Result<()> {
        let first = self.clones.len();
        self.clones.extend(submodule.clones.iter().cloned());
        for (inner, node) in &submodule.nodes {
            let node = match node {
                Node::File(clone, id) => Node::File(first + clone, *id),
                Node::Folder | Node::Link(_) => node.clone(),
            };
            self.insert(normalized(&path.join(inner)), node)?;
        }
        Ok(())
    }

    /// What `path` leads to, with every link followed. `None` if that is missing or outside.
    fn resolve(&self, path: &Path) -> Option<(PathBuf, &Node)> {
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            let link = path.ancestors().find_map(|start| match self.nodes.get(start)? {
                Node::Link(target) => Some((start, target)),
                Node::Folder | Node::File(..) => None,
            });
            let Some((link, target)) = link else {
                return self.nodes.get(&path).map(|node| (path, node));
            };
            path = normalized(&link.parent()?.join(target).join(path.strip_prefix(link).ok()?));
        }
        None
    }

    /// The real path of a folder.
    pub fn folder(&self, path: &Path) -> Option<PathBuf> {
        self.resolve(path).filter(|(_, node)| matches!(node, Node::Folder)).map(|(real, _)| real)
    }

    /// The name and content of each file in `folder` that is `wanted`.
    pub fn read_folder(
        &self,
        folder: &Path,
        wanted: fn(&str) -> bool,
    ) -> Result<Vec<(String, Vec<u8>)>> {
        let below = self
            .nodes
            .range(folder.to_owned()..)
            .map(|(path, _)| path)
            .take_while(|path| path.starts_with(folder));
        let mut readers: BTreeMap<usize, Objects> = BTreeMap::new();
        let mut files: Vec<(String, Vec<u8>)> = Vec::new();
        for path in below.filter(|path| path.parent() == Some(folder)) {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if wanted(&name)
                && let Some(bytes) = self.read_with(&mut readers, path)?
            {
                push_within_limit(&mut files, name.into_owned(), bytes)?;
            }
        }
        Ok(files)
    }

    /// `None` if there is no such file.
    pub fn read(&self, path: &Path) -> Result<Option<Vec<u8>>> {
        self.read_with(&mut BTreeMap::new(), &normalized(path))
    }

    fn read_with(
        &self,
        readers: &mut BTreeMap<usize, Objects>,
        path: &Path,
    ) -> Result<Option<Vec<u8>>> {
        let Some((_, Node::File(clone, id))) = self.resolve(path) else { return Ok(None) };
        let objects = match readers.entry(*clone) {
            Entry::Occupied(open) => open.into_mut(),
            Entry::Vacant(slot) => slot.insert(self.clones[*clone].objects()?),
        };
        Ok(Some(objects.read(*id)?.1))
    }
}

fn is_lfs_rule(line: &str) -> bool {
    !line.starts_with('#') && line.split_whitespace().any(|word| word == "filter=lfs")
}
