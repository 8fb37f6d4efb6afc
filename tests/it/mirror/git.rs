//! Modules with git sources, across the air gap.

use super::*;
use crate::support::{Client, Mock, Registry, client_test, files_in, needing_provider};

fn marker(text: &str) -> String {
    format!("output \"marker\" {{ value = \"{text}\" }}\n")
}

client_test!(every_git_spelling_installs_inside_with_no_file_changed);
fn every_git_spelling_installs_inside_with_no_file_changed(client: Client) {
    let (sandbox, origin) = start(client.default_registry());
    origin.provider("acme/demo", "1.0.0");
    let inner = hosted(&sandbox, "git.example.com", "group/sub/inner");
    inner.release(
        "v2",
        &[("main.tf", &(marker("inner") + &needing_provider("acme/demo", "1.0.0")))],
    );
    let shared = hosted(&sandbox, "github.com", "Acme/shared");
    shared.commit(&[("main.tf", &marker("submodule"))]);
    let net = hosted(&sandbox, "github.com", "Acme/net");
    let first = net.commit(&[("main.tf", &marker("first"))]);
    let second = net.commit(&[("main.tf", &marker("second"))]);
    net.git("-c protocol.file.allow=always submodule add --quiet https://github.com/Acme/shared.git vendor");
    net.git("config --file .gitmodules submodule.vendor.url ../shared.git");
    let nested = call("inner", "git::ssh://git@git.example.com/group/sub/inner.git?ref=v2", "");
    net.release(
        "v1.0.0",
        &[("main.tf", &marker("tag")), ("modules/a/main.tf", &(marker("a") + &nested))],
    );
    net.git("checkout --quiet -b feature/x");
    net.commit(&[("main.tf", &marker("branch"))]);
    net.git("checkout --quiet main");
    net.commit(&[("main.tf", &marker("head"))]);
    shared.commit(&[("main.tf", &marker("not pinned"))]);

    let sources = [
        ("github.com/Acme/net?ref=v1.0.0".to_owned(), "tag"),
        ("git::https://github.com/Acme/net.git//modules/a?ref=v1.0.0".into(), "a"),
        ("git::https://github.com/Acme/net//vendor?ref=v1.0.0&depth=1".into(), "submodule"),
        ("git@github.com:Acme/net.git?ref=feature/x".into(), "branch"),
        ("git::ssh://git@github.com/Acme/net.git".into(), "head"),
        ("github.com/Acme/net?depth=1".into(), "head"),
        (format!("github.com/Acme/net?ref={first}"), "first"),
        (format!("github.com/Acme/net?ref={}", &second[..7]), "second"),
    ];
    let calls =
        sources.iter().enumerate().map(|(n, (source, _))| call(&format!("m{n}"), source, ""));
    sandbox.write("infra/main.tf", calls.collect::<String>());
    mirror(&sandbox, &format!("infra --strict --client {}", client.program()))
        .ok()
        .says("acme/demo 1.0.0");

    let resolver = cross(&sandbox, "");
    let infra = client.in_folder(&sandbox, &resolver.stdout(), "infra");
    infra.init().ok();
    let installed = sandbox.json("infra/.terraform/modules/modules.json");
    for (n, (source, text)) in sources.iter().enumerate() {
        let module = installed["Modules"]
            .as_array()
            .unwrap()
            .iter()
            .find(|each| each["Key"] == format!("m{n}"));
        let main =
            sandbox.read(&format!("infra/{}/main.tf", module.unwrap()["Dir"].as_str().unwrap()));
        assert!(main.starts_with(&marker(text)), "{source}: {main}");
    }
}

/// A tree with the tag `v1` of `example.com/acme/net`, which `infra` calls.
fn mirrored() -> (Sandbox, Repository) {
    let sandbox = Sandbox::new();
    let net = hosted(&sandbox, "example.com", "acme/net");
    net.release("v1", &[("main.tf", "")]);
    needs_refs(&sandbox, &["v1"]);
    mirror(&sandbox, "infra --strict").ok().says("git example.com/acme/net v1");
    (sandbox, net)
}

