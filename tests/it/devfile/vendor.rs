//! Icons, starter projects and samples, carried and not.

use std::io::Cursor;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::fixture::{PNG, devfile, named, private_key, stack};
use crate::support::{Mock, Registry, Repository, Resolver, Sandbox, get, zip};

fn upstream() -> Mock {
    let files = [
        ("go.svg", PNG.to_vec()),
        ("page.svg", b"<html><svg/></html>".to_vec()),
        ("app.zip", zip(&[("app-main/README", b"top"), ("app-main/cli/main.go", b"cli")])),
        ("keyed.zip", zip(&[("id_rsa", private_key().as_bytes())])),
    ];
    Mock::files(files.map(|(name, bytes)| (name.to_owned(), bytes)).into())
}

/// Two versions of `go`, with an icon at `upstream` and these starter projects.
fn write_stack(sandbox: &Sandbox, upstream: &Mock, starters: &str) {
    let text = |version: &str| {
        let text = format!("{}starterProjects: [{starters}]\n", devfile("go", version));
        text.replace("https://icons.test", "UPSTREAM").replace("UPSTREAM", &upstream.url)
    };
    stack(sandbox, "go", &["1.0.0", "2.0.0"].map(|version| (version, text(version))));
}

const ZIPS: &str = "{name: whole, zip: {location: 'UPSTREAM/app.zip'}}, \
                    {name: part, zip: {location: 'UPSTREAM/app.zip'}, subDir: cli}";

/// The files of a starter project.
#[track_caller]
pub fn project(resolver: &Resolver, of: &str, name: &str) -> Vec<String> {
    let answer = resolver.get(&format!("/devfiles/{of}/starter-projects/{name}")).ok();
    assert_eq!(answer.header("content-type"), Some("application/zip"));
    assert_eq!(answer.header("cache-control"), Some("no-cache"));
    let mut zip = zip::ZipArchive::new(Cursor::new(answer.body)).unwrap();
    (0..zip.len()).map(|index| zip.by_index(index).unwrap().name().unwrap().into()).collect()
}

#[test]
fn without_vendoring_nothing_is_fetched_by_the_build_or_the_resolver() {
    let (sandbox, upstream) = (Sandbox::new(), upstream());
    write_stack(&sandbox, &upstream, ZIPS);
    sandbox.linkspan("bundle tree --out stacks.tar").ok().says("stay remote: 7");
    let resolver = Resolver::start(&sandbox, "stacks.tar");
    let whole = resolver.get("/devfiles/go/starter-projects/whole");
    assert_eq!(whole.status, 302);
    assert_eq!(whole.header("location"), Some(&*format!("{}/app.zip", upstream.url)));
    let part = resolver.get("/devfiles/go/starter-projects/part");
    assert!(part.status == 404 && part.text().contains("--vendor"), "{part:?}");
    let icon = format!("{}/go.svg", upstream.url);
    assert_eq!(resolver.get("/index?icon=base64").json()[0]["icon"], icon);
    sandbox.write("tree/linkspan.toml", "vendor = true");
    sandbox.linkspan("check tree").ok();
    assert_eq!(upstream.take().len(), 0);
}

#[test]
fn vendored_projects_and_icons_cross_the_gap_and_change_no_stack_digest() {
    let (sandbox, upstream) = (Sandbox::new(), upstream());
    write_stack(&sandbox, &upstream, ZIPS);
    sandbox.linkspan("build tree --out plain").ok();
    sandbox.linkspan("bundle tree --vendor --out stacks.tar").ok().never_says("stay remote");
    assert_eq!(upstream.take().len(), 2);
    drop(upstream);
    sandbox.remove("cache");
    sandbox.linkspan("pull stacks.tar --out dist").ok();
    sandbox.linkspan("verify dist").ok();
    let packages = |build: &str| sandbox.json(&format!("{build}/index.json"))[0]["packages"].take();
    assert_eq!(packages("dist"), packages("plain"));

    let resolver = Resolver::start(&sandbox, "dist");
    assert_eq!(project(&resolver, "go", "whole"), ["app-main/README", "app-main/cli/main.go"]);
    assert_eq!(project(&resolver, "go/2.0.0", "part"), ["main.go"]);
    let listed = resolver.get("/v2index").json()[0].take();
    for icon in [&listed["icon"], &listed["versions"][0]["icon"]] {
        let answer = get(icon.as_str().unwrap()).ok();
        assert_eq!((answer.header("content-type"), &*answer.body), (Some("image/png"), PNG));
    }
    let inlined = format!("data:image/png;base64,{}", BASE64_STANDARD.encode(PNG));
    assert_eq!(resolver.get("/index?icon=base64").json()[0]["icon"], inlined);
    sandbox.linkspan("export dist --out site").ok();
    let served = resolver.get("/devfiles/go/starter-projects/part").body;
    assert_eq!(sandbox.bytes("site/devfiles/go/starter-projects/part"), served);
}

