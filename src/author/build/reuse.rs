//! Spares a rebuild the packing of entries that have not changed.
//!
//! Only entries made of one file are reused: those with no extras and no carried version, which
//! is what large trees consist of. The file is compared by content and the blobs are checked, so
//! a rebuild does not differ from a first build.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use crate::author::packing::Packed;
use crate::author::packing::packer::Packer;
use crate::author::tree::{Document, EntryFile};
use crate::error::{Class, Code, Problem, Result};
use crate::model::{Element, json};
use crate::oci::{Repository, Tag};
use crate::system::disk::Stamp;

/// The warnings that depend on nothing but the inputs of a fingerprint.
const CACHEABLE_WARNINGS: [Code; 4] =
    [Code::DuplicateVersion, Code::NoKey, Code::NoTargets, Code::OddProtocol];

#[derive(Serialize, Deserialize)]
struct Record {
    element: Element,
    warnings: Vec<Warning>,
}

#[derive(Serialize, Deserialize)]
struct Warning {
    code: Code,
    line: Option<u32>,
    message: String,
    fix: Option<Box<str>>,
}

/// A note in the cache, with a line for each entry: its fingerprint, a space, and its record.
pub(super) struct Reuse<'a> {
    packer: &'a Packer<'a>,
    earlier: HashMap<&'a str, &'a str>,
    lines: Mutex<String>,
}

impl Reuse<'_> {
    /// Runs `build` with the last build's note, and leaves the next one.
    pub fn during<T>(packer: &Packer<'_>, build: impl FnOnce(&Reuse<'_>) -> T) -> T {
        let cache = &packer.options.downloader.cache;
        let subject = format!("entries of {:?}", packer.tree.root.path().canonicalize());
        // Another program may pack the same file in another way.
        let program = format!("{:?}\n", std::env::current_exe().map(|path| Stamp::of(&path)));
        let note =
            packer.output.lasts().then(|| cache.note(&subject)).flatten().unwrap_or_default();
        let lines = note.strip_prefix(&program).unwrap_or_default().lines();
        let earlier = lines.filter_map(|line| line.split_once(' ')).collect();
        let reuse = Reuse { packer, earlier, lines: Mutex::new(program.clone()) };
        let built = build(&reuse);
        let lines = reuse.lines.into_inner().unwrap_or_else(PoisonError::into_inner);
        if lines != program {
            cache.set_note(&subject, &lines);
        }
        built
    }

    /// What an earlier build made of this entry, or else what `pack` makes of it.
    pub fn or_pack(
        &self,
        file: &EntryFile,
        document: &Document,
        pack: impl FnOnce() -> Result<Packed>,
    ) -> Result<Packed> {
        let Some(fingerprint) = self.fingerprint(file, document) else { return pack() };
        let remember = |record: &str| {
            self.lines.lock().unwrap_or_else(PoisonError::into_inner).extend([
                &fingerprint,
                " ",
                record,
                "\n",
            ]);
        };
        if let Some(record) = self.earlier.get(fingerprint.as_str())
            && let Some(packed) = self.restore(file, record)
        {
            remember(record);
            return Ok(packed);
        }
        let packed = pack()?;
        if let Some(record) = record(&packed) {
            remember(&record);
        }
        Ok(packed)
    }

    /// A hash of all that the entry is made from.
    fn fingerprint(&self, file: &EntryFile, document: &Document) -> Option<String> {
        let Packer { tree, output, .. } = self.packer;
        // An inline key may expire while its file stays the same.
        if !output.lasts()
            || file.extras.is_some()
            || tree.keys.is_incomplete(&file.address)
            || self.packer.vendors(&file.address)
            || document.text().contains("PGP")
        {
            return None;
        }
        let mut hasher = blake3::Hasher::new();
        let keys = tree.keys.of(&file.address, &[]).into_iter().map(|key| key.armor.as_str());
        let names = [
            file.address.name(),
            file.address.kind.as_str(),
            tree.settings.namespace_of(&file.address),
        ];
        for part in [document.text()].into_iter().chain(names).chain(keys) {
            hasher.update(part.as_bytes()).update(b"\0");
        }
        if let Some(table) = &tree.settings.annotations {
            hasher.update(&json::compact(table));
        }
        Some(hasher.finalize().to_hex().to_string())
    }

    fn restore(&self, file: &EntryFile, record: &str) -> Option<Packed> {
        let Record { element, warnings } = serde_json::from_str(record).ok()?;
        let problem = |Warning { code, line, message, fix }: Warning| Problem {
            class: Class::Invalid,
            source: None,
            line,
            fix,
            ..Problem::warning(code, message).in_file(&file.path)
        };
        let problems = warnings.into_iter().map(problem).collect();
        let manifest = self.packer.output.keep(element.digest?)?;
        self.packer.tag(&Repository::of(&file.address), &Tag::entry(), &manifest);
        Some(Packed { element: Some(element), problems })
    }
}

fn record(packed: &Packed) -> Option<String> {
    let element = packed.element.clone().filter(|element| element.packages.is_empty())?;
    let warning = |Problem { code, line, message, fix, .. }: Problem| {
        CACHEABLE_WARNINGS.contains(&code).then_some(Warning { code, line, message, fix })
    };
    let warnings =
        packed.problems.iter().cloned().map(warning).collect::<Option<Vec<Warning>>>()?;
    serde_json::to_string(&Record { element, warnings }).ok()
}
