//! Finds what a devfile tells its client to fetch, apart from images and its own starter projects.

use super::fields;
use super::images::{self, Variables};
use super::yaml::{self, Node};
use crate::archive::Files;
use crate::error::Result;
use crate::model::text;

/// One thing that a client fetches from elsewhere.
pub struct Reference {
    /// Such as `parent` or `project app`.
    pub subject: String,
    pub target: Target,
}

pub enum Target {
    Url(String),
    /// A stack in the registry at this URL or, if that is empty, in one that the client knows.
    Stack {
        id: String,
        version: String,
        registry: String,
    },
    /// A template in the cluster, by name.
    Template(String),
    /// A file that the stack does not have.
    Absent(String),
    /// The devfile cannot be followed, for this reason.
    Unknown(String),
}

/// Whether [`references`] needs the files beside this devfile.
pub fn has_local_parent(devfile: &[u8]) -> bool {
    let uri = || yaml::parse(&text::decode(devfile)?)?.get("parent")?.get("uri")?.word();
    uri().is_ok_and(|uri| !uri.is_empty() && !is_url(&uri))
}

/// Those of a devfile, and of its parents among the `files` beside it.
pub fn references(devfile: &[u8], files: &Files) -> Result<Vec<Reference>> {
    let top = yaml::parse(&text::decode(devfile)?)?;
    let lineage = images::lineage(&top, files);
    let mut finder = Finder { variables: Variables::inherited(&lineage)?, found: Vec::new() };
    for (generation, (_, devfile)) in lineage.iter().enumerate() {
        let parent = devfile.get("parent")?;
        if generation + 1 == lineage.len() {
            finder.import("parent", &parent)?;
        }
        for key in ["alpha.build-dockerfile", "alpha.deployment-manifest"] {
            finder.url(key, &devfile.get("metadata")?.get(key)?);
        }
        for scope in [devfile, &parent] {
            finder.components(scope)?;
            finder.projects("project", &scope.get("projects")?)?;
            finder.projects("dependent project", &scope.get("dependentProjects")?)?;
        }
        finder.projects("parent's starter project", &parent.get("starterProjects")?)?;
        if generation > 0 {
            finder.projects("parent's starter project", &devfile.get("starterProjects")?)?;
        }
    }
    Ok(finder.found)
}

fn is_url(text: &str) -> bool {
    text.contains("://")
}

struct Finder {
    variables: Variables,
    found: Vec<Reference>,
}

impl Finder {
    fn word(&self, node: &Node) -> String {
        self.variables.fill(&node.word().unwrap_or_default())
    }

    fn add(&mut self, subject: &str, target: Target) {
        self.found.push(Reference { subject: subject.to_owned(), target });
    }

    /// A path is left alone, since it may name a file of the user's project.
    fn url(&mut self, subject: &str, node: &Node) {
        let url = self.word(node);
        if is_url(&url) {
            self.add(subject, Target::Url(url));
        }
    }

    /// Another devfile, in any of the ways that a parent or a plugin can be named.
    fn import(&mut self, subject: &str, node: &Node) -> Result<()> {
        let (uri, id) = (self.word(&node.get("uri")?), self.word(&node.get("id")?));
        let template = self.word(&node.get("kubernetes")?.get("name")?);
        if is_url(&uri) {
            self.add(subject, Target::Url(uri));
        } else if !uri.is_empty() {
            self.add(subject, Target::Absent(uri));
        } else if !id.is_empty() {
            let version = self.word(&node.get("version")?);
            let registry = self.word(&node.get("registryUrl")?);
            self.add(subject, Target::Stack { id, version, registry });
        } else if !template.is_empty() {
            self.add(subject, Target::Template(template));
        }
        Ok(())
    }

    fn components(&mut self, scope: &Node) -> Result<()> {
        for component in scope.get("components")?.items()? {
            let name = self.word(&component.get("name")?);
            for cluster in ["kubernetes", "openshift"] {
                self.url(&format!("manifests of {name}"), &component.get(cluster)?.get("uri")?);
            }
            let dockerfile = component.get("image")?.get("dockerfile")?;
            let subject = format!("Dockerfile of {name}");
            self.url(&subject, &dockerfile.get("uri")?);
            self.git(&subject, &dockerfile.get("git")?);
            self.import(&subject, &dockerfile.get("devfileRegistry")?)?;
            self.import(&format!("plugin {name}"), &component.get("plugin")?)?;
        }
        Ok(())
    }

    fn projects(&mut self, kind: &str, list: &Node) -> Result<()> {
        for project in list.items()? {
            let subject = format!("{kind} {}", self.word(&project.get("name")?));
            self.url(&subject, &project.get("zip")?.get("location")?);
            for key in ["git", "github"] {
                self.git(&subject, &project.get(key)?);
            }
        }
        Ok(())
    }

    fn git(&mut self, subject: &str, node: &Node) {
        if let Some(project) = fields::git(node).ok().flatten().and_then(|git| git.project()) {
            self.add(subject, Target::Url(self.variables.fill(&project.git)));
        }
    }
}
