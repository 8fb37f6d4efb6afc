//! Git repositories as files, for git's dumb HTTP protocol.
//!
//! That protocol needs one whole pack with an index, which the user's own `git` makes. A static
//! host cannot answer a shallow clone, so sources with `depth` need the resolver.

use std::collections::BTreeSet;
use std::fs::File;
use std::sync::Arc;

use futures_util::{StreamExt, stream};

use super::Export;
use crate::entry::Entry;
use crate::entry::git::metadata::History;
use crate::entry::git::{packfile, protocol};
use crate::error::{AtPath, Result};
use crate::net::git_url::GitUrl;
use crate::serve::resolve::Found;
use crate::system::scratch::ScratchFolder;
use crate::system::stream::{Extent, file_digest, save};
use crate::upstream::git::Git;

pub(super) fn entry(
    export: &Export<'_>,
    found: &Found,
    entry: &Entry,
    history: &History,
) -> Result<()> {
    let scratch = ScratchFolder::new(&std::env::temp_dir())?;
    let path = scratch.path().join("whole.pack");
    let (store, repository) = (found.snapshot.store.clone(), entry.repository.clone());
    let contents = stream::iter(history.packs.clone()).then(move |pack| {
        let (store, repository) = (store.clone(), repository.clone());
        async move { store.blob(&repository, pack.file.digest, pack.file.size).await }
    });
    let file = Arc::new(File::create(&path).at(&path)?);
    export.runtime.block_on(save(packfile::join(&history.packs, contents), file, 0, &path))?;
    let checksum = Git::default().run_in(scratch.path(), ["index-pack", "whole.pack"])?;
    let pack = format!("pack-{}", checksum.trim());

    let refs: String =
        protocol::listed_refs(history).iter().map(|(id, name)| format!("{id}\t{name}\n")).collect();
    // With no default branch, `HEAD` names one that is not there, as in a new repository.
    let head = format!("ref: {}\n", history.head.as_deref().unwrap_or("refs/heads/linkspan-none"));
    let folders = folders(found);
    for extension in ["pack", "idx"] {
        let path = path.with_extension(extension);
        let whole = File::open(&path).and_then(Extent::whole).at(&path)?;
        let digest = file_digest(&path)?;
        for folder in &folders {
            let name = format!("{folder}/objects/pack/{pack}.{extension}");
            let open = async { Ok(whole.clone().stream()) };
            export.runtime.block_on(export.site.put_blob(&name, digest, open))?;
        }
    }
    for folder in folders {
        export.site.put(
            &format!("{folder}/objects/info/packs"),
            format!("P {pack}.pack\n\n").as_bytes(),
        )?;
        export.site.put(&format!("{folder}/HEAD"), head.as_bytes())?;
        export.site.put(&format!("{folder}/info/refs"), refs.as_bytes())?;
    }
    Ok(())
}

/// A static host matches paths exactly, and clients add `.git` to some spellings and not to others.
fn folders(found: &Found) -> BTreeSet<String> {
    let mut folders: BTreeSet<String> = BTreeSet::new();
    for url in found.element().urls.iter().filter_map(|url| GitUrl::parse(url)) {
        let Some(host) = &url.address.origin else { continue };
        folders.extend(["", ".git"].map(|end| format!("git/{host}/{}{end}", url.spelled_name())));
    }
    folders
}
