//! An index with a kind of entry that a later release added.

use serde_json::{Value, json};

use crate::support::{Resolver, Sandbox, project, sha256};

fn put_blob(sandbox: &Sandbox, value: &Value) -> Value {
    let bytes = value.to_string();
    let hex = sha256(bytes.as_bytes());
    sandbox.write(&format!("dist/oci/blobs/sha256/{hex}"), &bytes);
    json!({"digest": format!("sha256:{hex}"), "size": bytes.len()})
}

fn point(descriptor: &mut Value, blob: Value) {
    descriptor.as_object_mut().unwrap().extend(blob.as_object().unwrap().clone());
}

/// The example, built into `dist`, with a Helm chart added to its index.
fn newer_build() -> Sandbox {
    let sandbox = Sandbox::new();
    let head = sandbox.linkspan(&format!("build {}", project("stacks-example").display())).digest();
    let mut index = sandbox.json("dist/index.json");
    index
        .as_array_mut()
        .unwrap()
        .push(json!({"type": "chart", "name": "acme/Web App", "digest": 7}));
    let mut manifest = sandbox.json(&format!("dist/oci/blobs/sha256/{}", &head[7..]));
    point(&mut manifest["layers"][0], put_blob(&sandbox, &index));
    let mut references = sandbox.json("dist/oci/index.json");
    let all = references["manifests"].as_array_mut().unwrap();
    point(
        all.iter_mut().find(|each| each["digest"] == head).unwrap(),
        put_blob(&sandbox, &manifest),
    );
    sandbox.write("dist/oci/index.json", references.to_string());
    sandbox
}

#[test]
fn readers_leave_an_unknown_kind_out_with_a_warning() {
    let sandbox = newer_build();
    for command in ["list dist", "verify dist", "export dist --out site"] {
        sandbox.linkspan(command).ok().says("warning[newer-format]").says("chart acme/Web App");
    }
    let resolver = Resolver::start(&sandbox, "dist");
    assert!(resolver.log().contains("chart acme/Web App"));
    assert_eq!(resolver.get("/v2/_catalog").status, 200);
}

#[test]
fn copies_refuse_to_drop_an_unknown_kind() {
    let sandbox = newer_build();
    for command in ["bundle dist --out copy", "pull dist --out copy"] {
        sandbox.linkspan(command).fails("error[newer-format]").says("upgrade linkspan");
        assert!(!sandbox.path("copy").exists());
    }
}
