//! Configurations that would take any amount of time or memory, and large ones that are honest.

use std::fs::{self, File};
use std::time::Duration;

use rand::seq::SliceRandom;

use super::seeds;
use crate::support::*;

const MEMORY_CAP_KIB: u64 = 500_000_000 / 1024;
const EXHAUSTED: &str = "takes too much time or memory";

/// Runs the program, and fails if its memory passes the cap. The system ends a run that goes on
/// computing, so that one with no end fails the test and does not hang it.
fn capped(sandbox: &Sandbox, arguments: &str) -> Run {
    let mut command = sandbox.program("sh", "-c");
    command.args(["ulimit -t 120 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_linkspan")]);
    command.args(arguments.split_whitespace());
    command.stdout(File::create(sandbox.path("stdout")).unwrap());
    command.stderr(File::create(sandbox.path("stderr")).unwrap());
    let mut child = command.spawn().unwrap();
    let code = loop {
        if let Some(status) = child.try_wait().unwrap() {
            break status.code().unwrap_or(-1);
        }
        if let Some(peak) = peak_memory_kib(child.id()).filter(|peak| *peak > MEMORY_CAP_KIB) {
            child.kill().unwrap();
            child.wait().unwrap();
            panic!("it took {peak} KiB");
        }
        std::thread::sleep(Duration::from_millis(5));
    };
    Run { code, stdout: sandbox.read("stdout"), stderr: sandbox.read("stderr") }
}

