//! The git configuration for a command: the resolver's rules, and then the user's own files.

use std::path::PathBuf;
use std::process::Stdio;

use tokio::process::Command;

use super::Target;
use crate::error::{AtPath, Result};
use crate::model::quote;
use crate::serve::resolve::client_config::UserGitConfig;
use crate::terraform::cli_config::path_in;

const URL_KEYS: &str = r"^(url\..*\.(push)?insteadof|remote\..*\.(push)?url)$";

/// Of two rewrites of the same start git takes the first, so ours go before the user's.
pub(super) async fn configuration(target: &Target) -> Result<String> {
    let (user, scope) = (user_config().await, target.git_scope);
    let mut settings = target.hosts.render_git_before(&user, &target.base, scope, target.token());
    for file in global_files() {
        let path = std::path::absolute(&file).at(&file)?;
        let path = quote::git_config(&path.to_string_lossy());
        settings += &format!("[include]\n\tpath = {path}\n");
    }
    Ok(settings)
}

/// Is empty if git cannot be run, since then no rule matters.
async fn user_config() -> UserGitConfig {
    let mut git = Command::new("git");
    git.args(["config", "--null", "--get-regexp", URL_KEYS]).stdin(Stdio::null());
    let output = git.output().await.map(|output| output.stdout).unwrap_or_default();
    let output = String::from_utf8_lossy(&output);
    let mut user = UserGitConfig::default();
    for (key, value) in output.split('\0').filter_map(|setting| setting.split_once('\n')) {
        match key.strip_prefix("url.").and_then(|rest| rest.rsplit_once('.')) {
            Some((url, "insteadof")) => user.instead_of.push((value.into(), url.into())),
            Some((url, _)) => user.push_instead_of.push((value.into(), url.into())),
            None => user.remotes.push(value.into()),
        }
    }
    user
}

/// The files that `GIT_CONFIG_GLOBAL` takes the place of. Git passes over one that is missing.
fn global_files() -> Vec<PathBuf> {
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
