//! Tests of the hiding of secrets in messages.

use proptest::prelude::*;

use super::*;

#[test]
fn a_password_is_cut_whatever_it_holds_and_however_the_address_starts() {
    let passwords = [
        "pw",
        "a/b",
        "/ab",
        "12/ab",
        "a@b",
        "a@b/c",
        "a#b",
        "a?b",
        "12?a",
        "a%2Fb",
        "a:b",
        "a'b",
        "a\"b",
        "a&key=b",
        "é/ü",
        "${var.token}",
    ];
    for start in ["https://", "git::https://", "HTTP://", "s3::https://", "ssh://", "/x/https:/"] {
        for end in ["a.test/r.git//m?ref=v1", "127.0.0.1:9/r", "gitea/r", "[::1]:9/r"] {
            for password in passwords.iter().chain(&["a b c", "ab\n│ cd"]) {
                // Without a host that looks like one, these could be a port or another sentence.
                if end == "gitea/r" && !password.starts_with(['p', 'é', '$']) {
                    continue;
                }
                let text = format!("from \"{start}me:{password}@{end}\": it failed");
                assert_eq!(redact(&text), format!("from \"{start}{end}\": it failed"), "{text}");
            }
        }
    }
}

#[test]
fn tokens_and_parameters_are_hidden() {
    for (text, clean) in [
        ("git::https://ghp_a@a.test/r", "git::https://a.test/r"),
        ("ssh://github_pat_a@a.test/r", "ssh://a.test/r"),
        ("https://glpat-a\nb@a.test/r", "https://a.test/r"),
        ("https://aB3dEfGhIjKlMnOpQrSt@a.test/r", "https://a.test/r"),
        ("https://me%3Apw@a.test/r", "https://a.test/r"),
        ("https://me@b.test:p/w@a.test/r", "https://a.test/r"),
        ("http://127.0.0.1:9/to/me:p/w@a.test/r", "http://127.0.0.1:9/to/a.test/r"),
        ("https://rest#of/it@a.test/r", "https://a.test/r"),
        ("access 'https://me:start/': no", "access 'https://me:***': no"),
        ("https://:pw@a.test", "https://a.test"),
        ("oci://me:pw@harbor/r@sha256:00", "oci://harbor/r@sha256:00"),
        ("'git::me:p/w@a.test:r.git'", "'git::a.test:r.git'"),
        ("ghp_a@a.test:r.git and me:pw@a.test/r", "a.test:r.git and a.test/r"),
        ("a.test/m?%74oken=a/b#c&ref=v1: no", "a.test/m?%74oken=***&ref=v1: no"),
        ("https://a.test/?t=ghp_a", "https://a.test/?t=***"),
        ("https://a.test/#access_token=a, and", "https://a.test/#access_token=***, and"),
        (
            "https://a:b/c@a.test: invalid port\n\":b\" after",
            "https://a.test: invalid port\n\":***\" after",
        ),
    ] {
        assert_eq!(redact(text), clean);
    }
    assert_eq!(redact_address("me:p w@a.test"), "a.test");
}

#[test]
fn what_is_no_secret_stays() {
    for text in [
        "insteadOf = \"ssh://git@a.test/\" or \"git@a.test:\"",
        "https://an-organisation-with-a-very-long-name@dev.azure.com/an-organisation-with-a-very-long-name/p",
        "ssh://git@a.test:acme/r@v1 failed: git@a.test: Permission denied",
        "oci://harbor:5000/tofu@sha256:00 and harbor:5000/go:1@sha256:00",
        "https://a.test:8443/me@b.test/r and http://npm:4873/@b.test/x",
        "https://a.test: write to me@b.test or mailto:me@b.test",
        "localhost:9/acme/net/aws@1.0.0//net.tf:2: no",
        "{\"url\":\"https://a.test\",\"mail\":\"me@b.test\"}",
        "https://a.test/m?archive=zip&checksum=md5:0&ref=token",
    ] {
        assert_eq!(redact(text), text);
    }
}

#[test]
fn json_stays_valid() {
    let document = r#"{"a": "x\n\"https://me:p\"w@a.test?token=t\"\ny", "b": "\u0040"}"#;
    assert_eq!(
        redact_json(document),
        r#"{"a": "x\n\"https://a.test?token=***\"\ny", "b": "\u0040"}"#
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, ..crate::model::seeded() })]

    #[test]
    fn no_text_is_a_panic(text in "(https|://|:/|[:/@?&#=\"é \n1]|a\\.test|key|ghp_|port ){0,14}") {
        redact_address(&text);
        let document = serde_json::json!([text]).to_string();
        prop_assert!(serde_json::from_str::<[String; 1]>(&redact_json(&document)).is_ok());
    }
}
