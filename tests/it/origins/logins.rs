//! The logins that clients use.

use std::os::unix::fs::PermissionsExt;

use super::*;

/// Gives `answer` only to a request with this `Authorization`.
fn guarded(site: &Site, path: &str, authorization: &'static str, answer: Response) -> String {
    site.on(path, move |request| match request.header("authorization") == Some(authorization) {
        true => answer.clone(),
        false => Response::new(401, ""),
    })
}

const ME: &str = "Basic bWU6aHVudGVyMg==";

client_test!(a_download_uses_the_login_in_netrc);
fn a_download_uses_the_login_in_netrc(client: Client) {
    let site = Site::start();
    site.offer(&guarded(&site, "/m.zip", ME, Response::new(200, module_zip())));
    site.mirror().fails("put a login for 127.0.0.1 in ~/.netrc");
    site.sandbox
        .write("home/.netrc", format!("machine {} login me password hunter2\n", site.server.host));
    site.installs_on_both_sides(client, &site.configure(""));
    assert_eq!(site.version()["source"], "aws/1.0.0/module.zip");
}

#[test]
fn a_login_stays_with_its_host_and_a_stale_one_does_not_hide_a_public_file() {
    let (site, storage) = (Site::start(), Mock::files([("m.zip".into(), module_zip())].into()));
    let moved = Response::new(302, "").with("Location", &format!("{}/m.zip", storage.url));
    site.offer(&guarded(&site, "/m.zip", ME, moved));
    let netrc = site
        .sandbox
        .write("logins", format!("machine {} login me password hunter2", site.server.host));
    let mirror = || {
        Run::of(site.sandbox.command(&format!("mirror {MODULE} --tree tree")).env("NETRC", &netrc))
    };
    mirror().ok().never_says("hunter2");
    let requests = storage.take();
    assert!(
        !requests.is_empty() && requests.iter().all(|each| each.header("authorization").is_none())
    );

    site.sandbox.remove("tree");
    site.offer(&site.on("/public.zip", |request| match request.header("authorization") {
        Some(_) => Response::new(400, ""),
        None => Response::new(200, module_zip()),
    }));
    mirror().ok();
}

client_test!(a_credentials_helper_gives_the_token);
fn a_credentials_helper_gives_the_token(client: Client) {
    let site = Site::start();
    let answer = Response::new(204, "").with("X-Terraform-Get", &site.file("/m.zip", module_zip()));
    guarded(&site, &site.download_path(), "Bearer team-get-modules.example.com", answer);
    site.configure("credentials_helper \"vault\" {}\n");
    site.mirror().fails("the credentials helper \"vault\" is not in");
    let script = "#!/bin/sh\nprintf '{\"token\": \"%s-%s-%s\"}' \"$1\" \"$2\" \"$3\"\n";
    let helper =
        site.sandbox.write("home/.terraform.d/plugins/terraform-credentials-vault", script);
    std::fs::set_permissions(helper, std::fs::Permissions::from_mode(0o755)).unwrap();
    let settings = site.configure("credentials_helper \"vault\" {\n  args = [\"team\"]\n}\n");
    site.installs_on_both_sides(client, &settings);
}

#[test]
fn the_registrys_token_goes_with_a_download_only_if_the_registry_asks_for_that() {
    let site = Site::start();
    site.configure("credentials \"modules.example.com\" { token = \"t0ken\" }\n");
    guarded(
        &site,
        "/v1/modules/acme/net/aws/1.0.0/m.zip",
        "Bearer t0ken",
        Response::new(200, module_zip()),
    );
    let answer =
        |asks: bool| json!({"location": "m.zip", "use_registry_credentials": asks}).to_string();
    site.file(&site.download_path(), answer(false));
    site.mirror().fails("401");
    site.file(&site.download_path(), answer(true));
    site.mirror().ok();
    site.mirror().ok();
    assert_eq!(site.version()["source"], "aws/1.0.0/module.zip");
}
