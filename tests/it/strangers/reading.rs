//! What is outside the repository reaches no address and no message.

use super::*;

const SECRET: &str = "hunter2";

/// Puts the secret into files of each syntax, beside the repository and in its `.git`.
fn with_secrets() -> (Sandbox, Mock) {
    let sandbox = start();
    for (name, content) in [
        ("private/word", SECRET.to_owned()),
        ("word.txt", SECRET.to_owned()),
        ("repo/.git/config", SECRET.to_owned()),
        ("private/settings", format!("word = \"{SECRET}\"\n")),
        ("private/backend.hcl", format!("word = \"{SECRET}\"\n")),
        ("private/broken", format!("{SECRET} {SECRET}:x\n")),
        ("private/other.hcl", format!("locals {{\n  word = \"{SECRET}\"\n}}\n")),
        ("private/template/word", SECRET.to_owned()),
    ] {
        sandbox.write(name, content);
    }
    (sandbox, Mock::start(|_| Response::new(404, "")))
}

fn was_sent(host: &Mock) -> bool {
    host.take().iter().any(|request| request.url.contains(SECRET))
}

#[test]
#[ignore = "needs git"]
fn a_function_reads_outside_the_repository_only_where_it_is_allowed_to() {
    let (sandbox, host) = with_secrets();
    link(&sandbox, "repo/unit/linked", "../../private/word");
    link(&sandbox, "repo/unit/folder", sandbox.path("private"));
    sandbox.write("repo/unit/inner.tpl", "${file(\"linked\")}");
    let absolute = format!("file({:?})", sandbox.path("private/word"));
    for expression in [
        &absolute,
        r#"file("../../private/word")"#,
        r#"file("linked")"#,
        r#"file("folder/word")"#,
        r#"file("../.git/config")"#,
        r#"try(file("linked"), "fallback")"#,
        r#"file(find_in_parent_folders("word.txt"))"#,
        r#"templatefile("linked", {})"#,
        r#"templatefile("inner.tpl", {})"#,
        r#"fileexists("linked") ? "hunter${1 + 1}" : "no""#,
        r#"jsondecode(read_tfvars_file("folder/settings")).word"#,
        r#"read_terragrunt_config("../../private/other.hcl").locals.word"#,
    ] {
        let source = format!("git::{}/${{{expression}}}.git", host.url);
        sandbox.write("repo/unit/terragrunt.hcl", unit(&source));
        let mirror = "mirror repo/unit --tree mirrored --strict";
        sandbox.linkspan(mirror).fails("not-followed").says("--allow-read").never_says(SECRET);
        assert!(!was_sent(&host), "{expression}");
        sandbox.linkspan(&format!("{mirror} --allow-read . --allow-read repo/.git"));
        assert!(was_sent(&host), "{expression}");
    }
}

#[test]
#[ignore = "needs git"]
fn links_includes_and_templates_bring_in_no_data_from_outside() {
    let (sandbox, host) = with_secrets();
    let source = |value: &str| format!("git::{}/${{{value}}}.git", host.url);
    sandbox.write("repo/variables/main.tf", module(&source("var.word")) + "variable \"word\" {}\n");
    link(&sandbox, "repo/variables/a.auto.tfvars", "../../private/settings");
    let include = "include {\n  path = \"../../private/settings\"\n  expose = true\n}\n";
    sandbox.write("repo/include/terragrunt.hcl", unit(&source("include.word")) + include);
    sandbox.write("private/template/terragrunt.hcl", unit(&source("file(\"word\")")));
    let stack = "unit \"a\" {\n  source = \"../../private/template\"\n  path = \"a\"\n}\n";
    sandbox.write("repo/stack/terragrunt.stack.hcl", stack);
    link(&sandbox, "repo/code/main.tf", "../../private/broken");
    sandbox.write("repo/lock/main.tf", "");
    link(&sandbox, "repo/lock/.terraform.lock.hcl", "../../private/broken");
    for root in ["variables", "include", "stack", "code", "lock"] {
        let run = sandbox.linkspan(&format!("mirror repo/{root} --tree mirrored --strict"));
        run.fails("--allow-read").never_says(SECRET);
        assert!(!was_sent(&host), "{root}");
    }
}

