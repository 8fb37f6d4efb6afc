//! No command changes a file of the user's, whatever the paths, links and sources are.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::*;

const GENERATE: &str =
    "generate \"g\" {\n  path = \"PATH\"\n  if_exists = \"overwrite\"\n  contents = \"# new\"\n}\n";

/// Each file, link and folder below `path`, with its content and the time of its last change.
fn state(path: &Path) -> BTreeMap<PathBuf, (Vec<u8>, i64, i64)> {
    let found = path.symlink_metadata().unwrap();
    let content = if found.is_file() { fs::read(path).unwrap() } else { Vec::new() };
    let mut all = BTreeMap::from([(path.into(), (content, found.ctime(), found.ctime_nsec()))]);
    if found.is_dir() {
        all.extend(fs::read_dir(path).unwrap().flat_map(|entry| state(&entry.unwrap().path())));
    }
    all
}

client_test!(a_module_that_a_client_would_link_to_is_rehearsed_and_kept);
fn a_module_that_a_client_would_link_to_is_rehearsed_and_kept(client: Client) {
    let sandbox = start();
    sandbox.write("a:b/.git/HEAD", "");
    sandbox.write("a:b/modules/x/main.tf", module("../y"));
    sandbox.write("a:b/modules/y/main.tf", needing("example.com", "1.0.0"));
    for (name, start) in [("forced", "file::"), ("plain", ""), ("url", "file://")] {
        let source = unit(&format!("{start}${{get_repo_root()}}//modules/x"));
        let generate = GENERATE.replace("PATH", "more.tf");
        sandbox.write(&format!("a:b/live/{name}/terragrunt.hcl"), source + &generate);
    }
    let before = state(&sandbox.path("a:b"));
    rehearse(&sandbox, client, "a:b/live").ok().says("3 ok");
    assert_eq!(state(&sandbox.path("a:b")), before);
}

client_test!(linked_folders_and_a_units_own_modules_are_in_the_copy);
fn linked_folders_and_a_units_own_modules_are_in_the_copy(client: Client) {
    let sandbox = start();
    sandbox.write("shared/deep/x/main.tf", module("../y"));
    sandbox.write("shared/deep/y/main.tf", needing("example.com", "1.0.0"));
    sandbox.write("shared/versions.tf", "terraform {}\n");
    link(&sandbox, "repo/app/modules", "../../shared/deep");
    link(&sandbox, "repo/app/versions.tf", sandbox.path("shared/versions.tf"));
    sandbox.write("repo/app/main.tf", module("./modules/x"));
    sandbox.write(
        "repo/app/tests/a.tftest.hcl",
        "run \"a\" {\n  module {\n    source = \"./tests/setup\"\n  }\n}\n",
    );
    sandbox.write("repo/app/tests/setup/main.tf", "");
    sandbox.write("repo/unit/terragrunt.hcl", unit("../../shared/deep/y"));
    sandbox.write("repo/unit/own.tf", module("./alarms"));
    sandbox.write("repo/unit/alarms/main.tf", "");
    rehearse(&sandbox, client, "repo/app repo/unit --jobs 1").ok().says("2 ok");
}

client_test!(a_source_that_only_the_client_can_work_out_finds_its_files, OpenTofu);
fn a_source_that_only_the_client_can_work_out_finds_its_files(client: Client) {
    let sandbox = start();
    sandbox.write("repo/choice.txt", "b");
    sandbox.write("repo/modules/b/main.tf", "");
    sandbox.write("repo/app/main.tf", module("../modules/${file(\"../choice.txt\")}"));
    rehearse(&sandbox, client, "repo/app").ok();
}

