//! One of the places where clients run side by side, each with a gateway and a copy of its own.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use serde_json::{Value, json};

use super::copy::WorkingCopy;
use super::disclosure::Loaded;
use super::gateway::{Gateway, Miss};
use super::isolation::{Isolation, installed};
use super::root_module::RootModule;
use super::{Failed, Setting};
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::Client;
use crate::serve::server::Listener;
use crate::system::processes;
use crate::system::scratch::ScratchFolder;
use crate::terraform::boundary::Boundary;
use crate::terraform::terragrunt::{local_source, registry_source};

pub struct Stage {
    scratch: Rc<ScratchFolder>,
    number: usize,
    gateway: Arc<Gateway>,
    isolation: Isolation,
    copy: WorkingCopy,
    /// The repository that the copy was made for.
    repository: PathBuf,
    fetches: usize,
}

impl Stage {
    pub async fn new(
        scratch: Rc<ScratchFolder>,
        number: usize,
        setting: &Setting<'_>,
    ) -> Result<Self> {
        let listener = Listener::loopback(None).await?;
        let gateway = Arc::new(Gateway::new(setting.app.clone(), listener.address.to_string()));
        listener.spawn(gateway.clone());
        let folder = scratch.path().join(number.to_string());
        Ok(Self {
            isolation: Isolation::new(&scratch, &folder, &gateway, setting)?,
            copy: WorkingCopy::new(scratch.clone(), folder.join("copy")),
            repository: PathBuf::new(),
            fetches: 0,
            scratch,
            number,
            gateway,
        })
    }

    /// Runs `init` in a copy of `module`, which stands for the user's `real` folder.
    pub async fn init(&mut self, module: &RootModule<'_>, real: &Path) -> Result<(), Failed> {
        // One repository's code must not find the files of another in the copy.
        if self.repository != module.boundary.repository() {
            self.copy.discard(Path::new("/"))?;
            self.repository = module.boundary.repository().to_owned();
        }
        let outcome = self.init_copy(module, real).await;
        self.copy.discard(module.folder)?;
        outcome
    }

    async fn init_copy(&mut self, module: &RootModule<'_>, real: &Path) -> Result<(), Failed> {
        let local_modules = module.copy_to(&mut self.copy)?;
        let (folder, boundary) =
            (self.copy.of(module.folder), module.boundary.with(&self.copy.of(Path::new("/"))));
        let loaded = Loaded {
            client: module.client,
            root: &folder,
            local_modules: &local_modules,
            complaint: "",
        };
        // What a client reads could reach such a host before we learn of it.
        if self.isolation.has_reachable_hosts()
            && let Some(problem) = loaded.outside_read(&boundary)
        {
            return Err(self.failed("It was not run, since --reachable is given.", &problem));
        }
        let ran = self.run(module.client, &folder, &["init", "-backend=false"]).await;
        let outcome = ran.and_then(|()| require_none(self.isolation.escapes(&folder, real)?));
        outcome.map_err(|failed| self.without_disclosure(failed, &loaded, &boundary))
    }

    /// The real path of a Terragrunt source that is written in `from`. It may be the user's own
    /// folder, so it is only ever read. The client fetches what is not a folder on this machine,
    /// as it does that with the same library as Terragrunt.
    pub async fn fetch(
        &mut self,
        client: Client,
        source: &str,
        from: &Path,
        boundary: &Boundary,
    ) -> Result<PathBuf, Failed> {
        if let Some(path) = local_source(source, from).filter(|path| !path.is_file()) {
            return Ok(path.canonicalize().at(&path)?);
        }
        self.fetches += 1;
        let folder = self.fetched().join(format!("{}-{}", self.number, self.fetches));
        let main = json!({"module": {"source": module_call(source, from)?}}).to_string();
        self.scratch.write(&folder.join("main.tf.json"), main.as_bytes())?;
        let ran = self.run(client, &folder, &["get"]).await;
        // A client refuses in a module what a root may have, but only once it has fetched it.
        let fetched = installed(&folder).into_iter().find(|module| module.key == "source");
        let fetched = fetched.and_then(|module| folder.join(module.dir).canonicalize().ok());
        let outcome = require_none(self.isolation.escapes(&folder, from)?).and_then(|()| {
            let missing =
                Problem::error(Code::Missing, format!("{client} did not fetch the source"));
            fetched.ok_or_else(|| ran.err().unwrap_or(missing.into()))
        });
        let loaded = Loaded { client, root: &folder, local_modules: &[], complaint: "" };
        outcome.map_err(|failed| self.without_disclosure(failed, &loaded, &boundary.with(&folder)))
    }

