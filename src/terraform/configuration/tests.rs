//! Tests of the reader of configurations.

use super::*;

fn read(files: &[(&str, &str)]) -> Configuration {
    Configuration::read(files.iter().map(|(name, text)| (*name, text.as_bytes())))
}

fn providers(found: &Configuration) -> Vec<String> {
    let line = |each: &Provider| format!("{} {}", each.source, each.constraints.join(","));
    found.providers.iter().map(|each| line(each).trim().to_owned()).collect()
}

#[test]
fn providers_are_required_or_implied() {
    let found = read(&[(
        "main.tf",
        r#"terraform {
             required_version = ">= 1.6"
             required_providers {
               cloud = { source = "acme/sky", version = "~> 1.0", configuration_aliases = [cloud.a] }
               old   = "2.0"
             }
           }
           provider "old" { version = "< 3" }
           resource "cloud_server" "a" {}
           resource "google_thing" "a" { provider = google-beta.east[each.key] }
           data "terraform_remote_state" "a" {}
           ephemeral "random_password" "a" {}
           check "up" {
             data "http" "a" {}
           }"#,
    )]);
    let implied = ["hashicorp/google-beta", "hashicorp/http"];
    assert_eq!(
        providers(&found),
        ["acme/sky ~> 1.0", implied[0], implied[1], "hashicorp/old 2.0,< 3", "hashicorp/random"]
    );
    assert_eq!(found.required_version, [">= 1.6"]);
    let modes: Vec<Mode> = found.resources.iter().map(|resource| resource.mode).collect();
    assert_eq!(modes, [Mode::Managed, Mode::Managed, Mode::Data, Mode::Ephemeral]);
}