/// Only Linux tells.
fn peak_memory_kib(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

/// `local.t0` is 16 bytes and `local.l0` one item, and each of the next has twice as much.
/// `local.d0` and those after it each hold the one before twice.
fn locals() -> String {
    let mut text = String::from("t0 = \"aaaaaaaaaaaaaaaa\"\nl0 = [\"a\"]\nd0 = 1\n");
    for (n, before) in (1..40).zip(0..) {
        text += &format!("t{n} = \"${{local.t{before}}}${{local.t{before}}}\"\n");
        text += &format!("l{n} = concat(local.l{before}, local.l{before})\n");
        text += &format!("d{n} = [local.d{before}, local.d{before}]\n");
    }
    format!("locals {{\n{text}map = {{ for n in range(1000) : n => n }}\n}}\n")
}

fn in_loops(expression: &str) -> String {
    format!("[for a in range(1000) : [for b in range(1000) : {expression}]]")
}

/// A module whose source needs `expression`, and is this folder whatever that gives.
fn call(name: &str, expression: &str) -> String {
    format!("module \"{name}\" {{\n source = [{expression}][0] == null ? \"./\" : \"./\"\n}}\n")
}

fn mirror(file: &str, content: impl AsRef<[u8]>) -> Run {
    let sandbox = Sandbox::new();
    sandbox.write(&format!("root/{file}"), content);
    sandbox.write("root/z.tf", "module \"plain\" {\n source = \"hg::plain\"\n}\n");
    // What is written out is still seen.
    capped(&sandbox, "mirror root --tree tree").says("hg::plain cannot be redirected")
}

fn are_not_followed(expressions: &[&str]) {
    for expression in expressions {
        println!("{expression}");
        let run = mirror("main.tf", call("a", expression) + &locals()).ok();
        let output =
            run.says("main.tf:2: module \"a\" has a computed source or version: ").output();
        assert!(output.contains(EXHAUSTED) || output.contains("too large"), "{output}");
    }
}

fn are_not_followed_in_loops(expressions: &[&str]) {
    expressions.iter().for_each(|expression| are_not_followed(&[&in_loops(expression)]));
}

#[test]
fn text_with_unknown_parts_pays_like_any_other() {
    are_not_followed_in_loops(&[
        r#"format("%s%s", local.t16, var.unknown)"#,
        r#"join(local.t16, [var.unknown, 1])"#,
        r#""${var.unknown}${local.t16}""#,
        "can(local.map[local.t16])",
    ]);
}

#[test]
fn patterns_pay_for_compiling_and_for_searching() {
    are_not_followed_in_loops(&[
        r#"regex("a+", "aa")"#,
        r#"can(regex("\\pL{50}${a}-${b}", ""))"#,
        r#"can(regex("(?i)\\p{Any}${a}-${b}", ""))"#,
    ]);
    are_not_followed(&[
        r#"regex("(a{100}){100}b", local.t14)"#,
        r#"regexall(".*b|a", local.t12)"#,
        r#"regex(replace(local.t9, "a", "(a?)"), local.t9)"#,
        r#"replace(local.t10, "/.+/", replace(local.t12, "a", "$0"))"#,
    ]);
}

#[test]
fn a_call_pays_before_it_makes_much_of_little() {
    are_not_followed(&[
        r#"replace(local.t14, "a", local.t14)"#,
        r#"join(local.t16, local.l14)"#,
        r#"split("", local.t18)"#,
        r#"indent(60000, replace(local.t12, "a", "\n"))"#,
        r#"format(replace(local.t12, "a", "%60000[1]s"), "")"#,
        r#"formatlist("%60000s", local.l16)"#,
        r#"trim(local.t16, "${replace(local.t12, "a", "b")}a")"#,
        r#"jsonencode([for n in range(900) : replace(local.t9, "a", "<")])"#,
        r#"jsondecode("[${replace(local.t14, "a", "{\"\":[1]},")}1]")"#,
        r#"yamldecode(join("\n", concat(["a0: &a0 1"], [for n in range(60) : "a${n + 1}: &a${n + 1} [*a${n}, *a${n}]"])))"#,
        r#"yamldecode("- &a ${local.t14}\n${replace(local.t8, "a", "- {*a : 1}\n")}")"#,
        "flatten(local.d39)",
        "local.t39",
    ]);
}

#[test]
fn work_is_paid_for_even_if_its_result_is_small() {
    are_not_followed_in_loops(&[
        "local.d16 == local.d16",
        r#"contains(local.l14, "b")"#,
        "length(distinct(local.l12))",
        "length(merge(local.map, local.map))",
        "length(local.l14[*])",
        "length(local.t16)",
        "can(local.t16 + 1)",
        "can(max(local.l14...))",
        "length(base64encode(local.t14))",
        r#""%{ for c in local.l10 }%{ endfor }""#,
    ]);
}

#[test]
fn one_budget_covers_all_blocks_and_all_depths() {
    let costly = "[for n in range(30) : upper(local.t14)]";
    let many: String = (0..500).map(|n| call(&format!("m{n}"), costly)).collect();
    mirror("main.tf", many + &locals()).ok().says(EXHAUSTED).never_says("\"m0\"");

    let loops = format!("length({})", in_loops("1"));
    let provider =
        |n| format!("p{n} = {{ source = \"terraform.io/builtin/a\", version = {loops} }}\n");
    let providers: String = (0..500).map(provider).collect();
    let required = format!("terraform {{\nrequired_providers {{\n{providers}}}\n}}\n");
    mirror("main.tf", required).ok().says(EXHAUSTED);

    let runs: String =
        (0..500).map(|n| format!("run \"r{n}\" {{\nmodule {{ source = {loops} }}\n}}\n")).collect();
    mirror("main.tftest.hcl", runs).ok().says(EXHAUSTED);

    let chain: String = (0..20_000).map(|n| format!("c{} = [local.c{n}]\n", n + 1)).collect();
    let in_order: String = (1..=20_000).map(|n| format!("local.c{n},")).collect();
    let calls = call("a", &format!("[{in_order}]"));
    mirror("main.tf", format!("{calls}locals {{\nc0 = 1\n{chain}}}\n")).ok().says("too deeply");
}

#[test]
fn a_file_that_is_too_much_to_parse_is_not_followed() {
    let label = "a".repeat(1 << 20);
    for (file, start, repeated, end) in [
        ("main.tf", "a = [", "-1,", "]"),
        ("main.tf", "", "a {}\n", ""),
        ("main.tf", "", "\n\n", ""),
        ("main.tf", "a = \"", "${1}", "\""),
        ("main.tf.json", "{\"a\": [", "{\"\":0},", "1]}"),
        ("main.tf.json", &format!("{{\"output\": {{\"{label}\": ["), "{},         ", "{}]}}"),
    ] {
        println!("{repeated:?}");
        let count = if start.len() > label.len() { 10_000 } else { (20 << 20) / repeated.len() };
        let run = mirror(file, [start, &repeated.repeat(count), end].concat());
        run.ok().says(&format!("{file}: this file was not read")).says(EXHAUSTED);
    }
    mirror("main.tf", vec![0xff; 30 << 20]).ok().says(EXHAUSTED);
    mirror("main.tf", vec![b' '; 63 << 20]).ok().says(EXHAUSTED);
}

#[test]
fn the_docs_of_a_module_are_bounded() {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    let (long, references) = ("a".repeat(400_000), "${local.long}".repeat(40));
    let calls: String =
        (0..5000).map(|n| format!("module m{n} {{ source = local.all }}\n")).collect();
    tree.module("acme/net/aws", "1.0.0");
    let locals = format!("locals {{\nlong = \"{long}\"\nall = \"{references}\"\n}}\n");
    tree.write(&format!("{}/1.0.0/calls.tf", Tree::stem("acme/net/aws")), locals + &calls);
    capped(&sandbox, "build tree").ok();
}

#[test]
fn loops_over_large_data_stay_within_the_budget() {
    let account = |n| {
        format!(r#""team-{n}": {{"id": "{n:012}", "tags": ["a", "b"], "mail": "{n}@example.com"}}"#)
    };
    let accounts: Vec<String> = (0..2000).map(account).collect();
    let file = format!(
        r#"locals {{
             accounts = jsondecode({:?})
             names = keys(local.accounts)
             found = {{ for name in local.names : name => merge(lookup(local.accounts, name, {{}}), {{
               number = regex("^\\w+-(\\d+)$", name)[0]
               label = format("%s of %d", upper(name), length(local.accounts))
               all = try(local.accounts, null) != null
             }}) if contains(local.names, name) }}
           }}
           module "a" {{ source = "hg::${{local.found["team-1999"].number}}" }}"#,
        format!("{{{}}}", accounts.join(",")),
    );
    mirror("main.tf", file).ok().says("hg::1999 cannot be redirected");
}

