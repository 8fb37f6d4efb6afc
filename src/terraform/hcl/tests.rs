//! Tests of the HCL parser and evaluator.

use super::*;
use crate::error::Code;

struct Empty(Budget);

impl Scope for Empty {
    fn variable(&self, root: &str, _: Option<&str>) -> Outcome {
        Err(Stop::unknown(root))
    }

    fn budget(&self) -> &Budget {
        &self.0
    }
}

fn outcome(text: &str) -> Outcome {
    evaluate(&Expression::parse(text, &Budget::default()).unwrap(), &Empty(Budget::default()))
}

#[test]
fn what_clients_take_is_read_to_the_end() {
    let files: [&[u8]; _] = [
        b"a = {\n for n in b : n => n == 1\n ? 2\n : 3\n}\n",
        b"a = {\n b = 1\n b = 2\n}\n",
        b"a = <<-E\n E\n",
        b"a = <<E\nE2\nE x\n${1}E\n$\n\xc2\xa0E \t\n",
        b"a = <<E\n${<<E\nx\nE\n}\nE\n",
        b"\xef\xbb\xbf# caf\xe9\r\n/* \xff */ a = \"\xc0\x80\"\r\n",
        b"# a lone CR\rstays in its comment {\n",
        b"a = 1\rb = 2\r",
        "größe-e\u{301} = provider::a::b(c...).0.*.d[*]\n".as_bytes(),
        b"a b \"c\" { d = [\n1,\n] }\nfor = { if : 1.e3, null = - - 1 }\n",
        b"a = \"$$${b} %%{ \\u00e9 $\"\n",
    ];
    for file in files {
        let body = Block::from_hcl(&[file, b"last {}"].concat());
        let body = body.unwrap_or_else(|problem| panic!("{}: {problem}", file.escape_ascii()));
        assert_eq!(body.blocks("last").count(), 1, "{}", file.escape_ascii());
    }
}

#[test]
fn a_broken_file_is_an_error_at_the_line_to_look_at() {
    for (text, line) in [
        ("a = 1\na = 2", 2),
        ("a {\n b = 1\n\n", 1),
        ("\na = <<E\nb\nE)\n", 2),
        ("\na = \"b\nc = 1", 2),
        ("a = <<E\n\n%{ if b }\nE\n", 3),
        ("\na { b = 1, c = 2 }", 2),
        ("\na = \"\\d\"", 2),
        ("\n/* b\n\n", 2),
        ("a = [\n1\n2]", 3),
        ("a = 1 +\n2", 1),
        ("\na = “b”", 2),
    ] {
        let problem = Block::from_hcl(text.as_bytes()).unwrap_err();
        assert_eq!((problem.code, problem.line), (Code::BadSyntax, Some(line)), "{text}");
    }
    let problem = Block::from_hcl(b"# \xe9\na = \"\xe9\"").unwrap_err();
    assert_eq!((problem.code, problem.line), (Code::BadEncoding, Some(2)));
}

#[test]
fn chains_have_no_limit_and_nesting_fits_the_stack() {
    let sum = format!("{}1", "1 * 1 + ".repeat(50_000));
    assert_eq!(outcome(&sum).unwrap(), Value::Number(50_001.0));
    assert_eq!(
        outcome(&format!("{}2", "false ? 1 : ".repeat(50_000))).unwrap(),
        Value::Number(2.0)
    );
    let pairs = [("[", "]"), ("{a=", "}"), ("f(", ")"), ("a[", "]"), ("[for a in b : ", "]")];
    for (open, close) in pairs.into_iter().chain([("[for a in [1] : ", "]")]) {
        let nested = |depth: usize| format!("{}1{}", open.repeat(depth), close.repeat(depth));
        assert!(!matches!(outcome(&nested(250)), Err(Stop::Invalid(_))), "{open}");
        assert!(Expression::parse(&nested(10_000), &Budget::default()).is_err(), "{open}");
    }
    assert!(
        Expression::parse_template_within(&"%{if a}".repeat(10_000), &Budget::default()).is_err()
    );
}

#[test]
fn an_unknown_costs_only_what_depends_on_it() {
    for known in ["[u, 1][1]", "{ a = u, b = 1 }.b", "u && false ? u : 1", "length([u.v])"] {
        assert_eq!(outcome(known).unwrap(), Value::Number(1.0), "{known}");
    }
    for unknown in ["try(u.v, 1)", "can(u)", "[u] == [1]", "contains([u], 1)", "coalesce(u, 1)"] {
        assert!(matches!(outcome(unknown), Err(Stop::Unknown(_))), "{unknown}");
    }
    let sketch = |text: &str| match outcome(text) {
        Err(Stop::Unknown(unknown)) => unknown.sketch.as_ref().map(|it| it.replace(GAP, "?")),
        other => panic!("{other:?}"),
    };
    assert_eq!(sketch(r#"join("-", ["a${u}", format("%s!", u)])"#).as_deref(), Some("a?-?!"));
    assert_eq!(sketch(r#"upper("a${u}")"#), None);
}

#[test]
fn a_value_that_explodes_is_unknown() {
    let loops = format!("{}1{}", "[for a in range(1000) : ".repeat(4), "]".repeat(4));
    let doubled = format!("{}\"ab\"{}", "[for a in [".repeat(60), "] : [a, a]][0]".repeat(60));
    for text in [loops, doubled] {
        assert!(matches!(outcome(&text), Err(Stop::Unknown(_))));
    }
}

#[test]
fn zero_has_no_sign() {
    assert_eq!(&*outcome("-7 % 7").unwrap().text().unwrap(), "0");
}

#[test]
fn patterns_and_verbs_mean_what_they_mean_in_go() {
    for (text, expected) in [
        (r#"regex("\\w+", "größe")"#, "gr"),
        (r#"regex("(?i)^[\\w-]+\\s\\D\\d$", "A-b x1")"#, "A-b x1"),
        (r#"regex("\\\\w|b", "\\w")"#, "\\w"),
        (r#"regex("^$", "")"#, ""),
        (r#"replace("ab", "/x*/", "-")"#, "-a-b-"),
        (r#"replace("ab", "/(?P<n>a)(b)/", "$2$${n}")"#, "ba"),
        (r#"format("%-3s|%05.1f|%[1]q%%", "a", 2)"#, "a  |002.0|\"a\"%"),
    ] {
        assert_eq!(&*outcome(text).unwrap().text().unwrap(), expected, "{text}");
    }
}

#[test]
fn a_function_of_the_scope_is_charged_without_its_help() {
    struct Disk(Budget);
    impl Scope for Disk {
        fn variable(&self, root: &str, _: Option<&str>) -> Outcome {
            Err(Stop::unknown(root))
        }

        fn call(&self, name: &str, _: &[Value]) -> Option<Outcome> {
            Some(Ok(if name == "large" { "a".repeat(1 << 20).into() } else { true.into() }))
        }

        fn budget(&self) -> &Budget {
            &self.0
        }
    }
    for text in [
        "[for a in range(100) : can(large())]",
        "[for a in range(100) : [for b in range(100) : small()]]",
    ] {
        let scope = Disk(Budget::default());
        let evaluated = |text| evaluate(&Expression::parse(text, &scope.0).unwrap(), &scope);
        assert!(evaluated(text).unwrap_err().is_over_budget(), "{text}");
        assert!(evaluated("try(1, 2)").unwrap_err().is_over_budget());
        assert_eq!(evaluated("\"written out\"").unwrap(), "written out".into());
    }
}