#[test]
fn variables_and_outputs_keep_their_expressions_as_written() {
    let text = "variable \"a\" {\r\n  type = map(object({\r\n    x = number\r\n  })) # why\r\n  \
                default = { k = [1, 2] }\r\n  description = <<-END\r\n    One.\r\n    Two.\r\n  END\r\n}\r\n\
                variable \"b\" { sensitive = true }\r\n\
                output \"c\" {\r\n  value = 1\r\n  description = \"Three.\"\r\n}";
    let found = read(&[("v.tf", text)]);
    let [a, b] = found.variables.as_slice() else { panic!("{found:?}") };
    assert_eq!(a.r#type.as_deref(), Some("map(object({\n    x = number\n  }))"));
    assert_eq!(a.default.as_deref(), Some("{ k = [1, 2] }"));
    assert_eq!(a.description.as_deref(), Some("One.\nTwo."));
    assert_eq!((a.required, a.sensitive, b.required, b.sensitive), (false, false, true, true));
    assert_eq!(found.outputs[0].description.as_deref(), Some("Three."));
}

#[test]
fn json_files_declare_the_same_things() {
    let found = read(&[(
        "main.tf.json",
        r#"{"//": "generated",
            "terraform": [{"required_providers": {"sky": {"source": "acme/sky"}}}],
            "module": {"a": {
              "source": "acme/net/aws", "version": "${local.v}"}},
            "module": [{"b": {"source": "./b"}}],
            "locals": {"v": "1.0.0"},
            "variable": {"n": {"type": "list(string)", "default": ["x"]}},
            "resource": {"aws_vpc": {"a": {}, "b": [{"provider": "other.east"}]}}}"#,
    )]);
    assert_eq!(providers(&found), ["hashicorp/aws", "hashicorp/other", "acme/sky"]);
    assert_eq!((found.calls[0].version.as_deref(), found.calls[0].place.line), (Some("1.0.0"), 4));
    assert_eq!(found.calls[1].source, "./b");
    assert_eq!(found.variables[0].r#type.as_deref(), Some("list(string)"));
    assert_eq!(found.variables[0].default.as_deref(), Some(r#"["x"]"#));
}

#[test]
fn tofu_files_hide_their_twins_and_override_files_come_last() {
    let found = read(&[
        ("a_override.tf", "module \"m\" { version = \"2.0.0\" }"),
        ("main.tofu", "module \"m\" {\n source = \"a/new/c\"\n version = \"1.0.0\"\n}"),
        ("main.tf", "module \"hidden\" { source = \"a/old/c\" }"),
        (".#main.tf", "an editor's lock"),
        ("main.tfvars", "x ="),
    ]);
    let [call] = found.calls.as_slice() else { panic!("{found:?}") };
    assert_eq!((call.source.as_str(), call.version.as_deref()), ("a/new/c", Some("2.0.0")));
    assert_eq!(call.place, FileLine { file: "main.tofu".into(), line: 2 });
    assert_eq!(found.problems, []);
}

#[test]
fn sources_are_worked_out_from_locals_and_defaults() {
    let found = read(&[(
        "main.tf",
        r#"locals {
             hosts = { main = "example.com" }
             cycle = "${local.cycle}${local.cycle}"
           }
           variable "name" { default = "net" }
           module "a" { source = "${local.hosts.main}/acme/net/aws" }
           module "b" { source = "acme/${var.name}/aws" }
           module "c" { source = local.cycle }"#,
    )]);
    let calls: Vec<_> = found.calls.iter().map(|call| (&*call.source, call.certainty)).collect();
    let expected = [
        ("example.com/acme/net/aws", Certainty::Exact),
        ("acme/net/aws", Certainty::FromDefaults),
        ("local.cycle", Certainty::Unknown),
    ];
    assert_eq!(calls, expected);
}

#[test]
fn a_file_that_does_not_parse_is_one_problem_however_deep_it_is() {
    let deep = |open: &str| format!("\nx = {}", open.repeat(100_000));
    let texts = ["[", "(", "{a=", "!", "\"${", "f(", "a?b:", "1+", "a["].map(deep);
    for text in texts.into_iter().chain([format!("\n{}", "a {".repeat(100_000))]) {
        let found = read(&[("bad.tf", &text), ("good.tf", "output \"a\" {}")]);
        let places: Vec<_> = found.problems.iter().map(|p| (p.file.as_deref(), p.line)).collect();
        assert_eq!(places, [(Some("bad.tf".as_ref()), Some(2))], "{}", &text[..20]);
        assert_eq!(found.outputs.len(), 1);
    }
    let nested = format!("{}{}", "[".repeat(100_000), "]".repeat(100_000));
    let text = format!(r#"{{"variable": {{"a": {{"default": {nested}}}}}}}"#);
    let found = read(&[("a.tf.json", &text), ("b.tf.json", &nested), ("c.tf.json", "{")]);
    assert_eq!((found.variables.len(), found.problems.len()), (1, 2));
}

fn sources(found: &Configuration) -> Vec<(&str, Certainty)> {
    found.calls.iter().map(|call| (&*call.source, call.certainty)).collect()
}

const COMPUTED: &str = r#"
    locals { names = { for name in ["net", "db"] : name => format("acme/%s/aws", name) } }
    variable "kind" { default = "net" }
    module "a" { source = local.names["db"] }
    module "b" { source = lookup(local.names, var.kind, "none") }
    module "c" { source = length(local.names) > 1 ? "${path.module}/c" : var.kind }
    module "d" { source = try(aws_thing.a.id, "acme/guess/aws") }
    import {
      to = random_id.a["x"]
      id = "1"
    }"#;

#[test]
fn sources_are_worked_out_with_functions_and_files_of_variables() {
    let found = read(&[("main.tf", COMPUTED)]);
    let expected = [
        ("acme/db/aws", Certainty::Exact),
        ("acme/net/aws", Certainty::FromDefaults),
        ("./c", Certainty::Exact),
        ("try(aws_thing.a.id, \"acme/guess/aws\")", Certainty::Unknown),
    ];
    assert_eq!(sources(&found), expected);
    let files = [("a.auto.tfvars.json", r#"{"kind": "db"}"#), ("terraform.tfvars", "kind = 1")];
    assert_eq!(read(&[("main.tf", COMPUTED), files[0], files[1]]).calls[1].source, "acme/db/aws");
}

#[test]
fn an_outline_keeps_the_rules_of_the_stored_docs() {
    let text = "variable \"v\" {\n description = <<-E\n    a\n  \n    b\n    E\n}\nmodule \"e\" {}";
    let found = Configuration::outline_within(
        [("a.tf", COMPUTED.as_bytes()), ("b.tf", text.as_bytes())],
        &Budget::default(),
    );
    assert_eq!(found.calls[0].source, "local.names[\"db\"]");
    assert_eq!(found.variables[1].description.as_deref(), Some("a\n\n  b"));
    assert_eq!((found.providers, found.problems), (Vec::new(), Vec::new()));
}

#[test]
fn imports_and_test_files_imply_more_providers_to_opentofu() {
    let imports =
        r#"{"import": [{"to": "module.m[\"k\"].tls_key.a"}, {"to": "a_b.c", "provider": "d.e"}]}"#;
    let found = read(&[("main.tf", COMPUTED), ("more.tf.json", imports)]);
    let clients: Vec<_> = found.providers.iter().map(|it| (&*it.name, it.only_for)).collect();
    assert_eq!(clients, [("d", None), ("random", None), ("tls", Some(Client::Tofu))]);
    let root = read(&[("a.tf", "terraform {\nrequired_providers { a = { source = \"x/y\" } }\n}")]);
    let test = b"provider \"a\" {}\nprovider \"b\" {}\nmock_provider \"c\" {}";
    let found = test_providers("a.tftest.hcl", test, &root.providers, &Budget::default()).unwrap();
    assert_eq!(found.iter().map(|it| &*it.source).collect::<Vec<_>>(), ["x/y", "hashicorp/b"]);
}

#[test]
fn an_override_replaces_the_version_in_a_provider_block() {
    let block = |version: &str| format!("provider \"a\" {{ version = \"{version}\" }}");
    let found = read(&[("main.tf", &block("1.0")), ("override.tf", &block("2.0"))]);
    assert_eq!(providers(&found), ["hashicorp/a 2.0"]);
}

#[test]
fn a_backend_is_seen_in_either_syntax() {
    assert!(read(&[("a.tf", "terraform {\n cloud {}\n}")]).has_backend);
    assert!(read(&[("a.tf.json", r#"{"terraform": {"backend": {"s3": {}}}}"#)]).has_backend);
    assert!(!read(&[("a.tf", "terraform {}\nlocals { backend = 1 }")]).has_backend);
}

#[test]
fn a_block_that_cannot_be_followed_is_a_problem_at_its_line() {
    let text = "module \"a\" {}\nterraform {\nrequired_providers { a = { source = var.a } }\n}";
    let found = read(&[("a.tf", text)]);
    let problems: Vec<_> = found.problems.iter().map(|it| (it.code, it.line)).collect();
    assert_eq!(problems, [(Code::BadSyntax, Some(1)), (Code::NotFollowed, Some(3))]);
}
