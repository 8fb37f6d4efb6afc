//! State files and private keys that cross with a git ref.

use super::git::needs_refs;
use super::*;

#[test]
#[ignore = "needs git"]
fn each_ref_that_brings_state_or_a_key_is_named_on_every_run() {
    let sandbox = Sandbox::new();
    let net = hosted(&sandbox, "example.com", "acme/net");
    let label = "RSA PRIVATE KEY";
    let key = format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", "A".repeat(64));
    let state = r#"{"serial": 1, "lineage": "a"}"#;
    net.release("clean", &[("main.tf", "")]);
    needs_refs(&sandbox, &["clean"]);
    mirror(&sandbox, "infra").ok().never_says("warning[");

    let files = [("a/prod.tfstate", ""), (".terraform/saved~", state), ("keys/deploy", &key)];
    let leak = net.release("leaky", &files);
    net.git("rm --quiet -r a keys .terraform");
    net.release("later", &[]);
    needs_refs(&sandbox, &["leaky", "later"]);
    for _ in 0..2 {
        mirror(&sandbox, "infra --strict")
            .ok()
            .says("ref=leaky: a private key crosses with this ref:\n    keys/deploy\n")
            .says(
                "ref=leaky: a state file crosses with this ref:\n    .terraform/saved~\n    a/prod",
            )
            .says("ref=later: a state file")
            .says(&format!("keys/deploy, in the earlier commit {}", &leak[..12]));
    }
    mirror(&sandbox, "infra --reachable example.com").ok().never_says("crosses");
}
