//! The whole public OpenTofu registry. What the answers must be is worked out here from the files
//! alone, sharing no code with the program.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use rayon::prelude::*;
use serde_json::{Value, json};

use crate::support::*;

fn paths_in(folder: &Path) -> Vec<PathBuf> {
    let inside = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    inside.flat_map(|path| if path.is_dir() { paths_in(&path) } else { vec![path] }).collect()
}

/// Copies these folders of the public tree to `tree/`, with the alias that it needs.
fn copy(sandbox: &Sandbox, folders: &[&str]) {
    let public = public_data("opentofu-registry");
    for path in folders.iter().flat_map(|folder| paths_in(&public.join(folder))) {
        sandbox.write(
            &format!("tree/{}", path.strip_prefix(&public).unwrap().display()),
            fs::read(&path).unwrap(),
        );
    }
    sandbox.write("tree/linkspan.toml", "[aliases]\nhashicorp = \"opentofu\"\n");
}

/// `from_slice` is generic, so it would be compiled here, unoptimised. `FromStr` is compiled in
/// `serde_json`, which is optimised.
fn parse(json: &[u8]) -> Value {
    str::from_utf8(json).unwrap().parse().unwrap()
}

/// The ids of the primary keys in a file, as `gpg` shows them.
fn key_ids(sandbox: &Sandbox, armor: &[u8]) -> Vec<String> {
    let listing =
        Run::with_input(&mut sandbox.program("gpg", "--batch --show-keys --with-colons"), armor)
            .stdout;
    // One real key has a no-break space in its armor, which makes gpg fail after reading it.
    assert!(listing.starts_with("pub:"), "{listing}");
    listing
        .lines()
        .filter(|line| line.starts_with("pub:"))
        .map(|line| line.split(':').nth(4).unwrap().into())
        .collect()
}

/// Each version as it is served, with the item that wins it.
fn winners(file: &Value) -> BTreeMap<String, &Value> {
    let mut ranked: Vec<(bool, String, &Value)> = Vec::new();
    for item in file["versions"].as_array().into_iter().flatten() {
        let text = item["version"].as_str().unwrap().trim_start_matches('v');
        let (core, suffix) = text.split_at(text.find(['-', '+']).unwrap_or(text.len()));
        let numbers: Vec<u64> = core.split('.').map(|number| number.parse().unwrap()).collect();
        let number = |index: usize| numbers.get(index).unwrap_or(&0);
        ranked.push((
            numbers.len() == 3,
            format!("{}.{}.{}{suffix}", number(0), number(1), number(2)),
            item,
        ));
    }
    ranked.sort_by_key(|(is_full, ..)| *is_full);
    ranked.into_iter().map(|(_, version, item)| (version, item)).collect()
}

/// One connection that sends its requests ahead, since there are 800,000 of them.
struct Connection(BufReader<TcpStream>);

impl Connection {
    fn get_all(&mut self, paths: &[String]) -> Vec<Value> {
        let batch = |paths: &[String]| {
            let requests: String = paths
                .iter()
                .map(|path| format!("GET {path} HTTP/1.1\r\nHost: tofu.test\r\n\r\n"))
                .collect();
            self.0.get_mut().write_all(requests.as_bytes()).unwrap();
            paths.iter().map(|path| self.read(path)).collect::<Vec<_>>()
        };
        paths.chunks(32).flat_map(batch).collect()
    }

    fn read(&mut self, path: &str) -> Value {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert_ne!(self.0.read_line(&mut head).unwrap(), 0);
        }
        assert!(head.starts_with("HTTP/1.1 200"), "{path}: {head}");
        let lines: Vec<&str> = head.lines().collect();
        let header = |name| lines.iter().find_map(|line| line.strip_prefix(name));
        let mut body = vec![0; header("content-length: ").unwrap().parse().unwrap()];
        self.0.read_exact(&mut body).unwrap();
        let answer: Value = parse(&body);
        assert_eq!(answer["location"].as_str(), header("x-terraform-get: "), "{path}");
        answer
    }
}

fn strings(list: &Value, field: &str) -> Vec<String> {
    let mut found: Vec<String> =
        list.as_array().unwrap().iter().map(|item| item[field].as_str().unwrap().into()).collect();
    found.sort();
    found
}

