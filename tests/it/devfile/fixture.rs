//! Stacks to test with, all in `tree/`.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::Sandbox;

pub type FileSet = BTreeMap<String, Vec<u8>>;

pub const SVG: &str = "<svg xmlns=\"http://www.w3.org/2000/svg\"/>";
pub const PNG: &[u8] = b"\x89PNG\r\n\x1a\nlogo";

/// A valid devfile. Its version is on line 4, and its one command names a component on line 17.
pub fn devfile(name: &str, version: &str) -> String {
    format!(
        "schemaVersion: 2.2.0
metadata:
  name: {name}
  version: {version}
  displayName: The {name} stack
  language: Go
  projectType: Go
  icon: https://icons.test/{name}.svg
  tags: [Go]
components:
  - name: tools
    container:
      image: images.test/go:{version}
commands:
  - id: run
    exec:
      component: tools
      commandLine: go run .
      group: {{kind: run, isDefault: true}}
"
    )
}

/// Writes a `stack.yaml` and its devfiles. The first version is the default.
pub fn stack(sandbox: &Sandbox, name: &str, versions: &[(&str, String)]) {
    let mut listed = format!("name: {name}\nversions:\n");
    for (position, (version, devfile)) in versions.iter().enumerate() {
        listed += &format!("  - version: {version}\n    default: {}\n", position == 0);
        sandbox.write(&format!("tree/stacks/{name}/{version}/devfile.yaml"), devfile);
    }
    sandbox.write(&format!("tree/stacks/{name}/stack.yaml"), listed);
}

/// Writes the stack `odd` 1.10, which has all that public stacks lack. Gives what a pull must give.
pub fn odd_stack(sandbox: &Sandbox) -> FileSet {
    let devfile = format!("\u{feff}{}", devfile("odd", "1.10").replace('\n', "\r\n"));
    let files: [(&str, &[u8]); 10] = [
        (".devfile.yaml", devfile.as_bytes()),
        ("one.vsx", b"first extension"),
        ("with space.vsx", b"second extension"),
        ("logo.svg", SVG.as_bytes()),
        ("logo.png", PNG),
        ("read me.md", b"# Odd"),
        (".hidden", b"kept"),
        ("data.zip", b"kept too"),
        ("deep er/still/logo.svg", b"not the logo"),
        ("deep er/OWNERS", b"nested"),
    ];
    for (name, bytes) in files.iter().chain(&[("OWNERS", b"approvers: []".as_slice())]) {
        sandbox.write(&format!("tree/stacks/odd/{name}"), bytes);
    }
    let pulled = |name: &str| name.replace(".devfile.yaml", "devfile.yaml");
    files.iter().map(|(name, bytes)| (pulled(name), bytes.to_vec())).collect()
}

pub fn private_key() -> String {
    let label = "RSA PRIVATE KEY";
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", "A".repeat(64))
}

/// The element of this name in an index or a listing.
#[track_caller]
pub fn named(index: &Value, name: &str) -> Value {
    index.as_array().unwrap().iter().find(|each| each["name"] == name).unwrap().clone()
}

/// A blob of the build in `dist/`.
pub fn blob(sandbox: &Sandbox, digest: &Value) -> Vec<u8> {
    sandbox.bytes(&format!("dist/oci/blobs/{}", digest.as_str().unwrap().replace(':', "/")))
}
