//! `extraDevfileEntries.yaml`: samples, and stacks that have no folder.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::yaml::Node;
use super::{Devfile, fields, read_listing, top_level};
use crate::archive::Root;
use crate::entry::devfile::Listing;
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::{Address, Kind};

pub struct Extra {
    pub address: Address,
    pub listing: Listing,
    pub file: PathBuf,
    pub line: usize,
    /// Those under `samples/`, by version; an entry without versions has its own under "".
    pub devfiles: BTreeMap<String, Devfile>,
}

/// The entries that have no errors, samples first.
pub fn extras(root: &Root, problems: &mut Vec<Problem>) -> Result<Vec<Extra>> {
    let Some(file) = top_level(root, "extraDevfileEntries.yaml")? else { return Ok(Vec::new()) };
    let top = read_listing(root, &file, problems)?;
    let samples = top_level(root, "samples")?;
    let mut all: Vec<Extra> = Vec::new();
    for kind in [Kind::Sample, Kind::Stack] {
        let list = top.get(kind.plural()).at(&file)?;
        for (position, node) in list.items().at(&file)?.iter().enumerate() {
            let read = Extra::read(kind, node, &file).at(&file).map_err(|problem| vec![problem]);
            let folder = samples.as_deref().filter(|_| kind == Kind::Sample);
            match read.and_then(|extra| extra.with_devfiles(root, folder)) {
                Ok(mut extra) => {
                    extra.listing.position = Some(position);
                    all.push(extra);
                }
                Err(errors) => problems.extend(errors),
            }
        }
    }
    Ok(all)
}

impl Extra {
    fn read(kind: Kind, node: &Node, file: &Path) -> Result<Self> {
        let name = node.get("name")?.required()?;
        let address = Address::new(kind, None, &name).map_err(|bad| bad.on_line(node.line))?;
        let mut listing = fields::listing(node)?;
        let versions = fields::versions(&node.get("versions")?)?;
        let sourceless = match versions.iter().find(|(release, _)| release.git.is_none()) {
            Some((_, line)) => Some(*line),
            None => (versions.is_empty() && listing.git.is_none()).then_some(node.line),
        };
        if let Some(line) = sourceless.filter(|_| kind == Kind::Sample) {
            return Err(Problem::error(Code::MissingField, format!("sample {name} has no `git`"))
                .fix("give its repository under `git.remotes`")
                .on_line(line));
        }
        listing.versions = versions.into_iter().map(|(release, _)| release).collect();
        let (file, line) = (file.to_owned(), node.line);
        Ok(Self { address, listing, file, line, devfiles: BTreeMap::new() })
    }

    fn with_devfiles(mut self, root: &Root, samples: Option<&Path>) -> Result<Self, Vec<Problem>> {
        let Some(samples) = samples else { return Ok(self) };
        let versions = self.listing.versions.iter().map(|release| release.version.as_str());
        for version in versions.chain(self.listing.versions.is_empty().then_some("")) {
            let folder = samples.join(&self.listing.name).join(version);
            if !folder.is_dir() {
                continue;
            }
            let found = root.follow(&folder).at(&folder).and_then(|_| Devfile::find(&folder));
            if let Some(path) = found.map_err(|problem| vec![problem])? {
                self.devfiles.insert(version.to_owned(), Devfile::read(root, &path)?);
            }
        }
        Ok(self)
    }
}
