//! One of the places where clients run side by side, each with a gateway of its own.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;

use super::gateway::Gateway;
use super::isolation::{Isolation, installed};
use super::shadow::Shadow;
use super::{Failed, Setting};
use crate::error::{AtPath, Code, Problem, Result};
use crate::mirror::{local_source, registry_source};
use crate::server::Listener;
use crate::system::disk;
use crate::terraform::Client;

pub struct Stage {
    folder: PathBuf,
    gateway: Arc<Gateway>,
    isolation: Isolation,
    pub shadow: Shadow,
    fetches: usize,
}

impl Stage {
    /// `folder` is new, and lasts as long as the rehearsal.
    pub async fn new(folder: PathBuf, setting: &Setting<'_>) -> Result<Self> {
        let listener = Listener::loopback(None).await?;
        let gateway = Arc::new(Gateway::new(setting.app.clone(), listener.address.to_string()));
        listener.spawn(gateway.clone());
        let isolation = Isolation::new(&folder, &gateway, setting.hosts, setting.reachable)?;
        Ok(Self {
            shadow: Shadow::new(folder.join("shadow")),
            folder,
            gateway,
            isolation,
            fetches: 0,
        })
    }

    /// Runs `init` in `folder`, which stands for the user's `real` one, and then removes it.
    pub async fn init(&self, client: Client, folder: &Path, real: &Path) -> Result<(), Failed> {
        let ran = self.run(client, folder, &["init", "-backend=false"]).await;
        let escapes = ran.and_then(|()| Ok(self.isolation.escapes(folder, real)?));
        std::fs::remove_dir_all(folder).at(folder)?;
        match escapes? {
            misses if misses.is_empty() => Ok(()),
            misses => Err(Failed { misses, message: String::new() }),
        }
    }

    /// The folder of a Terragrunt source that is written in `from`, and whether it is the user's.
    /// The client fetches any other, as it does with the same library.
    pub async fn fetch(
        &mut self,
        client: Client,
        source: &str,
        from: &Path,
    ) -> Result<(PathBuf, bool), Failed> {
        if let Some(path) = local_source(source, from) {
            return Ok((path.canonicalize().at(&path)?, true));
        }
        let call = match (registry_source(source)?, source.strip_prefix("git::")) {
            (Some((module, version)), _) => {
                let host = module.address.origin.map(|host| format!("{host}/")).unwrap_or_default();
                let address = format!("{host}{}//{}", module.spelling, module.subdir);
                let version = if version.is_empty() { ">= 0.0.0" } else { &version };
                json!({"source": address.trim_end_matches('/'), "version": version})
            }
            (None, Some(relative)) if relative.starts_with('.') => {
                let (path, rest) = relative
                    .split_at(relative.find("//").or(relative.find('?')).unwrap_or(relative.len()));
                let repository = local_source(path, from).unwrap_or_default();
                json!({"source": format!("git::file://{}{rest}", repository.display())})
            }
            (None, _) => json!({"source": source}),
        };
        self.fetches += 1;
        let folder = self.folder.join(format!("fetched-{}", self.fetches));
        disk::write(
            &folder.join("main.tf.json"),
            json!({"module": {"source": call}}).to_string().as_bytes(),
        )?;
        let ran = self.run(client, &folder, &["get"]).await;
        // A client refuses in a module what a root may have, but only once it has fetched it.
        let fetched = installed(&folder).into_iter().find(|module| module.key == "source");
        let misses = self.isolation.escapes(&folder, from)?;
        match (fetched.map(|module| folder.join(module.dir)).filter(|path| path.is_dir()), ran) {
            _ if !misses.is_empty() => Err(Failed { misses, message: String::new() }),
            (Some(path), _) => Ok((path, false)),
            (None, Err(failed)) => Err(failed),
            (None, Ok(())) => {
                Err(Problem::error(Code::Missing, format!("{client} did not fetch the source"))
                    .into())
            }
        }
    }

    /// Like [`Self::fetch`], as a folder that may be written to.
    pub async fn module(
        &mut self,
        client: Client,
        source: &str,
        from: &Path,
    ) -> Result<PathBuf, Failed> {
        match self.fetch(client, source, from).await? {
            (path, true) => Ok(self.shadow.of(&path)?),
            (path, false) => Ok(path),
        }
    }

    async fn run(&self, client: Client, folder: &Path, arguments: &[&str]) -> Result<(), Failed> {
        let mut command = self.isolation.command(client, folder)?;
        let output = command.args(arguments).arg("-no-color").output().await.map_err(|cause| {
            Problem::error(Code::CannotRun, format!("{} cannot be run: {cause}", client.program()))
        })?;
        let misses: BTreeSet<_> = self.gateway.take_misses();
        if output.status.success() {
            return Ok(());
        }
        let message = self.shadow.unmask(String::from_utf8_lossy(&output.stderr).trim());
        let message = if message.is_empty() {
            format!("{client} ended with {}", output.status)
        } else {
            message
        };
        Err(Failed { misses, message })
    }
}
