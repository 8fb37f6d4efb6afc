//! Puts a root module into the working copy, with the local modules that it calls.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::copy::WorkingCopy;
use crate::error::{Code, Problem, Result};
use crate::model::Client;
use crate::system::paths::normalized;
use crate::terraform::boundary::{ALLOW_READ, Boundary, Content, OUTSIDE};
use crate::terraform::configuration::early_evaluation::{EarlyEvaluation, FileRead, ModulePlace};
use crate::terraform::configuration::source::CallTarget;
use crate::terraform::configuration::{self, Budget, Certainty, Configuration, ModuleCall, lock};

/// Version managers look for these in each folder above the one that a client runs in.
const VERSION_FILES: [&str; 3] = [".opentofu-version", ".terraform-version", ".tool-versions"];

/// The files that `init` is to run among. Both folders are given by their real paths.
pub struct RootModule<'a> {
    pub folder: &'a Path,
    /// The folder of a Terragrunt unit, whose files lie over those of `folder`.
    pub overlay: Option<&'a Path>,
    /// The files that Terragrunt generates, which lie over both.
    pub generated: BTreeMap<String, Vec<u8>>,
    pub boundary: &'a Boundary,
    pub client: Client,
}

/// Whether `init` reads a file of this name.
pub fn is_read_by_init(name: &str) -> bool {
    configuration::is_configuration(name)
        || configuration::is_variables(name)
        || configuration::is_test(name)
        || name == lock::FILE_NAME
}

impl RootModule<'_> {
    /// Gives the copies of the modules' folders.
    pub fn copy_to(&self, copy: &mut WorkingCopy) -> Result<Vec<PathBuf>> {
        copy.discard(self.folder)?;
        let mut pending: Vec<PathBuf> = vec![self.folder.join("tests"), self.folder.to_owned()];
        let mut seen: BTreeSet<PathBuf> = BTreeSet::new();
        let (budget, mut needs_repository) = (Budget::default(), false);
        while let Some(named) = pending.pop() {
            let overlay = self.overlay_of(&named);
            let folder = if overlay.is_some() { Some(named) } else { copy.add_links(&named)? };
            let Some(folder) = folder.filter(|folder| seen.insert(folder.clone())) else {
                continue;
            };
            let files = self.copy_folder(&folder, overlay.as_deref(), copy)?;
            let files = || files.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice()));
            let calls = Configuration::read_within(files(), &budget.part()).calls;
            pending.extend(local_modules(&folder, &calls));
            if folder == self.folder || folder == self.folder.join("tests") {
                for (name, bytes) in files().filter(|(name, _)| configuration::is_test(name)) {
                    let calls = configuration::test_calls(name, bytes, &budget.part());
                    pending.extend(local_modules(self.folder, &calls.unwrap_or_default()));
                }
            }
            let is_uncertain = calls.iter().any(|call| call.certainty != Certainty::Exact);
            if is_uncertain && folder == self.folder {
                let mut layers = [self.folder].into_iter().chain(self.overlay);
                layers.find_map(|it| self.boundary.unread_variables(it)).map_or(Ok(()), Err)?;
            }
            let place = ModulePlace { folder: &folder, root: self.folder };
            let early = EarlyEvaluation::of(&Vec::from_iter(files()), place, &budget.part());
            early.reads.iter().try_for_each(|read| self.copy_read_file(&folder, read, copy))?;
            needs_repository |= is_uncertain || early.is_computed;
        }
        // Only the client can tell which folders and files a computed expression leads to.
        if needs_repository {
            copy.add_tree(self.boundary.repository(), self.boundary)?;
            copy.add_tree(self.folder, self.boundary)?;
        }
        for above in self.folder.ancestors().skip(1) {
            for file in VERSION_FILES.map(|name| above.join(name)) {
                copy.add_file(&file, &file, self.boundary)?;
            }
        }
        Ok(seen.iter().map(|folder| copy.of(folder)).collect())
    }

    /// Without such a file, a client might work out another source than it does for the user.
    fn copy_read_file(&self, folder: &Path, read: &FileRead, copy: &WorkingCopy) -> Result<()> {
        let Some(path) = read.path.as_deref().map(normalized) else { return Ok(()) };
        if self.boundary.admits(&path, Content::Data) {
            return copy.add_needed_file(&path);
        }
        let message = format!("`init` needs {} for this, which {OUTSIDE}", path.display());
        let problem = Problem::error(Code::UnsafePath, message).fix(ALLOW_READ);
        Err(problem.in_file(folder.join(&read.place.file)).on_line(read.place.line))
    }

    /// The unit's folder that lies over `folder`, if it has one.
    fn overlay_of(&self, folder: &Path) -> Option<PathBuf> {
        let overlay = self.overlay?.join(folder.strip_prefix(self.folder).ok()?);
        overlay.is_dir().then_some(overlay)
    }

    /// Gives the files that this client reads in the copy.
    fn copy_folder(
        &self,
        folder: &Path,
        overlay: Option<&Path>,
        copy: &mut WorkingCopy,
    ) -> Result<BTreeMap<String, Vec<u8>>> {
        let is_root = folder == self.folder;
        let wanted: fn(&str) -> bool = match is_root {
            true => is_read_by_init,
            false => |name| configuration::is_configuration(name) || configuration::is_test(name),
        };
        let mut files = BTreeMap::from_iter(self.boundary.read_folder(folder, wanted)?);
        copy.add_folder(folder, self.boundary)?;
        if let Some(overlay) = overlay {
            files.extend(self.boundary.read_folder(overlay, wanted)?);
            copy.overlay(overlay, folder, self.boundary)?;
        }
        for (name, content) in self.generated.iter().filter(|_| is_root) {
            copy.write(&folder.join(name), content)?;
            files.insert(name.clone(), content.clone());
        }
        files.retain(|name, _| self.client.reads(name));
        Ok(files)
    }
}

fn local_modules(from: &Path, calls: &[ModuleCall]) -> Vec<PathBuf> {
    let folder = |call: &ModuleCall| match CallTarget::parse(&call.source) {
        CallTarget::Local(relative) => Some(normalized(&from.join(relative))),
        CallTarget::Registry(_) | CallTarget::Direct => None,
    };
    calls.iter().filter_map(folder).collect()
}
