//! Generated configurations, read by `mirror` and by the real clients.
//!
//! `LINKSPAN_TEST_SEEDS` makes a longer run.

mod budget;

use std::collections::BTreeSet;

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use crate::support::*;

// In these forms, `§` is a string, `№` a number, `¿` a condition, `£` a list of strings and `¤`
// any value. `·` is what may come between any two tokens, and `¶` may also hold line ends.
#[rustfmt::skip]
const STRINGS: &[&str] = &[
    r#""a""#, r#""é \u00e9\t\"\\ $${a} %%{b} $ % $$ # // /*""#, r#""""#, "local.größe-1",
    "(¶<<E\n  E2\n E x\n$${a} \\n \"\n\tE \n)", "(<<-E\n  E\n)", "(<<-É\n    a\n\n  \n      b\n É\n)",
    "(<<-E\n    a ${§}E\n   b\n   E\n)", "(<<-E\n${§}\n  b\nE\n)",
    "(<<-E\n  %{ for k, v in £ ~}\n    ${k}=${v}\n  %{~ endfor }\n  E\n)",
    r#""a ${~¶§¶~} b${№}""#, r#""%{¶if ¿¶~} a %{ else } ${§} %{~ endif }""#, "(¶¿¶?¶§¶:¶§¶)",
    "upper·(¶§¶,¶)", "join(§,¶£)", "format(\"%s-%03d-%q\", [§, №, §]...)", "trimspace(§)",
    "replace(§, \"/(a)+/\", \"$1-\")", "substr(§, 1, 3)", "try({¶}.a,¶§)", "jsonencode(¤)",
    "{·a·=·§·,·a·:·§·}·.·a", "[¶§¶,¶].0", "lookup({ b = § }, \"a\", §)", "base64encode(§)",
    "dirname(\"a/b/../c/d\")", "title(§)", "urlencode(§)", "indent(2, §)", "coalesce(§, \"b\")",
];
#[rustfmt::skip]
const NUMBERS: &[&str] = &[
    "1", "007", "2e2", "1.0E+1", "№·+·№·*·№", "№ -·№ - -3", "(¶(№)¶%¶7¶)", "length(£)", "max(№, №)",
];
#[rustfmt::skip]
const CONDITIONS: &[&str] = &[
    "true", "false", "!·(¿)", "¿·||·¿·&&·¿", "№·<=·№", "(§·==·§)", "contains(£, §)", "can([][0])",
];
#[rustfmt::skip]
const LISTS: &[&str] = &[
    "[\"b\", \"a\"]", "[¶§¶,¶§¶]", "[¶for¶v¶in¶£¶:¶\"${v}!\"¶if¶¿¶]", "concat(£, £)", "sort(£)",
    "[{ a = § }].*.a", "[{ a = [§] }][*].a[¶0¶]", "split(\" \", §)", "flatten([£, [£]])",
    "[for k, v in toset(£) : k]", "distinct(£)", "compact(£)", "regexall(\"[a-z]+\", §)",
];
#[rustfmt::skip]
const VALUES: &[&str] = &[
    "§", "№", "¿", "£", "null", "{¶if·=·¤·\n·null·:·¤·,¶(§)·=·¤·}", "merge({ a = ¤ }, { b = ¤ })",
    "{¶for¶v¶in¶£¶:¶v¶=>¶¿¶?¶1¶:¶2¶...¶}", "jsondecode(jsonencode(¤))",
    r#"yamldecode("a: &a {b: yes, c: 1.10, d: '1', e: 2020-01-02}\nf: {<<: *a, b: ~}")"#,
];
const SPACES: &[&str] = &["", " ", "\t", " /* a\n\" */ "];
const LINE_ENDS: &[&str] = &[" ", " ", "\n", " # } \"\n", " // <<E\r\n\t"];

