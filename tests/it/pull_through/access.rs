//! Who may have what fetched.

use super::*;

#[test]
fn only_what_a_pattern_allows_is_fetched_or_served() {
    let (sandbox, origin, _) = start();
    let open = serve(&sandbox, "");
    let file = zip_url(&open, "1.0.0", "freebsd_arm").replace(&open.url, "");
    open.get(&file).ok();
    stop(open);
    origin.api.take();

    let resolver = serve(&sandbox, &format!("--pull-through-allow other,{ORIGIN}/acme/net"));
    for path in [format!("{DEMO}/versions"), format!("{DEMO}/1.0.0/download/freebsd/arm"), file] {
        assert_eq!(resolver.get(&path).status, 403, "{path}");
    }
    assert!(origin.api.take().is_empty());
    assert!(resolver.log().contains("--pull-through-allow"));
    module_zip(&resolver, "1.0.0");
}

#[test]
fn a_token_has_only_its_namespaces_fetched() {
    let (sandbox, origin, _) = start();
    let (acme, own) = ("for-acme-0123456789", "for-our-own-0123456789");
    sandbox.write("tokens", format!("{acme} {ORIGIN}/acme\n{own} acme {ORIGIN}/other\n"));
    let resolver = serve(&sandbox, "--token-file tokens");
    let ask = |path: &str, token: &str| {
        resolver.request("GET", path).with("authorization", &format!("Bearer {token}")).send()
    };
    let paths = [format!("{DEMO}/versions"), format!("{DEMO}/1.0.0/download/freebsd/arm")];
    let is_refused =
        |path: &String| (resolver.get(path).status, ask(path, own).status) == (401, 403);
    assert!(paths.iter().all(is_refused));
    assert!(origin.api.take().is_empty());
    let answers = paths.each_ref().map(|path| ask(path, acme).json());
    assert!(paths.iter().all(is_refused), "also once the answers are cached");

    let url = answers[1]["download_url"].as_str().unwrap();
    let (file, query) = url.split_once('?').unwrap();
    assert_eq!(get(&format!("{file}?{}", &query[query.find("pulled=").unwrap()..])).status, 401);
    // A signed URL is good for its one file, whichever package it is made to name.
    let other = format!("pulled-{}", host_platform().replace('_', "-"));
    assert_eq!(get(&url.replace("pulled-freebsd-arm", &other)).status, 404);
    assert!(zips(&origin).is_empty());
    get(url).ok();

    origin.module("acme/net/aws", "2.0.0", &[("main.tf", "")]);
    let location = ask(&format!("{NET}/1.0.0/download"), acme).json()["location"].take();
    origin.api.take();
    assert_ne!(get(&location.as_str().unwrap().replace("pulled-1", "pulled-2")).status, 200);
    assert!(origin.api.take().is_empty());
}

#[test]
fn the_origin_gets_its_own_token_and_never_a_callers() {
    let (sandbox, origin, _) = start();
    origin.state().token = Some("for-the-origin".into());
    let versions = |resolver: &Resolver| {
        let request = resolver.request("GET", &format!("{NET}/versions"));
        request.with("authorization", "Bearer for-the-origin").send()
    };
    let resolver = serve(&sandbox, "");
    assert_eq!(versions(&resolver).status, 503);
    assert!(resolver.log().contains("TF_TOKEN_origin_example_com"));

    let mut command = sandbox.command(&format!("serve --pull-through {ORIGIN}"));
    let resolver =
        Resolver::spawn(command.env("TF_TOKEN_origin_example_com", "for-the-origin")).ready();
    module_zip(&resolver, "1.0.0");
    assert_each(origin.storage.take(), |request| request.header("authorization").is_none());
}

#[test]
fn a_pattern_is_matched_against_a_name_with_any_letters() {
    let (sandbox, _origin, _) = start();
    let resolver = serve(&sandbox, "--pull-through-allow acme*");
    let path = format!("/files/mirrors/{ORIGIN}/git/xacme_c3_a9__x/{}/a?pulled=x", "0".repeat(64));
    assert_eq!(resolver.get(&path).status, 404);
}

#[test]
fn a_token_is_told_only_of_the_origins_that_it_may_use() {
    let (sandbox, _origin, _) = start();
    let (acme, own) = ("for-acme-0123456789", "for-our-own-0123456789");
    sandbox.write("tokens", format!("{acme} {ORIGIN}/acme\n{own} acme\n"));
    let resolver = serve(&sandbox, "--token-file tokens");
    let discovery = format!("/v1/origins/{ORIGIN}/.well-known/terraform.json");
    for path in ["/browse/setup/", "/v1/origins/index.json", &discovery] {
        let names_it = |token: &str| {
            let request = resolver.request("GET", path);
            request.with("authorization", &format!("Bearer {token}")).send().text().contains(ORIGIN)
        };
        assert_eq!([acme, own].map(names_it), [true, false], "{path}");
    }
}
