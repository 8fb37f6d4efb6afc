//! `export`: the resolver's answers as files.

use std::os::unix::fs::MetadataExt;

use serde_json::json;

use crate::support::*;

#[test]
fn every_exported_answer_and_file_is_what_the_resolver_gives() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.provider("one.test/acme/demo", "2.0.0+x");
    tree.list("acme/net/aws", json!({"version": "v2"}));
    sandbox.linkspan("export tree --out site --public-url https://tofu.test").ok();
    let resolver = Resolver::start(&sandbox, "tree --public-url https://tofu.test");
    let mut files = files_in(&sandbox.path("site"));
    files.retain(|path, _| path.starts_with("v1/") || path.starts_with("files/"));
    for path in [
        "v1/mirror/tofu.test/acme/demo/1.0.0.json",
        "v1/origins/one.test/providers/acme/demo/2.0.0+x/download/freebsd/arm",
        "v1/modules/acme/net/aws/2.0.0/download",
    ] {
        assert!(files.contains_key(path), "{path}");
    }
    for (path, bytes) in files {
        assert!(resolver.get(&format!("/{path}")).ok().body == bytes, "{path}");
    }
}

#[test]
fn a_second_export_rewrites_what_changed_removes_what_is_stale_and_leaves_the_rest() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    sandbox.write("site/CNAME", "tofu.test");
    sandbox.write("site/.well-known/security.txt", "mine");
    sandbox.linkspan("export tree --out site").ok().says("warning[no-hostname]");
    sandbox.linkspan("export tree --out site").ok().says("0 written, 0 removed");
    let inode = || sandbox.path("site/v1/providers/acme/demo/versions").metadata().unwrap().ino();
    let before = inode();

    tree.drop_version("acme/net/aws", "1.0.0");
    tree.module("acme/net/aws", "2.0.0");
    sandbox.linkspan("export tree --out site").ok();
    sandbox.linkspan("export tree --out fresh").ok();
    let mut expected = files_in(&sandbox.path("fresh"));
    expected.extend(
        [("CNAME", "tofu.test"), (".well-known/security.txt", "mine")]
            .map(|(name, text)| (name.into(), text.into())),
    );
    assert!(files_in(&sandbox.path("site")) == expected);
    assert!(inode() == before && !sandbox.path("site/v1/modules/acme/net/aws/1.0.0").exists());

    sandbox.write("theirs/files/report.pdf", "mine");
    sandbox.linkspan("export tree --out theirs").fails("no export wrote it");
    assert_eq!(Vec::from_iter(files_in(&sandbox.path("theirs/files")).keys()), ["report.pdf"]);
}

client_test!(a_client_installs_from_an_export_behind_nginx);
fn a_client_installs_from_an_export_behind_nginx(client: Client) {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.write("linkspan.toml", "hostname = \"example.com\"");
    tree.module("one.test/acme/net/aws", "1.0.0");
    tree.list(
        "acme/net/aws",
        json!({"version": "0.1.0", "source": "https://example.com/$a\";.zip"}),
    );
    sandbox.linkspan("export tree --out site").ok();
    let (_nginx, host) = Nginx::start(&sandbox);

    let typed = needing(&host, "1.0.0").replace("acme/net", "Acme/Net");
    client.workdir(&sandbox, "", &typed).init().ok().says(&tree.key.id());
    let settings = sandbox
        .linkspan(&format!("client-config https://{host} --ca-file ca.pem --mode network-mirror"))
        .ok()
        .stdout;
    let mirrored =
        needing("example.com", "1.0.0").replace("example.com/acme/net", "one.test/acme/net");
    client.workdir(&sandbox, &settings, &mirrored).init().ok().says("verified checksum");
    assert_eq!(get(&format!("https://{host}/v1/modules/acme/none/aws/versions")).status, 404);
}

client_test!(a_host_that_sets_no_headers_gives_both_clients_providers_but_only_opentofu_modules);
fn a_host_that_sets_no_headers_gives_both_clients_providers_but_only_opentofu_modules(
    client: Client,
) {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    sandbox.linkspan("export tree --out site").ok();
    let host = Mock::files(files_in(&sandbox.path("site")));
    let settings = sandbox.linkspan(&format!("client-config {}", host.url)).ok().stdout;
    let provider = needing_provider(&format!("{}/acme/demo", host.host), "1.0.0");
    client.workdir(&sandbox, &settings, &provider).init().ok().says("signed");
    let with_module = client.workdir(&sandbox, &settings, &needing(&host.host, "1.0.0"));
    // Terraform reads a module's location only from a header; OpenTofu also reads the body.
    match client {
        Client::Terraform => {
            with_module.init().fails("download URL");
        }
        Client::OpenTofu => {
            with_module.init().ok();
            let installed = format!("{}/.terraform/modules/net/main.tf", with_module.folder);
            assert!(sandbox.read(&installed).contains("value = \"1.0.0\""));
        }
    }
}

#[test]
fn a_second_export_repairs_every_file_that_was_altered_and_kept_its_size() {
    let sandbox = Sandbox::new();
    let metadata = "{name: go, version: 1.0.0, displayName: G, language: G, projectType: G}";
    let devfile = format!("schemaVersion: 2.2.0\nmetadata: {metadata}");
    Tree::small(&sandbox).write("stacks/go/devfile.yaml", devfile);
    let digest = sandbox.linkspan("build tree").digest();
    let export = format!("export dist --out site --expect {digest}");
    sandbox.linkspan(&export).ok();
    let good = files_in(&sandbox.path("site"));
    for (path, bytes) in good.iter().filter(|(path, _)| *path != ".linkspan-export") {
        sandbox.write(&format!("site/{path}"), vec![b'x'; bytes.len()]);
    }
    sandbox.linkspan(&export).ok();
    assert!(files_in(&sandbox.path("site")) == good);
}
