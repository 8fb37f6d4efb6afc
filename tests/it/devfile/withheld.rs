//! What stacks, starter projects and samples leave out, and the secrets in their URLs.

use std::io::{Cursor, Read};
use std::os::unix::fs::symlink;

use super::fixture::{blob, devfile};
use super::vendor::project;
use crate::support::{Mock, Repository, Resolver, Sandbox, zip};

const STATE: &str = r#"{"version": 4, "serial": 3, "lineage": "a-b"}"#;

const FILES: [(&str, &str); 6] = [
    (".linkspanignore", "app/notes.txt"),
    ("app/main.go", ""),
    ("app/notes.txt", ""),
    ("app/prod.tfstate", ""),
    ("app/pulled.json", STATE),
    ("app/terraform.tfstate", STATE),
];

fn write_stack(sandbox: &Sandbox, starters: &str) {
    let text = format!("{}starterProjects: [{starters}]\n", devfile("go", "1.0.0"));
    sandbox
        .write("tree/stacks/go/devfile.yaml", text.replace("icon: https://icons.test/go.svg", ""));
}

fn tar_gz(files: &[(&str, &str)], dangling_link: Option<&str>) -> Vec<u8> {
    let mut tar = tar::Builder::new(flate2::write::GzEncoder::new(Vec::new(), Default::default()));
    let mut header = tar::Header::new_gnu();
    header.set_mode(0o644);
    for (name, content) in files {
        header.set_size(content.len() as u64);
        tar.append_data(&mut header, name, content.as_bytes()).unwrap();
    }
    if let Some(name) = dangling_link {
        header.set_size(0);
        header.set_entry_type(tar::EntryType::Symlink);
        tar.append_link(&mut header, name, "nowhere").unwrap();
    }
    tar.into_inner().unwrap().finish().unwrap()
}

/// The names and contents of the files in the `archive.tar` of the one stack in `dist/`.
fn archived(sandbox: &Sandbox) -> Vec<(String, Vec<u8>)> {
    let manifest = blob(sandbox, &sandbox.json("dist/index.json")[0]["digest"]);
    let manifest: serde_json::Value = serde_json::from_slice(&manifest).unwrap();
    let mut layers = manifest["layers"].as_array().unwrap().iter();
    let layer = layers.find(|layer| layer.to_string().contains("archive.tar")).unwrap();
    let gzip = flate2::read::GzDecoder::new(Cursor::new(blob(sandbox, &layer["digest"])));
    let mut files: Vec<(String, Vec<u8>)> = Vec::new();
    for mut entry in tar::Archive::new(gzip).entries().unwrap().map(Result::unwrap) {
        let mut content: Vec<u8> = Vec::new();
        entry.read_to_end(&mut content).unwrap();
        if entry.header().entry_type().is_file() {
            files.push((entry.path().unwrap().display().to_string(), content));
        }
    }
    files
}

#[test]
#[ignore = "needs git"]
fn projects_and_samples_leave_out_what_modules_do_and_only_their_subdir_matters() {
    let sandbox = Sandbox::new();
    let repository = Repository::new(&sandbox, "repository").hosted();
    symlink("nowhere", sandbox.path("repository/dangling")).unwrap();
    repository.commit(&FILES);
    let sample = devfile("hello", "1.0.0");
    let pointer = "version https://git-lfs.github.com/spec/v1\n";
    repository.commit(&[("app/devfile.yaml", &sample), ("large.bin", pointer)]);
    let archive = tar_gz(&FILES, Some("dangling"));
    sandbox.write("tree/local.tgz", &archive);
    let upstream = Mock::files([("app.tgz".to_owned(), archive)].into());
    let remotes = format!("remotes: {{origin: '{}'}}", repository.url);
    let starters = format!(
        "{{name: git, subDir: app, git: {{{remotes}}}}}, \
         {{name: url, subDir: app, zip: {{location: '{}/app.tgz'}}}}, \
         {{name: local, subDir: app, zip: {{location: ../../local.tgz}}}}",
        upstream.url
    );
    write_stack(&sandbox, &starters);
    let extras = format!("samples: [{{name: hello, git: {{{remotes}, subDir: app}}}}]");
    sandbox.write("tree/extraDevfileEntries.yaml", extras);
    let run = sandbox.linkspan("bundle tree --vendor --out stacks.tar").ok();
    run.says("warning[state-file]: 8").never_says("dangling");
    sandbox.linkspan("check tree --strict").fails("starter project local: prod.tfstate: left out");

    let resolver = Resolver::start(&sandbox, "stacks.tar");
    assert_eq!(project(&resolver, "go", "url"), ["main.go"]);
    assert_eq!(project(&resolver, "go", "local"), ["main.go"]);
    assert_eq!(project(&resolver, "go", "git"), ["devfile.yaml", "main.go"]);
    assert_eq!(project(&resolver, "hello", "hello"), ["devfile.yaml", "main.go"]);
}

