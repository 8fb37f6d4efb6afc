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

/// A tree whose module has `secrets/db.txt`, as a folder or as a zip, with this ignore file.
fn with_ignore_file(name: &str, content: &[u8], is_zip: bool) -> Sandbox {
    let sandbox = Sandbox::new();
    let files: [(&str, &[u8]); 3] =
        [("main.tf", MAIN.as_bytes()), ("secrets/db.txt", b"hunter2"), (name, content)];
    if is_zip {
        sandbox.write("tree/net.zip", zip(&files));
    } else {
        files
            .iter()
            .for_each(|(name, bytes)| _ = sandbox.write(&format!("tree/net/{name}"), bytes));
    }
    tree_with(&sandbox, if is_zip { "../../../../net.zip" } else { "../../../../net" });
    sandbox
}

#[test]
fn an_ignore_file_is_read_as_it_was_meant() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let (whole, appended) =
        (utf16("\u{feff}secrets\r\n"), [b"a\n".to_vec(), utf16("secrets\r\n")].concat());
    let contents: [&[u8]; 11] = [
        br"secrets\db.txt",
        br".\secrets\",
        br"secrets\*.txt",
        b"./secrets/",
        b"\"secrets/db.txt\"",
        b"'secrets'",
        b"  secrets\t",
        b"secrets/  # passwords",
        b"secrets//db.txt",
        &whole,
        &appended,
    ];
    let names = [".linkspanignore.txt", ".LinkspanIgnore", "linkspanignore", ".linkspan-ignore"];
    for is_zip in [false, true] {
        let build = |name: &str, content: &[u8]| {
            with_ignore_file(name, content, is_zip)
                .linkspan("build tree")
                .never_says("warning")
                .digest()
        };
        let expected = build(".linkspanignore", b"secrets");
        for content in contents {
            assert_eq!(build(".linkspanignore", content), expected, "{}", content.escape_ascii());
        }
        for name in names {
            assert_eq!(build(name, b"secrets"), expected, "{name}");
        }
    }
}

#[test]
fn a_file_that_seems_meant_to_be_ignored_and_is_not_is_a_warning() {
    for (name, pattern) in [
        (".linkspanignore", "Secrets/"),
        (".linkspanignore", "/home/me/tree/net/secrets/db.txt"),
        (".linkspanignore", r"C:\Users\me\net\secrets"),
        (".linkspanignore", "~/net/secrets/"),
        (".linkspanignore", "net/secrets"),
        (".linkspanignor", "secrets"),
        (".linkspanignore.md", "secrets"),
    ] {
        let sandbox = with_ignore_file(name, pattern.as_bytes(), false);
        sandbox.linkspan("check tree --strict").fails("net/secrets/db.txt: this is published");
    }
    let unrelated = b"/tmp/*\n/build/main.tf\n*.txt\n!db.txt\n";
    with_ignore_file(".linkspanignore", unrelated, false).linkspan("check tree --strict").ok();
}

#[test]
fn a_misnamed_ignore_file_at_the_top_of_the_tree_counts() {
    let sandbox = with_ignore_file("keep.log", b"{}", false);
    sandbox.write("tree/.linkspanignore.txt", r".\net\secrets");
    assert_eq!(sandbox.linkspan("build tree").digest(), plain_digest());
}

#[test]
fn a_secret_that_gets_past_an_ignore_file_is_named() {
    for (ignored, link) in [
        (("net/.linkspanignore", "secrets/"), Some(("net/pw.txt", "secrets/db.txt"))),
        (("net/.linkspanignore", "secrets/db.txt"), Some(("net/conf", "secrets"))),
        ((".linkspanignore", "secrets/"), Some(("net/pw.txt", ".terraform/db.txt"))),
        ((".linkspanignore", "./secrets/"), None),
        ((".linkspanignore", "secrets\\db.txt"), None),
        (("net/.linkspanignore", "secrets/, *.log"), None),
    ] {
        let sandbox = Sandbox::new();
        for name in ["main.tf", "secrets/db.txt", ".terraform/db.txt"] {
            sandbox.write(&format!("tree/net/{name}"), MAIN);
        }
        sandbox.write(&format!("tree/{}", ignored.0), ignored.1);
        if let Some((name, target)) = link {
            std::os::unix::fs::symlink(target, sandbox.path(&format!("tree/{name}"))).unwrap();
        }
        tree_with(&sandbox, "../../../../net");
        sandbox.linkspan("check tree --strict").fails("this is published, though");
    }
}

#[test]
fn add_obeys_an_ignore_file_at_the_top_of_the_modules_repository() {
    let sandbox = Sandbox::new();
    for name in [".git/HEAD", "net/main.tf", "net/secrets/db.txt"] {
        sandbox.write(&format!("repo/{name}"), MAIN);
    }
    sandbox.write("repo/.linkspanignore", "secrets/");
    sandbox
        .linkspan("add module acme/net/aws --from-dir repo/net --version 1.0.0 --tree tree")
        .ok();
    let added = files_in(&sandbox.path("tree"));
    assert!(added.keys().any(|name| name.ends_with("main.tf")));
    assert!(!added.keys().any(|name| name.contains("secrets")));
}
