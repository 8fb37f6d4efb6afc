//! Finds the container images that a devfile runs, deploys or builds on.

use std::collections::{BTreeMap, BTreeSet};

use super::yaml::{self, Node};
use crate::archive::Files;
use crate::error::Result;
use crate::model::text;

/// Longer than any image name or URL. It keeps a small file from filling in to a huge one.
const MAX_VALUE: usize = 2048;

/// More parents than any real devfile has. It ends a cycle.
const MAX_PARENTS: usize = 16;

/// A devfile's `variables`.
#[derive(Default)]
pub struct Variables(BTreeMap<String, String>);

impl Variables {
    pub fn of(top: &Node) -> Result<Self> {
        top.get("variables")?.map(Node::text).map(Self)
    }

    /// Those of a whole [`lineage`], where a devfile's own override its parent's.
    pub fn inherited(lineage: &[(String, Node)]) -> Result<Self> {
        let mut all: BTreeMap<String, String> = BTreeMap::new();
        for (_, devfile) in lineage.iter().rev() {
            let overrides = devfile.get("parent").and_then(|parent| Self::of(&parent));
            all.extend(overrides.map(|variables| variables.0).unwrap_or_default());
            all.extend(Self::of(devfile)?.0);
        }
        Ok(Self(all))
    }

    /// Replaces each `{{name}}`, and leaves unknown ones as clients do.
    pub fn fill(&self, text: &str) -> String {
        let mut pieces = text.split("{{");
        let start = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(start, |filled, piece| {
            let known = piece
                .split_once("}}")
                .and_then(|(name, rest)| Some((self.0.get(name.trim())?, rest)));
            match known.filter(|(value, _)| filled.len() + value.len() <= MAX_VALUE) {
                Some((value, rest)) => filled + value + rest,
                None => filled + "{{" + piece,
            }
        })
    }
}

/// A devfile and then those of its parents that are among `files`, each with its folder.
pub fn lineage(top: &Node, files: &Files) -> Vec<(String, Node)> {
    let parent = |(folder, child): &(String, Node)| {
        let path = join(folder, &child.get("parent").ok()?.get("uri").ok()?.word().ok()?);
        let parent = yaml::parse(&text::decode_owned(files.read(&path).ok()?).ok()?).ok()?;
        let folder = path.rsplit_once('/').map_or("", |(folder, _)| folder).to_owned();
        Variables::of(&parent).is_ok().then_some((folder, parent))
    };
    std::iter::successors(Some((String::new(), top.clone())), parent).take(MAX_PARENTS).collect()
}

/// The path in the stack of a `uri` that is written in `folder`.
fn join(folder: &str, uri: &str) -> String {
    let mut names: Vec<&str> = Vec::new();
    for name in folder.split_terminator('/').chain(uri.split('/')) {
        match name {
            "." => {}
            ".." if names.last().is_some_and(|last| *last != "..") => _ = names.pop(),
            name => names.push(name),
        }
    }
    names.join("/")
}

/// Sorted, with those of its parents in the stack, and without those that it builds itself.
pub fn of(top: &Node, files: &Files) -> Result<Vec<String>> {
    let lineage = lineage(top, files);
    let variables = Variables::inherited(&lineage)?;
    let mut images: BTreeSet<String> = own(top, "", &variables, files)?;
    // A parent's faults are for its clients to report, as parents are not checked.
    for (folder, parent) in &lineage[1..] {
        images.extend(own(parent, folder, &variables, files).unwrap_or_default());
    }
    Ok(images.into_iter().collect())
}

