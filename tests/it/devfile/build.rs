//! What a stack's folder becomes.

use std::fs::{self, File};

use serde_json::{Value, json};

use super::client::pull;
use super::fixture::{blob, devfile, named, odd_stack, stack};
use crate::support::{Resolver, Sandbox, Tree, project, sha256};

#[test]
fn each_kind_of_file_gets_its_layer_and_the_element_names_them() {
    let sandbox = Sandbox::new();
    odd_stack(&sandbox);
    sandbox.write("tree/stacks/odd/meta.yaml", "legacy");
    sandbox.linkspan("build tree").ok();
    let element = named(&sandbox.json("dist/index.json"), "odd");
    let manifest: Value = serde_json::from_slice(&blob(&sandbox, &element["digest"])).unwrap();
    let layers = manifest["layers"].as_array().unwrap();
    assert!(layers.is_sorted_by_key(|layer| layer["digest"].as_str()));
    let title = |layer: &Value| layer["annotations"]["org.opencontainers.image.title"].clone();
    assert_eq!(element["layers"], Value::from_iter(layers.iter().map(title)));
    let typed =
        |layer: &Value| (title(layer).as_str().unwrap().to_owned(), layer["mediaType"].clone());
    assert_eq!(
        Value::from_iter(layers.iter().map(typed)),
        json!({
            "devfile.yaml": "application/vnd.devfileio.devfile.layer.v1",
            "archive.tar": "application/x-tar",
            "logo.png": "image/png",
            "logo.svg": "image/svg+xml",
            "one.vsx": "application/vnd.devfileio.vsx.layer.v1.tar",
            "with space.vsx": "application/vnd.devfileio.vsx.layer.v1.tar",
        })
    );
    assert_eq!(element["links"]["self"], "devfile-catalog/odd:1.10");
    assert_eq!(element["versions"][0]["version"], "1.10");
    assert_eq!(element["versions"][0]["resources"][4], "meta.yaml");
    assert!(!sandbox.read("dist/index.json").contains("lastModified"));
}

#[test]
fn file_times_do_not_change_a_digest() {
    let sandbox = Sandbox::new();
    odd_stack(&sandbox);
    let first = sandbox.linkspan("build tree").digest();
    let file = File::open(sandbox.path("tree/stacks/odd/read me.md")).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    assert_eq!(sandbox.linkspan("build tree --out again").digest(), first);
}

#[test]
fn a_given_archive_is_merged_with_loose_files_unless_they_disagree() {
    let sandbox = Sandbox::new();
    let mut tar = tar::Builder::new(Vec::new());
    let mut header = tar::Header::new_gnu();
    header.set_size(6);
    header.set_mode(0o755);
    tar.append_data(&mut header, "bin/run", b"packed".as_slice()).unwrap();
    sandbox.write("tree/stacks/go/archive.tar", tar.into_inner().unwrap());
    sandbox.write("tree/stacks/go/devfile.yaml", devfile("go", "1.0.0"));
    sandbox.write("tree/stacks/go/empty.vsx", "");
    let files = pull(&Resolver::start(&sandbox, "tree").url, "go", None);
    assert_eq!(Vec::from_iter(files.keys()), ["bin/run", "devfile.yaml", "empty.vsx"]);

    sandbox.write("tree/stacks/go/bin/run", "loose");
    sandbox.linkspan("build tree").fails("archive.tar: bin/run differs");
}

#[test]
fn a_devfile_saved_as_utf16_is_published_as_utf8() {
    let (sandbox, text) = (Sandbox::new(), devfile("go", "1.0.0"));
    let units = [0xFEFF].into_iter().chain(text.encode_utf16());
    sandbox.write("tree/stacks/go/devfile.yaml", Vec::from_iter(units.flat_map(u16::to_le_bytes)));
    assert_eq!(Resolver::start(&sandbox, "tree").get("/devfiles/go").text(), text);
}

