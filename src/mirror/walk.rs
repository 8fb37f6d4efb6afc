//! Reads a folder of configuration, and the local modules that it calls.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Job;
use super::clients::Installer;
use super::folders::Folders;
use super::needs::{AddedFile, Call, GitSource, Needs, Requirement, Target, shown};
use super::request::RootModule;
use crate::error::{Code, Problem, Result};
use crate::kinds::module::Fetched;
use crate::model::{Client, Kind};
use crate::net::git_url::GitUrl;
use crate::net::module_source::{ModulePackage, ModuleSource};
use crate::system::paths::normalized;
use crate::terraform::configuration::source::{self, CallTarget};
use crate::terraform::configuration::{
    self, Budget, Certainty, Configuration, FileLine, ModuleCall, Provider,
};
use crate::terraform::constraint::Constraint;

pub(super) struct Walk<'a> {
    job: &'a Job<'a>,
    folders: Folders<'a>,
    installer: &'a Installer,
    /// The folder that `init` runs in, if it is among these.
    root: Option<PathBuf>,
    pending: Vec<PathBuf>,
    /// Each folder and each test file gets a part of it.
    budget: Budget,
    needs: Needs,
}

impl<'a> Walk<'a> {
    /// A root module on disk, with its tests.
    pub fn root(
        job: &'a Job<'a>,
        path: &Path,
        module: &'a RootModule,
        added: &[AddedFile],
    ) -> Needs {
        let mut walk = Self::new(job, Folders::Disk(&module.boundary), &module.installer);
        let root = match walk.folders.enter(path, ".") {
            Ok(root) => root,
            Err(problem) => return problem.into(),
        };
        walk.root = Some(root.clone());
        for folder in [root.clone(), root.join("tests")]
            .into_iter()
            .filter(|folder| *folder == root || folder.is_dir())
        {
            let read = walk.tests(&root, &folder);
            walk.needs.problems.extend(read.err());
        }
        walk.finish(root, added)
    }

    /// The folder `subdir` of a downloaded module.
    pub fn fetched(
        job: &'a Job<'a>,
        fetched: &'a Fetched,
        label: &'a str,
        subdir: &str,
        call: &'a Call,
    ) -> Result<Needs> {
        let top = Path::new(fetched.subdir.as_deref().unwrap_or_default());
        Self::called(job, Folders::Module(&fetched.files, label), top, subdir, call)
    }

    /// The folder at `subdir` from `top`, as `call` gets it.
    pub fn called(
        job: &'a Job<'a>,
        folders: Folders<'a>,
        top: &Path,
        subdir: &str,
        call: &'a Call,
    ) -> Result<Needs> {
        let start = folders.enter(top, subdir.trim_start_matches('/'))?;
        Ok(Self::new(job, folders, &call.installer).finish(start, &call.added_files))
    }

    /// A root that has only the files that Terragrunt puts there.
    pub fn generated(
        job: &'a Job<'a>,
        path: &Path,
        module: &'a RootModule,
        added: &[AddedFile],
    ) -> Needs {
        Self::new(job, Folders::Disk(&module.boundary), &module.installer)
            .finish(path.to_owned(), added)
    }

    fn new(job: &'a Job<'a>, folders: Folders<'a>, installer: &'a Installer) -> Self {
        let (pending, budget, needs) = Default::default();
        Self { job, folders, installer, root: None, pending, budget, needs }
    }

    fn finish(mut self, start: PathBuf, added: &[AddedFile]) -> Needs {
        self.pending.push(start.clone());
        let mut seen: BTreeSet<PathBuf> = BTreeSet::new();
        while let Some(folder) = self.pending.pop() {
            if seen.insert(folder.clone()) {
                let read = self.folder(&folder, if folder == start { added } else { &[] });
                self.needs.problems.extend(read.err());
            }
        }
        self.needs
    }

