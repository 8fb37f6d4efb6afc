//! Input that passed for right, and text that passed for a command.

use super::*;

#[test]
fn a_likely_typo_is_a_warning_with_its_meaning() {
    let sandbox = Sandbox::new();
    let entry =
        json!({"repositroy": "x", "owner": "us", "versions": [{"version": "1.0.0", "src": "x"}]});
    sandbox.write(NET_FILE, entry.to_string());
    sandbox.write(&format!("{NET_FILE}.orig"), "");
    sandbox.write("tree/modules/a/acme/net/gcp.json.txt", "");
    (sandbox.linkspan("check tree --strict").fails("3 warnings"))
        .says("`src` is ignored; it may be meant as `source`")
        .says("meant as `repository`")
        .says("gcp.json.txt: ignored; it may be meant as gcp.json");
}

#[test]
fn a_pattern_in_a_linked_source_is_a_warning() {
    let sandbox = Sandbox::new();
    tree_with(&sandbox, "https://example.com/m.tar.gz//*");
    sandbox.linkspan("check tree --strict").fails("clients do not expand //*");
}

#[test]
fn zips_that_no_client_installs_are_reported() {
    let (sandbox, key) = (Sandbox::new(), Key::new());
    sandbox.write("key.asc", key.armor());
    let stem = "terraform-provider-demo_1.0.0";
    let (content, mut list) = (zip(&[("terraform-provider-demon", b"")]), String::new());
    for platform in ["linux_arm64", "linux_x86_64"] {
        sandbox.write(&format!("dist/{stem}_{platform}.zip"), &content);
        list += &format!("{}  {stem}_{platform}.zip\n", sha256(&content));
    }
    sandbox.write(&format!("dist/{stem}_SHA256SUMS.sig"), key.sign(list.as_bytes()));
    sandbox.write(&format!("dist/{stem}_SHA256SUMS"), list);
    let misnamed =
        "it holds terraform-provider-demon, but clients look for terraform-provider-demo";
    let added =
        sandbox.linkspan("add provider acme/demo --tree tree --from-dir dist --key key.asc");
    added.ok().says("linux_x86_64.zip is left out").says("as in linux_amd64").says(misnamed);
    sandbox.linkspan("check tree --strict").fails(misnamed);
}

#[test]
fn an_alias_does_not_move_a_module() {
    let sandbox = Sandbox::new();
    sandbox.write("tree/linkspan.toml", "[aliases]\nacme = \"other\"\n");
    Tree::new(&sandbox, "tree").list(NET, json!({"version": "1.0.0"}));
    let answer = Resolver::start(&sandbox, "tree").get("/v1/modules/acme/net/aws/1.0.0/download");
    assert_eq!(
        answer.header("x-terraform-get"),
        Some("git::https://github.com/acme/terraform-aws-net?ref=1.0.0")
    );
}

#[test]
fn text_from_an_entry_stays_text() {
    let sandbox = Sandbox::new();
    let forged = "x\u{1b}[2J\u{9b}\r\n::error::a\n   ::error::b ##[error]c";
    let assert_plain = |run: Run| {
        let output = run.says("[2J").never_says("##[").output();
        assert!(!output.contains(|c: char| c.is_control() && c != '\n'), "{output:?}");
        assert!(!output.lines().any(|line| line.trim_start().starts_with("::")), "{output:?}");
    };
    tree_with(&sandbox, &format!("./{forged}"));
    for command in ["check tree", "check tree --json", "build tree"] {
        assert_plain(sandbox.linkspan(command));
    }
    let report = sandbox.linkspan("check tree --json").json();
    assert!(report["problems"][0]["message"].as_str().unwrap().contains("##[error]c"));
}