#[test]
fn without_git_the_repository_is_the_current_folder_or_else_the_named_one() {
    let sandbox = Sandbox::new();
    sandbox.write("live/name", "x");
    sandbox.write("live/modules/x/main.tf", "");
    sandbox.write("live/root.hcl", unit("../modules/x"));
    sandbox.write("live/reads/terragrunt.hcl", unit("../modules/${file(\"../name\")}"));
    sandbox.write(
        "live/includes/terragrunt.hcl",
        "include { path = find_in_parent_folders(\"root.hcl\") }",
    );
    let from = |folder: &str, root: &str| {
        let mut mirror = sandbox.command("mirror --strict --tree");
        mirror.args([sandbox.path("tree"), sandbox.path(root)]);
        Run::of(mirror.current_dir(sandbox.path(folder)))
    };
    from("live", "live/reads").ok();
    from("home", "live/reads").fails("--allow-read");
    from("home", "live/includes").ok();
}

client_test!(a_rehearsal_quotes_no_file_from_outside);
fn a_rehearsal_quotes_no_file_from_outside(client: Client) {
    let (sandbox, _) = with_secrets();
    let (broken, word) = (sandbox.path("private/broken"), sandbox.path("private/word"));
    let computed = format!("git::https://a.test/${{file({word:?})}}.git");
    link(&sandbox, "repo/code/main.tf", &broken);
    sandbox.write("repo/called/main.tf", module("../code"));
    sandbox.write("repo/absolute/main.tf", module(sandbox.path("repo/code").to_str().unwrap()));
    sandbox.write("repo/unit/terragrunt.hcl", unit(&computed));
    sandbox.write("repo/early/main.tf", module(&computed));
    let package = Repository::new(&sandbox, "package");
    link(&sandbox, "package/main.tf", &broken);
    package.commit(&[]);
    let remote = format!("git::{}", package.hosted().url);
    sandbox.linkspan(&format!("mirror {remote} --tree tree")).ok();
    sandbox.write("repo/fetched/main.tf", module(&remote));
    sandbox.write("repo/source/terragrunt.hcl", unit(&remote));
    link(&sandbox, "repo/named/main.tf", sandbox.path("private/backend.hcl"));
    link(&sandbox, "repo/read/x.hcl", sandbox.path("private/backend.hcl"));
    sandbox.write("repo/read/main.tf", module("./${file(\"x.hcl\")}"));
    sandbox.write(
        "repo/choice/main.tf",
        module("${fileexists(\"../../word.txt\") ? \"./a\" : \"./b\"}"),
    );
    sandbox.write("repo/choice/b/main.tf", "");
    for root in [
        "named", "read", "choice", "code", "called", "absolute", "unit", "early", "fetched",
        "source",
    ] {
        let run = rehearse(&sandbox, client, &format!("repo/{root} --json"));
        run.fails("--allow-read").never_says(SECRET);
    }
    rehearse(&sandbox, client, "repo/code --allow-read private").fails(SECRET);

    let include = "include {\n  path = \"../../private/backend.hcl\"\n  expose = true\n}\n";
    sandbox.write("repo/exposed/terragrunt.hcl", unit("./${jsonencode(include)}") + include);
    rehearse(&sandbox, client, "repo/exposed").exits(1).never_says(SECRET);

    sandbox.write("repo/variables/main.tf", "");
    link(&sandbox, "repo/variables/terraform.tfvars", &broken);
    rehearse(&sandbox, client, "repo/variables").ok().never_says(SECRET);
}

client_test!(a_read_that_no_source_depends_on_hides_nothing, OpenTofu);
fn a_read_that_no_source_depends_on_hides_nothing(client: Client) {
    let sandbox = start();
    sandbox.write("repo/app/dev.txt", format!("a{}", " ".repeat(5 << 20)));
    let rest =
        "variable \"stage\" { default = \"dev\" }\nlocals { key = file(\"~/.ssh/id.pub\") }\n";
    let source =
        "git::https://a.test/${substr(file(\"${path.module}/${var.stage}.txt\"), 0, 1)}.git";
    sandbox.write("repo/app/main.tf", module(source) + rest);
    rehearse(&sandbox, client, "repo/app").fails("the git repository a.test/a.git");
}
