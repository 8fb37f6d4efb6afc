//! Brings the documentation of provider versions from their source repositories.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use serde_json::json;

use super::{Job, wait};
use crate::archive::Files;
use crate::author::tree::Listed;
use crate::author::tree::edit::EntryEditor;
use crate::author::tree::writer::EntryWriter;
use crate::entry::provider::manual;
use crate::error::{Code, OkUnlessLocal, Problem, Result};
use crate::kinds::provider::default_repository;
use crate::kinds::provider::file::{self, ProviderRelease};
use crate::model::{Address, Client, Kind, Version};
use crate::net::{is_http, without_passwords};
use crate::upstream::git::sparse::{Blob, SparseClone};

/// Covers each provider version that this run has added or found in the tree. Documentation is
/// not needed to install, so whatever fails at an origin is a warning.
pub(super) fn mirror(job: &Job<'_>) {
    needed_versions(job).par_iter().for_each(|(address, versions)| {
        let writer = EntryWriter::new(&job.tree, address);
        for version in versions {
            if let Err(problem) = mirror_version(job, address, &writer, version) {
                let about = format_args!("{address} {version} has no documentation");
                let warning = |problem| Problem { code: Code::NoDocs, ..problem }.into_warning();
                job.report([problem.unless_local(warning).about(about)]);
            }
        }
    });
}

fn needed_versions(job: &Job<'_>) -> BTreeMap<Address, BTreeSet<Version>> {
    let report = &job.findings().report;
    let mut providers: BTreeMap<Address, BTreeSet<Version>> = BTreeMap::new();
    for (address, version) in report.added.keys().chain(&report.kept) {
        if address.kind == Kind::Provider {
            providers.entry(address.clone()).or_default().insert(version.clone());
        }
    }
    providers
}

fn mirror_version(
    job: &Job<'_>,
    address: &Address,
    writer: &EntryWriter<'_>,
    version: &Version,
) -> Result<()> {
    let entry = writer.read(file::read)?;
    let Some(listed) = entry.find(version) else { return Ok(()) };
    if listed.release.docs.as_ref().is_some_and(|path| writer.resolve(path).is_ok()) {
        return Ok(());
    }
    (job.on_download)(&format!("the documentation of {address} {version}"));
    let repositories = match entry.repository.as_deref() {
        Some(named) => Vec::from_iter(is_remote(named).then(|| named.to_owned())),
        None => likely_repositories(job, address, listed)?,
    };
    let files = fetch_from_any(job, &repositories, version).map_err(|problem| {
        let fix = format!(
            "check your access with `git ls-remote`, or set `repository` in {} to the URL of its \
             source; then run `mirror --docs` again",
            writer.file.display()
        );
        problem.unless_local(|problem| problem.fix(fix))
    })?;
    let path = writer.put(version, "docs.tar.gz", files.to_tar_gz()?)?;
    let mut editor = EntryEditor::open(&writer.file, &[])?;
    editor.change(version, Some(listed.position), |item| item["docs_archive"] = json!(path))?;
    editor.save()?;
    let pages = manual::pages(&files).count();
    job.findings().report.documented.insert((address.clone(), version.clone()), pages);
    Ok(())
}

/// Neither an origin nor a tree may have a repository on this machine read.
fn is_remote(url: &str) -> bool {
    is_http(url) || ["ssh://", "git://", "git@"].iter().any(|start| url.starts_with(start))
}

/// Best first: what the origin calls the source, where the zips are released, and the convention.
fn likely_repositories(
    job: &Job<'_>,
    address: &Address,
    listed: &Listed<ProviderRelease>,
) -> Result<Vec<String>> {
    // The protocol does not have this question, so any failure only means that there is no answer.
    let stated =
        job.remote(address, address.name()).and_then(|remote| wait(remote.source(&listed.version)));
    let stated = stated.ok_unless_local()?.flatten();
    let mut zips = listed.release.packages.iter().map(|package| package.location.as_str());
    let released = zips.find_map(|url| Some(url.split_once("/releases/download/")?.0.to_owned()));
    // The public registries publish only from GitHub repositories that are named after the
    // provider. On another registry, a repository of that name may be a stranger's.
    let is_public = address.origin.as_ref().and_then(Client::of_registry).is_some();
    let conventional = is_public.then(|| default_repository(&job.tree.settings, address));
    let mut seen: BTreeSet<String> = BTreeSet::new();
    let all = [stated, released, conventional].into_iter().flatten();
    Ok(all.filter(|url| is_remote(url) && seen.insert(url.to_lowercase())).collect())
}

/// The error says what was wrong with each repository.
fn fetch_from_any(job: &Job<'_>, repositories: &[String], version: &Version) -> Result<Files> {
    let mut reasons: Vec<String> = Vec::new();
    for url in repositories {
        match fetch(job, url, version) {
            Ok(files) => return Ok(files),
            Err(problem) if problem.is_local() => return Err(problem),
            Err(problem) => reasons.push(problem.about(without_passwords(url)).message.to_string()),
        }
    }
    if reasons.is_empty() {
        reasons.push("no URL of its source repository is known".to_owned());
    }
    Err(Problem::warning(Code::NoDocs, reasons.join("; ")))
}

fn fetch(job: &Job<'_>, url: &str, version: &Version) -> Result<Files> {
    let git = &job.downloader.git;
    let tags = git.tags(url)?;
    let names = [format!("v{version}"), version.to_string()];
    let Some(tag) = names.iter().find(|name| tags.contains_key(*name)) else {
        return Err(Problem::warning(Code::NoDocs, format!("it has no tag v{version}")));
    };
    let clone = SparseClone::fetch(git, url, tag)?;
    let blobs: Vec<Blob> = clone.list(&manual::LAYOUTS)?;
    let Some(folder) = manual::find_folder(blobs.iter().map(|blob| blob.path.as_str())) else {
        let message = format!("{tag} describes no provider in docs/ or website/docs/");
        return Err(Problem::warning(Code::NoDocs, message));
    };
    let named =
        blobs.iter().filter_map(|blob| Some((manual::stored_name(&blob.path, folder)?, blob)));
    clone.read(&named.collect::<Vec<(String, &Blob)>>())
}
