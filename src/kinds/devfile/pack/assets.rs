//! The icons, projects and sample devfiles of one entry. Those in the tree are always carried, and
//! the others when vendoring. They have a manifest apart, so vendoring changes no stack's digest.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::project;
use crate::archive::{Files, secrets};
use crate::author::packing::packer::Packer;
use crate::entry::devfile::format::asset;
use crate::entry::devfile::{LeftOut, Project, format};
use crate::error::{AtPath, Code, OrNote, Problem, Result, limits};
use crate::kinds::devfile::tree::{Devfile, Starter};
use crate::kinds::provider::file::Location;
use crate::model::{Address, Digest};
use crate::net::parse_url;
use crate::oci::{Descriptor, Manifest, Repository, Tag, media};
use crate::system::disk;

/// What cannot be carried is reported and stays remote, so `--keep-going` still builds the stack.
pub(super) struct Assets<'a> {
    packer: &'a Packer<'a>,
    repository: Repository,
    downloads: bool,
    problems: &'a mut Vec<Problem>,
    /// By title.
    layers: BTreeMap<String, Descriptor>,
    /// Versions mostly share their projects and icons, and each is fetched once.
    projects: HashMap<Project, Result<Descriptor>>,
    icons: HashMap<String, Result<Vec<u8>>>,
    /// How many are not carried.
    pub remote: usize,
}

impl<'a> Assets<'a> {
    pub fn new(packer: &'a Packer<'a>, address: &Address, problems: &'a mut Vec<Problem>) -> Self {
        Self {
            packer,
            repository: Repository::of(address),
            downloads: packer.vendors(address) && !packer.is_offline(),
            problems,
            layers: BTreeMap::new(),
            projects: HashMap::new(),
            icons: HashMap::new(),
            remote: 0,
        }
    }

    /// The manifest, if anything is carried.
    pub fn finish(self) -> Result<Option<Digest>> {
        if self.layers.is_empty() {
            return Ok(None);
        }
        let layers = self.layers.into_iter().map(|(title, layer)| layer.titled(title));
        let manifest = Manifest::artifact(format::ASSETS, layers.collect());
        Ok(Some(self.packer.manifest(&self.repository, &Tag::entry(), manifest, None)?.digest))
    }

    pub fn warn(&mut self, warnings: impl IntoIterator<Item = Problem>) {
        self.problems.extend(warnings);
    }

    /// Adds a layer, or notes that it stays remote. Gives whether it is carried.
    fn add(&mut self, layer: Option<Result<Descriptor>>) -> bool {
        let layer = layer.and_then(|made| made.or_note(self.problems));
        let carried = layer.is_some();
        self.remote += usize::from(!carried);
        self.layers.extend(layer.map(|layer| (layer.title().to_owned(), layer)));
        carried
    }

    pub fn devfile(&mut self, version: &str, devfile: &Devfile) -> Result<()> {
        let layer = self.packer.bytes(format::DEVFILE, &asset::devfile(version), &devfile.bytes)?;
        self.add(Some(Ok(layer)));
        Ok(())
    }

    /// `icon` is a URL, or a path from `folder`. `file` is where it is written.
    pub fn icon(&mut self, version: &str, icon: &str, folder: &Path, file: &Path) {
        if icon.is_empty() || icon.starts_with("data:") {
            return;
        }
        let packer = self.packer;
        let mut is_download = false;
        let bytes = match Location::parse(icon.to_owned()) {
            Ok(Location::Path(path)) => Some(local_icon(packer, folder, &path)),
            Ok(Location::Url(url)) if self.downloads => {
                is_download = true;
                let known = self.icons.entry(url);
                Some(known.or_insert_with_key(|url| download_icon(packer, url)).clone())
            }
            _ => None,
        };
        let store = |bytes: Vec<u8>| {
            let (extension, media_type) = format::image_type(&bytes).ok_or_else(|| {
                Problem::error(Code::BadIcon, "not an SVG, PNG, JPEG, GIF, WebP or ICO image")
                    .fix("set `icon` to the image itself, not to a page that shows it")
            })?;
            secrets::refuse_private_key(&bytes).map_err(|problem| problem.on_line(0))?;
            packer.bytes(media_type, &asset::icon(version, extension), &bytes)
        };
        let fix =
            "it is not carried; set `icon` to a URL that gives the image, or to a file in the tree";
        let explain = |problem: Problem| {
            match is_download {
                // A stack works without its icon, and a public tree's URLs are not the user's to repair.
                true => {
                    problem.about("icon").unless_local(|problem| problem.into_warning().fix(fix))
                }
                false => problem.about("icon"),
            }
        };
        self.add(bytes.map(|bytes| bytes.and_then(store).map_err(explain).at(file)));
    }

