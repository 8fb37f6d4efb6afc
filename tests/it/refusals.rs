//! Each refusal gets the advice that fits its cause, and shows the registry's own words. Harbor's
//! and Zot's answers were recorded from those programs, and GitLab's is from its source.

use serde_json::json;

use crate::support::*;

/// A registry that lets any account sign in, and answers as `refuse` says, if it says anything.
fn refusing(
    sandbox: &Sandbox,
    registry: &Registry,
    refuse: impl Fn(&Request) -> Option<Response> + Send + Sync + 'static,
) -> Mock {
    let proxy = Mock::proxy(&registry.url, move |request, forward| {
        let challenge =
            format!("Bearer realm=\"http://{}/token\"", request.header("host").unwrap());
        match request.header("authorization") {
            _ if request.path() == "/token" => {
                Response::of_json(json!({"token": request.query("scope").join(" ")}))
            }
            None => Response::new(401, "").with("www-authenticate", &challenge),
            Some(_) => refuse(request).unwrap_or_else(|| forward(request)),
        }
    });
    sandbox.docker_login(&proxy.host, Registry::USER, Registry::PASSWORD);
    proxy
}

#[test]
#[ignore = "needs a registry"]
fn the_advice_fits_the_cause() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    Tree::small(&sandbox);
    let (writes, all): (&[&str], &[&str]) = (&["POST", "PUT"], &["HEAD", "GET", "POST", "PUT"]);
    for (methods, status, words, flags, advice) in [
        (writes, 403, "can not push artifact to a proxy project: tofu", "", "proxy cache"),
        (
            writes,
            403,
            "The system is in read only mode. Any modification is prohibited.",
            "",
            "read-only mode",
        ),
        (
            writes,
            401,
            "unauthorized to access repository: tofu/lock, action: push",
            "",
            "may only pull",
        ),
        (all, 412, "The image is not signed by cosign.", "", "only signed artifacts"),
        (all, 400, "invalid repository name: tofu", "--single-repository", "PROJECT/REPOSITORY"),
        (writes, 413, "too large", "", "in the proxy or ingress"),
        (writes, 403, "requested access to the resource is denied", "", "`create` and `update`"),
        (writes, 401, "insufficient_scope", "", "nest only two deep"),
    ] {
        let proxy = refusing(&sandbox, &registry, move |request| {
            let challenge = format!("Basic realm=\"test\",error=\"{words}\"");
            let answer = refusal(status, "DENIED", words).with("www-authenticate", &challenge);
            methods.contains(&request.method.as_str()).then_some(answer)
        });
        let run = sandbox.linkspan(&format!("push tree {} {flags}", proxy.tofu()));
        run.fails(advice)
            .says(words)
            .never_says("docker login")
            .never_says("check the address")
            .never_says("create it first");
    }
}

#[test]
#[ignore = "needs a registry"]
fn a_zip_over_harbors_quota_is_sent_once_and_no_blob_is_mounted_from_its_own_repository() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    tree.release("acme/demo", &Release::sized("demo", "2.0.0", &tree.key, 2 << 20));
    let words = "adding 2.0 MiB of storage resource, which when updated to current usage of 0 B will exceed the configured upper limit of 1.0 MiB.";
    let harbor = refusing(&sandbox, &registry, move |request| {
        (request.body.len() > 1 << 20).then(|| refusal(403, "DENIED", words))
    });
    sandbox.linkspan(&format!("push tree {}", harbor.tofu())).fails("error[quota]").says(words);
    let seen = harbor.take();
    let zips: Vec<String> = seen
        .iter()
        .filter(|each| each.body.len() > 1 << 20)
        .map(|each| sha256(&each.body))
        .collect();
    assert_eq!(zips.len(), zips.iter().collect::<std::collections::HashSet<_>>().len());
    for request in &seen {
        assert!(
            request
                .query("from")
                .iter()
                .all(|from| !request.path().starts_with(&format!("/v2/{from}/blobs")))
        );
    }
}

#[test]
#[ignore = "needs a registry"]
fn a_401_from_the_source_of_a_push_does_not_advise_the_destinations_flags() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let source =
        Mock::start(|_| Response::new(401, "").with("www-authenticate", "Basic realm=\"test\""));
    sandbox
        .linkspan(&format!("push oci://{}/tofu {}", source.host, registry.tofu()))
        .fails(&format!("docker login {}", source.host))
        .never_says("--username")
        .never_says("Harbor");
}

