//! A provider's documentation: which files it consists of, and the layer that holds a version's.

use crate::archive::Files;

/// Where the documentation is, in an entry's extras and in a version's layer alike.
pub const FOLDER: &str = "docs";
/// Where a source repository may have it, in the old layout and in the new one.
pub const LAYOUTS: [&str; 2] = ["website/docs", FOLDER];
/// The groups whose pages are named after the provider, as in `aws_vpc`, and what each page is.
const PREFIXED: [(&str, &str); 5] = [
    ("resources", "Resource"),
    ("data-sources", "Data source"),
    ("ephemeral-resources", "Ephemeral resource"),
    ("list-resources", "List resource"),
    ("actions", "Action"),
];
const PICTURES: [&str; 6] = [".gif", ".jpeg", ".jpg", ".png", ".svg", ".webp"];

/// The title of the entry's layer that holds this version's documentation.
pub fn title(version: &dyn std::fmt::Display) -> String {
    format!("{FOLDER}/{version}.tar.gz")
}

/// Whether a layer with this title holds the documentation of some version.
pub fn is_title(title: &str) -> bool {
    inside(title, FOLDER).is_some()
}

fn inside<'a>(file: &'a str, folder: &str) -> Option<&'a str> {
    file.strip_prefix(folder)?.strip_prefix('/')
}

/// The path of the page that a file makes or a link means, under [`FOLDER`].
pub fn page_path(file: &str) -> Option<String> {
    page_inside(inside(file, FOLDER)?)
}

fn page_inside(file: &str) -> Option<String> {
    let stem =
        [".md", ".markdown", ".html"].iter().fold(file, |rest, end| rest.trim_end_matches(end));
    Some(match stem.split_once('/') {
        _ if stem.split('/').any(|part| part.is_empty() || part.starts_with('.')) => return None,
        // Translations of every page for a toolkit that is not Terraform's language.
        Some(("cdktf", _)) => return None,
        Some(("r", name)) => format!("resources/{name}"),
        Some(("d", name)) => format!("data-sources/{name}"),
        Some(_) => stem.to_owned(),
        None if stem == "index" => String::new(),
        None => format!("guides/{stem}"),
    })
}

pub fn is_markdown(file: &str) -> bool {
    file.ends_with(".md") || file.ends_with(".markdown")
}

/// The path of each page among `files`, with its file.
pub fn pages(files: &Files) -> impl Iterator<Item = (String, &str)> {
    files.paths().filter(|file| is_markdown(file)).filter_map(|file| Some((page_path(file)?, file)))
}

/// What the pages of a group describe, if configurations name that after the provider.
pub fn subject_of(group: &str) -> Option<&'static str> {
    PREFIXED.into_iter().find_map(|(name, subject)| (name == group).then_some(subject))
}

/// The folder of a repository that documents the provider. Large providers have both, and then
/// one is for their contributors, so the one that describes more resources is taken.
pub fn find_folder<'a>(files: impl Iterator<Item = &'a str> + Clone) -> Option<&'static str> {
    let score = |folder: &str| {
        let documents = files.clone().filter(|file| is_markdown(file));
        let pages: Vec<String> =
            documents.filter_map(|file| page_inside(inside(file, folder)?)).collect();
        let groups = pages.iter().filter_map(|page| Some(page.split_once('/')?.0));
        let described = groups.filter(|group| *group == "functions" || subject_of(group).is_some());
        (described.count(), pages.iter().any(String::is_empty))
    };
    let scored = LAYOUTS.into_iter().rev().map(|folder| (score(folder), folder));
    let (score, folder) = scored.max_by_key(|(score, _)| *score)?;
    (score != (0, false)).then_some(folder)
}

/// The name under [`FOLDER`] for a page or a picture in `folder`. Any other file has none.
pub fn stored_name(file: &str, folder: &str) -> Option<String> {
    let name = inside(file, folder)?;
    let is_picture = PICTURES.iter().any(|end| name.to_ascii_lowercase().ends_with(end));
    let is_shown = (is_markdown(name) || is_picture) && page_inside(name).is_some();
    is_shown.then(|| format!("{FOLDER}/{name}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_layouts_and_their_links_name_the_same_pages() {
        for file in [
            "docs/resources/vpc.md",
            "docs/r/vpc.html.markdown",
            "docs/r/vpc.html",
            "docs/resources/vpc",
        ] {
            assert_eq!(page_path(file).as_deref(), Some("resources/vpc"));
        }
        assert_eq!(page_path("docs/index.html.md").as_deref(), Some(""));
        for file in ["docs/cdktf/python/r/vpc.md", "docs/r/...md", "docs/r/.md", "docsx/a.md"] {
            assert_eq!(page_path(file), None, "{file}");
        }
    }

    #[test]
    fn a_guide_for_contributors_is_not_taken_for_the_documentation() {
        let found = |files: &[&str]| find_folder(files.iter().copied());
        assert_eq!(found(&["docs/index.md", "website/docs/r/a.html.md"]), Some("website/docs"));
        assert_eq!(found(&["docs/resources/a.md", "website/docs/index.md"]), Some("docs"));
        assert_eq!(found(&["docs/index.md", "website/docs/index.md"]), Some("website/docs"));
        assert_eq!(found(&["docs/functions/a.md"]), Some("docs"));
        assert_eq!(found(&["docs/contributing.md", "README.md"]), None);
    }
}
