//! Tests of version constraints.

use super::*;

fn chosen(kind: Kind, text: &str) -> String {
    let versions = "0.1.0 0.2.5 1.0.0 1.2.0 1.2.9 1.3.0-rc1 1.3.0 2.0.0+a 2.0.0+b 3.0.0-rc1";
    let versions: Vec<Version> = versions.split(' ').map(|v| v.parse().unwrap()).collect();
    let constraint = Constraint::parse(kind, text).unwrap();
    constraint.choose(&versions).map(Version::to_string).unwrap_or_default()
}

#[test]
fn the_newest_allowed_version_is_chosen() {
    for (text, expected) in [
        ("", "2.0.0+b"),
        ("1.2", "1.2.0"),
        ("= v1.2.9", "1.2.9"),
        ("2.0.0+a", "2.0.0+a"),
        ("~> 0.1", "0.2.5"),
        ("~>1.2.0", "1.2.9"),
        ("~> 1.2, != 1.3.0", "1.2.9"),
        ("> 1, <= 1.2", "1.2.0"),
        ("< 1.3.0", "1.2.9"),
        ("1.3.0-rc1", "1.3.0-rc1"),
        (">= 3.0.0-rc1", ""),
    ] {
        assert_eq!(chosen(Kind::Provider, text), expected, "{text}");
        assert_eq!(chosen(Kind::Module, text), expected, "{text}");
    }
}

#[test]
fn one_number_after_the_pessimistic_operator_bounds_only_a_provider() {
    assert_eq!(chosen(Kind::Provider, "~> 1"), "1.3.0");
    assert_eq!(chosen(Kind::Module, "~> 1"), "2.0.0+b");
}

#[test]
fn the_syntax_of_other_package_managers_is_refused() {
    for text in ["^1.2", "~1.2", "1.*", "=> 1", "1 || 2", ">= 1 < 2", "~>", "1.2.3.x"] {
        assert_eq!(Constraint::parse(Kind::Module, text).unwrap_err().code, Code::BadConstraint);
    }
}

#[test]
fn builds_of_one_version_are_chosen_as_clients_choose_them() {
    let listed = ["2.0.0+b", "2.0.0", "2.0.0+a", "1.0.0"].map(|v| v.parse::<Version>().unwrap());
    for (kind, text, expected) in [
        (Kind::Module, "< 2.1", "2.0.0+b"),
        (Kind::Module, "2.0.0+a", "2.0.0+b"),
        (Kind::Module, "!= 2.0.0+b", "1.0.0"),
        (Kind::Provider, "< 2.1", "2.0.0 2.0.0+a 2.0.0+b"),
        (Kind::Provider, "!= 2.0.0", "2.0.0+a 2.0.0+b"),
        (Kind::Provider, "2.0.0", "2.0.0"),
        (Kind::Provider, "> 2.0.0", ""),
    ] {
        let choices = Constraint::parse(kind, text).unwrap().choices(kind, &listed);
        let choices: Vec<String> = choices.iter().map(ToString::to_string).collect();
        assert_eq!(choices.join(" "), expected, "{text}");
    }
}

#[test]
fn only_a_module_has_versions_of_four_parts() {
    for (text, expected) in [("1.2.0.0", "1.2.0"), ("< 1.2.9.1", "1.2.9"), ("~> 1.2.0.0", "")] {
        assert_eq!(chosen(Kind::Module, text), expected, "{text}");
        assert!(Constraint::parse(Kind::Provider, text).is_err());
    }
    let held: Version = "1.2.3".parse().unwrap();
    for (text, is_taken) in
        [("", true), ("~> 1.2.3.0", true), ("1.2.3", false), ("<= 1.2.3", false)]
    {
        let constraint = Constraint::parse(Kind::Module, text).unwrap();
        let other = constraint.out_of_reach(["1.2.3", "1.2.3.4", "x"], constraint.choose([&held]));
        assert_eq!(other, is_taken.then_some("1.2.3.4"), "{text}");
    }
}