#[test]
#[ignore = "needs a registry"]
fn tokens_are_asked_for_only_what_is_written_and_for_deleting_as_the_challenge_says() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    tree.module("acme/net/aws", "2.0.0");
    let proxy = refusing(&sandbox, &registry, |request| {
        let name = request.path()[4..].split_once("/manifests/")?.0;
        let (scope, host) = (format!("repository:{name}:delete"), request.header("host")?);
        let challenge = format!(
            "Bearer realm=\"http://{host}/token\",scope=\"{scope}\",error=\"insufficient_scope\""
        );
        let lacks =
            request.method == "DELETE" && !request.header("authorization")?.contains(&scope);
        lacks.then(|| Response::new(401, "").with("www-authenticate", &challenge))
    });
    let scopes = |flags: &str| {
        sandbox
            .linkspan(&format!("push tree {} {flags}", proxy.tofu()))
            .ok()
            .never_says("warning[cannot-delete]");
        proxy.take().iter().flat_map(|request| request.query("scope")).collect::<Vec<_>>()
    };
    let first = scopes("");
    assert!(first.contains(&"repository:tofu:pull".into()));
    assert!(
        first.iter().all(|scope| scope != "repository:tofu:pull,push" && !scope.contains("delete"))
    );
    tree.drop_version("acme/net/aws", "2.0.0");
    assert!(scopes("--prune --dry-run").iter().all(|scope| scope.ends_with(":pull")));
    scopes("--prune");
    assert!(!registry.tags("tofu/modules/acme/net/aws").contains(&"2.0.0".to_owned()));
}

#[test]
#[ignore = "needs a registry"]
fn where_chunks_are_refused_every_further_try_is_one_request() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    tree.release("acme/demo", &Release::sized("demo", "2.0.0", &tree.key, 2 << 20));
    let tries = std::sync::Mutex::new(Vec::new());
    let proxy = refusing(&sandbox, &registry, move |request| match request.method.as_str() {
        "PATCH" => Some(Response::new(405, "")),
        _ if request.body.len() > 1 << 20 => {
            let (mut tries, digest) = (tries.lock().unwrap(), request.query("digest"));
            tries.push(digest.clone());
            (tries.iter().filter(|each| **each == digest).count() <= 3)
                .then(|| Response::new(503, ""))
        }
        _ => None,
    });
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok();
    assert_eq!(proxy.take().iter().filter(|request| request.method == "PATCH").count(), 2);
}

#[test]
fn an_identity_token_does_not_follow_a_redirect_to_another_origin() {
    let (sandbox, elsewhere) =
        (Sandbox::new(), Mock::start(|_| Response::of_json(json!({"token": "t"}))));
    let target = format!("{}/token", elsewhere.url);
    let registry = Mock::start(move |request| match request.path() {
        "/token" => Response::new(307, "").with("location", &target),
        _ => Response::new(401, "").with("www-authenticate", "Bearer realm=\"/token\""),
    });
    let config = json!({"auths": {&registry.host: {"identitytoken": "refresh-me"}}});
    sandbox.write("home/.docker/config.json", config.to_string());
    sandbox.linkspan(&format!("list {}", registry.tofu())).fails("another origin");
    assert!(elsewhere.take().is_empty());
}

#[test]
fn a_ca_is_read_in_der_and_with_a_byte_order_mark_from_the_flag_and_the_variable() {
    use base64::prelude::{BASE64_STANDARD, Engine};

    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    Certificate::write(&sandbox);
    let pem = sandbox.read("ca.pem");
    let body: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
    sandbox.write("ca.cer", BASE64_STANDARD.decode(body).unwrap());
    sandbox.write("marked.pem", format!("\u{feff}{pem}"));
    let resolver = Resolver::start(&sandbox, &format!("tree {}", Certificate::FLAGS));
    for file in ["ca.cer", "marked.pem"] {
        let list = format!("list oci://{}", resolver.host);
        sandbox.linkspan(&format!("{list} --ca-file {file}")).ok();
        Run::of(sandbox.command(&list).env("SSL_CERT_FILE", file)).ok();
    }
}
