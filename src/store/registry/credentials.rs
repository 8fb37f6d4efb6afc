//! Finds a registry's credentials where Docker and Podman keep them.

use std::env;
use std::path::{Path, PathBuf};

use docker_credential::{CredentialRetrievalError, DockerCredential};
use serde_json::{Value, json};

use super::Reference;
use crate::error::{AtPath, Code, Problem, Result};
use crate::system::text_file;

/// Holds the text of a `config.json`, as in GitLab CI.
const INLINE: &str = "DOCKER_AUTH_CONFIG";

/// Has no `Debug`, so that it cannot end up in a log.
#[derive(Clone, PartialEq, Eq)]
pub enum Login {
    Password {
        username: String,
        password: String,
    },
    /// An OAuth2 refresh token, as `az acr login` stores.
    Identity(String),
}

/// In the order that Podman reads them.
fn files() -> Vec<PathBuf> {
    let variable =
        |name: &str| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let home = |folder: &str| dirs::home_dir().map(|home| home.join(folder));
    let containers =
        [variable("XDG_RUNTIME_DIR"), variable("XDG_CONFIG_HOME").or_else(|| home(".config"))];
    let containers =
        containers.into_iter().flatten().map(|folder| folder.join("containers/auth.json"));
    let docker = |folder: PathBuf| folder.join("config.json");
    // A file that the user has pointed at comes before the usual places.
    let named =
        variable("REGISTRY_AUTH_FILE").into_iter().chain(variable("DOCKER_CONFIG").map(docker));
    let usual = home(".docker").filter(|_| variable("DOCKER_CONFIG").is_none()).map(docker);
    named.chain(containers).chain(usual).collect()
}

/// Reads the files and runs the helpers anew on each call, so it sees rotated credentials.
pub(super) fn find(reference: &Reference) -> Result<Option<Login>> {
    let inline = env::var(INLINE).unwrap_or_default();
    // Docker, too, goes on to its files when it cannot read this variable.
    if let Ok(Some(login)) = in_json(&inline, reference) {
        return Ok(Some(login));
    }
    let mut found = files()
        .into_iter()
        .filter(|path| path.is_file())
        .map(|path| in_file(&path, reference).at(&path));
    found.find_map(Result::transpose).transpose()
}

fn unusable(cause: &str) -> Problem {
    Problem::error(Code::BadCredentials, cause).fix("run `docker login` or `podman login` again")
}

fn in_file(path: &Path, reference: &Reference) -> Result<Option<Login>> {
    in_json(&text_file::read(path)?, reference)
}

/// In Docker's order: the host's own helper, the helper for all hosts, and `auths`.
fn in_json(json: &str, reference: &Reference) -> Result<Option<Login>> {
    let mut config: Value = match json.trim() {
        "" => return Ok(None),
        json => serde_json::from_str(json)
            .map_err(|cause| unusable("not JSON").on_line(cause.line()))?,
    };
    // Docker leaves empty fields where a helper holds the secret; the crate would trip on them.
    let auths = config.get_mut("auths").and_then(Value::as_object_mut);
    let mut keys: Vec<String> = Vec::new();
    for (key, fields) in auths.into_iter().flatten() {
        keys.push(key.clone());
        fields.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| value != ""));
    }
    let (host, key) = (key_for(reference, &[]), key_for(reference, &keys));
    let stored = || ask(&json!({"auths": config["auths"]}), &key, reference);
    let own_helper = [&key, &host]
        .map(|name| &config["credHelpers"][name])
        .into_iter()
        .find(|helper| helper.is_string());
    let helper = own_helper.unwrap_or(&config["credsStore"]);
    if helper.as_str().is_none_or(str::is_empty) {
        return stored();
    }
    let from_helper = |name: &str| ask(&json!({"credsStore": helper}), name, reference);
    // A file that was copied into a container often names a helper that is not there.
    match from_helper(&host) {
        Ok(Some(login)) => Ok(Some(login)),
        Ok(None) if key != host => from_helper(&key)?.map_or_else(stored, |login| Ok(Some(login))),
        Ok(None) => stored(),
        Err(problem) => stored()?.map(Some).ok_or(problem),
    }
}

/// `config` has one source of credentials, since the crate would try several in an order of its own.
fn ask(config: &Value, key: &str, reference: &Reference) -> Result<Option<Login>> {
    match docker_credential::get_credential_from_reader(config.to_string().as_bytes(), key) {
        Ok(DockerCredential::UsernamePassword(username, password)) => {
            Ok(Some(Login::Password { username, password }))
        }
        Ok(DockerCredential::IdentityToken(token)) => Ok(Some(Login::Identity(token))),
        Err(CredentialRetrievalError::NoCredentialConfigured) => Ok(None),
        Err(CredentialRetrievalError::HelperFailure { stdout, .. })
            if stdout.contains("not found") =>
        {
            Ok(None)
        }
        // What a helper printed may hold a secret.
        Err(CredentialRetrievalError::HelperFailure { helper, .. }) => {
            Err(unusable(&format!("{helper} failed")))
        }
        Err(CredentialRetrievalError::HelperCommunicationError) => {
            Err(unusable("its credential helper cannot be run")
                .fix("put the docker-credential-… program on PATH"))
        }
        Err(_) => Err(unusable(&format!("the credentials for {} cannot be read", reference.host))),
    }
}

/// Podman files logins under a host and a path, of which the longest match counts.
fn key_for(reference: &Reference, keys: &[String]) -> String {
    let whole = format!("{}/{}/", reference.host, reference.prefix);
    let covering = keys.iter().filter(|key| {
        let bare = key.trim_start_matches("https://").trim_start_matches("http://");
        whole.starts_with(&format!("{}/", bare.trim_end_matches('/')))
    });
    match covering.max_by_key(|key| key.len()) {
        Some(key) if key.contains('/') => key.clone(),
        _ if reference.is_docker_hub() => "https://index.docker.io/v1/".to_owned(),
        _ => reference.host.clone(),
    }
}
