//! What the clients' own configuration says about registries: `host` blocks and tokens.

mod helper;
pub mod merged;
mod outline;

use std::collections::HashMap;
use std::env;
use std::path::{Path, PathBuf};

pub use helper::CredentialsHelper;
#[cfg(fuzzing)]
pub use outline::leaves;

use crate::error::{AtPath, Code, Problem, Result};
use crate::model::{Client, Hostname};
use crate::system::{disk, text_file};

/// URLs by the name of their service, such as `modules.v1`.
pub type Services = HashMap<String, String>;

#[derive(Clone, Default)]
pub struct CliSettings {
    pub hosts: HashMap<Hostname, Services>,
    pub tokens: HashMap<Hostname, String>,
    /// Is asked about hosts that have no token.
    pub helper: Option<CredentialsHelper>,
}

impl CliSettings {
    /// Reads the files and variables that OpenTofu and Terraform read.
    pub fn load(warnings: &mut Vec<Problem>) -> Result<Self> {
        let mut settings = Self::default();
        match chosen_file() {
            Some(file) if file.exists() => settings.read(&file)?,
            Some(file) => warnings.push(
                Problem::warning(Code::NoCliConfiguration, "this CLI configuration does not exist")
                    .fix("correct or unset TF_CLI_CONFIG_FILE")
                    .in_file(file),
            ),
            None => usual_files(None)?.iter().try_for_each(|file| settings.read(file))?,
        }
        let token = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
            let host = name.to_str()?.strip_prefix("TF_TOKEN_")?.replace("__", "-");
            Some((host.replace('_', ".").parse().ok()?, value.to_str()?.trim().to_owned()))
        };
        settings.tokens.extend(env::vars_os().filter_map(token).filter(|(_, t)| !t.is_empty()));
        Ok(settings)
    }

    /// What this file says of a host replaces what earlier ones said.
    fn read(&mut self, file: &Path) -> Result<()> {
        let document = text_file::read(file)?;
        let mut hosts: HashMap<Hostname, Services> = HashMap::new();
        let mut helper: Option<CredentialsHelper> = None;
        for (path, value) in outline::leaves(&document).at(file)? {
            let value = value.trim().to_owned();
            match path.iter().map(String::as_str).collect::<Vec<&str>>()[..] {
                ["host", host, "services", service] => {
                    hosts.entry(host.parse().at(file)?).or_default().insert(service.into(), value);
                }
                ["credentials", host, "token"] if !value.is_empty() => {
                    self.tokens.insert(host.parse().at(file)?, value);
                }
                ["credentials_helper", name, ref rest @ ..] => {
                    let helper = helper.get_or_insert_default();
                    helper.name = name.to_owned();
                    helper.arguments.extend((rest == ["args"]).then_some(value));
                }
                _ => {}
            }
        }
        self.hosts.extend(hosts);
        self.helper = helper.or(self.helper.take());
        Ok(())
    }
}

/// The variable that can hold a host's token.
pub fn token_variable(host: &Hostname) -> String {
    format!("TF_TOKEN_{}", host.as_str().replace('-', "__").replace('.', "_"))
}

/// The path in an environment variable, unless that is empty.
pub fn path_in(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from)
}

/// With one, clients read no other file.
fn chosen_file() -> Option<PathBuf> {
    ["TF_CLI_CONFIG_FILE", "TERRAFORM_CONFIG"].into_iter().find_map(path_in)
}

/// Those that exist, weakest first: the ones that `client` reads, or that either does.
fn usual_files(client: Option<Client>) -> Result<Vec<PathBuf>> {
    let home = dirs::home_dir();
    let in_home = |name: &str| home.as_ref().map(|home| home.join(name));
    let is_tofu = client != Some(Client::Terraform);
    let xdg = path_in("XDG_CONFIG_HOME").filter(|_| is_tofu).map(|folder| folder.join("opentofu"));
    let main = [
        xdg.as_ref().map(|xdg| xdg.join("tofurc")),
        in_home(".terraformrc"),
        in_home(".tofurc").filter(|_| is_tofu),
    ];
    let mut files: Vec<PathBuf> =
        main.into_iter().flatten().filter(|file| file.is_file()).collect();
    if client.is_some() {
        files = Vec::from_iter(files.pop());
    }
    for folder in [xdg, in_home(".terraform.d")].into_iter().flatten().filter(|f| f.is_dir()) {
        let mut names = disk::names(&folder)?;
        names.retain(|name| name.ends_with(".tfrc") || name.ends_with(".tfrc.json"));
        names.sort();
        files.extend(names.iter().map(|name| folder.join(name)));
    }
    files.retain(|file| file.is_file());
    Ok(files)
}