/// Replaces each sign in `form`. At depth 0, only forms that hold no other value are used.
fn expand(form: &str, depth: usize, random: &mut StdRng) -> String {
    let mut text = String::new();
    for sign in form.chars() {
        let forms = match sign {
            '§' => STRINGS,
            '№' => NUMBERS,
            '¿' => CONDITIONS,
            '£' => LISTS,
            '¤' => VALUES,
            '·' => SPACES,
            '¶' => LINE_ENDS,
            letter => {
                text.push(letter);
                continue;
            }
        };
        let is_simple = |form: &&str| depth > 0 || !form.contains(['§', '№', '¿', '£', '¤']);
        let forms: Vec<&str> = forms.iter().copied().filter(is_simple).collect();
        text += &expand(forms.choose(random).unwrap(), depth.saturating_sub(1), random);
    }
    text
}

fn seeds() -> impl Iterator<Item = (u64, StdRng)> {
    let count = std::env::var("LINKSPAN_TEST_SEEDS").map_or(2, |count| count.parse().unwrap());
    (0..count).map(|seed| (seed, StdRng::seed_from_u64(seed)))
}

fn words(run: &Run, keep: impl Fn(&str) -> bool) -> BTreeSet<String> {
    let output = run.output();
    let words = output.split(|letter: char| !letter.is_ascii_alphanumeric());
    words.filter(|word| keep(word)).map(str::to_owned).collect()
}

/// Each call is of a missing folder that is named for a value's hash, so the errors of both
/// programs show every call that they saw and every value that they worked out.
fn generated_files_mean_to_us_what_they_mean_to_a_client(client: Client) {
    for (seed, mut random) in seeds() {
        let sandbox = Sandbox::new();
        let mut file =
            b"\xef\xbb\xbf# caf\xe9\nlocals { gr\xc3\xb6\xc3\x9fe-1 = \"g\" }\n".to_vec();
        for n in 0..60 {
            let form = format!(
                "locals·{{\n·v{n}·=·[§, ¤]·\n}}·\n¶\
                 module m{n}·{{·source = \"./${{sha256(jsonencode([{n}, local.v{n}]))}}\"·}}\n"
            );
            file.extend(expand(&form, 4, &mut random).bytes());
        }
        sandbox.write("root/main.tf", file);
        let theirs = client.in_folder(&sandbox, "", "root").init();
        let ours = sandbox.linkspan("mirror root --tree tree");
        let is_hash = |word: &str| word.len() == 64;
        let (expected, found) = (words(&theirs, is_hash), words(&ours, is_hash));
        assert_eq!(expected.len(), 60, "seed {seed}: {}", theirs.output());
        let differences: Vec<&String> = expected.symmetric_difference(&found).collect();
        assert!(differences.is_empty(), "seed {seed}: {differences:?}\n{}", ours.output());
    }
}
client_test!(generated_files_mean_to_us_what_they_mean_to_a_client);

fn damaged_files_are_refused_exactly_when_a_client_refuses_them(client: Client) {
    let signs: Vec<char> = "{}[]()\"\\$%~<-=:,.*/#!?\n E1".chars().collect();
    for (seed, mut random) in seeds() {
        let sandbox = Sandbox::new();
        for n in 0..150 {
            let text = expand("locals {\n a = ¤\n b = provider::a::b(§)\n}\n", 3, &mut random);
            let mut letters: Vec<char> = text.replace('\r', "").chars().collect();
            let at = random.gen_range(0..letters.len());
            let (removed, added) = (random.gen_range(0..2), random.gen_range(0..2));
            letters.splice(at..at + removed, signs.choose_multiple(&mut random, added).copied());
            sandbox.write(&format!("root/file{n}.tf"), String::from_iter(letters));
        }
        let theirs = client.in_folder(&sandbox, "", "root").run("fmt -list=false -write=false");
        let ours = sandbox.linkspan("mirror root --tree tree");
        let is_file =
            |word: &str| word.strip_prefix("file").is_some_and(|n| n.parse::<u8>().is_ok());
        let (expected, found) = (words(&theirs, is_file), words(&ours, is_file));
        assert!((15..135).contains(&expected.len()), "seed {seed}: {}", theirs.output());
        let read = |name: &String| sandbox.read(&format!("root/{name}.tf"));
        let differences: Vec<String> = expected.symmetric_difference(&found).map(read).collect();
        assert!(differences.is_empty(), "seed {seed}:\n{}", differences.join("\n-----\n"));
    }
}
client_test!(damaged_files_are_refused_exactly_when_a_client_refuses_them);
