//! All that an origin may offer: archive types, redirection, logins, and odd packages.

mod checksums;
mod logins;
mod packages;
mod resuming;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::support::*;

pub const MODULE: &str = "modules.example.com/acme/net/aws";
pub const MAIN: &str = "output \"said\" { value = \"from the origin\" }\n";

type Handler = Box<dyn Fn(&Request) -> Response + Send>;

/// A registry with version 1.0.0 of [`MODULE`], whose other answers a test sets.
pub struct Site {
    pub sandbox: Sandbox,
    pub server: Mock,
    /// Its `host` block.
    settings: String,
    prefix: String,
    handlers: Arc<Mutex<BTreeMap<String, Handler>>>,
}

impl Site {
    pub fn start() -> Self {
        Self::under("/v1/modules")
    }

    /// The module protocol is served under `prefix`.
    pub fn under(prefix: &str) -> Self {
        let handlers: Arc<Mutex<BTreeMap<String, Handler>>> = Arc::default();
        let shared = handlers.clone();
        let server = Mock::start(move |request| match shared.lock().unwrap().get(request.path()) {
            Some(handler) => handler(request),
            None => Response::new(404, ""),
        });
        let settings = format!(
            "host \"modules.example.com\" {{\n  services = {{ \"modules.v1\" = \"{}{prefix}/\" }}\n}}\n",
            server.url
        );
        let site =
            Self { sandbox: Sandbox::new(), server, settings, prefix: prefix.into(), handlers };
        site.configure("");
        let versions = json!({"modules": [{"versions": [{"version": "1.0.0"}]}]});
        site.file(&format!("{prefix}/acme/net/aws/versions"), versions.to_string());
        site
    }

    /// Writes the CLI configuration, with `more` after the `host` block.
    pub fn configure(&self, more: &str) -> String {
        let settings = format!("{}{more}", self.settings);
        self.sandbox.write("home/.terraformrc", &settings);
        settings
    }

    /// Gives the URL of `path`.
    pub fn on(
        &self,
        path: &str,
        handler: impl Fn(&Request) -> Response + Send + 'static,
    ) -> String {
        self.handlers.lock().unwrap().insert(path.into(), Box::new(handler));
        format!("{}{path}", self.server.url)
    }

    pub fn file(&self, path: &str, content: impl Into<Vec<u8>>) -> String {
        let content: Vec<u8> = content.into();
        self.on(path, move |_| Response::new(200, content.clone()))
    }

    pub fn download_path(&self) -> String {
        format!("{}/acme/net/aws/1.0.0/download", self.prefix)
    }

    pub fn offer(&self, location: &str) {
        let answer = Response::new(204, "").with("X-Terraform-Get", location);
        self.on(&self.download_path(), move |_| answer.clone());
    }

    pub fn mirror(&self) -> Run {
        self.sandbox.linkspan(&format!("mirror {MODULE} --tree tree"))
    }

    pub fn entry_file(&self) -> String {
        format!("tree/{}.json", Tree::stem(MODULE))
    }

    pub fn version(&self) -> Value {
        self.sandbox.json(&self.entry_file())["versions"][0].take()
    }

    /// Asserts that the client applies the module from the origin with these `settings`, and again
    /// from a bundle of the mirrored tree.
    #[track_caller]
    fn installs_on_both_sides(&self, client: Client, settings: &str) {
        applies(client, &self.sandbox, settings);
        self.mirror().ok();
        self.sandbox.remove("cache");
        self.sandbox.linkspan("bundle tree --out all.tar").ok();
        let inside = Sandbox::new();
        inside.write("all.tar", self.sandbox.bytes("all.tar"));
        inside.linkspan("verify all.tar").ok();
        let resolver = Resolver::start(&inside, "all.tar");
        let settings = inside.linkspan(&format!("client-config {}", resolver.url)).ok().stdout;
        self.server.take();
        applies(client, &inside, &settings);
        assert!(self.server.take().is_empty());
    }
}

#[track_caller]
fn applies(client: Client, sandbox: &Sandbox, settings: &str) {
    let main = format!(
        "module \"net\" {{ source = \"{MODULE}\" }}\noutput \"said\" {{ value = module.net.said }}\n"
    );
    let workdir = client.workdir(sandbox, settings, &main);
    workdir.init().ok();
    workdir.run("apply -auto-approve").ok().says("from the origin");
}

pub fn module_zip() -> Vec<u8> {
    zip(&[("main.tf", MAIN.as_bytes())])
}
