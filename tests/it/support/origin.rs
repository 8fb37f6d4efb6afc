//! A registry to mirror from, with its files on a second host as the public ones have them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};

use super::*;

#[derive(Default)]
pub struct State {
    /// By path.
    pub answers: BTreeMap<String, Response>,
    pub files: BTreeMap<String, Vec<u8>>,
    versions: BTreeMap<String, BTreeSet<String>>,
    pub token: Option<String>,
    /// Follows each download URL, and is then required.
    pub query: String,
    /// What to do in place of sending a file.
    pub fault: Option<Fault>,
}

type Fault = Box<dyn FnMut(&Request, &Response) -> Option<Reply> + Send>;

pub struct Origin {
    pub key: Key,
    pub api: Mock,
    pub storage: Mock,
    /// Its `host` block.
    pub settings: String,
    state: Arc<Mutex<State>>,
}

impl Origin {
    /// Adds the `host` block to the CLI configuration in the sandbox's home.
    pub fn start(sandbox: &Sandbox, host: &str) -> Self {
        let state: Arc<Mutex<State>> = Arc::default();
        let (for_api, for_storage) = (state.clone(), state.clone());
        let api = Mock::start(move |request| for_api.lock().unwrap().answer(request));
        let storage = Mock::start(move |request| for_storage.lock().unwrap().file(request));
        let settings = format!(
            "host \"{host}\" {{\n  services = {{\n    \"modules.v1\" = \"{0}/\"\n    \"providers.v1\" = \"{0}/\"\n  }}\n}}\n",
            api.url
        );
        sandbox.write(&format!("home/.terraform.d/{host}.tfrc"), &settings);
        Self { key: Key::new(), api, storage, settings, state }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// The names of the files fetched since the last call, sorted.
    pub fn downloads(&self) -> Vec<String> {
        let requests = self.storage.take().into_iter().filter(|request| request.method == "GET");
        let mut names: Vec<String> = requests.map(|each| each.path()[1..].to_owned()).collect();
        names.sort();
        names
    }

    pub fn provider(&self, name: &str, version: &str) -> Release {
        let release = Release::new(name.rsplit('/').next().unwrap(), version, &self.key);
        self.release(name, &release, |_| {});
        release
    }

    /// `change` edits the download answer of each platform.
    pub fn release(&self, name: &str, release: &Release, change: impl Fn(&mut Value)) {
        let (mut state, item) = (self.state(), release.item(&self.storage.url));
        let key = json!({"key_id": self.key.id(), "ascii_armor": self.key.armor()});
        for mut answer in item["targets"].as_array().unwrap().clone() {
            for field in ["shasums_url", "shasums_signature_url", "protocols"] {
                answer[field] = item[field].clone();
            }
            for field in ["shasums_url", "shasums_signature_url", "download_url"] {
                answer[field] =
                    json!(format!("{}{}", answer[field].as_str().unwrap(), state.query));
            }
            answer["signing_keys"] = json!({"gpg_public_keys": [key]});
            let [os, arch] = ["os", "arch"].map(|field| answer[field].as_str().unwrap());
            let path = format!("/{name}/{}/download/{os}/{arch}", release.version);
            change(&mut answer);
            state.answers.insert(path, Response::new(200, answer.to_string()));
        }
        state.files.extend(release.files.clone());
        state.versions.entry(name.into()).or_default().insert(release.version.clone());
    }

    /// A module version that is a zip of `files`. Gives its URL.
    pub fn module(&self, name: &str, version: &str, files: &[(&str, &str)]) -> String {
        let file = format!("{}-{version}.zip", name.replace('/', "-"));
        let files: Vec<(&str, &[u8])> =
            files.iter().map(|(n, text)| (*n, text.as_bytes())).collect();
        self.state().files.insert(file.clone(), zip(&files));
        let url = format!("{}/{file}{}", self.storage.url, self.state().query);
        self.module_at(name, version, &url);
        url
    }

    pub fn module_at(&self, name: &str, version: &str, location: &str) {
        let (mut state, mut answer) = (self.state(), Response::new(204, ""));
        answer.headers.push(("X-Terraform-Get".into(), location.into()));
        state.answers.insert(format!("/{name}/{version}/download"), answer);
        state.versions.entry(name.into()).or_default().insert(version.into());
    }

    pub fn withdraw(&self, name: &str, version: &str) {
        let mut state = self.state();
        state.versions.entry(name.into()).or_default().remove(version);
        state.answers.retain(|path, _| !path.starts_with(&format!("/{name}/{version}/")));
    }
}

impl State {
    fn answer(&self, request: &Request) -> Response {
        let sent = request.header("authorization").and_then(|value| value.strip_prefix("Bearer "));
        if self.token.is_some() && sent != self.token.as_deref() {
            return Response::new(401, "");
        }
        let name = request.path()[1..].strip_suffix("/versions").unwrap_or_default();
        let Some(versions) = self.versions.get(name) else {
            return self.answers.get(request.path()).cloned().unwrap_or(Response::new(404, ""));
        };
        let listed = |version: &String| json!({"version": version, "protocols": ["5.0"]});
        let list = json!({"versions": versions.iter().map(listed).collect::<Vec<_>>()});
        let is_module = name.split('/').count() == 3;
        Response::new(200, if is_module { json!({"modules": [list]}) } else { list }.to_string())
    }

    fn file(&mut self, request: &Request) -> Reply {
        let response = match self.files.get(&request.path()[1..]) {
            _ if !request.url.ends_with(&self.query) => Response::new(403, ""),
            Some(bytes) => {
                let mut response = Response::new(200, bytes.clone());
                response.headers.push(("ETag".into(), format!("\"{}\"", blake3::hash(bytes))));
                response
            }
            None => Response::new(404, ""),
        };
        self.fault.as_mut().and_then(|fault| fault(request, &response)).unwrap_or(response.into())
    }
}