pub fn needs_refs(sandbox: &Sandbox, refs: &[&str]) {
    let source = |name| format!("git::https://example.com/acme/net.git?ref={name}");
    let calls = refs.iter().enumerate().map(|(n, name)| call(&format!("m{n}"), &source(name), ""));
    sandbox.write("infra/main.tf", calls.collect::<String>());
}

const FILE: &str = "tree/mirrors/example.com/git/acme/net.json";

#[test]
fn a_branch_moves_and_a_tag_that_moved_is_reported_and_kept() {
    let (sandbox, net) = mirrored();
    let tagged = net.git("rev-parse v1^{commit}");
    needs_refs(&sandbox, &["v1", "main"]);
    mirror(&sandbox, "infra").ok();
    let moved = net.release("v1", &[("main.tf", "# other")]);
    mirror(&sandbox, "infra")
        .fails("error[replaced]")
        .says(&tagged)
        .says(&moved)
        .never_says("will not install");
    let file = sandbox.json(FILE);
    assert_eq!(
        (&file["tags"]["v1"]["commit"], &file["branches"]["main"]),
        (&tagged.into(), &moved.into())
    );
}

#[test]
fn a_second_run_changes_nothing_and_needs_no_origin_for_what_it_has() {
    let (sandbox, _) = mirrored();
    let before = files_in(&sandbox.path("tree"));
    mirror(&sandbox, "infra --strict").ok().says("Mirrored 0 versions; 1 already there");
    sandbox.remove("hosts");
    mirror(&sandbox, "infra --strict").ok().says("so we keep ours");
    assert_eq!(files_in(&sandbox.path("tree")), before);
}

#[test]
fn what_cannot_be_fetched_is_a_warning_at_its_line_and_fails_only_a_strict_run() {
    let (sandbox, net) = mirrored();
    net.release("lfs", &[(".gitattributes", "*.bin filter=lfs -text\n")]);
    needs_refs(&sandbox, &["v1", "v9", "lfs", "0123abc"]);
    let run = mirror(&sandbox, "infra")
        .ok()
        .says("3 things will not install inside")
        .says("no such branch or tag");
    run.says("infra/main.tf:5: ")
        .says("infra/main.tf:8: ")
        .says("Git LFS")
        .says("infra/main.tf:11: ");
    let report = mirror(&sandbox, "infra --strict --json").exits(1).json();
    assert_eq!(
        (&report["missing"][0]["line"], &report["roots"][0]["complete"]),
        (&5.into(), &false.into())
    );
}

#[test]
fn a_reachable_host_is_not_copied_but_what_its_modules_need_is() {
    for (flag, setting) in
        [("--reachable git.internal", ""), ("", "reachable = [\"git.internal\"]")]
    {
        let (sandbox, _) = mirrored();
        sandbox.remove("tree");
        sandbox.write("tree/linkspan.toml", setting);
        hosted(&sandbox, "git.internal", "team/base")
            .commit(&[("main.tf", &sandbox.read("infra/main.tf"))]);
        sandbox.write("infra/main.tf", call("base", "git@git.internal:team/base.git", ""));
        mirror(&sandbox, &format!("infra --strict {flag}")).ok();
        assert_eq!(
            files_in(&sandbox.path("tree/mirrors")).into_keys().collect::<Vec<_>>(),
            ["example.com/git/acme/net.json"]
        );
    }
}

#[test]
fn a_fetched_module_cannot_lead_to_a_repository_on_this_machine() {
    let (sandbox, net) = mirrored();
    let private = Repository::new(&sandbox, "private");
    private.commit(&[("main.tf", "")]);
    net.release("v2", &[("main.tf", &call("a", &format!("git::{}", private.url), ""))]);
    let submodule = format!("[submodule \"a\"]\npath = a\nurl = {}\n", private.url);
    net.commit(&[(".gitmodules", &submodule), ("main.tf", "")]);
    net.git(&format!("update-index --add --cacheinfo 160000,{},a", private.git("rev-parse HEAD")));
    net.git("commit --quiet --message submodule");
    needs_refs(&sandbox, &["v2", "main"]);
    mirror(&sandbox, "infra").ok().says("2 things will not install").says("not on a git server");
    assert_eq!(files_in(&sandbox.path("tree")).len(), 1);
}

