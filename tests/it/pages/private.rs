//! What a token for some namespaces learns of the others.

use super::*;

fn ask(resolver: &Resolver, token: &str, path: &str) -> Response {
    let request = resolver.request("GET", path);
    request.with("authorization", &format!("Bearer {token}-0123456789")).send()
}

#[test]
fn a_team_is_told_of_no_other_teams_host_or_entries() {
    let sandbox = Sandbox::new();
    for team in ["ours", "theirs"] {
        let tree = Tree::new(&sandbox, team);
        tree.write("linkspan.toml", format!("hostname = \"{team}.test\"\n"));
        tree.module(&format!("{team}/net/aws"), "1.0.0");
        tree.module(&format!("mirrored-{team}.test/acme/net/aws"), "1.0.0");
    }
    sandbox.write("tokens", "every-one-0123456789\none-team-0123456789 ours\n");
    let resolver = Resolver::start(&sandbox, "ours theirs --token-file tokens");
    for path in ["/browse/setup/", "/v1/origins/index.json", "/", "/v2/_catalog", "/v1/modules"] {
        let text = |token: &str| ask(&resolver, token, path).ok().text();
        assert!(text("every-one").contains("theirs"), "{path}");
        assert!(
            !text("one-team").contains("theirs") && !text("one-team").contains("mirrored-"),
            "{path}"
        );
    }
    assert_says(
        &ask(&resolver, "one-team", "/browse/setup/").text(),
        &["/v1/origins/ours.test/modules/"],
    );
    let discovery = |host: &str| {
        ask(&resolver, "one-team", &format!("/v1/origins/{host}/.well-known/terraform.json"))
    };
    assert_eq!(["ours.test", "theirs.test"].map(|host| discovery(host).status), [200, 404]);

    let metrics = ask(&resolver, "one-team", "/metrics").ok().text();
    assert!(metrics.contains("linkspan_entries 1\n") && metrics.contains("linkspan_ready 1\n"));
    assert!(!metrics.contains("linkspan_requests"));
}
