//! Finding an origin and being let in, with no secret going astray.

use super::*;

const TOKEN: &str = "hunter2";

fn assert_no_secret_in_tree(sandbox: &Sandbox) {
    for (name, bytes) in files_in(&sandbox.path("tree")) {
        assert!(!String::from_utf8_lossy(&bytes).contains(TOKEN), "{name}");
    }
}

#[test]
fn an_origin_is_found_by_discovery_over_tls() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    Certificate::write(&sandbox);
    let origin = Resolver::start(&sandbox, &format!("tree {}", Certificate::FLAGS));
    let command = format!("mirror {0}/acme/demo {0}/acme/net/aws --tree copy", origin.host);
    sandbox.linkspan(&command).fails("--ca-file");
    sandbox.linkspan(&format!("{command} --ca-file ca.pem")).ok().says("Mirrored 2 versions");
    let address = format!("{}/acme/demo", origin.host);
    drop(origin);
    sandbox.linkspan("bundle copy --out all.tar").ok();
    sandbox.linkspan("list all.tar").ok().says(&address);
}

#[test]
fn a_token_is_read_from_each_place_that_clients_read_and_goes_only_to_its_origin() {
    let (sandbox, private) = start("my-corp.example.com");
    let public = Origin::start(&sandbox, OPENTOFU);
    private.module("acme/net/aws", "1.0.0", &[("main.tf", "provider \"random\" {}")]);
    public.provider("hashicorp/random", "3.0.0");
    private.state().token = Some(TOKEN.into());
    let command = || sandbox.command("mirror my-corp.example.com/acme/net/aws --tree tree");
    let variable = "TF_TOKEN_my__corp_example_com";
    Run::of(&mut command()).fails(&format!("put a token for my-corp.example.com in {variable}"));

    let block = format!(
        "provider_installation {{\n  dev_overrides {{\n    \"acme/x\" = \"/x\"\n  }}\n  direct {{}}\n}}\n\
         credentials \"My-Corp.example.com\" {{\n  token = \"{TOKEN}\"\n}}\n"
    );
    let json = format!(r#"{{"credentials": {{"my-corp.example.com": {{"token": "{TOKEN}"}}}}}}"#);
    for (file, text) in [
        (".tofurc", &block),
        (".terraformrc", &block),
        (".terraform.d/credentials.tfrc.json", &json),
    ] {
        sandbox.write(&format!("home/{file}"), text);
        Run::of(&mut command()).ok().never_says(TOKEN);
        Run::of(command().env(variable, "wrong")).fails("check the token");
        sandbox.remove(&format!("home/{file}"));
    }
    Run::of(command().env(variable, TOKEN)).ok();
    sandbox.remove("home/.terraform.d");
    let chosen = sandbox.write("cli.tfrc", block + &private.settings + &public.settings);
    Run::of(command().env("TF_CLI_CONFIG_FILE", chosen)).ok();

    for server in [&private.storage, &public.api, &public.storage] {
        let requests = server.take();
        assert!(
            !requests.is_empty() && requests.iter().all(|r| r.header("authorization").is_none())
        );
    }
    assert_no_secret_in_tree(&sandbox);
    // The path of a private origin's URL may be a secret too.
    assert!(!sandbox.read(&entry("my-corp.example.com/acme/net/aws")).contains("http"));
}

#[test]
fn files_at_signed_urls_are_copied_into_the_tree_and_the_urls_are_not() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.state().query = format!("?signature={TOKEN}");
    origin.provider("acme/demo", "1.0.0");
    origin.module("acme/net/aws", "1.0.0", &[("only/main.tf", "")]);
    let lost = origin.provider("acme/lost", "1.0.0").zip_name(&host_platform());
    origin.state().files.remove(&lost);
    let what = "acme/demo acme/net/aws//only";
    mirror(&sandbox, &format!("{what} acme/lost")).fails("404").never_says(TOKEN);
    assert_no_secret_in_tree(&sandbox);
    origin.downloads();
    mirror(&sandbox, what).ok().says("2 already there");
    assert_eq!(origin.downloads(), [""; 0]);
    drop(origin);
    sandbox.remove("cache");
    sandbox.linkspan("bundle tree --out all.tar").ok();
    sandbox.linkspan("verify all.tar").ok();
}

#[test]
fn requests_go_through_the_proxy() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.provider("acme/demo", "1.0.0");
    let proxy = Mock::proxy("", |request, forward| forward(request));
    let mut command = sandbox.command("mirror acme/demo --tree tree");
    Run::of(command.env("http_proxy", &proxy.url).env_remove("no_proxy")).ok();
    assert_eq!(proxy.take().len(), origin.api.take().len() + origin.storage.take().len());
}
