//! A real Gitea, with TLS and one account. Its package registry is an OCI registry.

use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::{Certificate, Request, Run, Sandbox, eventually};

/// The user and group that Gitea runs as when the tests run as root, which it refuses.
const NOBODY: u32 = 65534;

pub struct Gitea {
    /// `127.0.0.1:PORT`
    pub host: String,
    pub url: String,
    child: Child,
    files: Sandbox,
}

impl Gitea {
    /// An administrator, who owns the prefix of [`Gitea::prefix`].
    pub const USER: &str = "tester";
    pub const PASSWORD: &str = "open-sesame";

    pub fn start() -> Self {
        let files = Sandbox::new();
        Certificate::write(&files);
        install(&files);
        // Gitea must know its port beforehand. Holding it during the setup keeps other tests off it.
        let reserved = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = reserved.local_addr().unwrap();
        files.write("app.ini", configuration(&files.path(""), address.port()));
        if is_root(&files) {
            for name in ["", "home", "app.ini", "cert.pem", "key.pem"] {
                chown(files.path(name), Some(NOBODY), Some(NOBODY)).unwrap();
            }
        }
        Run::of(&mut command(&files, "migrate")).ok();
        let account = format!(
            "admin user create --admin --username {} --password {} --email tester@example.com \
             --must-change-password=false",
            Self::USER,
            Self::PASSWORD
        );
        Run::of(&mut command(&files, &account)).ok();

        let log = File::create(files.path("log")).unwrap();
        drop(reserved);
        let child =
            command(&files, "web").stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap();
        let mut gitea =
            Self { host: address.to_string(), url: format!("https://{address}"), child, files };
        eventually("Gitea answers", || {
            assert!(gitea.child.try_wait().unwrap().is_none(), "Gitea ended");
            gitea.request("GET", "/api/healthz").try_send().is_ok_and(|reply| reply.status == 200)
        });
        gitea
    }

    /// `127.0.0.1:PORT/tester/tofu`. A repository's name must start with its owner's.
    pub fn prefix(&self) -> String {
        format!("{}/{}/tofu", self.host, Self::USER)
    }

    /// The arguments that name the prefix, in a sandbox that has had [`Gitea::log_in`].
    pub fn tofu(&self) -> String {
        format!("oci://{} --ca-file ca.pem", self.prefix())
    }

    /// Gives a sandbox the CA and the account's password.
    pub fn log_in(&self, sandbox: &Sandbox) {
        Certificate::write(sandbox);
        sandbox.docker_login(&self.host, Self::USER, Self::PASSWORD);
    }

    /// A request as the account, to the API or the registry.
    pub fn request(&self, method: &str, path: &str) -> Request {
        let credentials = BASE64_STANDARD.encode(format!("{}:{}", Self::USER, Self::PASSWORD));
        Request::new(method, &format!("{}{path}", self.url))
            .with("authorization", &format!("Basic {credentials}"))
    }

    /// Calls the API as the account. `Err` has the answer to a request that failed.
    pub fn try_api(&self, method: &str, path: &str, fields: Value) -> Result<Value, String> {
        let body = fields.to_string().into_bytes();
        let request = Request { body, ..self.request(method, &format!("/api/v1/{path}")) };
        let reply = request.with("content-type", "application/json").send();
        match reply.status {
            200..300 => Ok(serde_json::from_slice(&reply.body).unwrap_or_default()),
            status => Err(format!("{method} {path}: {status} {}", reply.text())),
        }
    }

    #[track_caller]
    pub fn api(&self, method: &str, path: &str, fields: Value) -> Value {
        self.try_api(method, path, fields).unwrap()
    }

    /// A token of `user` with the scopes that `propose` is documented to need.
    pub fn token(&self, user: &str) -> String {
        let fields = json!({"name": "linkspan", "scopes": ["write:repository", "read:user"]});
        self.api("POST", &format!("users/{user}/tokens"), fields)["sha1"].as_str().unwrap().into()
    }

    /// The tags of a repository under the prefix, sorted.
    #[track_caller]
    pub fn tags(&self, repository: &str) -> Vec<String> {
        let path = format!("/v2/{}/tofu/{repository}/tags/list", Self::USER);
        let listed = self.request("GET", &path).send().json()["tags"].take();
        let mut tags: Vec<String> = serde_json::from_value(listed).unwrap_or_default();
        tags.sort();
        tags
    }
}

fn configuration(folder: &Path, port: u16) -> String {
    let folder = folder.display();
    format!(
        "WORK_PATH = {folder}\n\
         [server]\nPROTOCOL = https\nHTTP_ADDR = 127.0.0.1\nHTTP_PORT = {port}\n\
         ROOT_URL = https://127.0.0.1:{port}/\n\
         CERT_FILE = {folder}cert.pem\nKEY_FILE = {folder}key.pem\n\
         OFFLINE_MODE = true\nDISABLE_SSH = true\n\
         [database]\nDB_TYPE = sqlite3\nSQLITE_JOURNAL_MODE = WAL\nSQLITE_TIMEOUT = 60000\n\
         [security]\nINSTALL_LOCK = true\nPASSWORD_HASH_ALGO = pbkdf2_v1\n\
         [oauth2]\nJWT_SIGNING_ALGORITHM = ES256\n\
         [cron.update_checker]\nENABLED = false\n\
         [log]\nLEVEL = Warn\n"
    )
}

fn is_root(files: &Sandbox) -> bool {
    fs::metadata(files.path("ca.pem")).unwrap().uid() == 0
}

/// Puts the program in the sandbox, since another user may be unable to reach it where it is.
fn install(files: &Sandbox) {
    let program = std::env::split_paths(&std::env::var_os("PATH").unwrap())
        .find_map(|folder| folder.join("gitea").canonicalize().ok())
        .expect("gitea; use scripts/test");
    let is_public = fs::metadata(&program).unwrap().permissions().mode() & 0o005 == 0o005;
    if !is_public || fs::hard_link(&program, files.path("gitea")).is_err() {
        // A copy made by this process could still be open in another test's fork when it is run.
        Run::of(files.program("install", "-m 755").arg(program).arg("gitea")).ok();
    }
}

fn command(files: &Sandbox, arguments: &str) -> Command {
    let mut command = files.program(files.path("gitea"), "--config");
    command.arg(files.path("app.ini")).args(arguments.split_whitespace());
    command.env("GITEA_WORK_DIR", files.path("")).env("USER", "gitea");
    if is_root(files) {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}

impl Drop for Gitea {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
        if std::thread::panicking() {
            eprintln!("Gitea's log:\n{}", self.files.read("log"));
        }
    }
}