    /// Where all stages keep the sources that they fetch. One stage may rehearse the units of a
    /// stack that another has fetched.
    pub fn fetched(&self) -> PathBuf {
        self.scratch.path().join("fetched")
    }

    async fn run(&self, client: Client, folder: &Path, arguments: &[&str]) -> Result<(), Failed> {
        let mut command = self.isolation.command(client, folder);
        command.args(arguments).arg("-no-color");
        let cannot_run = |cause: io::Error| {
            let message = format!("{} cannot be run: {cause}", client.program());
            Problem::error(Code::CannotRun, message)
        };
        // The process starts here, and not when the future is first polled.
        let output = processes::unless_ending(|| command.output()).await.map_err(cannot_run)?;
        let misses = self.gateway.take_misses();
        if output.status.success() {
            return Ok(());
        }
        let message = match self.copy.unmask(String::from_utf8_lossy(&output.stderr).trim()) {
            silence if silence.is_empty() => format!("{client} ended with {}", output.status),
            complaint => complaint,
        };
        Err(Failed { misses, message, may_be_a_gap: true })
    }

    /// `failed`, unless it may quote a file outside the repository.
    fn without_disclosure(
        &self,
        failed: Failed,
        loaded: &Loaded<'_>,
        boundary: &Boundary,
    ) -> Failed {
        let read = Loaded { complaint: &failed.message, ..*loaded }.outside_read(boundary);
        match read {
            Some(problem) => {
                self.failed("It failed, and the client's words are not shown.", &problem)
            }
            None => failed,
        }
    }

    fn failed(&self, summary: &str, cause: &Problem) -> Failed {
        let message = self.copy.unmask(&format!("{summary}\n{cause}"));
        Failed { misses: BTreeSet::new(), message, may_be_a_gap: true }
    }
}

fn require_none(misses: BTreeSet<Miss>) -> Result<(), Failed> {
    if misses.is_empty() {
        Ok(())
    } else {
        Err(Failed { misses, message: String::new(), may_be_a_gap: true })
    }
}

/// The arguments of a `module` block that makes a client fetch a Terragrunt source.
fn module_call(source: &str, from: &Path) -> Result<Value> {
    if let Some(archive) = local_source(source, from) {
        return Ok(json!({"source": escaped(&archive.to_string_lossy())}));
    }
    Ok(match (registry_source(source)?, source.strip_prefix("git::")) {
        (Some((module, version)), _) => {
            let host = module.address.origin.map(|host| format!("{host}/")).unwrap_or_default();
            let address = format!("{host}{}//{}", module.spelling, module.subdir);
            let version = if version.is_empty() { ">= 0.0.0" } else { &version };
            json!({"source": address.trim_end_matches('/'), "version": version})
        }
        (None, Some(relative)) if relative.starts_with('.') => {
            let end = relative.find("//").or(relative.find('?')).unwrap_or(relative.len());
            let (path, rest) = relative.split_at(end);
            let repository = local_source(path, from).unwrap_or_default();
            json!({"source": escaped(&format!("git::file://{}{rest}", repository.display()))})
        }
        (None, _) => json!({"source": escaped(source)}),
    })
}

/// A string in a JSON configuration is a template, and the source has been evaluated already.
fn escaped(text: &str) -> String {
    text.replace("${", "$${").replace("%{", "%%{")
}
