//! Gitea as the issuer, with the real clients and a real browser.

use std::fs::{self, File};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};

use super::*;

const MIRRORED: &str = "origin.test";

struct World {
    sandbox: Sandbox,
    gitea: Gitea,
    client_id: String,
    /// `https://HOST:PORT`
    public_url: String,
    resolver: Resolver,
}

impl World {
    /// Gitea's account is in the organization `acme`, which Gitea gives as a group.
    fn start(host: &str) -> Self {
        let sandbox = site(&RULES.replace("['acme']", &format!("['acme', '{MIRRORED}/*']")));
        Tree::new(&sandbox, "tree").provider(&format!("{MIRRORED}/acme/demo"), "1.0.0");
        Certificate::write(&sandbox);
        let gitea = Gitea::start();
        gitea.api("POST", "orgs", json!({"username": "acme"}));
        // The redirect URI is registered before the resolver can start, so its port is chosen first.
        let reserved = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = reserved.local_addr().unwrap();
        let public_url = format!("https://{host}:{}", address.port());
        let application = json!({
            "name": "Linkspan",
            "confidential_client": true,
            "redirect_uris": [format!("{public_url}/login/callback")],
        });
        let application = gitea.api("POST", "user/applications/oauth2", application);
        sandbox.write("client-secret", application["client_secret"].as_str().unwrap());
        let client_id = application["client_id"].as_str().unwrap().to_owned();
        drop(reserved);
        let flags = format!("{} --listen {address}", Self::flags(&public_url));
        let resolver = serve(&sandbox, &gitea.url, &client_id, &flags);
        Self { sandbox, gitea, client_id, public_url, resolver }
    }

    fn flags(public_url: &str) -> String {
        format!("{} --ca-file ca.pem --timeout 60s --public-url {public_url}", Certificate::FLAGS)
    }

    fn replica(&self) -> Resolver {
        serve(&self.sandbox, &self.gitea.url, &self.client_id, &Self::flags(&self.public_url))
    }

    /// With no `TF_CLI_CONFIG_FILE`, beside which clients do not read what `login` stores.
    fn client(&self, client: Client, arguments: &str) -> Command {
        let mut command = self.sandbox.program(client.program(), arguments);
        let path =
            format!("{}:{}", self.sandbox.path("bin").display(), std::env::var("PATH").unwrap());
        command.env("PATH", path).env("SSL_CERT_FILE", self.sandbox.path("ca.pem"));
        command.env("CHECKPOINT_DISABLE", "1").env("TF_CLI_ARGS_init", "-no-color");
        command
    }

    /// Runs `login`, and takes the URL that it prints through the issuer and back to it.
    fn log_in(&self, client: Client, host: &str) -> Run {
        self.log_in_by(client, host, |url| {
            let back = Visitor::default().follow_until(url, "http://localhost:");
            // The client may stop listening before it has answered.
            let _ = Request::new("GET", &back).try_send();
        })
    }

    fn log_in_by(&self, client: Client, host: &str, visit: impl FnOnce(&str)) -> Run {
        // The client would otherwise open a browser on the desktop.
        fs::create_dir_all(self.sandbox.path("bin")).unwrap();
        let _ = std::os::unix::fs::symlink("/usr/bin/true", self.sandbox.path("bin/xdg-open"));
        // Terraform leaves making this folder to its check for updates, which is off here.
        fs::create_dir_all(self.sandbox.path("home/.terraform.d")).unwrap();
        let output = File::create(self.sandbox.path("output")).unwrap();
        let mut command = self.client(client, &format!("login {host}"));
        command.stdin(Stdio::from(File::open(self.sandbox.write("answer", "yes\n")).unwrap()));
        let mut login =
            Login(command.stdout(output.try_clone().unwrap()).stderr(output).spawn().unwrap());
        let printed = || self.sandbox.read("output");
        eventually("the client waits for its code", || {
            assert!(login.0.try_wait().unwrap().is_none(), "{}", printed());
            printed().contains("will now wait")
        });
        let text = printed();
        let url = text.split_whitespace().find(|word| word.contains("/login/authorize?")).unwrap();
        visit(url);
        eventually("the client has its code", || login.0.try_wait().unwrap().is_some());
        let code = login.0.wait().unwrap().code().unwrap();
        Run { code, stdout: printed(), stderr: String::new() }
    }

    fn init(&self, client: Client, folder: &str, main: &str) -> Run {
        self.sandbox.write(&format!("{folder}/main.tf"), main);
        Run::of(self.client(client, "init").current_dir(self.sandbox.path(folder)))
    }
}

/// A client that would wait for ever if its test failed.
struct Login(Child);