/// Writes a repository with odd paths, links and sources into `world`, and gives its name.
fn generate(sandbox: &Sandbox, world: &str, random: &mut StdRng) -> String {
    let mut pick = |choices: &[&str]| choices.choose(random).unwrap().to_string();
    let name = format!("{world}/{}", pick(&["repo", "a:b", "é%41", "x@y:z", "-r#"]));
    let (top, outside) = (sandbox.path(&name), sandbox.path(&format!("{world}/outside")));
    let (top, outside) = (top.to_str().unwrap(), outside.to_str().unwrap());
    for folder in [format!("{name}/modules/x"), format!("{world}/outside")] {
        for file in ["main.tf", "inner/main.tf", ".terraform.lock.hcl", "modules/m/kept.txt"] {
            sandbox.write(&format!("{folder}/{file}"), "# old\n");
        }
    }
    sandbox.write(&format!("{name}/.git/HEAD"), "");
    link(sandbox, &format!("{name}/modules/out"), outside);
    link(sandbox, &format!("{name}/modules/near"), "x");
    link(sandbox, &format!("{name}/modules/loop"), "loop");

    // A repository that clients clone has links of its own.
    let package = Repository::new(sandbox, &format!("{world}/package"));
    for folder in [format!("{world}/package/a"), format!("{name}/modules/linked")] {
        link(sandbox, &format!("{folder}/.terraform"), outside);
        link(
            sandbox,
            &format!("{folder}/.terraform.lock.hcl"),
            format!("{outside}/.terraform.lock.hcl"),
        );
        link(sandbox, &format!("{folder}/main.tf"), format!("{outside}/main.tf"));
        link(sandbox, &format!("{folder}/inner"), format!("{outside}/inner"));
    }
    link(sandbox, &format!("{world}/package/out"), outside);
    package.commit(&[]);
    sandbox.linkspan(&format!("mirror git::{}//a --tree tree", package.hosted().url)).ok();

    for number in 0..5 {
        let folder = pick(&["x", "out", "near", "linked", "loop", "x/inner", "out/inner"]);
        let remote = format!("git::https://git.example.com/{world}/package");
        let source = pick(&[
            &format!("file::{top}//modules/{folder}"),
            &format!("file://{top}/modules//{folder}"),
            &format!("{top}/modules/{folder}"),
            &format!("../../modules/{folder}"),
            &format!("file::{outside}"),
            &format!("{remote}//a"),
            &format!("{remote}//out"),
            "..",
        ]);
        let path =
            pick(&["main.tf", "inner/main.tf", "../x/main.tf", &format!("{outside}/main.tf")]);
        let (file, content) = match pick(&["unit", "unit", "root", "stack"]).as_str() {
            "unit" => ("terragrunt.hcl", unit(&source) + &GENERATE.replace("PATH", &path)),
            "root" => ("main.tf", module(&source)),
            _ => {
                let path = pick(&["a", "../../../modules/x", outside]);
                sandbox.write(&format!("{name}/.units/{number}/terragrunt.hcl"), unit(&source));
                let block = format!("source = \"../../.units/{number}\"\npath = \"{path}\"");
                ("terragrunt.stack.hcl", format!("unit \"a\" {{\n{block}\n}}\n"))
            }
        };
        let root = format!("{name}/live/{number}");
        sandbox.write(&format!("{root}/{file}"), content);
        sandbox.write(&format!("{root}/more.tf"), module("./inner").replace("\"m\"", "\"n\""));
        sandbox.write(
            &format!("{root}/inner/main.tf"),
            needing_provider("example.com/acme/demo", "1.0.0"),
        );
    }
    if random.gen_bool(0.5) {
        link(sandbox, &format!("{name}/live/0/.terraform"), outside);
    }
    name
}

client_test!(odd_repositories_and_their_surroundings_stay_as_they_are);
fn odd_repositories_and_their_surroundings_stay_as_they_are(client: Client) {
    let sandbox = start();
    let (mut random, mut installed) = (StdRng::seed_from_u64(client as u64), 0);
    for round in 0..6 {
        let world = format!("world-{round}");
        let repository = generate(&sandbox, &world, &mut random);
        let before = state(&sandbox.path(&world));
        let mirror = format!("mirror {repository}/live --tree other --reachable example.com");
        let mirrored = sandbox.linkspan(&mirror);
        let rehearsed = rehearse(&sandbox, client, &format!("{repository}/live"));
        let mut exec = sandbox.command("exec");
        exec.arg(sandbox.path("tree")).args(["--", client.program(), "version"]);
        exec.current_dir(sandbox.path(&format!("{repository}/live/0")));
        Run::of(exec.env("CHECKPOINT_DISABLE", "1")).never_says("panicked");
        assert!([mirrored.code, rehearsed.code].iter().all(|code| [0, 1].contains(code)));
        assert!(state(&sandbox.path(&world)) == before, "{}", rehearsed.output());
        installed += rehearsed.stdout.lines().filter(|line| line.starts_with("ok ")).count();
    }
    assert!(installed >= 10, "only {installed} roots got as far as a whole `init`");
}
