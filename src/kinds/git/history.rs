//! Packs history so that the same refs always give the same bytes.
//!
//! Git's own packs depend on its version, its settings and how the origin stores its objects. So
//! git only hands over whole objects, and their order and deltas are decided here: commits come
//! after their parents, each followed by its new trees and files, and each of those is a delta
//! against what the first parent had at the same path.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::Read;

use crate::entry::git::delta;
use crate::entry::git::object::{Mode, ObjectId, ObjectType, header_id, header_ids, tree_entries};
use crate::entry::git::packfile::{Base, PackWriter};
use crate::error::{Code, Problem, Result, limits};
use crate::upstream::git::database::Objects;

/// The longest chain of deltas, as in git.
const MAX_CHAIN: u8 = 50;
/// A larger object is streamed whole, since a delta needs it and its base in memory.
const MAX_DELTA_OBJECT: u64 = 24 << 20;
/// Each object takes about 50 bytes of memory while its repository is packed.
const MAX_OBJECTS: usize = 5_000_000;

/// Where an object has been packed.
#[derive(Clone, Copy)]
struct Placed {
    offset: u64,
    pack: u32,
    /// No chain of deltas that ends here is longer.
    chain: u8,
}

/// Walks history once, pack by pack.
pub struct Walk {
    objects: Objects,
    placed: HashMap<ObjectId, Placed>,
    /// The last file packed under each name and each extension, as bases for new paths.
    namesakes: HashMap<Vec<u8>, ObjectId>,
    /// The number of the current pack.
    pack: u32,
    /// `None` while a pack is only being counted.
    writer: Option<PackWriter>,
}

impl Walk {
    pub fn new(objects: Objects) -> Self {
        Self { objects, placed: HashMap::new(), namesakes: HashMap::new(), pack: 0, writer: None }
    }

    /// `commits` and all of their ancestors.
    pub fn ancestors(&mut self, mut commits: Vec<ObjectId>) -> Result<HashSet<ObjectId>> {
        let mut found: HashSet<ObjectId> = HashSet::new();
        while let Some(id) = commits.pop() {
            if found.insert(id) {
                commits.extend(header_ids(&self.objects.read(id)?.1, "parent")?);
            }
        }
        Ok(found)
    }

