//! Checks which folders each folder of `src/` imports.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// Folders that any folder above them may import, from the highest to the lowest.
const FOUNDATION: [&str; 8] =
    ["signing", "store", "oci", "archive", "net", "system", "model", "error"];

/// Every other folder, and what it may import besides the foundation.
const ALLOWED: [(&str, &str); 14] = [
    (
        "cli",
        "clients export mirror maintain pull_through source kinds author publish serve upstream terraform entry",
    ),
    ("clients", "mirror serve terraform entry"),
    ("export", "source serve upstream entry"),
    ("mirror", "maintain pull_through kinds author upstream terraform entry"),
    ("maintain", "kinds author upstream terraform entry"),
    ("source", "pull_through kinds author"),
    ("pull_through", "kinds author serve upstream terraform entry"),
    ("kinds", "author upstream terraform entry"),
    ("author", "upstream entry"),
    ("publish", "entry"),
    ("serve", "entry"),
    ("upstream", "terraform entry"),
    ("terraform", ""),
    ("entry", ""),
];

/// Files at the top of `src/` that the program's folders do not import, or only in tests.
const UNLISTED: [&str; 6] = ["lib", "main", "fuzzing", "layers", "schemas", "toy_kind"];

fn allowed(folder: &str) -> BTreeSet<&'static str> {
    if let Some(position) = FOUNDATION.iter().position(|each| *each == folder) {
        return FOUNDATION[position..].iter().copied().collect();
    }
    let row = ALLOWED.iter().find(|(name, _)| *name == folder);
    let (name, others) = row.unwrap_or_else(|| panic!("{folder} has no row in ALLOWED"));
    others.split_whitespace().chain([*name]).chain(FOUNDATION).collect()
}

fn shipped_files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        _ if path.file_stem().is_some_and(|stem| stem == "tests") => Vec::new(),
        Ok(entries) => entries.flat_map(|entry| shipped_files(entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|end| end == "rs").then_some(path)),
    }
}

/// For each folder, the folders that it imports, with one file that does so.
fn imports() -> BTreeMap<String, BTreeMap<String, PathBuf>> {
    let mut imports: BTreeMap<String, BTreeMap<String, PathBuf>> = BTreeMap::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap() {
        let path = entry.unwrap().path();
        let folder = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let used = imports.entry(folder).or_default();
        for file in shipped_files(path) {
            for path in fs::read_to_string(&file).unwrap().split("crate::").skip(1) {
                // `crate::{a, b}` would hide its names, so it yields an empty one that no row allows.
                let name = path.split(|c: char| !c.is_ascii_lowercase() && c != '_').next();
                used.insert(name.unwrap().to_owned(), file.clone());
            }
        }
        used.remove("toy_kind");
    }
    imports.retain(|folder, _| !UNLISTED.contains(&folder.as_str()));
    imports
}

#[test]
fn each_folder_imports_only_what_its_row_allows() {
    let mut forbidden: Vec<String> = Vec::new();
    for (folder, used) in imports() {
        let allowed = allowed(&folder);
        let used = used.iter().filter(|(name, _)| !allowed.contains(name.as_str()));
        forbidden.extend(used.map(|(name, file)| format!("{} uses {name:?}", file.display())));
    }
    assert!(forbidden.is_empty(), "{forbidden:#?}");
}

#[test]
fn the_rows_have_no_cycle() {
    for (position, (folder, others)) in ALLOWED.iter().enumerate() {
        for other in others.split_whitespace() {
            let is_lower = ALLOWED[position + 1..].iter().any(|(name, _)| *name == other);
            assert!(is_lower, "{folder} may import {other}, which is not listed after it");
        }
    }
}

#[test]
fn the_resolver_and_the_bootstrapper_reach_no_builder_code() {
    let imports = imports();
    for engine in ["serve", "publish"] {
        let (mut reached, mut pending) = (BTreeSet::new(), vec![engine]);
        while let Some(folder) = pending.pop() {
            if reached.insert(folder) {
                pending.extend(imports[folder].keys().map(String::as_str));
            }
        }
        reached.retain(|folder| *folder != engine && !FOUNDATION.contains(folder));
        assert_eq!(reached, BTreeSet::from(["entry"]), "{engine}");
    }
}