#[test]
fn a_file_cannot_stand_for_another_repository() {
    let (sandbox, _) = mirrored();
    sandbox.write(FILE, sandbox.read(FILE).replace("acme/net.git", "ops/secret.git"));
    sandbox.linkspan("check tree").fails("net.json: `urls` must be URLs of example.com/acme/net");
}

#[test]
fn tokens_and_namespaces_limit_clones_and_nobody_can_push() {
    let (sandbox, _) = mirrored();
    sandbox.write("tokens", "all-of-it-0123456789\nacme-only-0123456789 example.com/acme\nother-team-0123456789 example.com/other\n");
    let resolver = cross(&sandbox, "--token-file tokens");
    let settings = sandbox.read("home/.gitconfig");
    for (token, code) in
        [("YOUR_TOKEN", 128), ("other-team-0123456789", 128), ("acme-only-0123456789", 0)]
    {
        sandbox.write("home/.gitconfig", settings.replace("YOUR_TOKEN", token));
        let mut clone = sandbox.program("git", "clone --branch v1 git@example.com:ACME/net copy");
        Run::of(clone.env("GIT_TERMINAL_PROMPT", "0")).exits(code);
    }
    let remote = sandbox.run("git", "-C copy remote get-url --push origin").ok();
    assert_eq!(remote.stdout, "git@example.com:ACME/net\n");
    let push =
        format!("-C copy push {}/git/example.com/acme/net HEAD:refs/heads/new", resolver.url);
    sandbox.run("git", &push).exits(128).says("403");
    let page = resolver.request("GET", "/browse/mirrors/example.com/git/acme/net/");
    assert!(
        page.with("authorization", "Bearer acme-only-0123456789")
            .send()
            .ok()
            .text()
            .contains("?ref=v1")
    );
}

#[test]
fn a_static_site_serves_a_clone() {
    let (sandbox, net) = mirrored();
    sandbox.linkspan("export tree --out site").ok().says("shallow clone");
    let site = Mock::files(files_in(&sandbox.path("site")));
    for (folder, end) in [("plain", ""), ("dotted", ".git")] {
        sandbox
            .run("git", &format!("clone {}/git/example.com/acme/net{end} {folder}", site.url))
            .ok();
        assert_eq!(
            sandbox.run("git", &format!("-C {folder} rev-parse v1")).ok().stdout.trim(),
            net.git("rev-parse v1")
        );
    }
}

#[test]
#[ignore = "needs a real registry"]
fn refs_are_guarded_pruned_and_served_from_a_registry() {
    let ((sandbox, net), registry) = (mirrored(), Registry::start());
    let (only_first, push) = (sandbox.read(FILE), format!("push tree {}", registry.tofu()));
    net.release("v2", &[("main.tf", "# two")]);
    needs_refs(&sandbox, &["v1", "v2"]);
    mirror(&sandbox, "infra").ok();
    let digest = sandbox.linkspan(&push).digest();
    sandbox.linkspan(&format!("list {}", registry.tofu())).ok().says("v2 v1");
    assert_eq!(sandbox.linkspan(&format!("pull {} --out copy", registry.tofu())).digest(), digest);

    sandbox.write(FILE, only_first);
    sandbox.linkspan(&push).fails("git example.com/acme/net tag v2");
    sandbox.linkspan(&format!("{push} --prune")).ok();
    registry.collect_garbage();
    let tags = registry.tags("tofu/mirrors/example.com/git/acme/net");
    assert_eq!(tags.iter().filter(|tag| tag.starts_with("pack-")).count(), 1, "{tags:?}");
    sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
    let resolver = Resolver::start(&sandbox, &registry.tofu());
    sandbox.run("git", &format!("clone {}/git/example.com/acme/net clone", resolver.url)).ok();
    assert_eq!(sandbox.run("git", "-C clone tag").stdout, "v1\n");
}