impl Drop for Login {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

fn sign_in_at_gitea(browser: &Chromium) {
    browser.click("#user_name");
    browser.press(Gitea::USER);
    browser.click("#password");
    browser.press(&format!("{}{ENTER}", Gitea::PASSWORD));
    browser.click("#authorize-app");
}

client_test!(a_browser_takes_a_clients_login_through_gitea);
fn a_browser_takes_a_clients_login_through_gitea(client: Client) {
    let (world, browser) = (World::start("localhost"), Chromium::start());
    let host = world.public_url.strip_prefix("https://").unwrap();
    let login = world.log_in_by(client, host, |url| {
        browser.open(url);
        browser.follow("Continue");
        sign_in_at_gitea(&browser);
    });
    login.ok().says("Success!");
    // Clients take no module from a host without a dot.
    world.init(client, "own", &needing_provider(&format!("{host}/acme/demo"), "1.0.0")).ok();
}

client_test!(a_client_logs_in_at_gitea_and_installs);
fn a_client_logs_in_at_gitea_and_installs(client: Client) {
    let world = World::start("127.0.0.1");
    let (sandbox, host) = (&world.sandbox, &world.resolver.host);
    world.init(client, "own", &needing(host, "1.0.0")).fails("401");
    world.log_in(client, host).ok().says("Success!");
    world.init(client, "own", &needing(host, "1.0.0")).ok();
    world.init(client, "other", &needing_provider(&format!("{host}/other/demo"), "1.0.0")).exits(1);
    assert!(world.resolver.log().contains("user=\"tester\""));

    // The stored token opens the settings, whose `host` blocks take the place of discovery.
    let settings =
        sandbox.linkspan(&format!("client-config {} --ca-file ca.pem", world.public_url));
    let settings = settings.ok().says(&format!("tofu login {MIRRORED}")).never_says("credentials");
    sandbox.write("home/.terraformrc", settings.stdout);
    world.log_in(client, MIRRORED).ok();
    let mirrored = needing_provider(&format!("{MIRRORED}/acme/demo"), "1.0.0");
    world.init(client, "mirrored", &mirrored).ok();

    sandbox.write("rules.toml", RULES.replace("= 'acme'", "= 'strangers'"));
    world.init(client, "revoked", &mirrored).exits(1);
    world.log_in(client, host).fails("access_denied").says("tester");
}

#[test]
#[ignore = "needs Gitea"]
fn any_replica_takes_any_step_and_gitea_takes_each_code_once() {
    let world = World::start("127.0.0.1");
    let (first, second) = (&world.resolver, world.replica());
    let mut visitor = Visitor::default();
    let callback = format!("{}/login/callback", world.public_url);
    let back = visitor.follow_until(&authorize_url(first, &[]), &callback);
    let back = back.replace(&first.url, &second.url);
    let code = parameter(&visitor.follow_until(&back, REDIRECT_URI), "code");

    let wrong = [("code_verifier", CHALLENGE)];
    assert_refused(redeem(first, &code, &wrong), 400, "code_verifier does not fit");
    let token = token_in(redeem(first, &code, &[]));
    for replica in [first, &second] {
        assert_refused(redeem(replica, &code, &[]), 400, "used before");
        assert_eq!(access(replica, &token), [200, 403]);
    }

    let World { sandbox, gitea, client_id, public_url, .. } = world;
    let issuer_url = gitea.url.clone();
    drop(gitea);
    let newcomer = serve(&sandbox, &issuer_url, &client_id, &World::flags(&public_url));
    assert_eq!(access(&newcomer, &token), [200, 403]);
    assert_refused(visitor.get(&authorize_url(&newcomer, &[])), 503, "cannot be reached");
}

#[test]
#[ignore = "needs Gitea and Chromium"]
fn a_browser_signs_in_at_gitea_and_out_again() {
    // Under this name the resolver is another site than Gitea, so `SameSite` counts.
    let world = World::start("localhost");
    let browser = Chromium::start();
    let page = format!("{}/browse/modules/acme/net/aws/", world.public_url);
    let arrives_at = |url: &str| {
        eventually(&format!("the browser is at {url}"), || {
            browser.evaluate("location.href") == url
        });
        browser.shows(".top nav button", &["Sign out"]);
    };
    browser.open(&page);
    sign_in_at_gitea(&browser);
    arrives_at(&page);
    assert_eq!(browser.evaluate("document.cookie"), "");

    browser.follow("Browse");
    browser.click("#q");
    browser.press("demo");
    browser.shows(".card .name", &["acme/demo", "acme/demo"]);

    browser.click(".top nav button");
    browser.shows("h1", &["You are signed out"]);
    assert_eq!(browser.evaluate("getComputedStyle(document.body).margin"), "0px");
    browser.evaluate("history.go(-2)");
    eventually("the browser has gone back", || browser.evaluate("location.href") == page);
    browser.shows("h1", &["You are signed out"]);
    browser.follow("Sign in");
    arrives_at(&page);

    // The search form must get through the pages' policy when the session has run out.
    browser.forget_cookies();
    browser.click("#q");
    browser.press(&format!("net{ENTER}"));
    browser.shows(".card .name", &["acme/net/aws"]);
}