#[test]
fn keep_going_leaves_out_a_bad_version_and_a_stack_with_a_bad_default() {
    let sandbox = Sandbox::new();
    stack(&sandbox, "a", &[("1.0.0", devfile("a", "1.0.0")), ("2.0.0", "[".into())]);
    stack(&sandbox, "b", &[("1.0.0", "[".into()), ("2.0.0", devfile("b", "2.0.0"))]);
    sandbox.linkspan("build tree --keep-going").exits(1);
    let listed = sandbox.linkspan("list dist --json").ok().json()["entries"].take();
    assert_eq!(listed.as_array().unwrap().len(), 1);
    assert_eq!(named(&listed, "a")["carried"], json!(["1.0.0"]));
}

#[test]
fn list_shows_the_images_that_stacks_run_deploy_and_build_on() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let components = "variables: {tag: '1.10'}
components:
  - {name: db, container: {image: 'images.test/db:{{ tag }}'}}
  - {name: build, image: {imageName: app, dockerfile: {uri: ./Dockerfile}}}
  - {name: deploy, kubernetes: {uri: deploy.yaml}}
";
    let text = devfile("go", "1.0.0").replace("components:\n", components);
    sandbox.write("tree/stacks/go/devfile.yaml", text);
    sandbox.write("tree/stacks/go/Dockerfile", "FROM images.test/base AS one\nFROM one\n");
    let pod = "---\nspec: {containers: [{image: 'app:1'}, {image: images.test/proxy}]}\n";
    sandbox.write("tree/stacks/go/deploy.yaml", format!("kind: Service\n{pod}"));
    let images = ["base", "db:1.10", "go:1.0.0", "proxy"].map(|it| format!("images.test/{it}"));
    assert_eq!(sandbox.linkspan("list tree --images").ok().stdout, images.join("\n") + "\n");
    assert_eq!(sandbox.linkspan("list tree --json").ok().json()["images"], json!(images));
    sandbox.linkspan("list tree").ok().says("acme/demo").says("\nimages.test/db:1.10\n");
}

#[test]
fn the_devfile_layer_is_also_read_under_its_proposed_type() {
    let (sandbox, text) = (Sandbox::new(), devfile("go", "1.0.0"));
    sandbox.write("tree/stacks/go/devfile.yaml", &text);
    let head = sandbox.linkspan("build tree").digest();
    // Each blob that changes is named, by digest and size, in the one above it.
    let rewrite = |old: &[u8], new: String| {
        sandbox.write(&format!("dist/oci/blobs/sha256/{}", sha256(new.as_bytes())), &new);
        (sha256(old), sha256(new.as_bytes()), new)
    };
    let as_text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
    let old = blob(&sandbox, &sandbox.json("dist/index.json")[0]["digest"]);
    let (was, now, _) = rewrite(&old, as_text(&old).replace("layer.v1", "layer.v2+yaml"));
    let old = sandbox.bytes("dist/index.json");
    let (was, now, index) = rewrite(&old, as_text(&old).replace(&was, &now));
    sandbox.write("dist/index.json", index);
    let old = blob(&sandbox, &json!(head));
    let (was, now, _) = rewrite(&old, as_text(&old).replace(&was, &now));
    sandbox.write("dist/oci/index.json", sandbox.read("dist/oci/index.json").replace(&was, &now));

    let resolver = Resolver::start(&sandbox, "dist");
    assert!(resolver.get("/v2/devfile-catalog/go/manifests/1.0.0").text().contains("v2+yaml"));
    assert_eq!(resolver.get("/devfiles/go").ok().text(), text);
}

#[test]
fn the_example_stack_needs_no_network() {
    let (sandbox, tree) = (Sandbox::new(), project("stacks-example"));
    let resolver = Resolver::spawn(sandbox.command("serve").arg(&tree)).ready();
    let files = pull(&resolver.url, "opentofu-module", None);
    assert_eq!(Vec::from_iter(files.keys()), ["devfile.yaml", "logo.svg", "tests/plan.tftest.hcl"]);
    let icon = resolver.get("/index").json()[0]["icon"].take();
    let logo = fs::read(tree.join("stacks/opentofu-module/1.1.0/logo.svg")).unwrap();
    assert_eq!(crate::support::get(icon.as_str().unwrap()).ok().body, logo);
    resolver.get("/devfiles/opentofu-module/starter-projects/empty-module").ok();
}