fn check_module(
    connection: &mut Connection,
    [namespace, name, system]: [&str; 3],
    file: &Value,
) -> usize {
    let (base, versions) = (format!("/v1/modules/{namespace}/{name}/{system}"), winners(file));
    let paths = versions.keys().map(|version| format!("{base}/{version}/download"));
    let mut answers =
        connection.get_all(&Vec::from_iter(paths.chain([format!("{base}/versions")])));
    assert!(
        strings(&answers.pop().unwrap()["modules"][0]["versions"], "version")
            .iter()
            .eq(versions.keys()),
        "{base}"
    );
    let repository =
        format!("https://github.com/{namespace}/terraform-{system}-{name}").to_lowercase();
    for (item, answer) in versions.values().zip(answers) {
        assert_eq!(
            answer,
            json!({"location": format!("git::{repository}?ref={}", item["version"].as_str().unwrap().replace('+', "%2B"))})
        );
    }
    versions.len()
}

/// Gives the number of packages, and the keys that came with them.
fn check_provider(connection: &mut Connection, name: &str, file: &Value) -> (usize, Value) {
    let (base, versions) = (format!("/v1/providers/{name}"), winners(file));
    let [listed, mirrored] = &connection
        .get_all(&[format!("{base}/versions"), format!("/v1/mirror/tofu.test/{name}/index.json")])
        [..]
    else {
        panic!()
    };
    assert!(strings(&listed["versions"], "version").iter().eq(versions.keys()), "{base}");
    assert!(
        BTreeSet::from_iter(mirrored["versions"].as_object().unwrap().keys())
            .into_iter()
            .eq(versions.keys()),
        "{base}"
    );
    let (mut packages, mut keys) = (0, None);
    for release in listed["versions"].as_array().unwrap() {
        let version = release["version"].as_str().unwrap();
        let (item, text) = (versions[version], |value: &Value| value.as_str().unwrap().to_owned());
        let targets = item["targets"].as_array().unwrap();
        let paths = targets.iter().map(|target| {
            format!("{base}/{version}/download/{}/{}", text(&target["os"]), text(&target["arch"]))
        });
        let mut answers = connection.get_all(&Vec::from_iter(
            paths.chain([format!("/v1/mirror/tofu.test/{name}/{version}.json")]),
        ));
        let (archives, platforms) =
            (answers.pop().unwrap()["archives"].take(), release["platforms"].as_array().unwrap());
        assert_eq!(
            [platforms.len(), archives.as_object().unwrap().len()],
            [targets.len(); 2],
            "{base}/{version}"
        );
        assert_eq!(release["protocols"], item["protocols"], "{base}/{version}");
        for (target, answer) in targets.iter().zip(answers) {
            assert!(platforms.iter().any(
                |platform| platform["os"] == target["os"] && platform["arch"] == target["arch"]
            ));
            for (source, fields) in [
                (item, &["protocols", "shasums_url", "shasums_signature_url"][..]),
                (target, &["os", "arch", "filename", "download_url", "shasum"]),
            ] {
                fields.iter().for_each(|field| {
                    assert_eq!(answer[field], source[field], "{base}/{version}: {field}")
                });
            }
            let archive = &archives[format!("{}_{}", text(&target["os"]), text(&target["arch"]))];
            assert!(
                archive["url"] == target["download_url"]
                    && archive["hashes"][0] == format!("zh:{}", text(&target["shasum"]))
            );
            let served = &answer["signing_keys"]["gpg_public_keys"];
            assert_eq!(served, keys.get_or_insert_with(|| served.clone()));
        }
        packages += targets.len();
    }
    (packages, keys.unwrap_or_default())
}

