//! All that a bundle's tar holds, whether or not a reader would ever look at it.

use std::collections::HashSet;

use super::read::Span;
use super::{BLOCK, Bundle, layout};
use crate::error::{AtPath, Result, limits};
use crate::model::Digest;

const CHUNK: u64 = 256 << 10;

impl Bundle {
    /// Describes whatever is in the tar besides the layout's own files and the `accounted` blobs.
    /// `index_json` is the digest that the top `index.json` must have.
    pub fn surplus(&self, accounted: &HashSet<Digest>, index_json: Digest) -> Result<Vec<String>> {
        let members = self.tar.members().at(&self.path)?;
        let mut surplus: Vec<String> = Vec::new();
        let mut seen: HashSet<&str> = HashSet::new();
        for (position, (name, span)) in members.iter().enumerate() {
            let shown = name.escape_debug();
            if !seen.insert(name) {
                surplus.push(format!("a second {shown}"));
            } else if !self.is_expected(name, *span, accounted, index_json)? {
                surplus.push(shown.to_string());
            }
            let next = members.get(position + 1).map(|(_, next)| next.offset - BLOCK);
            if !self.is_blank(span.offset + span.size, next.unwrap_or(self.tar.size()))? {
                surplus.push(format!("bytes after {shown} that are in no member"));
            }
        }
        Ok(surplus)
    }

    fn is_expected(
        &self,
        name: &str,
        span: Span,
        accounted: &HashSet<Digest>,
        index_json: Digest,
    ) -> Result<bool> {
        let hex = name.strip_prefix(layout::BLOBS).and_then(|rest| rest.strip_prefix('/'));
        if let Some(digest) = hex.and_then(|hex| Digest::from_hex(hex).ok()) {
            return Ok(hex == Some(&digest.hex()) && accounted.contains(&digest));
        }
        let has_digest = |digest: Digest| -> Result<bool> {
            let fits = limits::INDEX.check(span.size).is_ok();
            Ok(fits && Digest::of(self.tar.read(span)?) == digest)
        };
        match name {
            layout::REFERENCES => Ok(true),
            layout::INDEX => has_digest(index_json),
            _ if name == layout::MARKER.0 => has_digest(Digest::of(layout::MARKER.1)),
            // A tar that was made by hand from a build folder lists the folders too.
            _ => {
                let folder = name.trim_end_matches('/');
                let is_parent = format!("{}/", layout::BLOBS).starts_with(&format!("{folder}/"));
                Ok(span.size == 0 && (is_parent || matches!(folder, "" | ".")))
            }
        }
    }

    fn is_blank(&self, start: u64, end: u64) -> Result<bool> {
        for offset in (start..end).step_by(CHUNK as usize) {
            let bytes = self.tar.read(Span { offset, size: CHUNK.min(end - offset) })?;
            if bytes.iter().any(|byte| *byte != 0) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