#[test]
fn what_cannot_be_vendored_is_named_and_a_private_key_is_never_carried() {
    let (sandbox, upstream) = (Sandbox::new(), upstream());
    write_stack(&sandbox, &upstream, "{name: keyed, zip: {location: 'UPSTREAM/keyed.zip'}}");
    sandbox.linkspan("build tree --vendor").ok().says("id_rsa:1: this is a private key");
    let resolver = Resolver::start(&sandbox, "dist");
    assert_eq!(resolver.get("/devfiles/go/starter-projects/keyed").status, 302);

    for (starter, cause) in [
        ("{name: p, zip: {location: 'UPSTREAM/gone.zip'}}", "404"),
        ("{name: p, zip: {location: 'UPSTREAM/app.zip'}, subDir: ../x}", "no files in /../x"),
    ] {
        write_stack(&sandbox, &upstream, starter);
        let run = sandbox.linkspan("build tree --vendor --out bad");
        run.fails("1.0.0/devfile.yaml:20: starter project p").says(cause);
    }
}

#[test]
fn a_dead_icon_url_is_a_warning_and_a_bad_icon_in_the_tree_an_error() {
    let (sandbox, upstream) = (Sandbox::new(), upstream());
    for name in ["page", "gone"] {
        let text = devfile(name, "1.0.0").replace("https://icons.test", &upstream.url);
        sandbox.write(&format!("tree/stacks/{name}/devfile.yaml"), text);
    }
    let run = sandbox.linkspan("bundle tree --vendor --out stacks.tar").ok();
    run.says("page/devfile.yaml: icon: not an SVG").says("404").says("stack gone: icons");
    let listed = Resolver::start(&sandbox, "stacks.tar").get("/index").json();
    assert_eq!(named(&listed, "gone")["icon"], format!("{}/gone.svg", upstream.url));

    let local = devfile("page", "1.0.0").replace("https://icons.test/", "");
    sandbox.write("tree/stacks/page/devfile.yaml", local);
    sandbox.write("tree/stacks/page/page.svg", "<html></html>");
    sandbox.linkspan("build tree --vendor").fails("page/devfile.yaml: icon: not an SVG");
}

#[test]
fn a_project_that_was_left_out_is_answered_with_the_real_reason() {
    let (sandbox, upstream) = (Sandbox::new(), upstream());
    write_stack(
        &sandbox,
        &upstream,
        "{name: keyed, zip: {location: 'UPSTREAM/keyed.zip'}, subDir: .}",
    );
    let run = sandbox.linkspan("bundle tree --vendor --out stacks.tar").ok();
    run.says("keyed.zip, as it holds a private key").never_says("--vendor");
    let answer = Resolver::start(&sandbox, "stacks.tar").get("/devfiles/go/starter-projects/keyed");
    assert_eq!(answer.status, 404);
    assert!(answer.text().contains("private key") && !answer.text().contains("--vendor"));
}