/// Checks every answer about `tree/`. Gives the numbers of packages and of module versions.
fn check_all(sandbox: &Sandbox, resolver: &Resolver) -> (usize, usize) {
    let mut filed: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for path in paths_in(&sandbox.path("tree/keys")) {
        let namespace =
            path.parent().unwrap().file_name().unwrap().to_str().unwrap().to_lowercase();
        filed.entry(namespace).or_default().extend(key_ids(sandbox, &fs::read(path).unwrap()));
    }
    // A namespace's key comes with each of its providers, and gpg need only read it once.
    let served_keys: Mutex<BTreeMap<String, Vec<String>>> = Mutex::default();
    let ids_of_served = |armor: &str| {
        let mut known = served_keys.lock().unwrap();
        known.entry(armor.into()).or_insert_with(|| key_ids(sandbox, armor.as_bytes())).clone()
    };
    let check = |connection: &mut Connection, path: &PathBuf| {
        let file: Value = parse(&fs::read(path).unwrap());
        let stem = path
            .strip_prefix(sandbox.path("tree"))
            .unwrap()
            .to_str()
            .unwrap()
            .strip_suffix(".json")
            .unwrap();
        match stem.split('/').collect::<Vec<_>>()[..] {
            ["modules", .., namespace, name, system] => {
                (0, check_module(connection, [namespace, name, system], &file))
            }
            [.., namespace, name] => {
                let (packages, keys) =
                    check_provider(connection, &format!("{namespace}/{name}"), &file);
                let owner = if namespace == "hashicorp" {
                    "opentofu".into()
                } else {
                    namespace.to_lowercase()
                };
                if packages > 0 {
                    assert!(
                        strings(&keys, "key_id").iter().eq(filed.get(&owner).into_iter().flatten()),
                        "{stem}"
                    );
                }
                for key in keys.as_array().into_iter().flatten() {
                    assert_eq!(
                        json!(ids_of_served(key["ascii_armor"].as_str().unwrap())),
                        json!([key["key_id"]])
                    );
                }
                (packages, 0)
            }
            _ => panic!("{stem}"),
        }
    };
    let files =
        [paths_in(&sandbox.path("tree/providers")), paths_in(&sandbox.path("tree/modules"))]
            .concat();
    let connect = || Connection(BufReader::new(TcpStream::connect(&resolver.host).unwrap()));
    files.par_iter().map_init(connect, check).reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1 + b.1))
}

#[test]
#[ignore = "needs gpg and the public data"]
fn every_answer_about_the_whole_registry_is_what_its_file_says() {
    let sandbox = Sandbox::new();
    copy(&sandbox, &["providers", "modules", "keys"]);
    let built = sandbox.linkspan("build tree").ok().says("Built 27350 entries").never_says("error");
    assert!(built.stderr.lines().count() <= 24, "{}", built.stderr);
    let (packages, versions) =
        check_all(&sandbox, &Resolver::start(&sandbox, "dist --no-access-log"));
    assert!(packages > 546_000 && versions > 193_000, "{packages} {versions}");
}

#[test]
#[ignore = "needs gpg and the public data"]
fn all_keys_parse_with_the_ids_that_gpg_shows() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let paths = paths_in(&public_data("opentofu-registry").join("keys"));
    let mut expected = BTreeSet::from([tree.key.id()]);
    for (number, path) in paths.iter().enumerate() {
        expected.extend(key_ids(&sandbox, &fs::read(path).unwrap()));
        tree.write(&format!("keys/a/acme/{number}.asc"), fs::read(path).unwrap());
    }
    let answer = Resolver::start(&sandbox, "tree")
        .get("/v1/providers/acme/demo/1.0.0/download/freebsd/arm")
        .json();
    assert_eq!(
        (paths.len(), strings(&answer["signing_keys"]["gpg_public_keys"], "key_id")),
        (101, Vec::from_iter(expected))
    );
}

#[test]
#[ignore = "needs gpg, a registry and the public data"]
fn hashicorp_and_the_aws_modules_are_the_same_from_a_real_registry() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    copy(
        &sandbox,
        &["providers/h/hashicorp", "keys/o/opentofu", "modules/t/terraform-aws-modules"],
    );
    sandbox.linkspan("build tree").ok().never_says("no-key");
    sandbox.linkspan(&format!("push dist {}", registry.tofu())).ok();
    let (packages, versions) = check_all(
        &sandbox,
        &Resolver::start(&sandbox, &format!("{} --no-access-log", registry.tofu())),
    );
    assert!(packages > 5_000 && versions > 2_000, "{packages} {versions}");
}
