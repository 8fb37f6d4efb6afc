//! Settings that cannot work, and the ways to give those that can.

use super::*;

#[test]
fn settings_that_cannot_work_stop_the_resolver_and_say_why() {
    let sandbox = site(RULES);
    let serve = |flags: &str| sandbox.linkspan(&format!("serve tree --listen 127.0.0.1:0 {flags}"));
    let people = "--oidc-issuer http://127.0.0.1:9 --oidc-client-id a --oidc-rules rules.toml";
    serve("--oidc-issuer http://127.0.0.1:9")
        .exits(2)
        .says("--oidc-client-id")
        .says("--oidc-rules");
    serve("--oidc-client-id a").exits(2).says("--oidc-issuer");
    serve("--url-secret-file secret").exits(2).says("--token-file").says("--oidc-rules");
    serve(&people.replace("127.0.0.1:9", "a.test")).exits(2).says("not an https URL");
    serve(people).fails("no client secret").says("LINKSPAN_OIDC_CLIENT_SECRET");
    serve("--oidc-rules absent.toml").fails("absent.toml");
    sandbox.write("rules.toml", format!("{RULES}\n[[rule]]\nnamespaces = ['acme']\n"));
    serve("--oidc-rules rules.toml").fails("rules.toml:5: this rule matches everyone");
}

#[test]
fn variables_alone_can_set_it_up() {
    let (sandbox, issuer) =
        (site(&format!("\u{feff}{}", RULES.replace('\n', "\r\n"))), Issuer::start());
    let mut command = sandbox.command("serve tree");
    command.envs([
        ("LINKSPAN_OIDC_ISSUER", &*format!("{}/.well-known/openid-configuration", issuer.url)),
        ("LINKSPAN_OIDC_CLIENT_ID", Issuer::CLIENT),
        ("LINKSPAN_OIDC_CLIENT_SECRET", Issuer::SECRET),
        ("LINKSPAN_OIDC_RULES", "rules.toml"),
        ("LINKSPAN_URL_SECRET_FILE", "secret"),
    ]);
    let resolver = Resolver::spawn(&mut command).ready();
    assert_eq!(access(&resolver, &log_in(&resolver)), [200, 403]);
}

#[test]
fn a_discovery_document_of_another_issuer_or_with_plain_http_is_not_used() {
    for (metadata, cause) in [
        (json!({"issuer": "https://a.test"}), "discovery document is that of"),
        (json!({"jwks_uri": "http://a.test/keys"}), "not an https URL"),
        (json!({"authorization_endpoint": null}), "no authorization endpoint"),
    ] {
        let (sandbox, issuer) = (site(RULES), Issuer::start());
        issuer.state().metadata = metadata;
        let resolver = serve(&sandbox, &issuer.url, Issuer::CLIENT, "");
        assert_eq!(resolver.get("/login").status, 503);
        assert!(resolver.log().contains(cause), "{}", resolver.log());
    }
}

#[test]
fn a_subject_at_a_public_issuer_must_name_its_owner() {
    let (github, gitlab) = ("https://token.actions.githubusercontent.com", "https://gitlab.com");
    let (buildkite, terraform) = ("https://agent.buildkite.com", "https://app.terraform.io");
    for (url, subject, is_accepted) in [
        (github, "repo:acme/*", true),
        (github, "repo:acme@1/net@2:environment:production", true),
        (github, "environment:production:repository_owner_id:65", true),
        (github, "repository_owner:acme:*", true),
        (github, "environment:production", false),
        (github, "pull_request", false),
        (github, "ref:refs/heads/*", false),
        (github, "job_workflow_ref:acme/ci/.github/workflows/plan.yml@*", false),
        (github, "environment:*:repo:acme/net", false),
        (github, "repo:acme*", false),
        (gitlab, "project_path:acme/*:ref_type:branch:ref:main", true),
        (gitlab, "ref_type:branch:ref:release/*", false),
        (buildkite, "organization:acme:pipeline:*", true),
        (buildkite, "organization:*:pipeline:plan:*", false),
        (terraform, "organization:acme:project:*", true),
        (terraform, "*:run_phase:plan", false),
    ] {
        // The last rule is always refused, so no resolver starts and the line tells which it was.
        let sandbox = Sandbox::new();
        let issuer = format!("[[issuer]]\nname = 'ci'\nurl = '{url}'\naudience = 'a'\n");
        let rule =
            format!("[[rule]]\nissuer = 'ci'\nclaims.sub = '{subject}'\neverything = true\n");
        sandbox.write("rules.toml", format!("{issuer}{rule}[[rule]]\n"));
        let cause = if is_accepted { "rules.toml:9: " } else { "rules.toml:5: anyone can get" };
        sandbox.linkspan("serve absent --oidc-rules rules.toml").fails(cause);
    }
}
