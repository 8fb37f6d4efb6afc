//! Tests of the reader of Terragrunt files.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use super::*;
use crate::error::Code;
use crate::terraform::configuration::Configuration;

fn repository(files: &[(&str, &str)]) -> TempDir {
    let top = tempfile::Builder::new().prefix("live").tempdir().unwrap();
    for (path, text) in files {
        let path = top.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    top
}

fn stage(name: &str) -> Option<String> {
    (name == "STAGE").then(|| "prod".into())
}

fn unit_at(path: &Path) -> Unit {
    let boundary = Boundary::around(path, &[std::env::temp_dir()]).unwrap();
    unit::read(&Folder::on_disk(path, &boundary), &stage)
}

fn unit_of(text: &str) -> Unit {
    unit_at(repository(&[(UNIT_FILE, text)]).path())
}

fn codes(problems: &[Problem]) -> Vec<(Code, Option<u32>)> {
    problems.iter().map(|problem| (problem.code, problem.line)).collect()
}

const LIVE: [(&str, &str); 9] = [
    (
        "root.hcl",
        r#"locals {
             env  = read_terragrunt_config(find_in_parent_folders("env.hcl"))
             pins = yamldecode(file("pins.yaml"))
           }
           terraform_binary = "tofu"
           terraform { source = "${get_parent_terragrunt_dir()}/code//${path_relative_to_include()}" }
           generate "provider" {
             path      = "provider.tf"
             if_exists = "overwrite"
             contents  = templatefile("provider.tpl", { names = keys(local.pins), env = local.env.inputs })
           }"#,
    ),
    ("pins.yaml", "aws: &pin {ref: v1.2.0}\ntls:\n  <<: *pin\n"),
    (
        "provider.tpl",
        "%{ for name in names ~}\nprovider \"${name}\" {} # ${env.at}\n%{ endfor ~}\n",
    ),
    (
        "prod/env.hcl",
        "inputs = { at = basename(get_terragrunt_dir()), by = get_original_terragrunt_dir() }",
    ),
    ("prod/plain/terragrunt.hcl", "include { path = find_in_parent_folders(\"root.hcl\") }"),
    (
        "prod/pinned/terragrunt.hcl",
        r#"include "root" {
             path   = "${get_repo_root()}/root.hcl"
             expose = true
           }
           locals { ref = get_env("STAGE") == "prod" ? include.root.locals.pins.tls.ref : "main" }
           terraform {
             source = "git::${get_path_to_repo_root()}//${get_path_from_repo_root()}?ref=${local.ref}"
           }"#,
    ),
    (
        "prod/json/terragrunt.hcl.json",
        r#"{"include": {"root": {"path": "../../root.hcl", "merge_strategy": "no_merge"}},
            "terraform": {"source": "${path_relative_from_include()}/${try(values.a, \"b\")}"}}"#,
    ),
    (
        "prod/read/terragrunt.hcl",
        r#"feature "next" { default = true }
           locals { other = read_terragrunt_config("../pinned") }
           generate = local.other.generate
           terraform { source = feature.next.value ? local.other.terraform.source : "./old" }"#,
    ),
    ("stub", "#!/bin/sh\ncase $1 in *version) echo OpenTofu v1.11.5;; *) echo {};; esac\n"),
];

#[test]
#[cfg(unix)]
#[ignore = "needs terragrunt"]
fn units_are_read_as_terragrunt_renders_them() {
    let top = repository(&LIVE);
    let top = top.path().canonicalize().unwrap();
    fs::set_permissions(top.join("stub"), std::os::unix::fs::PermissionsExt::from_mode(0o755))
        .unwrap();
    assert!(Command::new("git").args(["init", "-q"]).current_dir(&top).status().unwrap().success());
    for name in ["plain", "pinned", "json", "read"] {
        let path = top.join("prod").join(name);
        let mut render = Command::new("terragrunt");
        render.args(["render", "--json"]).current_dir(&path).env_clear();
        render.env("PATH", std::env::var_os("PATH").unwrap()).env("HOME", &top);
        let output =
            render.env("STAGE", "prod").env("TG_TF_PATH", top.join("stub")).output().unwrap();
        assert!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
        let theirs: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        let ours = unit_at(&path);
        assert_eq!(ours.source.unwrap().0, theirs["terraform"]["source"], "{name}");
        let contents = ours.generated.first().map(|(_, text, _)| str::from_utf8(text).unwrap());
        assert_eq!(contents, theirs["generate"]["provider"]["contents"].as_str(), "{name}");
    }
}