    /// Gives those that stay remote. `folder` is the devfile's, if it is in the tree.
    pub fn starters(
        &mut self,
        version: &str,
        devfile: &Devfile,
        folder: Option<&Path>,
    ) -> BTreeMap<String, Project> {
        let mut remote: BTreeMap<String, Project> = BTreeMap::new();
        for Starter { name, project, line } in &devfile.starters {
            let title = asset::project(version, name);
            // A sample's own files have this title already.
            if self.layers.contains_key(&title) {
                continue;
            }
            let subject = format!("starter project {name}");
            let here = |problem| super::on_behalf(problem, &subject, &devfile.path, *line);
            if !project.git.is_empty() {
                let local = crate::net::module_source::local_repository_warning(&project.git);
                self.problems.extend(local.map(here));
            }
            let mut warnings: Vec<Problem> = Vec::new();
            let layer = self.starter(project, folder, &mut warnings);
            self.problems.extend(warnings.into_iter().map(here));
            let left_out = left_out(layer.as_ref());
            if !self.add(layer.map(|made| made.map(|zip| zip.titled(title)).map_err(here))) {
                remote.insert(name.clone(), Project { left_out, ..project.clone() });
            }
        }
        remote
    }

    /// A download's `warnings` are given only for the first version that has it.
    fn starter(
        &mut self,
        project: &Project,
        folder: Option<&Path>,
        warnings: &mut Vec<Problem>,
    ) -> Option<Result<Descriptor>> {
        let packer = self.packer;
        if project.git.is_empty() && !project.zip.contains("://") {
            let files = project::local(packer, folder?, project, warnings);
            return Some(files.and_then(|files| zip(packer, &files)));
        }
        let fetch = |project: &Project| zip(packer, &project::download(packer, project, warnings)?);
        self.downloads
            .then(|| self.projects.entry(project.clone()).or_insert_with_key(fetch).clone())
    }

    /// Carries a sample's own files as the project `name`, and gives them, or else what stays remote.
    pub fn sample(
        &mut self,
        version: &str,
        name: &str,
        project: &Project,
        here: &dyn Fn(Problem) -> Problem,
    ) -> Result<Files, Box<Project>> {
        let mut warnings: Vec<Problem> = Vec::new();
        let files = self.downloads.then(|| project::download(self.packer, project, &mut warnings));
        self.problems.extend(warnings.into_iter().map(here));
        let layer = files.as_ref().map(|files| {
            let zip = files.as_ref().map_err(Problem::clone).and_then(|all| zip(self.packer, all));
            zip.map(|zip| zip.titled(asset::project(version, name))).map_err(here)
        });
        let left_out = left_out(layer.as_ref());
        match (self.add(layer), files) {
            (true, Some(Ok(files))) => Ok(files),
            _ => Err(Box::new(Project { left_out, ..project.clone() })),
        }
    }
}

fn left_out(attempt: Option<&Result<Descriptor>>) -> Option<LeftOut> {
    attempt?.as_ref().err().map(|problem| match problem.code {
        Code::PrivateKey => LeftOut::PrivateKey,
        _ => LeftOut::Failed,
    })
}

fn zip(packer: &Packer<'_>, files: &Files) -> Result<Descriptor> {
    packer.archive(media::ZIP, "", files.to_zip()?)
}

fn local_icon(packer: &Packer<'_>, folder: &Path, relative: &str) -> Result<Vec<u8>> {
    let path =
        packer.tree.root.resolve(folder, relative).map_err(|problem| match problem.code {
            // The devfile schema lets it be a file of the user's project.
            Code::Io => problem.into_warning(),
            _ => problem,
        })?;
    disk::read(&path, limits::SMALL_FILE)
}

fn download_icon(packer: &Packer<'_>, url: &str) -> Result<Vec<u8>> {
    let url = parse_url(url)?;
    let get = |fresh: bool| {
        let download = packer.options.downloader.remembered(&url, limits::SMALL_FILE, fresh);
        disk::read(&packer.wait(download)?.path, limits::SMALL_FILE)
    };
    // What the cache holds may be a page from before the address worked.
    get(false)
        .and_then(|bytes| if format::image_type(&bytes).is_some() { Ok(bytes) } else { get(true) })
}