    fn folder(&mut self, folder: &Path, added: &[AddedFile]) -> Result<()> {
        let found = self.configuration(folder, added)?;
        let folders = self.folders;
        let place = |name: &str, line: usize| match added.iter().find(|file| file.name == name) {
            Some(file) => FileLine { file: file.origin.clone(), line: file.line.unwrap_or(line) },
            None => FileLine { file: folders.label(folder, name), line },
        };
        for problem in &found.problems {
            let name = problem.file.as_deref().unwrap_or(Path::new("")).to_string_lossy();
            let place = place(&name, problem.line.unwrap_or_default() as usize);
            self.needs.problems.push(place.blame(Problem { file: None, ..problem.clone() }));
        }
        if let Folders::Disk(boundary) = folders
            && self.root.as_deref() == Some(folder)
            && found.calls.iter().any(|call| call.certainty != Certainty::Exact)
        {
            self.needs.problems.extend(boundary.unread_variables(folder));
        }
        for provider in &found.providers {
            self.require(provider, &place(&provider.place.file, provider.place.line));
        }
        for call in &found.calls {
            self.call(folder, call, place(&call.place.file, call.place.line));
        }
        Ok(())
    }

    fn require(&mut self, provider: &Provider, place: &FileLine) {
        if provider.only_for.zip(self.installer.client()).is_some_and(|(only, this)| only != this) {
            return;
        }
        match requirement(provider, place) {
            Ok(requirement) => self.needs.providers.push(requirement),
            Err(problem) => self.needs.problems.push(place.blame(problem)),
        }
    }

    fn configuration(&self, folder: &Path, added: &[AddedFile]) -> Result<Arc<Configuration>> {
        let is_root = self.root.as_deref() == Some(folder);
        match self.folders {
            // Only a root reads files of variables, so it is not shared with those that call it.
            Folders::Disk(boundary) if added.is_empty() && !is_root => {
                self.job
                    .parsed
                    .get(folder, self.installer, boundary, || self.parse(folder, added, false))
            }
            Folders::Disk(_) | Folders::Module(..) | Folders::Git(..) => {
                self.parse(folder, added, is_root).map(Arc::new)
            }
        }
    }

    fn parse(&self, folder: &Path, added: &[AddedFile], is_root: bool) -> Result<Configuration> {
        let wanted: fn(&str) -> bool = match is_root {
            true => {
                |name| configuration::is_configuration(name) || configuration::is_variables(name)
            }
            false => configuration::is_configuration,
        };
        let own = self.folders.read(folder, wanted)?;
        let own = own.iter().filter(|(name, _)| added.iter().all(|file| file.name != *name));
        let files: Vec<(&str, &[u8])> = own
            .map(|(name, bytes)| (&**name, &**bytes))
            .chain(added.iter().map(|file| (&*file.name, &*file.content)))
            .collect();
        let is_read = |(name, _): &(&str, &[u8])| {
            let Some((stem, end)) =
                name.rsplit_once(".tofu").filter(|(_, end)| ["", ".json"].contains(end))
            else {
                return true;
            };
            match (self.installer.exactly, self.installer.client()) {
                (Some(Client::Terraform), _) => false,
                // Terraform reads the `.tf` file that a `.tofu` file hides from OpenTofu.
                (_, Some(Client::Terraform)) => {
                    files.iter().all(|(other, _)| *other != format!("{stem}.tf{end}"))
                }
                (_, Some(Client::Tofu) | None) => true,
            }
        };
        Ok(Configuration::read_within(files.iter().copied().filter(is_read), &self.budget.part()))
    }

    /// The local sources of a test are relative to the `root`, wherever its file is.
    fn tests(&mut self, root: &Path, folder: &Path) -> Result<()> {
        let files = self.folders.read(folder, configuration::is_test)?;
        if files.is_empty() {
            return Ok(());
        }
        let known = self.configuration(root, &[])?;
        for (name, bytes) in files {
            let file = self.folders.label(folder, name);
            let read =
                configuration::test_calls(&file, &bytes, &self.budget.part()).and_then(|calls| {
                    Ok((
                        calls,
                        configuration::test_providers(
                            &file,
                            &bytes,
                            &known.providers,
                            &self.budget.part(),
                        )?,
                    ))
                });
            match read {
                Ok((calls, providers)) => {
                    calls.iter().for_each(|call| self.call(root, call, call.place.clone()));
                    providers.iter().for_each(|provider| self.require(provider, &provider.place));
                }
                Err(problem) => self.needs.problems.push(problem.in_file(file)),
            }
        }
        Ok(())
    }

