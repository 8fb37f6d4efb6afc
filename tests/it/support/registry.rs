//! A real distribution registry: the `docker-registry` program, or a container.

use std::fs::{self, File};
use std::process::Child;

use testcontainers::core::{ExecCommand, IntoContainerPort};
use testcontainers::runners::SyncRunner;
use testcontainers::{Container, GenericImage, ImageExt};

use super::{Certificate, Request, Response, Sandbox, eventually};

/// `tester:open-sesame`
const HTPASSWD: &str = "tester:$2y$04$n0mkkTzlk.uxjzkAKkK6Qee.8ZMwbAfTemlAXEbA19AuFEQNNJyRy";

enum Running {
    Process(Child),
    Container(Box<Container<GenericImage>>),
}

pub struct Registry {
    /// `127.0.0.1:PORT`
    pub host: String,
    pub url: String,
    running: Running,
    files: Sandbox,
}

fn configuration(folder: &str, address: &str, secure: bool) -> String {
    let mut text = format!(
        "version: 0.1\nlog: {{level: info, accesslog: {{disabled: true}}}}\n\
         storage: {{filesystem: {{rootdirectory: {folder}/data}}, delete: {{enabled: true}}}}\n\
         http:\n  addr: {address}\n"
    );
    if secure {
        text += &format!("  tls: {{certificate: {folder}/cert.pem, key: {folder}/key.pem}}\n");
        text += &format!("auth: {{htpasswd: {{realm: test, path: {folder}/htpasswd}}}}\n");
    }
    text
}

/// An error as the distribution specification words it.
pub fn refusal(status: u16, code: &str, message: &str) -> Response {
    Response::new(
        status,
        serde_json::json!({"errors": [{"code": code, "message": message}]}).to_string(),
    )
}

pub fn is_for_lock(request: &Request) -> bool {
    request.path().starts_with("/v2/tofu/lock/")
}

impl Registry {
    pub const USER: &str = "tester";
    pub const PASSWORD: &str = "open-sesame";

    pub fn start() -> Self {
        Self::launch(false, false)
    }

    /// With TLS from [`Certificate`], and a password.
    pub fn secure() -> Self {
        Self::launch(true, false)
    }

    /// In the image that `LINKSPAN_TEST_REGISTRY_IMAGE` names; as a process where there is no Docker.
    pub fn in_container() -> Self {
        Self::launch(false, true)
    }

    fn launch(secure: bool, prefer_container: bool) -> Self {
        let files = Sandbox::new();
        Certificate::write(&files);
        files.write("htpasswd", HTPASSWD);
        let has_program = || files.program("docker-registry", "--version").output().is_ok();
        let (running, host) = match std::env::var("LINKSPAN_TEST_REGISTRY_IMAGE") {
            Ok(image) if prefer_container || !has_program() => container(&files, &image, secure),
            _ => process(&files, secure),
        };
        let url = format!("{}://{host}", if secure { "https" } else { "http" });
        eventually("the registry answers", || {
            Request::new("GET", &format!("{url}/v2/")).try_send().is_ok()
        });
        Self { host, url, running, files }
    }

    /// The arguments that name the prefix `tofu` in it.
    pub fn tofu(&self) -> String {
        format!("oci://{}/tofu --plain-http", self.host)
    }

    /// A GET under `/v2/` that accepts OCI manifests.
    pub fn get(&self, path: &str) -> Response {
        let accept =
            "application/vnd.oci.image.manifest.v1+json, application/vnd.oci.image.index.v1+json";
        Request::new("GET", &format!("{}/v2/{path}", self.url)).with("accept", accept).send()
    }

    /// Sorted.
    pub fn tags(&self, repository: &str) -> Vec<String> {
        let listed = self.get(&format!("{repository}/tags/list")).json()["tags"].take();
        let mut tags: Vec<String> = serde_json::from_value(listed).unwrap_or_default();
        tags.sort();
        tags
    }

    /// Spares the next push its wait for a killed one.
    pub fn delete_lock(&self) {
        if let Some(digest) = self.get("tofu/lock/manifests/latest").header("docker-content-digest")
        {
            Request::new("DELETE", &format!("{}/v2/tofu/lock/manifests/{digest}", self.url)).send();
        }
    }

    pub fn collect_garbage(&self) {
        match &self.running {
            Running::Process(_) => drop(
                self.files
                    .run("docker-registry", "garbage-collect --delete-untagged config.yml")
                    .ok(),
            ),
            Running::Container(container) => {
                let command = ExecCommand::new([
                    "/bin/registry",
                    "garbage-collect",
                    "--delete-untagged",
                    "/test/config.yml",
                ]);
                let mut result = container.exec(command).unwrap();
                let output = String::from_utf8(result.stdout_to_vec().unwrap()).unwrap();
                assert!(output.contains("blobs marked"), "{output}");
            }
        }
    }
}

fn process(files: &Sandbox, secure: bool) -> (Running, String) {
    files.write(
        "config.yml",
        configuration(files.path("").to_str().unwrap(), "127.0.0.1:0", secure),
    );
    let mut command = files.program("docker-registry", "serve config.yml");
    let log = File::create(files.path("log")).unwrap();
    let child = command
        .stdout(log.try_clone().unwrap())
        .stderr(log)
        .spawn()
        .expect("docker-registry; use scripts/test");
    let mut host = None;
    eventually("the registry listens", || {
        let log = fs::read_to_string(files.path("log")).unwrap();
        host = log
            .split_once("listening on ")
            .and_then(|(_, rest)| Some(rest.split_once(['"', ','])?.0.to_owned()));
        host.is_some()
    });
    (Running::Process(child), host.unwrap())
}

fn container(files: &Sandbox, image: &str, secure: bool) -> (Running, String) {
    let (name, tag) = image.rsplit_once(':').unwrap();
    files.write("config.yml", configuration("/test", "0.0.0.0:5000", secure));
    let image =
        GenericImage::new(name, tag).with_entrypoint("/bin/registry").with_exposed_port(5000.tcp());
    let mut request =
        image.with_cmd(["serve", "/test/config.yml"]).with_host_config_modifier(|host| {
            host.publish_all_ports = Some(false);
            host.port_bindings =
                serde_json::from_str(r#"{"5000/tcp": [{"HostIp": "127.0.0.1"}]}"#).unwrap();
        });
    for name in ["config.yml", "cert.pem", "key.pem", "htpasswd"] {
        request = request.with_copy_to(format!("/test/{name}"), files.bytes(name));
    }
    let container = request.start().unwrap();
    let host = format!("127.0.0.1:{}", container.get_host_port_ipv4(5000).unwrap());
    (Running::Container(Box::new(container)), host)
}

impl Drop for Registry {
    fn drop(&mut self) {
        if let Running::Process(child) = &mut self.running {
            let _ = (child.kill(), child.wait());
        }
    }
}
