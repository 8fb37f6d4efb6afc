//! Tests of the rules that turn claims into access.

use std::path::Path;

use serde_json::{Value, json};

use super::*;

const GITHUB: &str = "[[issuer]]\nname = 'ci'\nurl = 'https://token.actions.githubusercontent.com/'\naudience = 'a'\n";

fn parse(text: &str) -> crate::error::Result<Rules> {
    Rules::parse(text, Path::new(""))
}

fn claims(object: Value) -> Claims {
    Claims::from_issuer(object.as_object().unwrap())
}

fn admits(rules: &Rules, evidence: &Evidence) -> bool {
    rules.grant(&Arc::new(User { name: "someone".into(), issuer: None }), evidence).is_ok()
}

fn rule(conditions: &str) -> Rules {
    parse(&format!("[[rule]]\nclaims = {{ {conditions} }}\neverything = true")).unwrap()
}

#[test]
fn a_star_stands_for_any_characters_and_nothing_else_is_special() {
    for (pattern, value, expected) in [
        ("acme/*", "acme/a/b", true),
        ("acme/*", "acme-evil/a", false),
        ("*@a.test", "me@a.test.evil", false),
        ("a.c", "abc", false),
        ("a*a", "a", false),
        ("a*b*c*d", "a-b-c-d", true),
        ("a*b*c*d", "a-c-b-d", false),
        ("Acme", "acme", false),
    ] {
        assert_eq!(wildcard::matches(pattern, value), expected, "{pattern} {value}");
    }
}

#[test]
fn every_claim_of_a_rule_must_have_one_of_its_values() {
    let user = Evidence::Claims(claims(json!({
        "groups": ["a", "b"], "id": 7, "admin": true, "kubernetes.io": {"namespace": "ci"},
        "https://a.test/roles": ["r"], "email": "me@a.test", "email_verified": false,
        "orgs": [{"name": "a", "role": "guest"}, {"name": "b", "role": "admin"}],
    })));
    for (conditions, expected) in [
        ("groups = ['b', 'c'], id = 7, admin = true", true),
        ("groups = 'b', id = '8'", false),
        ("groups = 'a', absent = '*'", false),
        ("kubernetes.io.namespace = 'ci'", true),
        ("'kubernetes.io.namespace' = 'ci'", true),
        ("'kubernetes.io' = { namespace = 'other' }", false),
        ("'https://a.test/roles' = 'r'", true),
        ("email = '*@a.test'", false),
        ("orgs.name = 'a', orgs.role = 'admin'", false),
    ] {
        assert_eq!(admits(&rule(conditions), &user), expected, "{conditions}");
    }
}

#[test]
fn an_address_counts_only_if_the_issuer_has_verified_it() {
    for (claim, expected) in [("email_verified", true), ("xms_edov", true), ("other", false)] {
        let user = Evidence::Claims(claims(json!({"email": "me@a.test", claim: true})));
        assert_eq!(admits(&rule("email = '*@a.test'"), &user), expected, "{claim}");
    }
}

#[test]
fn the_short_form_of_claims_holds_while_the_rules_conditions_stay() {
    let evidence = rule("groups = 'a'").matched_by(&claims(json!({"groups": ["a"]})));
    assert!(admits(&rule("groups = ['a']"), &evidence));
    assert!(!admits(&rule("groups = 'b'"), &evidence));
    assert!(!admits(&rule("groups = 'a', team = 'x'"), &evidence));
}

#[test]
fn a_rule_at_a_public_issuer_must_name_an_owner() {
    for (conditions, is_accepted) in [
        ("claims.repository = 'acme/*'", true),
        ("claims.sub = 'repo:acme/net:*'", true),
        ("claims.repository_owner_id = 65", true),
        ("claims.repository = 'acme*'", false),
        ("claims.repository = ['acme/net', '*/net']", false),
        ("claims.ref = 'refs/heads/main'", false),
        ("anyone = true", false),
    ] {
        let text = format!("{GITHUB}[[rule]]\nissuer = 'ci'\n{conditions}\neverything = true");
        assert_eq!(parse(&text).is_ok(), is_accepted, "{conditions}");
    }
}

#[test]
fn a_mistake_is_reported_with_its_line() {
    for (table, cause) in [
        ("[[rule]]\neverything = true", "matches everyone"),
        ("[[rule]]\nclaims = { sub = '*', aud = 'a' }\neverything = true", "matches everyone"),
        ("[[rule]]\nclaims = { a = 'b', groups = [] }\neverything = true", "has no value"),
        ("[[rule]]\nclaims.a = 'b'", "what may be read"),
        ("[[rule]]\nclaims.a = 'b'\nnamespaces = ['a b']", "is not a namespace"),
        ("[[rule]]\nissuer = 'cj'\nclaims.a = 'b'\neverything = true", "no issuer named"),
        ("[[rules]]", "unknown field `rules`"),
        ("[[issuer]]\nname = 'b'\nurl = 'http://a.test'\naudience = 'a'", "not an https URL"),
        ("[[issuer]]\nname = 'b'\nurl = 'https://a.test'", "missing field `audience`"),
        (GITHUB, "given twice"),
    ] {
        let problem = parse(&format!("{GITHUB}{table}")).err().unwrap();
        assert!(problem.message.contains(cause), "{table}: {problem}");
        assert_eq!(problem.line, Some(5), "{table}");
    }
}