#[test]
fn a_dangling_link_in_a_project_is_a_warning_in_a_download_and_an_error_in_the_tree() {
    let (sandbox, archive) = (Sandbox::new(), tar_gz(&[("main.go", "")], Some("dangling")));
    sandbox.write("tree/app.tgz", &archive);
    let upstream = Mock::files([("app.tgz".to_owned(), archive)].into());
    write_stack(&sandbox, &format!("{{name: p, zip: {{location: '{}/app.tgz'}}}}", upstream.url));
    sandbox.linkspan("build tree --vendor").ok().says("left out: dangling links to nowhere");
    write_stack(&sandbox, "{name: p, zip: {location: ../../app.tgz}}");
    sandbox.linkspan("build tree").fails("dangling links to nowhere");
}

#[test]
fn the_archives_in_a_stack_are_packed_again_without_what_is_withheld() {
    let sandbox = Sandbox::new();
    write_stack(&sandbox, "");
    sandbox.write("tree/.linkspanignore", "*.env");
    for files in [&FILES[..], &[FILES[1], FILES[5]], &[FILES[1], ("app/prod.env", "")]] {
        sandbox.write("tree/stacks/go/archive.tar", tar_gz(files, None));
        sandbox.linkspan("build tree").ok();
        assert_eq!(archived(&sandbox), [("app/main.go".to_owned(), Vec::new())]);
    }
    sandbox.remove("tree/stacks/go/archive.tar");
    write_stack(&sandbox, "{name: p, zip: {location: p.zip}}");
    sandbox.write("tree/stacks/go/p.zip", zip(&FILES.map(|(name, text)| (name, text.as_bytes()))));
    sandbox.linkspan("check tree").ok().says("p.zip/app/prod.tfstate: left out");
    sandbox.linkspan("build tree").ok();
    let inner = zip::ZipArchive::new(Cursor::new(archived(&sandbox).remove(0).1)).unwrap();
    assert!(inner.len() == 1 && inner.index_for_name("app/main.go").is_some());
}

#[test]
fn a_secret_in_any_url_of_a_stack_or_a_sample_is_a_warning() {
    const URL: &str = "https://me:hunter/2@a.test/r";
    let plain = devfile("go", "1.0.0");
    let git = format!("git: {{remotes: {{origin: '{URL}'}}}}");
    let own = "stacks/go/devfile.yaml";
    for (file, content) in [
        (own, format!("{plain}starterProjects: [{{name: p, {git}}}]")),
        (own, format!("{plain}parent: {{uri: 'https://ghp_hunter2@a.test/p.yaml'}}")),
        (
            own,
            format!(
                "{plain}variables: {{t: hunter2}}\nparent: {{uri: 'https://a.test/?token={{{{t}}}}'}}"
            ),
        ),
        (own, plain.replace("go.svg", "go.svg?sig=hunter2")),
        ("stacks/go/base/parent.yaml", format!("parent: {{uri: '{URL}'}}")),
        ("extraDevfileEntries.yaml", format!("samples: [{{name: hello, {git}}}]")),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(&format!("tree/{own}"), &plain);
        sandbox.write(&format!("tree/{file}"), content);
        let run = sandbox.linkspan("check tree --strict").never_says("hunter");
        run.fails(&format!("warning[published-password]: tree/{file}:"));
        sandbox.linkspan("bundle tree --out stacks.tar").ok().never_says("hunter");
    }
    let sandbox = Sandbox::new();
    let clone = plain.replace("go run .", "git clone https://ci:${TOKEN}@a.test/r");
    sandbox.write(&format!("tree/{own}"), clone);
    sandbox.linkspan("check tree --strict").ok();
}
