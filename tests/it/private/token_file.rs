//! The two forms of the token file.

use super::*;

/// What `token` gets for the namespaces `acme` and `other`, and for the index.
fn access(resolver: &Resolver, token: &str) -> [u16; 3] {
    [
        "/v1/providers/acme/demo/versions",
        "/v1/providers/other/demo/versions",
        "/v2/index/manifests/latest",
    ]
    .map(|path| ask(resolver, token, path).status)
}

#[test]
fn what_is_indented_below_a_token_is_its_namespaces_whatever_it_looks_like() {
    let (sandbox, token, hex) = (private_tree(), sha256("one"), sha256("two"));
    let resolver = Resolver::start(&sandbox, &format!("tree {PRIVATE}"));
    for word in ["team-k8s-platform", &hex, "n0t+a/namespace=="] {
        for (before, between) in
            [("", "\n  "), ("", "\n\n# teams\n    "), ("  ", "\n\t"), ("", "\r\n\u{a0}")]
        {
            sandbox.write("tokens", format!("{before}{token}{between}{word}{between}acme\n"));
            assert_eq!(access(&resolver, &token), [200, 403, 403], "{between:?} {word}");
            assert_eq!(access(&resolver, word), [401; 3], "{between:?} {word}");
        }
    }
    sandbox.write("tokens", format!("{token}\nNamespaces:\n  team-k8s-platform\n"));
    assert_eq!(access(&resolver, &token), [403; 3]);
    sandbox.write("tokens", format!("  {token} acme\n  {hex} other\n"));
    assert_eq!(access(&resolver, &hex), [403, 200, 403]);
}

#[test]
fn a_line_that_could_be_read_in_two_ways_is_named() {
    let (sandbox, token, other) = (private_tree(), sha256("one"), sha256("two"));
    let cases = [
        ("Platform-Engineering".to_owned(), "this is read as a token, but looks like a heading"),
        ("team-k8s-platform".to_owned(), "this is read as a token, but looks like a heading"),
        (format!("{token},acme"), "the punctuation"),
        (format!("{token};acme"), "the punctuation"),
        (format!("\"{token}\""), "the punctuation"),
        (format!("//{token}"), "the punctuation"),
        (format!("TOKEN={token}"), "the punctuation"),
        (format!("{other} acme {token}"), "a word after the token is read as a namespace"),
        (format!("{other} other"), "this line is ignored, since line 8 has the same token"),
        (format!("{} ,", sha256("three")), "the list of namespaces is empty"),
    ];
    let lines: Vec<&str> = cases.iter().map(|(line, _)| line.as_str()).collect();
    sandbox.write("tokens", lines.join("\n"));
    let resolver = Resolver::start(&sandbox, &format!("tree {PRIVATE}"));
    assert_eq!(access(&resolver, &other), [200, 403, 403]);
    let log = resolver.log();
    for ((_, warning), number) in cases.iter().zip(1..) {
        assert!(log.contains(&format!("tokens:{number}: {warning}")), "{number}: {log}");
    }
    assert!(!log.contains(&token) && !log.contains(&other));
}

#[test]
fn files_that_were_joined_in_different_encodings_give_the_tokens_of_both() {
    let (sandbox, first, second) = (private_tree(), sha256("one"), sha256("two"));
    let resolver = Resolver::start(&sandbox, &format!("tree {PRIVATE}"));
    let savings = |line: String| -> [Vec<u8>; 3] {
        let text = format!("\u{feff}# a team\r\n{line}\r\n");
        let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), text.clone().into()]
    };
    for start in savings(format!("{first} acme")) {
        for end in savings(format!("{second} other")) {
            sandbox.write("tokens", [start.clone(), end].concat());
            assert_eq!(access(&resolver, &first), [200, 403, 403]);
            assert_eq!(access(&resolver, &second), [403, 200, 403]);
            assert_eq!(resolver.get("/readyz").text(), "ready\n");
        }
    }
}

