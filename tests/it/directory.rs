//! The routes that bots and scripts use.

use serde_json::{Value, json};

use crate::support::*;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    for address in ["acme/net/gcp", "other/dns/aws", "one.test/far/away/aws"] {
        tree.module(address, "1.0.0");
    }
    tree.module("acme/net/aws", "2.0.0");
    tree.edit("other/dns/aws", |entry| entry["description"] = "Private Zones".into());
    tree.edit("acme/demo", |entry| entry["repository"] = "https://git.test/acme/demo.git".into());
    sandbox
}

fn ids(page: &Value, list: &str) -> Vec<String> {
    page[list].as_array().unwrap().iter().map(|item| item["id"].as_str().unwrap().into()).collect()
}

#[test]
fn entries_are_listed_searched_and_paged() {
    let sandbox = sandbox();
    let resolver = Resolver::start(&sandbox, "tree");
    let modules = |path: &str| ids(&resolver.get(path).json(), "modules");
    let first = resolver.get("/v1/modules?limit=2").json();
    assert_eq!(ids(&first, "modules"), ["acme/net/aws/2.0.0", "acme/net/gcp/1.0.0"]);
    let second = resolver.get(first["meta"]["next_url"].as_str().unwrap()).json();
    assert_eq!(ids(&second, "modules"), ["other/dns/aws/1.0.0"]);
    assert_eq!(
        (&second["meta"]["next_url"], &second["meta"]["prev_offset"]),
        (&Value::Null, &json!(0))
    );
    assert_eq!(modules("/v1/modules/Acme/net").len(), 2);
    assert_eq!(modules("/v1/modules/acme?provider=gcp"), ["acme/net/gcp/1.0.0"]);
    assert_eq!(modules("/v1/modules/search?q=zones+dns"), ["other/dns/aws/1.0.0"]);
    assert_eq!(modules("/v1/origins/one.test/modules"), ["far/away/aws/1.0.0"]);
    assert!(modules(&format!("/v1/modules?offset={}", usize::MAX)).is_empty());
    assert_eq!(ids(&resolver.get("/v1/providers").json(), "providers"), ["acme/demo/1.0.0"]);
    assert_eq!(resolver.get("/v1/modules?limit=many").status, 400);

    let newest = resolver.get("/v1/modules/acme/net/aws").json();
    assert_eq!(
        (&newest["version"], &newest["versions"]),
        (&json!("2.0.0"), &json!(["1.0.0", "2.0.0"]))
    );
    assert_eq!(resolver.get("/v1/modules/acme/net/aws/3.0.0").status, 404);
}

#[test]
fn a_token_sees_only_its_namespaces() {
    let sandbox = sandbox();
    sandbox.write("tokens", "only-other-0123456789 other\n");
    let resolver = Resolver::start(&sandbox, "tree --token-file tokens");
    let ask = |path: &str| {
        resolver.request("GET", path).with("authorization", "Bearer only-other-0123456789").send()
    };
    assert_eq!(ids(&ask("/v1/modules").json(), "modules"), ["other/dns/aws/1.0.0"]);
    assert_eq!(ask("/v1/providers/acme/demo/1.0.0").status, 403);
    assert_eq!(resolver.get("/v1/modules").status, 401);
}

#[test]
fn dependabot_gets_what_it_reads_and_only_installs_are_logged_as_downloads() {
    let sandbox = sandbox();
    let resolver = Resolver::start(&sandbox, "tree");
    let source = resolver.get("/v1/providers/acme/demo/1.0.0").json()["source"].take();
    assert_eq!(source, "https://git.test/acme/demo");
    let path = "/v1/modules/acme/net/aws/1.0.0/download";
    let bot = resolver.request("GET", path).with("user-agent", "dependabot-core/0.300.0").send();
    assert_eq!(bot.status, 204);
    assert_eq!(resolver.get(path).json()["location"], bot.header("x-terraform-get").unwrap());

    resolver.zip_url("1.0.0");
    eventually("the provider is logged", || {
        resolver.log().contains("download=acme/demo version=1.0.0")
    });
    assert_eq!(resolver.log().matches("download=acme/net/aws version=1.0.0").count(), 1);
}
