//! Files as people and their tools save them give the same artifacts as clean ones.

use serde_json::{Value, json};

use crate::support::*;

const PROVIDER: &str = "tree/providers/a/acme/demo.json";
const MODULE: &str = "tree/modules/a/acme/net/aws.json";
const KEY: &str = "tree/keys/a/acme/key.asc";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn savings(text: &str) -> Vec<Vec<u8>> {
    let crlf = text.replace('\n', "\r\n");
    vec![
        format!("\u{feff}{text}").into(),
        utf16(&format!("\u{feff}{crlf}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        crlf.into(),
        text.replace('\n', "\r").into(),
        format!("\n  {}\n\n", text.replace('\n', " \t\n  ")).into(),
        text.trim_end().into(),
    ]
}

/// A small tree, and a check that it still builds as it does now.
fn baseline() -> (Sandbox, Tree, impl Fn(&str) -> Run) {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.write("linkspan.toml", "hostname = \"example.com\"\n[aliases]\nother = \"acme\"\n");
    tree.write("providers/a/acme/demo/README.md", "Demo.");
    let (digest, inner) = (sandbox.linkspan("build tree").digest(), sandbox.clone());
    let unchanged = move |what: &str| {
        let run = inner.linkspan("build tree");
        assert_eq!(run.stdout.trim(), digest, "{what}: {}", run.stderr);
        run
    };
    (sandbox, tree, unchanged)
}

#[test]
fn encodings_line_endings_and_stray_spaces_change_nothing() {
    let (sandbox, _, unchanged) = baseline();
    for file in [PROVIDER, MODULE, KEY, "tree/linkspan.toml"] {
        let clean = sandbox.read(file);
        for (number, saved) in savings(&clean).into_iter().enumerate() {
            sandbox.write(file, saved);
            unchanged(&format!("{file}, saving {number}")).never_says("warning");
        }
    }
}

#[test]
fn other_spellings_of_fields_and_values_change_nothing() {
    let (sandbox, tree, unchanged) = baseline();
    let clean = sandbox.read(PROVIDER);
    let earlier = clean
        .replace("shasums_url", "shasum_url")
        .replace("shasums_signature_url", "shasum_sig_url");
    sandbox.write(
        PROVIDER,
        earlier.replace("filename", "file_name").replace("\"1.0.0\"", "\"v1.0.0\""),
    );
    unchanged("the earlier spelling");
    sandbox.write(
        PROVIDER,
        clean
            .replace("\"versions\"", "\"Versions\"")
            .replace("\"os\"", "\"OS\"")
            .replace("demo/1.0.0/", ".\\\\demo\\\\1.0.0\\\\"),
    );
    unchanged("upper-case fields and Windows paths");

    sandbox.write(PROVIDER, &clean);
    tree.edit("acme/demo", |entry| {
        (entry["warnings"], entry["repository"], entry["new_field"]) =
            (Value::Null, json!(" "), json!({"a": [1]}));
        (entry["versions"][0]["protocols"], entry["versions"][0]["version"]) =
            (Value::Null, json!(" V1.0 "));
        for target in entry["versions"][0]["targets"].as_array_mut().unwrap() {
            for field in ["os", "arch", "shasum", "filename"] {
                target[field] =
                    json!(format!(" {} ", target[field].as_str().unwrap().to_uppercase()));
            }
        }
        entry["versions"][0]["targets"].as_array_mut().unwrap().reverse();
    });
    unchanged("nulls, spaces and upper case");
}

#[test]
fn a_key_may_be_binary_inline_repeated_or_in_any_of_its_folders() {
    let (sandbox, tree, unchanged) = baseline();
    sandbox.remove(KEY);
    for (path, content) in [
        ("keys/a/acme/key.gpg", tree.key.binary()),
        ("keys/a/acme/demo/KEY.ASC", format!("Our key:\n{0}\n{0}", tree.key.armor()).into()),
        ("keys/a/acme/pasted.asc", tree.key.armor().replace(' ', "\u{a0}").into()),
        ("providers/a/acme/keys/key.asc", tree.key.binary()),
    ] {
        tree.write(path, content);
        unchanged(path);
        sandbox.remove(&format!("tree/{path}"));
    }
    for inline in
        [json!(tree.key.armor()), json!({"key_id": tree.key.id(), "ascii_armor": tree.key.armor()})]
    {
        tree.edit("acme/demo", |entry| entry["keys"] = json!([inline]));
        unchanged("an inline key");
    }
}

#[test]
fn several_keys_in_one_file_are_each_served() {
    let (sandbox, tree, _) = baseline();
    let other = Key::new();
    sandbox.write(KEY, other.armor() + &tree.key.armor());
    let armored = sandbox.linkspan("build tree").digest();
    sandbox.write(KEY, [tree.key.binary(), other.binary()].concat());
    assert_eq!(sandbox.linkspan("build tree").digest(), armored);
    let answer = Resolver::start(&sandbox, "dist")
        .get("/v1/providers/acme/demo/1.0.0/download/freebsd/arm")
        .json();
    assert_eq!(answer["signing_keys"]["gpg_public_keys"].as_array().unwrap().len(), 2);
}

#[test]
fn litter_and_upper_case_names_change_nothing() {
    let (sandbox, tree, unchanged) = baseline();
    for folder in [
        "",
        "providers/",
        "providers/a/acme/",
        "providers/a/acme/demo/",
        "keys/a/acme/",
        "modules/a/acme/net/aws/1.0.0/",
        "mirrors/",
    ] {
        for name in [
            ".DS_Store",
            "Thumbs.db",
            "terraform.tfstate",
            "demo.json~",
            "._demo.json",
            "._key.asc",
            ".demo.json.swp",
            "__MACOSX/x.json",
        ] {
            tree.write(&format!("{folder}{name}"), [0, 1, 0xFF]);
        }
    }
    unchanged("litter").never_says("warning");
    for (old, new) in [
        (PROVIDER, "tree/providers/a/acme/Demo.JSON"),
        ("tree/providers/a/acme", "tree/providers/a/ACME"),
        ("tree/keys/a", "tree/keys/A"),
        ("tree/modules", "tree/Modules"),
    ] {
        std::fs::rename(sandbox.path(old), sandbox.path(new)).unwrap();
    }
    unchanged("upper-case names").never_says("warning");
}

#[test]
fn a_file_in_the_wrong_folder_is_served_with_a_warning_that_names_the_right_one() {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    for (name, path) in [("deep", "a/acme/acme"), ("shard", "x/acme"), ("flat", "acme")] {
        tree.write(
            &format!("modules/{path}/{name}/aws.json"),
            r#"{"versions": [{"version": "1.0.0"}]}"#,
        );
        sandbox
            .linkspan("check tree")
            .ok()
            .says(&format!("belongs at tree/modules/a/acme/{name}/aws.json"));
        assert_eq!(
            Resolver::start(&sandbox, "tree").versions(&format!("acme/{name}/aws")),
            ["1.0.0"]
        );
    }
    tree.write("keys/acme/key.asc", tree.key.armor());
    sandbox.linkspan("check tree").ok().says("belongs at keys/a/acme/key.asc");
}

#[test]
#[cfg(target_os = "linux")]
fn two_files_that_differ_only_in_case_are_ambiguous() {
    let (sandbox, _, _) = baseline();
    sandbox.write("tree/modules/a/Acme/net/aws.json", sandbox.bytes(MODULE));
    sandbox
        .linkspan("build tree")
        .fails("tree/modules/a/Acme/net/aws.json differs only in letter case");
}

client_test!(a_signed_list_that_clients_refuse_is_read_and_installs_through_the_mirror);
fn a_signed_list_that_clients_refuse_is_read_and_installs_through_the_mirror(client: Client) {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    tree.write("linkspan.toml", "hostname = \"example.com\"");
    for (version, from, to) in [("1.0.0", "\n", "\r\n"), ("2.0.0", "  ", " *")] {
        let release = Release::new("demo", version, &tree.key);
        let list = release.list().replace(from, to);
        tree.release("acme/demo", &release.with_list(list.as_bytes(), &tree.key));
    }
    sandbox
        .linkspan("build tree")
        .ok()
        .says("version 2.0.0: SHA256SUMS has `*`")
        .says("sha256sum")
        .never_says("version 1.0.0");
    Certificate::write(&sandbox);
    let resolver = Resolver::start(&sandbox, &format!("dist {}", Certificate::FLAGS));
    let mirror = sandbox
        .linkspan(&format!("client-config {} --mode network-mirror --ca-file ca.pem", resolver.url))
        .ok()
        .stdout;
    let init = |settings: &str, version| {
        client
            .workdir(&sandbox, settings, &needing_provider("example.com/acme/demo", version))
            .init()
    };
    init(&resolver.stdout(), "1.0.0").ok();
    init(&resolver.stdout(), "2.0.0").exits(1);
    init(&mirror, "2.0.0").ok();
}

#[test]
fn a_key_that_is_commented_out_signs_for_nobody() {
    let (sandbox, tree, unchanged) = baseline();
    let (own, other) = (tree.key.armor(), Key::new().armor());
    for old in [format!("# {other}"), other.lines().map(|line| format!("#{line}\n")).collect()] {
        sandbox.write(KEY, format!("{old}\n{own}"));
        tree.write("keys/a/acme/old.asc", old);
        unchanged("a key in a comment");
    }
    sandbox.write(KEY, format!("# {own}"));
    sandbox.linkspan("build tree").fails("every key in this folder is commented out");
}

#[test]
fn each_certificate_of_joined_files_counts_unless_it_is_commented_out() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    Certificate::write(&sandbox);
    let resolver = Resolver::start(&sandbox, &format!("tree {}", Certificate::FLAGS));
    let list = |content: Vec<u8>| {
        sandbox.write("joined.pem", content);
        sandbox.linkspan(&format!("list oci://{} --ca-file joined.pem", resolver.host))
    };
    let ca = sandbox.read("ca.pem");
    let other = rcgen::generate_simple_self_signed(["a.test".to_owned()]).unwrap().cert.pem();
    for saved in savings(&ca) {
        list([other.as_bytes(), &saved].concat()).ok();
    }
    list(format!("{}\u{feff}{}", other.trim_end(), ca.replace(' ', "\u{a0}")).into()).ok();
    list(format!("#{other}{ca}").into()).ok();
    list(format!("{other}#{ca}").into()).fails("--ca-file");
}
