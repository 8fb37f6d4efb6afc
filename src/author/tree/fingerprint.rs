//! Tells cheaply whether a tree has changed.

use std::hash::{Hash, Hasher};

use rayon::prelude::*;

use super::paths;
use crate::archive::{IGNORE_FILE, Item, Root};
use crate::error::limits;
use crate::system::disk::Stamp;

/// A number that changes when any file that a build reads does, short of those that an
/// entry names outside the usual folders.
pub fn fingerprint(root: &Root) -> u64 {
    let mut items = root.list(root.path(), &mut Vec::new());
    items.retain(|item| paths::is_top_level(&item.name) || item.name == IGNORE_FILE);
    stamp(root, &items, 0)
}

fn stamp(root: &Root, items: &[Item], depth: usize) -> u64 {
    let one = |item: &Item| {
        let mut hasher = std::hash::DefaultHasher::new();
        item.path.hash(&mut hasher);
        match item.is_folder {
            true if depth < limits::DEPTH && !item.path.is_symlink() => {
                stamp(root, &root.list(&item.path, &mut Vec::new()), depth + 1).hash(&mut hasher);
            }
            _ => Stamp::of(&item.path).hash(&mut hasher),
        }
        hasher.finish()
    };
    items.par_iter().map(one).reduce(|| 0, u64::wrapping_add)
}
