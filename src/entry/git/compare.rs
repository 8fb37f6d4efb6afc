//! What replacing a published git repository would drop or change.

use super::metadata::{History, noun, short_name};
use crate::entry::compare::{Loss, changed};

/// A tag must stay where it is. A branch may move, but not back to what an older tree had.
pub fn losses(old: &History, new: &History) -> Vec<Loss> {
    let is_older = new.packs.len() < old.packs.len() && old.packs.starts_with(&new.packs);
    let mut losses: Vec<Loss> = Vec::new();
    for (name, before) in &old.refs {
        let subject = format!("{} {}", noun(name), short_name(name));
        match new.refs.get(name) {
            None => losses.push(Loss::Dropped(subject)),
            Some(after) if after.commit == before.commit => {}
            Some(after) if name.starts_with("refs/tags/") || is_older => {
                losses.push(changed(&subject, &before.commit, &after.commit));
            }
            Some(_) => {}
        }
    }
    if old.head.is_some() && new.head.is_none() {
        losses.push(Loss::Dropped("default branch, which sources with no ref need".to_owned()));
    }
    losses
}