#[test]
fn a_unit_names_its_other_files_and_its_client() {
    let top = repository(&LIVE);
    let unit = unit_at(&top.path().join("prod/plain"));
    assert_eq!(unit.includes, ["prod/env.hcl", "root.hcl"].map(|file| top.path().join(file)));
    assert_eq!((unit.binary.as_deref(), unit.problems), (Some("tofu"), Vec::new()));
    assert_eq!(unit.source.unwrap().1.line, 6);
}

#[test]
fn only_a_source_that_depends_on_an_unknown_or_a_default_is_reported() {
    let with = |source: &str| {
        unit_of(&format!(
            "locals {{\n a = run_cmd(\"x\")\n b = get_env(\"B\", \"b\")\n c = read_terragrunt_config(\".\")\n}}\n\
             terraform {{ source = {source} }}"
        ))
    };
    assert_eq!(with("get_env(\"STAGE\", \"dev\")").problems, []);
    for (source, code, cause) in [
        ("local.a", Code::NotFollowed, "run_cmd"),
        ("get_env(\"C\")", Code::NotFollowed, "C is not set"),
        ("try(dependency.a.outputs.b, \"c\")", Code::NotFollowed, "outputs"),
        ("local.c.terraform.source", Code::NotFollowed, "depends on itself"),
        ("\"./${local.b}\"", Code::Assumed, "B is not set"),
    ] {
        let unit = with(source);
        assert_eq!(codes(&unit.problems), [(code, Some(6))], "{source}");
        assert!(unit.problems[0].message.contains(cause), "{}", unit.problems[0]);
        assert_eq!(unit.source.is_some(), code == Code::Assumed);
    }
    assert_eq!(codes(&unit_of("\nlocals {").problems), [(Code::BadSyntax, Some(2))]);
    assert_eq!(codes(&unit_of("\ninclude { path = \"no.hcl\" }").problems)[0], (Code::Io, Some(2)));
}

#[test]
fn a_gap_in_a_generated_file_keeps_the_providers_around_it() {
    let required =
        "terraform {\n required_providers {\n b = { source = \"x/b\", version = \"~> ?\" }\n}\n}";
    for (contents, sources, is_complete) in [
        ("provider \"a\" {\n r = \"?\"\n ids = [?]\n ?\n}", "hashicorp/a", true),
        ("?\nprovider \"a\" {}", "hashicorp/a", false),
        (required, "x/b", false),
        ("provider \"?\" {}", "", false),
    ] {
        let contents = contents.replace('?', "${dependency.a.outputs.b}");
        let unit = unit_of(&format!(
            "generate \"a\" {{\npath = \"a.tf\"\ncontents = <<E\n{contents}\nE\n}}"
        ));
        let found =
            Configuration::read(unit.generated.iter().map(|(name, text, _)| (&**name, &**text)));
        assert_eq!(found.providers.iter().map(|it| &*it.source).collect::<String>(), sources);
        assert!(found.providers.iter().all(|provider| provider.constraints.is_empty()));
        let expected = (!is_complete).then_some((Code::NotFollowed, Some(1)));
        assert_eq!(codes(&unit.problems), Vec::from_iter(expected), "{contents}");
    }
}

#[test]
fn a_stack_gives_its_values_to_units_that_are_not_on_the_disk() {
    let stack = r#"
        unit "a" {
          source = "../units/a"
          path   = "x/a"
          values = { ref = get_env("REF", "v1"), id = run_cmd("x") }
        }
        stack "b" {
          source = run_cmd("x")
          path   = "b"
        }"#;
    let top = repository(&[(STACK_FILE, stack), ("root.hcl", "")]);
    let found =
        read_stack(&Folder::on_disk(top.path(), &Boundary::around(top.path(), &[]).unwrap()));
    assert_eq!(codes(&found.problems), [(Code::NotFollowed, Some(7))]);
    let [a] = found.components.as_slice() else { panic!("{:?}", found.problems) };
    assert_eq!((a.is_stack, &*a.source), (false, "../units/a"));
    assert_eq!((&a.path, a.place.line), (&top.path().join(".terragrunt-stack/x/a"), 3));
    let text = "include { path = find_in_parent_folders(\"root.hcl\") }\n\
                terraform { source = \"${path_relative_to_include()}?ref=${values.ref}\" }";
    let own_files = |name: &str| Ok((name == UNIT_FILE).then(|| text.into()));
    let unit = read_unit(
        &a.folder(OwnFiles::Fetched(&own_files), &Boundary::around(top.path(), &[]).unwrap()),
    );
    assert_eq!(unit.source.unwrap().0, ".terragrunt-stack/x/a?ref=v1");
    assert_eq!(codes(&unit.problems), [(Code::Assumed, Some(2))]);
}