#[test]
fn a_token_in_toml_has_a_name_in_the_log_and_may_be_given_by_its_hash() {
    let (sandbox, team, admin) = (private_tree(), sha256("one"), sha256("two"));
    let first = format!("[[token]]\nname = 'team'\nvalue = '{team}'\nnamespaces = ['acme']\n");
    let hash = sha256(&admin);
    let second = format!("[[token]]\nname = 'admin'\nsha256 = '{hash}'\neverything = true\n");
    // The Helm chart mounts the file under this name, which has no ending.
    sandbox.write("tokens", format!("{first}\u{feff}{second}"));
    let resolver = Resolver::start(&sandbox, &format!("tree {PRIVATE}"));
    assert_eq!(access(&resolver, &team), [200, 403, 403]);
    assert_eq!(access(&resolver, &admin), [200; 3]);
    assert_eq!(access(&resolver, &hash), [401; 3]);
    eventually("the log has both names", || {
        ["user=\"team\"", "user=\"admin\""].iter().all(|name| resolver.log().contains(name))
    });

    sandbox.write("tokens", &first);
    assert_eq!(access(&resolver, &admin), [401; 3]);
    sandbox.write("tokens", "[[tok");
    assert_eq!(access(&resolver, "[[tok"), [401; 3]);
    assert_eq!(access(&resolver, &team), [200, 403, 403]);
    assert!(resolver.get("/readyz").text().contains("token file: bad-token-file"));
}

#[test]
fn whatever_a_toml_token_file_leaves_open_is_an_error_that_repeats_no_token() {
    let sandbox = private_tree();
    let named = "[[token]]\nname = 'ci'\n";
    let valued = format!("{named}value = 'a-long-enough-s3cret'\n");
    for (content, cause) in [
        (valued.clone(), "tokens:1: this token does not say what it may read"),
        (format!("{valued}namespaces = []"), "does not say what it may read"),
        (format!("{valued}everything = false"), "does not say what it may read"),
        (format!("{valued}namespaces = []\neverything = true"), "or says it twice"),
        (format!("{valued}namespaces = ['a s3cret']"), "is not a namespace"),
        (format!("{valued}namespaces = 's3cret'"), "tokens:4: this value is of the wrong type"),
        (format!("{valued}namespace = ['acme']"), "tokens:4: the key `namespace` is not known"),
        (format!("{valued}s3cret = true"), "this key is not known"),
        (format!("{valued}sha256 = 'a'\neverything = true"), "or has both"),
        (format!("{named}everything = true"), "neither a value nor a sha256"),
        (format!("{named}value = ''\neverything = true"), "this token is empty"),
        (format!("{named}value = '${{CI_TOKEN}}'\neverything = true"), "never filled in"),
        (format!("{named}sha256 = '{}'\neverything = true", sha256("")), "this token is empty"),
        (format!("{named}sha256 = 's3cret'\neverything = true"), "not 64 hex digits"),
        (format!("{named}value = s3cret"), "tokens:3: this line is not valid TOML"),
        ("[[token]]\nvalue = 's3cret'".to_owned(), "the key `name` is missing"),
        ("[tokens]\nvalue='s3cret'".to_owned(), "the key `tokens` is not known"),
        (format!("a-plain-s3cret\n{valued}"), "tokens:1: this line is not valid TOML"),
        (format!("{valued}everything = true\n").repeat(2), "tokens:5: line 1 has the same token"),
    ] {
        sandbox.write("tokens", content);
        sandbox.linkspan(&format!("serve absent {PRIVATE}")).fails(cause).never_says("s3cret");
    }
}

#[test]
fn replicas_agree_on_a_secret_however_it_was_saved_and_random_bytes_stay_as_they_are() {
    let sandbox = private_tree();
    let with_secret = |secret: &[u8]| {
        sandbox.write("secret", secret);
        Resolver::start(&sandbox, &format!("tree {PRIVATE}"))
    };
    let path = zip_path(&with_secret(b"the first line\nof a secret\n"), "acme");
    let marked = "\u{feff}the first line\r\nof\u{a0}a secret\r\n";
    with_secret(marked.as_bytes()).get(&path).ok();
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    with_secret(&utf16).get(&path).ok();

    let path = zip_path(&with_secret(b"\xe9\xf1 random\r\nbytes \x90\xfb\xc7"), "acme");
    assert_eq!(with_secret(b"\xe9\xf1 random\nbytes \x90\xfb\xc7").get(&path).status, 403);
}
