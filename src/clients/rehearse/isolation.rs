//! Starts a client that can reach its gateway and nothing else, and checks that it did not.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use serde::Deserialize;
use tokio::process::Command;

use super::Setting;
use super::gateway::{ELSEWHERE, Gateway, Miss};
use crate::error::{Result, limits};
use crate::model::{Client, Hostname, quote};
use crate::net::without_passwords;
use crate::serve::resolve::client_config::{Hosts, Mode};
use crate::system::disk;
use crate::system::scratch::ScratchFolder;
use crate::terraform::configuration::lock;
use crate::terraform::configuration::source::CallTarget;

/// The user's variables that start so are left out, but for `TF_VAR_`.
const SETTINGS: [&str; 6] = ["TF_", "TERRAFORM_", "TOFU_", "OPENTOFU_", "GIT_", "TG_"];

pub struct Isolation {
    folder: PathBuf,
    gateway: String,
    /// The registries that lead to the gateway.
    registries: BTreeSet<Hostname>,
    reachable: Vec<Hostname>,
}

impl Isolation {
    /// Writes the settings into `folder`.
    pub fn new(
        scratch: &ScratchFolder,
        folder: &Path,
        gateway: &Gateway,
        setting: &Setting<'_>,
    ) -> Result<Self> {
        let Setting { hosts, reachable, .. } = *setting;
        let base = gateway.base();
        // With a public registry led here too, the gateway learns what it is asked for.
        let mut origins = hosts.origins.clone();
        let public = Client::ALL.map(Client::registry).into_iter();
        origins.extend(
            public.filter(|host| !hosts.hostnames.contains(host) && !reachable.contains(host)),
        );
        let led = Hosts { origins, hostnames: hosts.hostnames.clone(), ..Hosts::default() };
        // Naming a method turns off the mirror folders that clients would look for.
        let settings = led.render(&base, Mode::Host) + "provider_installation {\n  direct {}\n}\n";
        scratch.write(&folder.join("cli.tfrc"), settings.as_bytes())?;

        // Git takes the longest start that fits.
        let mut git = hosts.render_git(&base) + &format!("[url \"{base}{ELSEWHERE}\"]\n");
        git.extend(
            ["https://", "http://", "ssh://", "git://", "git@"]
                .map(|start| format!("\tinsteadOf = {start}\n")),
        );
        for start in
            reachable.iter().flat_map(|host| [format!("https://{host}"), format!("http://{host}")])
        {
            let start = quote::git_config(&start);
            git += &format!("[url {start}]\n\tinsteadOf = {start}\n");
        }
        scratch.write(&folder.join("gitconfig"), git.as_bytes())?;
        for client in Client::ALL {
            scratch.create_folder(&plugin_cache(folder, client))?;
        }
        Ok(Self {
            folder: folder.to_owned(),
            gateway: gateway.authority.clone(),
            registries: led.registries().cloned().collect(),
            reachable: reachable.to_vec(),
        })
    }

    pub fn has_reachable_hosts(&self) -> bool {
        !self.reachable.is_empty()
    }