// In these forms, `§` is a string and `£` a list.
#[rustfmt::skip]
const STRINGS: &[&str] = &[
    "local.t4", "local.t15", "var.unknown", r#""${§}${§}""#, r#"format("%s%900s", §, §)"#,
    "join(§, £)", "replace(§, \"a\", §)", "replace(§, \"/a|b+/\", §)", "jsonencode(£)", "title(§)",
    "base64encode(§)", "urlencode(§)", "trim(§, §)", "sha256(§)", "try(regex(§, §), §)",
    r#""%{ for a in £ }${§}%{ endfor }""#, "(£ == £ ? § : §)", "dirname(§)", "substr(§, -9, 9)",
];
#[rustfmt::skip]
const LISTS: &[&str] = &[
    "range(1000)", "local.l14", "[§, §]", "[for a in £ : §]", "flatten([for a in £ : £])",
    "split(\"\", §)", "concat(£, £)", "sort(£)", "distinct(£)", "tolist(toset(£))", "£[*]",
    "regexall(\"a\", §)", "formatlist(\"%s%s\", £, §)", "jsondecode(jsonencode(£))",
    "yamldecode(jsonencode(£))", "keys({ for a in £ : § => a... })",
];

fn generated(form: &str, depth: usize, random: &mut impl rand::Rng) -> String {
    let mut text = String::new();
    for sign in form.chars() {
        let forms = match sign {
            '§' => STRINGS,
            '£' => LISTS,
            letter => {
                text.push(letter);
                continue;
            }
        };
        let is_allowed = |form: &&&str| depth > 0 || !form.contains(['§', '£']);
        let forms: Vec<&&str> = forms.iter().filter(is_allowed).collect();
        text += &generated(forms.choose(random).unwrap(), depth.saturating_sub(1), random);
    }
    text
}

#[test]
fn generated_expressions_end_under_the_cap() {
    for (seed, mut random) in seeds() {
        for _ in 0..4 {
            let expression = generated("[for a in range(1000) : [§, £]]", 3, &mut random);
            println!("seed {seed}: {expression}");
            mirror("main.tf", call("a", &expression) + &locals()).ok();
        }
    }
}

#[test]
fn one_budget_covers_a_unit_with_all_that_it_reads() {
    let source =
        |expression: &str| format!("terraform {{\n source = {}\n}}\n", in_loops(expression));
    let many =
        |block: &str| (0..2000).map(|n| block.replace('#', &n.to_string())).collect::<String>();
    for unit in [
        source(r#"length(file("large.txt"))"#),
        source(r#"try(templatefile("large.txt", {}), "")"#),
        source(r#"read_tfvars_file("large.hcl") == """#),
        source(r#"find_in_parent_folders("none", "")"#),
        many("include i# { path = \"large.hcl\" }\n"),
        many("generate g# {\n path = \"g#.tf\"\n contents = file(\"costly.txt\")\n}\n"),
    ] {
        println!("{}", &unit[..80]);
        let sandbox = Sandbox::new();
        sandbox.write("unit/terragrunt.hcl", unit);
        sandbox
            .write("unit/large.txt", format!("%{{if false}}{}%{{endif}}", "${1}".repeat(50_000)));
        sandbox.write(
            "unit/large.hcl",
            (0..20_000).map(|n| format!("a{n} = 1\n")).collect::<String>(),
        );
        sandbox.write("unit/costly.txt", call("a", &in_loops("1")));
        capped(&sandbox, "mirror unit --tree tree").ok().says(EXHAUSTED);
    }
}