    /// The commit that a ref's object stands for.
    pub fn peel(&mut self, mut id: ObjectId) -> Result<Option<ObjectId>> {
        loop {
            match self.objects.read(id)? {
                (ObjectType::Tag, tag) => id = header_id(&tag, "object")?,
                (r#type, _) => return Ok((r#type == ObjectType::Commit).then_some(id)),
            }
        }
    }

    /// How many packs it takes to hold `id` and its history.
    pub fn packs_for(&self, id: ObjectId) -> usize {
        self.placed.get(&id).map_or(self.pack, |placed| placed.pack + 1) as usize
    }

    /// Takes all that `tips` lead to and no earlier pack has, and writes it if there is a `writer`.
    /// Gives the number of objects. If that is none, no pack is counted.
    pub fn next_pack(
        &mut self,
        tips: &BTreeSet<ObjectId>,
        writer: Option<PackWriter>,
    ) -> Result<(u32, Option<PackWriter>)> {
        let before = self.placed.len();
        self.writer = writer;
        // An object stays on the stack until all that it points to has been placed.
        let mut stack: Vec<ObjectId> = tips.iter().rev().copied().collect();
        while let Some(&id) = stack.last() {
            if self.placed.contains_key(&id) {
                stack.pop();
                continue;
            }
            let (r#type, content) = self.objects.read(id)?;
            let earlier =
                header_ids(&content, if r#type == ObjectType::Tag { "object" } else { "parent" })?;
            let height = stack.len();
            stack.extend(earlier.iter().rev().filter(|id| !self.placed.contains_key(id)));
            if stack.len() == height {
                self.place(id, None)?;
                if r#type == ObjectType::Commit {
                    let base = earlier
                        .first()
                        .map(|parent| header_id(&self.objects.read(*parent)?.1, "tree"));
                    let base = base.transpose()?;
                    self.tree(header_id(&content, "tree")?, base, 0)?;
                }
            }
        }
        let objects = (self.placed.len() - before) as u32;
        self.pack += u32::from(objects > 0);
        Ok((objects, self.writer.take()))
    }

    fn tree(&mut self, id: ObjectId, base: Option<ObjectId>, depth: usize) -> Result<()> {
        if self.placed.contains_key(&id) {
            return Ok(());
        }
        limits::check_depth(depth)?;
        self.place(id, base)?;
        let (_, content) = self.objects.read(id)?;
        let (_, base) =
            base.map_or(Ok((ObjectType::Tree, Vec::new())), |base| self.objects.read(base))?;
        let before: HashMap<(&[u8], Mode), ObjectId> = tree_entries(&base)?
            .into_iter()
            .map(|entry| ((entry.name, entry.mode), entry.id))
            .collect();
        for entry in tree_entries(&content)? {
            let base = before.get(&(entry.name, entry.mode)).copied();
            match entry.mode {
                Mode::Folder => self.tree(entry.id, base, depth + 1)?,
                Mode::File | Mode::Link => self.file(entry.id, entry.name, base)?,
                Mode::Submodule => {}
            }
        }
        Ok(())
    }

    fn file(&mut self, id: ObjectId, name: &[u8], base: Option<ObjectId>) -> Result<()> {
        if self.placed.contains_key(&id) {
            return Ok(());
        }
        let extension = &name[name.iter().rposition(|byte| *byte == b'.').unwrap_or(0)..];
        let namesake = || self.namesakes.get(name).or(self.namesakes.get(extension)).copied();
        self.place(id, base.or_else(namesake))?;
        self.namesakes.extend([(name.to_vec(), id), (extension.to_vec(), id)]);
        Ok(())
    }

    /// The chain counts a delta whether or not one turns out to be worthwhile, so that a pack that
    /// is only counted leaves the same state as one that is written.
    fn place(&mut self, id: ObjectId, base: Option<ObjectId>) -> Result<()> {
        if self.placed.len() == MAX_OBJECTS {
            let message = format!("over the limit of {MAX_OBJECTS} objects for a repository");
            return Err(Problem::error(Code::TooLarge, message)
                .fix("copy it to a git server inside, and name that host with --reachable"));
        }
        let base = base
            .and_then(|base| Some((base, *self.placed.get(&base)?)))
            .filter(|(_, placed)| placed.chain < MAX_CHAIN);
        let offset = self.writer.as_ref().map_or(0, |writer| writer.offset);
        let chain = base.map_or(0, |(_, placed)| placed.chain + 1);
        self.placed.insert(id, Placed { offset, pack: self.pack, chain });
        let Some(writer) = &mut self.writer else { return Ok(()) };

        let mut content: Vec<u8> = Vec::new();
        let held = self.objects.with(id, |r#type, size, bytes| match base {
            Some(base) if size <= MAX_DELTA_OBJECT => {
                read_all(bytes, size, &mut content).map(|()| Some((r#type, base)))
            }
            _ => writer.whole(r#type, size, bytes).map(|()| None),
        })?;
        let Some((r#type, (base, placed))) = held else { return Ok(()) };
        let delta = self.objects.with(base, |base_type, size, bytes| {
            let mut base: Vec<u8> = Vec::new();
            if base_type != r#type || size > MAX_DELTA_OBJECT {
                return Ok(None);
            }
            read_all(bytes, size, &mut base)?;
            Ok(delta::encode(&base, &content, content.len() / 4 * 3))
        })?;
        match delta {
            Some(delta) if placed.pack == self.pack => {
                writer.delta(&Base::Offset(placed.offset), &delta)
            }
            Some(delta) => writer.delta(&Base::Id(base), &delta),
            None => writer.whole(r#type, content.len() as u64, content.as_slice()),
        }
    }
}

fn read_all(bytes: &mut dyn Read, size: u64, into: &mut Vec<u8>) -> Result<()> {
    into.resize(size as usize, 0);
    Ok(bytes.read_exact(into)?)
}