    /// The client, to be run in `folder`.
    pub fn command(&self, client: Client, folder: &Path) -> Command {
        let mut command = Command::new(client.program());
        command.current_dir(folder).stdin(Stdio::null()).kill_on_drop(true);
        for (name, _) in std::env::vars_os() {
            let name = name.to_string_lossy();
            let is_setting = SETTINGS.iter().any(|start| name.starts_with(start));
            if is_setting && !name.starts_with("TF_VAR_") {
                command.env_remove(&*name);
            }
        }
        let (proxy, direct) =
            (format!("http://{}", self.gateway), self.reachable.iter().map(Hostname::as_str));
        let direct = direct.collect::<Vec<&str>>().join(",");
        for (name, value) in [
            ("http_proxy", &proxy),
            ("https_proxy", &proxy),
            ("all_proxy", &proxy),
            ("no_proxy", &direct),
        ] {
            command.env(name, value).env(name.to_uppercase(), value);
        }
        if !folder.join(lock::FILE_NAME).exists() {
            command.env("TF_PLUGIN_CACHE_MAY_BREAK_DEPENDENCY_LOCK_FILE", "true");
        }
        command
            .env("TF_PLUGIN_CACHE_DIR", plugin_cache(&self.folder, client))
            // What a client or git leaves there then goes with the scratch folder.
            .env("TMPDIR", &self.folder)
            .env("TF_CLI_CONFIG_FILE", self.folder.join("cli.tfrc"))
            .env("GIT_CONFIG_GLOBAL", self.folder.join("gitconfig"))
            // The clouds' libraries ask their metadata services without a proxy.
            .env("GCE_METADATA_HOST", &self.gateway)
            .envs([
                ("AWS_EC2_METADATA_DISABLED", "true"),
                ("CHECKPOINT_DISABLE", "1"),
                ("GIT_ALLOW_PROTOCOL", "file:http:https"),
                ("GIT_CONFIG_NOSYSTEM", "1"),
                ("GIT_TERMINAL_PROMPT", "0"),
                ("TF_IN_AUTOMATION", "1"),
                ("TF_INPUT", "0"),
                ("TF_PROVIDER_DOWNLOAD_RETRY", "0"),
                ("TF_REGISTRY_DISCOVERY_RETRY", "0"),
            ]);
        command
    }

    /// What was installed in `folder` from this machine. No proxy keeps a client from loopback
    /// addresses or from files. A repository that holds the user's `real` folder crosses with it.
    pub fn escapes(&self, folder: &Path, real: &Path) -> Result<BTreeSet<Miss>> {
        let is_outside = |host: &Hostname| {
            !self.registries.contains(host)
                && !self.reachable.iter().any(|named| named.covers(host))
        };
        let file = folder.join(lock::FILE_NAME);
        let mut origins: Vec<Hostname> = Vec::new();
        if file.exists() {
            let locked = lock::parse(lock::FILE_NAME, &disk::read(&file, limits::SMALL_FILE)?)?;
            origins.extend(locked.into_iter().filter_map(|each| each.address.origin));
        }
        let mut misses: BTreeSet<Miss> = BTreeSet::new();
        for Installed { source, .. } in installed(folder) {
            match (CallTarget::parse(&source), source.split_once("://")) {
                (CallTarget::Registry(module), _) => origins.extend(module.address.origin),
                (_, Some(("file" | "git::file", rest))) => {
                    let path = rest.split('?').next().and_then(|rest| rest.split("//").next());
                    if !path.is_some_and(|path| real.starts_with(path)) {
                        misses.insert(Miss::Outside(source));
                    }
                }
                (_, Some(("http" | "https", rest))) => {
                    let host = rest
                        .split('/')
                        .next()
                        .and_then(|host| host.rsplit('@').next()?.parse().ok());
                    if host.as_ref().is_none_or(is_outside) {
                        misses.insert(Miss::Outside(without_passwords(&source)));
                    }
                }
                _ => {}
            }
        }
        misses.extend(
            origins.into_iter().filter(is_outside).map(|host| Miss::Outside(host.to_string())),
        );
        Ok(misses)
    }
}

/// It holds only what this client has installed from the gateway.
fn plugin_cache(folder: &Path, client: Client) -> PathBuf {
    folder.join("plugins").join(client.program())
}

/// A module in a client's own list of them.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Installed {
    pub key: String,
    pub source: String,
    pub dir: PathBuf,
}

/// The modules that a client has installed in `folder`.
pub fn installed(folder: &Path) -> Vec<Installed> {
    #[derive(Default, Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct List {
        modules: Vec<Installed>,
    }
    let bytes = std::fs::read(folder.join(".terraform/modules/modules.json")).unwrap_or_default();
    serde_json::from_slice::<List>(&bytes).unwrap_or_default().modules
}