    fn call(&mut self, folder: &Path, call: &ModuleCall, place: FileLine) {
        if call.certainty == Certainty::FromDefaults {
            let message = "this source or version was worked out from the default of a variable";
            let fix = "if the variable gets another value, give that module's address to `mirror`";
            self.needs
                .problems
                .push(place.blame(Problem::warning(Code::Assumed, message).fix(fix)));
        }
        if let Err(problem) = self.follow(folder, call, &place) {
            self.needs.problems.push(place.blame(problem));
        }
    }

    fn follow(&mut self, folder: &Path, call: &ModuleCall, place: &FileLine) -> Result<()> {
        if call.certainty == Certainty::Unknown {
            let message = format!("module {:?} has a computed source or version", call.name);
            return Err(Problem::warning(Code::NotFollowed, message)
                .fix("give the module's address to `mirror` as well"));
        }
        let on_disk = matches!(self.folders, Folders::Disk(_));
        let target = match CallTarget::parse(&call.source) {
            CallTarget::Local(relative) => {
                self.pending.push(self.folders.enter(folder, &relative)?);
                return Ok(());
            }
            CallTarget::Registry(module) => {
                let version = call.version.as_deref().unwrap_or_default();
                Target::Registry(module, Constraint::parse(Kind::Module, version)?)
            }
            CallTarget::Direct => direct_target(self.job, &call.source, on_disk.then_some(folder))?,
        };
        self.needs.calls.push((Call::new(target, self.installer), Some(place.clone())));
        Ok(())
    }
}

/// What a source that asks no registry leads to. `caller` is the calling folder, if it is on disk.
pub(super) fn direct_target(job: &Job<'_>, source: &str, caller: Option<&Path>) -> Result<Target> {
    let target = match (
        GitSource::parse(source),
        ModuleSource::parse(source).map(|parsed| parsed.package),
    ) {
        (Ok(Some(git)), _) if GitUrl::parse(&git.url).is_some() => Some(Target::Git(git)),
        (Ok(Some(git)), _) => caller
            .and_then(|folder| own_repository(&git.url, folder))
            .map(|url| Target::Git(GitSource { url, ..git })),
        (_, Ok(ModulePackage::Archive(url))) => {
            let is_reachable = url
                .authority()
                .rsplit('@')
                .next()
                .and_then(|host| host.parse().ok())
                .is_some_and(|host| job.is_reachable_host(&host));
            is_reachable.then(|| Target::Archive(source.to_owned()))
        }
        _ => None,
    };
    target.ok_or_else(|| {
        Problem::warning(
            Code::NotRedirected,
            format!("{} cannot be redirected to a mirror", shown(source)),
        )
        .fix(
            "add it to the tree and call it by its registry address; or make it reachable on the \
             other side, and name its host with --reachable",
        )
    })
}

/// The path of the repository at `url`, if that holds `folder` and so crosses with it.
fn own_repository(url: &str, folder: &Path) -> Option<String> {
    let here = std::path::absolute(Path::new(".").join(folder)).ok()?;
    let path =
        normalized(&here.join(url.strip_prefix("file://").unwrap_or(url))).canonicalize().ok()?;
    let mut around = here.ancestors().filter_map(|each| each.canonicalize().ok());
    around.any(|each| each == path).then(|| path.to_string_lossy().into_owned())
}

fn requirement(provider: &Provider, place: &FileLine) -> Result<Requirement> {
    Ok(Requirement {
        address: source::provider(&provider.source)?,
        constraint: Constraint::parse(Kind::Provider, &provider.constraints.join(", "))?,
        place: Some(place.clone()),
    })
}