#[test]
fn without_a_version_a_project_comes_from_the_default_or_else_the_newest_that_has_it() {
    let sandbox = Sandbox::new();
    let versions =
        [("1.0.0", "all"), ("1.9.0", "all late"), ("1.10.0", "all late"), ("2.0.0", "all")];
    let versions = versions.map(|(version, names)| {
        sandbox.write(&format!("tree/stacks/go/{version}/p.zip"), zip(&[(version, b"x")]));
        let starter = |name| format!("  - {{name: {name}, zip: {{location: p.zip}}}}\n");
        let starters: String = names.split(' ').map(starter).collect();
        (version, format!("{}starterProjects:\n{starters}", devfile("go", version)))
    });
    stack(&sandbox, "go", &versions);
    let resolver = Resolver::start(&sandbox, "tree");
    sandbox.linkspan("export tree --out site").ok();
    for (name, version) in [("all", "1.0.0"), ("late", "1.10.0")] {
        assert_eq!(project(&resolver, "go", name), [version]);
        let path = format!("/devfiles/go/starter-projects/{name}");
        assert_eq!(sandbox.bytes(&format!("site{path}")), resolver.get(&path).body);
    }
    for path in ["go/1.0.0/starter-projects/late", "go/starter-projects/none"] {
        assert_eq!(resolver.get(&format!("/devfiles/{path}")).status, 404);
    }
}

#[test]
#[ignore = "needs git"]
fn git_projects_and_samples_are_carried_at_their_revision() {
    let (sandbox, upstream) = (Sandbox::new(), upstream());
    let repository = Repository::new(&sandbox, "repository");
    let sample = devfile("hello", "1.0.0");
    let commit =
        repository.release("v1", &[("app/old.go", ""), (".devfile/devfile.yaml", &sample)]);
    repository.commit(&[("app/new.go", "")]);
    let git = |revision: &str| {
        format!("git: {{remotes: {{up: '{}'}}, checkoutFrom: {{{revision}}}}}", repository.url)
    };
    let (head, pinned) = (git(""), git(&format!("revision: '{commit}'")));
    let starters =
        format!("{{name: head, {head}, subDir: app/}}, {{name: pinned, {pinned}, subDir: app}}");
    write_stack(&sandbox, &upstream, &starters);
    let extras = format!(
        "samples:\n  - {{name: bare, {head}}}\n  - name: hello\n    versions: [{{version: 1.0.0, default: true, {}}}]",
        git("revision: v1")
    );
    sandbox.write("tree/extraDevfileEntries.yaml", extras);
    sandbox.linkspan("build tree --vendor").ok();
    sandbox.remove("repository");

    let resolver = Resolver::start(&sandbox, "dist");
    assert_eq!(project(&resolver, "go", "head"), ["new.go", "old.go"]);
    assert_eq!(project(&resolver, "go", "pinned"), ["old.go"]);
    assert_eq!(project(&resolver, "hello", "hello"), [".devfile/devfile.yaml", "app/old.go"]);
    assert_eq!(project(&resolver, "bare", "bare").len(), 3);
    for name in ["hello", "bare"] {
        assert_eq!(resolver.get(&format!("/devfiles/{name}")).ok().text(), sample);
    }
    let images = named(&sandbox.json("dist/index.json"), "hello")["images"].take();
    assert_eq!(images, json!(["images.test/go:1.0.0"]));
}

#[test]
#[ignore = "needs a registry"]
fn a_push_neither_changes_a_version_nor_drops_vendored_projects_unasked() {
    let (sandbox, upstream, registry) = (Sandbox::new(), upstream(), Registry::start());
    write_stack(&sandbox, &upstream, ZIPS);
    // With this, the stack has assets whether or not it is vendored.
    sandbox.write("tree/stacks/go/logo.png", PNG);
    sandbox.write(
        "tree/stacks/go/stack.yaml",
        sandbox.read("tree/stacks/go/stack.yaml") + "icon: logo.png",
    );
    let push = |flags: &str| sandbox.linkspan(&format!("push tree {} {flags}", registry.tofu()));
    push("--vendor").ok();
    assert_eq!(registry.tags("tofu/devfile-catalog/go"), ["1.0.0", "2.0.0", "entry"]);
    push("").fails("1.0.0: project part").says("--vendor");
    sandbox.write("tree/stacks/go/2.0.0/notes.md", "new");
    push("--vendor").fails("stack go 2.0.0").says("--force");
    registry.collect_garbage();
    assert_eq!(project(&Resolver::start(&sandbox, &registry.tofu()), "go", "part"), ["main.go"]);
}
