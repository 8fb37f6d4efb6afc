//! Runs a command with the settings that lead its clients to a resolver.

mod child;
mod git;
mod terragrunt;

use std::ffi::OsString;
use std::path::Path;

use tokio::process::Command;

use crate::error::{Code, Problem, Result};
use crate::model::Client;
use crate::serve::resolve::client_config::{
    GitScope, Hosts, Mode, TOKEN_PLACEHOLDER, credentials, host_of,
};
use crate::system::programs;
use crate::system::scratch::ScratchFolder;
use crate::terraform::cli_config::{self, merged};

/// A running resolver.
pub struct Target {
    /// Its URL, without a final slash.
    pub base: String,
    pub hosts: Hosts,
    pub git_scope: GitScope,
    pub token: Option<String>,
}

/// Gives the command's exit code. The user's own files are only read.
pub async fn run(target: &Target, program: &OsString, arguments: &[OsString]) -> Result<u8> {
    // Only its owner can enter it, and it may hold tokens.
    let folder = ScratchFolder::temporary()?;
    let client = likely_client(program);
    let mut command = Command::new(program);
    command.args(arguments);

    let file = folder.path().join("cli.tfrc");
    folder.write(&file, (merged::of(client)? + &target.cli_configuration()).as_bytes())?;
    command.env("TF_CLI_CONFIG_FILE", file);
    if target.hosts.private {
        // These would go before the resolver's token.
        for host in target.hosts.registries() {
            command.env_remove(cli_config::token_variable(host));
        }
    }
    if !target.hosts.git.is_empty() {
        let file = folder.path().join("gitconfig");
        folder.write(&file, git::configuration(target).await?.as_bytes())?;
        command.env("GIT_CONFIG_GLOBAL", file);
    }
    command.envs(terragrunt::redirect_registry(target, client, &folder).await?);
    child::run(command).await.map_err(|cause| {
        Problem::error(Code::CannotRun, format!("{} cannot be run: {cause}", program.display()))
            .fix("check its name and PATH")
    })
}

impl Target {
    fn token(&self) -> &str {
        self.token.as_deref().unwrap_or(TOKEN_PLACEHOLDER)
    }

    fn cli_configuration(&self) -> String {
        let mut settings = self.hosts.render_with_token(&self.base, Mode::Host, self.token());
        // Terragrunt looks a token up by the host of the URL, less its port.
        let here = host_of(&self.base).filter(|_| self.hosts.private);
        if let Some(here) = here.filter(|here| here.as_str() != here.without_port()) {
            settings += &format!("\n{}", credentials(here.without_port(), self.token()));
        }
        settings
    }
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
