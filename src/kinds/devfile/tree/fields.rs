//! The index fields that `stack.yaml`, an extra entry and a devfile's `metadata` spell alike.

use std::collections::{BTreeMap, HashSet};

use super::yaml::Node;
use crate::entry::devfile::{Git, ListedVersion, Listing, SCOPES};
use crate::error::{Code, Problem, Result};
use crate::model::Version;
use crate::oci::Tag;

/// All but the versions.
pub fn listing(node: &Node) -> Result<Listing> {
    let shared = release(node)?;
    Ok(Listing {
        name: node.get("name")?.word()?,
        version: shared.version,
        attributes: node.get("attributes")?.map(|node| Ok(node.json()))?.into_iter().collect(),
        display_name: node.get("displayName")?.text()?,
        description: shared.description,
        tags: shared.tags,
        architectures: shared.architectures,
        icon: shared.icon,
        global_memory_limit: node.get("globalMemoryLimit")?.text()?,
        project_type: node.get("projectType")?.text()?,
        language: node.get("language")?.text()?,
        links: shared.links,
        command_groups: shared.command_groups,
        deployment_scopes: shared.deployment_scopes,
        resources: shared.resources,
        starter_projects: shared.starter_projects,
        git: shared.git,
        provider: node.get("provider")?.text()?,
        support_url: node.get("supportUrl")?.word()?,
        ..Listing::default()
    })
}

pub fn release(node: &Node) -> Result<ListedVersion> {
    Ok(ListedVersion {
        version: node.get("version")?.word()?,
        schema_version: node.get("schemaVersion")?.word()?,
        default: node.get("default")?.flag()?,
        git: git(&node.get("git")?)?,
        description: node.get("description")?.text()?,
        tags: node.get("tags")?.texts()?,
        architectures: node.get("architectures")?.texts()?,
        icon: node.get("icon")?.word()?,
        links: node.get("links")?.map(Node::word)?,
        command_groups: node.get("commandGroups")?.map(Node::flag)?,
        deployment_scopes: scopes(&node.get("deploymentScopes")?)?,
        resources: node.get("resources")?.texts()?,
        starter_projects: node.get("starterProjects")?.texts()?,
        ..ListedVersion::default()
    })
}

fn scopes(node: &Node) -> Result<BTreeMap<String, bool>> {
    let scopes = node.map(Node::flag)?;
    match scopes.keys().find(|name| !SCOPES.contains(&name.as_str())) {
        None => Ok(scopes),
        Some(name) => {
            Err(Problem::error(Code::BadField, format!("{name} is not a deployment scope"))
                .fix("use innerloop and outerloop")
                .on_line(node.line))
        }
    }
}

/// Reads a devfile's spelling too, which has the remote and the revision under `checkoutFrom`.
pub fn git(node: &Node) -> Result<Option<Git>> {
    let checkout = node.get("checkoutFrom")?;
    let either = |own: &str, other: &str| match node.get(own)?.word()? {
        word if word.is_empty() => checkout.get(other)?.word(),
        word => Ok(word),
    };
    let git = Git {
        remotes: node.get("remotes")?.map(Node::word)?,
        url: node.get("url")?.word()?,
        remote_name: either("remoteName", "remote")?,
        sub_dir: node.get("subDir")?.word()?,
        revision: either("revision", "revision")?,
    };
    match git.project() {
        _ if node.is_null() => Ok(None),
        Some(_) => Ok(Some(git)),
        None => Err(Problem::error(Code::BadSource, "`git` does not say which remote to clone")
            .fix("give one URL under `remotes`, and name no other remote")
            .on_line(node.line)),
    }
}

/// A version as written. It becomes a tag and a part of paths.
pub fn version(node: &Node) -> Result<String> {
    let text = node.required()?;
    let checked = text.parse::<Version>().and_then(|_| Tag::version(&text));
    checked.map(|_| text).map_err(|problem| problem.on_line(node.line))
}

/// The items of `versions` with their lines: each listed once, and exactly one the default.
pub fn versions(list: &Node) -> Result<Vec<(ListedVersion, usize)>> {
    let mut releases: Vec<(ListedVersion, usize)> = Vec::new();
    let (mut seen, mut default): (HashSet<String>, Option<String>) = Default::default();
    for item in list.items()? {
        let (version, release) = (version(&item.get("version")?)?, release(item)?);
        if !seen.insert(version.clone()) {
            return Err(Problem::error(Code::Duplicate, format!("{version} is listed twice"))
                .fix("keep one of them")
                .on_line(item.line));
        }
        if let Some(first) = release.default.then(|| default.replace(version.clone())).flatten() {
            let message = format!("both {first} and {version} are the default version");
            return Err(Problem::error(Code::TwoDefaults, message)
                .fix("keep `default: true` on one of them")
                .on_line(item.get("default")?.line));
        }
        releases.push((release, item.line));
    }
    if default.is_none() && !releases.is_empty() {
        return Err(Problem::error(Code::NoDefault, "no version is the default")
            .fix("add `default: true` to one of them")
            .on_line(list.line));
    }
    Ok(releases)
}
