//! Runs a command with the settings that lead its clients to a resolver.

mod child;
mod terragrunt;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use tokio::process::Command;

use crate::error::{AtPath, Code, Problem, Result};
use crate::model::Hostname;
use crate::resolve::client_config::{Hosts, Mode, TOKEN_PLACEHOLDER, host_of};
use crate::system::{disk, programs};
use crate::terraform::Client;
use crate::terraform::cli_config::{self, merged, path_in};

/// A running resolver.
pub struct Target {
    /// Its URL, without a final slash.
    pub base: String,
    pub hosts: Hosts,
    pub token: Option<String>,
}

/// Gives the command's exit code. The user's own files are only read.
pub async fn run(target: &Target, program: &OsString, arguments: &[OsString]) -> Result<u8> {
    // Only its owner can enter it, and it may hold tokens.
    let folder = disk::private_folder("linkspan-exec-")?;
    let client = likely_client(program);
    let mut command = Command::new(program);
    command.args(arguments);

    let file = folder.path().join("cli.tfrc");
    disk::write(&file, (merged::of(client)? + &target.cli_configuration()).as_bytes())?;
    command.env("TF_CLI_CONFIG_FILE", file);
    if target.hosts.private {
        // These would go before the resolver's token.
        for host in target.hosts.registries() {
            command.env_remove(cli_config::token_variable(host));
        }
    }
    if !target.hosts.git.is_empty() {
        let file = folder.path().join("gitconfig");
        disk::write(&file, target.git_configuration()?.as_bytes())?;
        command.env("GIT_CONFIG_GLOBAL", file);
    }
    command.envs(terragrunt::lead(target, client, folder.path()).await?);
    child::run(command).await.map_err(|cause| {
        Problem::error(Code::CannotRun, format!("{} cannot be run: {cause}", program.display()))
            .fix("check its name and PATH")
    })
}

impl Target {
    fn with_token(&self, settings: String) -> String {
        match &self.token {
            Some(token) => settings.replace(TOKEN_PLACEHOLDER, &escaped(token)),
            None => settings,
        }
    }

    fn cli_configuration(&self) -> String {
        let mut settings = self.hosts.render(&self.base, Mode::Host);
        // Terragrunt looks a token up by the host of the URL, less its port.
        let here = host_of(&self.base).filter(|_| self.hosts.private);
        if let Some((host, _)) =
            here.as_ref().map(Hostname::as_str).and_then(|host| host.split_once(':'))
        {
            settings +=
                &format!("\ncredentials \"{host}\" {{\n  token = \"{TOKEN_PLACEHOLDER}\"\n}}\n");
        }
        self.with_token(settings)
    }

    /// Of two rewrites of the same start git takes the first, so ours go before the user's.
    fn git_configuration(&self) -> Result<String> {
        let mut settings = self.with_token(self.hosts.render_git(&self.base));
        for file in global_git_files() {
            let path = std::path::absolute(&file).at(&file)?.to_string_lossy().into_owned();
            settings += &format!("[include]\n\tpath = \"{}\"\n", escaped(&path));
        }
        Ok(settings)
    }
}

/// For use between quotes, in a CLI configuration or in git's.
fn escaped(text: &str) -> String {
    text.replace('\\', r"\\").replace('"', r#"\""#)
}

/// The files that `GIT_CONFIG_GLOBAL` takes the place of. Git passes over one that is missing.
fn global_git_files() -> Vec<PathBuf> {
    if let Some(file) = path_in("GIT_CONFIG_GLOBAL") {
        return vec![file];
    }
    let in_home = |name: &str| dirs::home_dir().map(|home| home.join(name));
    let settings = path_in("XDG_CONFIG_HOME").or_else(|| in_home(".config"));
    settings
        .map(|folder| folder.join("git/config"))
        .into_iter()
        .chain(in_home(".gitconfig"))
        .collect()
}

/// The client that `program` is, or else the one that Terragrunt would run.
fn likely_client(program: &OsString) -> Client {
    let named = |path: &OsString| {
        let name = Path::new(path).file_name()?;
        Client::ALL.into_iter().find(|client| name == client.program())
    };
    let by_path = || {
        if programs::is_on_path(Client::Tofu.program()) { Client::Tofu } else { Client::Terraform }
    };
    named(program).or_else(|| named(&std::env::var_os("TG_TF_PATH")?)).unwrap_or_else(by_path)
}
