//! What a bundle's tar holds, and where. Every size is known from the plan, so each blob has its
//! place before any is read, and a file, its parts and a stream all get the same bytes.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::{BLOCK, END, header};
use crate::error::Result;
use crate::model::Digest;
use crate::oci::media::annotation;
use crate::store::layout;
use crate::store::push::{Blob, TaggedManifest};

pub struct Contents<'a> {
    pub(super) members: Vec<Member<'a>>,
    /// The digest of the tar's list of references, which determines all its other bytes.
    pub(super) identity: Digest,
    /// The size of the whole tar.
    pub size: u64,
}

pub(super) struct Member<'a> {
    pub header: tar::Header,
    /// Where the content starts. The header is the block before it.
    pub offset: u64,
    pub content: Content<'a>,
}

pub(super) enum Content<'a> {
    Bytes(Bytes),
    /// Still to be read from the source.
    Blob(&'a Blob),
}

impl Content<'_> {
    pub fn size(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Blob(blob) => blob.size,
        }
    }
}

impl<'a> Contents<'a> {
    /// `since` is the digest of the `index.json` whose content the plan leaves out.
    pub fn new(
        blobs: &'a [Blob],
        manifests: &[TaggedManifest],
        index_json: &[u8],
        since: Option<Digest>,
    ) -> Result<Self> {
        let mut references =
            layout::references(manifests.iter().map(TaggedManifest::reference).collect());
        if let Some(since) = since {
            references = references.annotated(annotation::SINCE, since);
        }
        let references = references.to_json();
        let mut contents = Self { members: Vec::new(), identity: Digest::of(&references), size: 0 };
        for (name, bytes) in
            [(layout::INDEX, index_json), layout::MARKER, (layout::REFERENCES, &references)]
        {
            contents.append(name, Content::Bytes(Bytes::copy_from_slice(bytes)))?;
        }
        let mut by_digest: BTreeMap<Digest, Content<'a>> = BTreeMap::new();
        for blob in blobs {
            by_digest.entry(blob.digest).or_insert(Content::Blob(blob));
        }
        for tagged in manifests {
            by_digest.insert(tagged.descriptor.digest, Content::Bytes(tagged.bytes.clone()));
        }
        for (digest, content) in by_digest {
            contents.append(&format!("{}/{}", layout::BLOBS, digest.hex()), content)?;
        }
        contents.size += END.len() as u64;
        Ok(contents)
    }

    fn append(&mut self, name: &str, content: Content<'a>) -> Result<()> {
        let (offset, size) = (self.size + BLOCK, content.size());
        self.members.push(Member { header: header(name, size)?, offset, content });
        self.size = offset + size.next_multiple_of(BLOCK);
        Ok(())
    }
}
