//! The files of a module that are left out.

use super::*;

const STATE: &str =
    r#"{"version": 4, "terraform_version": "1.9.0", "serial": 3, "lineage": "a-b", "outputs": {}}"#;

fn plain_digest() -> String {
    let sandbox = Sandbox::new();
    sandbox.write("tree/net/main.tf", MAIN);
    sandbox.write("tree/net/keep.log", "{}");
    tree_with(&sandbox, "../../../../net");
    sandbox.linkspan("build tree").digest()
}

#[test]
fn state_and_ignored_files_are_left_out_of_folders_and_archives_alike() {
    let utf16: Vec<u8> =
        "\u{feff}".encode_utf16().chain(STATE.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let plan = zip(&[("tfplan", b""), ("tfstate", STATE.as_bytes())]);
    let files: [(&str, &[u8]); 10] = [
        ("main.tf", MAIN.as_bytes()),
        ("keep.log", b"{}"),
        ("prod.tfstate", b""),
        ("terraform.tfstate.1700000000.backup", STATE.as_bytes()),
        ("old/pulled.txt", &utf16),
        ("plan.out", &plan),
        (".linkspanignore", b"\xef\xbb\xbf*.log\r\n!keep.log\r\n/notes/\r\n!notes/a\r\n"),
        ("debug.log", b""),
        ("notes/a", b""),
        ("old/.linkspanignore", b"keep.log"),
    ];
    let site = Site::start();
    site.sandbox.write("tree/plain.zip", zip(&files[..2]));
    tree_with(&site.sandbox, "../../../../plain.zip");
    // The files of these zips are executable, and those of the folder are not.
    let zipped = site.sandbox.linkspan("build tree").digest();
    for (name, content) in files.iter().chain(&[("old/keep.log", &b""[..])]) {
        site.sandbox.write(&format!("tree/net/{name}"), content);
    }
    site.sandbox.write("tree/net.zip", zip(&files));
    let url = site.file("/m.zip", zip(&files));
    for (source, expected) in
        [("../../../../net", &plain_digest()), ("../../../../net.zip", &zipped), (&url, &zipped)]
    {
        tree_with(&site.sandbox, source);
        assert_eq!(
            site.sandbox.linkspan("build tree --vendor").says("warning[state-file]: 4").digest(),
            *expected
        );
    }
}

#[test]
fn an_ignore_file_at_the_top_of_the_tree_covers_modules_and_extras_without_reading_them() {
    let sandbox = Sandbox::new();
    sandbox.write("tree/.linkspanignore", "*.tfvars\n/net/scratch\n");
    sandbox.write("tree/net/main.tf", MAIN);
    sandbox.write("tree/net/keep.log", "{}");
    sandbox.write("tree/net/a.tfvars", "");
    sandbox.write("tree/modules/a/acme/net/aws/b.tfvars", "");
    sandbox.write("tree/modules/a/acme/net/aws/copy.json", STATE);
    std::os::unix::fs::symlink("nowhere", sandbox.path("tree/net/scratch")).unwrap();
    tree_with(&sandbox, "../../../../net");
    assert_eq!(
        sandbox.linkspan("build tree").says("aws/copy.json: left out").digest(),
        plain_digest()
    );
}

#[test]
#[ignore = "needs git"]
fn a_folder_is_added_without_what_git_ignores() {
    for in_repository in [true, false] {
        let sandbox = Sandbox::new();
        for (name, content) in [
            ("main.tf", MAIN),
            (".gitignore", "*.tfvars\n"),
            ("local.auto.tfvars", ""),
            ("x.json", STATE),
        ] {
            sandbox.write(&format!("net/{name}"), content);
        }
        if in_repository {
            Repository::new(&sandbox, "net");
        }
        let added =
            sandbox.linkspan("add module acme/net/aws --tree tree --from-dir net --version 1.0.0");
        added.ok().says("net/local.auto.tfvars").says("net/x.json: left out");
        let copied = files_in(&sandbox.path("tree/modules/a/acme/net/aws/1.0.0"));
        assert_eq!(copied.keys().collect::<Vec<_>>(), [".gitignore", "main.tf"]);
        sandbox.linkspan("check tree --strict").ok();
    }
}
