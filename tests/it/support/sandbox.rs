//! A scratch folder, and programs that run in it with no settings from outside.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};

#[derive(Clone)]
pub struct Sandbox(Arc<tempfile::TempDir>);

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(Arc::new(tempfile::tempdir().unwrap()));
        fs::create_dir(sandbox.path("home")).unwrap();
        sandbox
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    #[track_caller]
    pub fn bytes(&self, relative: &str) -> Vec<u8> {
        fs::read(self.path(relative)).unwrap_or_else(|cause| panic!("{relative}: {cause}"))
    }

    #[track_caller]
    pub fn read(&self, relative: &str) -> String {
        String::from_utf8(self.bytes(relative)).unwrap()
    }

    #[track_caller]
    pub fn json(&self, relative: &str) -> serde_json::Value {
        serde_json::from_slice(&self.bytes(relative)).unwrap()
    }

    pub fn remove(&self, relative: &str) {
        let path = self.path(relative);
        if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }.unwrap();
    }

    /// Stores a registry's password as `docker login` would, in place of any other.
    pub fn docker_login(&self, host: &str, user: &str, password: &str) {
        let auth = BASE64_STANDARD.encode(format!("{user}:{password}"));
        let config = serde_json::json!({"auths": {host: {"auth": auth}}});
        self.write("home/.docker/config.json", config.to_string());
    }

    /// `arguments` are split at spaces; add any that hold one with `Command::arg`.
    ///
    /// Its proxy is a closed loopback port, so a request for any other host fails at once.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command.env_clear().env("PATH", std::env::var_os("PATH").unwrap());
        command.env("HOME", self.path("home")).env("LINKSPAN_CACHE_DIR", self.path("cache"));
        command.env("GIT_CONFIG_NOSYSTEM", "1");
        for variable in ["http_proxy", "https_proxy"] {
            command.env(variable, "http://127.0.0.1:9");
        }
        command.env("no_proxy", "127.0.0.1,localhost");
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        self.program(env!("CARGO_BIN_EXE_linkspan"), arguments)
    }

    pub fn linkspan(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    pub fn run(&self, program: &str, arguments: &str) -> Run {
        Run::of(&mut self.program(program, arguments))
    }
}

/// A program that has ended.
#[derive(Debug)]
pub struct Run {
    /// -1 if a signal ended it.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// Only keeps a command that hangs from holding up the whole run.
const DEADLINE: std::time::Duration = std::time::Duration::from_secs(900);

impl Run {
    pub fn of(command: &mut Command) -> Self {
        Self::with_input(command, b"")
    }

    pub fn with_input(command: &mut Command, input: &[u8]) -> Self {
        let started =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = started.unwrap_or_else(|cause| {
            panic!("{:?}: {cause}; use scripts/test", command.get_program())
        });
        let (id, (sender, ended)) = (child.id(), std::sync::mpsc::channel());
        let input = input.to_vec();
        std::thread::spawn(move || {
            let _ = child.stdin.take().unwrap().write_all(&input);
            sender.send(child.wait_with_output())
        });
        let Ok(output) = ended.recv_timeout(DEADLINE) else {
            let _ = Command::new("kill").args(["-KILL", &id.to_string()]).status();
            panic!("{:?} has not ended in {DEADLINE:?}", command.get_program());
        };
        let output = output.unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    pub fn output(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}", self.output());
        self
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.output().contains(text), "no {text:?} in:\n{}", self.output());
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(!self.output().contains(text), "{text:?} is in:\n{}", self.output());
        self
    }

    #[track_caller]
    pub fn fails(self, text: &str) -> Self {
        self.exits(1).says(text)
    }

    /// The last line of standard output, which is where commands print the index digest.
    #[track_caller]
    pub fn digest(self) -> String {
        let digest = self.ok().stdout.lines().last().unwrap().to_owned();
        assert!(digest.starts_with("sha256:"), "{digest}");
        digest
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|cause| panic!("{cause}: {}", self.output()))
    }
}

/// Every file under `folder`, by relative path.
pub fn files_in(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            files.extend(
                files_in(&entry.path())
                    .into_iter()
                    .map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)),
            );
        } else {
            files.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    files
}