fn own(top: &Node, folder: &str, variables: &Variables, files: &Files) -> Result<BTreeSet<String>> {
    // A `uri` may also name a file of the user's project, or a URL.
    let beside = |uri: Node| -> Result<String> {
        let bytes = files.read(&join(folder, &variables.fill(&uri.word()?)));
        Ok(bytes.and_then(text::decode_owned).unwrap_or_default())
    };
    let (mut needed, mut built): (Vec<String>, BTreeSet<String>) = Default::default();
    let overrides = top.get("parent")?.get("components")?;
    for component in top.get("components")?.items()?.iter().chain(overrides.items()?) {
        needed.push(component.get("container")?.get("image")?.word()?);
        let image = component.get("image")?;
        built.insert(repository(&variables.fill(&image.get("imageName")?.word()?)).to_owned());
        needed.extend(bases(&beside(image.get("dockerfile")?.get("uri")?)?));
        for cluster in [component.get("kubernetes")?, component.get("openshift")?] {
            for manifests in [cluster.get("inlined")?.text()?, beside(cluster.get("uri")?)?] {
                for document in yaml::parse_all(&variables.fill(&manifests)).unwrap_or_default() {
                    deployed(&document, &mut needed);
                }
            }
        }
    }
    let needed = needed.iter().map(|image| variables.fill(image));
    let is_pulled = |image: &String| {
        !image.is_empty() && !image.contains(['$', '{']) && !built.contains(repository(image))
    };
    Ok(needed.filter(is_pulled).collect())
}

/// An image's name without its tag.
fn repository(image: &str) -> &str {
    image.rsplit_once(':').filter(|(_, tag)| !tag.contains('/')).map_or(image, |(name, _)| name)
}

/// The images of the containers anywhere in a Kubernetes object.
fn deployed(node: &Node, images: &mut Vec<String>) {
    for item in node.items().unwrap_or_default() {
        deployed(item, images);
    }
    for (key, value) in node.fields().unwrap_or_default() {
        if matches!(&**key, "containers" | "initContainers") {
            let containers = value.items().unwrap_or_default().iter();
            images.extend(containers.filter_map(|each| each.get("image").ok()?.word().ok()));
        } else {
            deployed(value, images);
        }
    }
}

/// What the stages of a Dockerfile start from, with the defaults of its `ARG`s filled in.
fn bases(dockerfile: &str) -> Vec<String> {
    let mut stages: BTreeSet<String> = BTreeSet::from(["scratch".to_owned()]);
    let (mut arguments, mut images): (BTreeMap<&str, &str>, Vec<String>) = Default::default();
    for line in text::lines(dockerfile) {
        let words: Vec<&str> =
            line.split_whitespace().filter(|word| !word.starts_with("--")).collect();
        match words.as_slice() {
            [verb, setting, ..] if verb.eq_ignore_ascii_case("ARG") => {
                let pair = setting.split_once('=');
                arguments.extend(pair.map(|(name, value)| (name, value.trim_matches(['"', '\'']))));
            }
            [verb, image, rest @ ..] if verb.eq_ignore_ascii_case("FROM") => {
                let image = with_arguments(image, &arguments);
                images.extend((!stages.contains(&image.to_lowercase())).then_some(image));
                stages.extend(rest.get(1).map(|stage| stage.to_lowercase()));
            }
            _ => {}
        }
    }
    images
}

/// Replaces each `$NAME` and `${NAME}` that has a value.
fn with_arguments(image: &str, arguments: &BTreeMap<&str, &str>) -> String {
    let mut pieces = image.split('$');
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |filled, piece| {
        let end = piece.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let braced = piece.strip_prefix('{').and_then(|inner| inner.split_once('}'));
        let (name, rest) = braced.unwrap_or(piece.split_at(end.unwrap_or(piece.len())));
        match arguments.get(name).filter(|value| filled.len() + value.len() <= MAX_VALUE) {
            Some(value) => filled + value + rest,
            None => filled + "$" + piece,
        }
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_dockerfile_needs_its_bases_and_not_its_own_stages() {
        let dockerfile = "ARG GO=\"1.25\"\nFROM --platform=$X golang:${GO}-alpine AS Build\n\
                          from build as test\nFROM scratch\nFROM go:$GO\n";
        assert_eq!(super::bases(dockerfile), ["golang:1.25-alpine", "go:1.25"]);
    }
}
