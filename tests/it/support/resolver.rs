//! A running `linkspan serve`.

use std::fs::{self, File};
use std::process::{Child, Command};

use super::{Request, Response, Sandbox, eventually, get};

pub struct Resolver {
    pub url: String,
    /// `127.0.0.1:PORT`
    pub host: String,
    child: Child,
    logs: tempfile::TempDir,
}

impl Resolver {
    /// `arguments` follow `serve`. Returns once it is ready.
    pub fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        Self::spawn(&mut sandbox.command(&format!("serve {arguments}"))).ready()
    }

    /// Returns once it listens.
    pub fn spawn(command: &mut Command) -> Self {
        let logs = tempfile::tempdir().unwrap();
        let file = |name| File::create(logs.path().join(name)).unwrap();
        let child = command
            .env("LINKSPAN_LISTEN", "127.0.0.1:0")
            .stdout(file("out"))
            .stderr(file("err"))
            .spawn()
            .unwrap();
        let mut resolver = Self { url: String::new(), host: String::new(), child, logs };
        eventually("the resolver listens", || {
            assert!(
                resolver.child.try_wait().unwrap().is_none(),
                "serve ended: {}",
                resolver.log()
            );
            resolver.stdout().contains('\n')
        });
        resolver.url =
            resolver.stdout().lines().next().unwrap().rsplit(' ').next().unwrap().to_owned();
        resolver.host = resolver.url.split('/').nth(2).unwrap().to_owned();
        resolver
    }

    pub fn ready(self) -> Self {
        eventually("the resolver is ready", || self.stdout().ends_with("}\n\n"));
        self
    }

    /// All that it has printed, which is a CLI configuration.
    pub fn stdout(&self) -> String {
        fs::read_to_string(self.logs.path().join("out")).unwrap()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.logs.path().join("err")).unwrap()
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Response {
        get(&format!("{}{path}", self.url))
    }

    pub fn request(&self, method: &str, path: &str) -> Request {
        Request::new(method, &format!("{}{path}", self.url))
    }

    /// The versions of a provider or a module, newest first.
    #[track_caller]
    pub fn versions(&self, address: &str) -> Vec<String> {
        let (folder, list) = match address.split('/').count() {
            2 => ("providers", "/versions"),
            _ => ("modules", "/modules/0/versions"),
        };
        let answer = self.get(&format!("/v1/{folder}/{address}/versions")).json();
        answer
            .pointer(list)
            .unwrap()
            .as_array()
            .unwrap()
            .iter()
            .map(|each| each["version"].as_str().unwrap().into())
            .collect()
    }

    /// The URL of a version of `acme/demo` for `freebsd_arm`.
    #[track_caller]
    pub fn zip_url(&self, version: &str) -> String {
        let answer =
            self.get(&format!("/v1/providers/acme/demo/{version}/download/freebsd/arm")).json();
        answer["download_url"].as_str().unwrap().to_owned()
    }

    pub fn terminate(&self) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -TERM {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn wait(&mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }
}

impl Drop for Resolver {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<&str> = log.lines().collect();
            eprintln!(
                "the resolver's log ends:\n{}",
                lines[lines.len().saturating_sub(20)..].join("\n")
            );
        }
    }
}
