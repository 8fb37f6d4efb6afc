//! Runs the real clients against a source and nothing else, as they will run inside the gap.

mod copy;
mod disclosure;
mod gateway;
mod isolation;
mod root_module;
mod stage;
mod terragrunt;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use futures_util::future::{join_all, try_join_all};
pub use gateway::Miss;
use root_module::RootModule;
use stage::Stage;

use crate::error::{AtPath, Problem, Result};
use crate::mirror::discover::RootKind;
use crate::model::{Client, Hostname};
use crate::serve::resolve::client_config::Hosts;
use crate::serve::server::App;
use crate::system::scratch::ScratchFolder;
use crate::terraform::boundary::Boundary;
use crate::terraform::terragrunt::Component;

pub struct Setting<'a> {
    pub app: Arc<App>,
    pub hosts: &'a Hosts,
    /// Hosts that exist inside, and that the clients may therefore ask.
    pub reachable: &'a [Hostname],
    /// How many clients run at once.
    pub jobs: usize,
}

/// A root module, a unit or a stack, for one client.
#[derive(Clone)]
pub struct Root {
    /// As the user would spell it.
    pub path: PathBuf,
    pub kind: RootKind,
    pub client: Client,
    /// The folder to give `mirror`: `path`, or the stack that generates it.
    pub mirrored_as: PathBuf,
    real: PathBuf,
    boundary: Boundary,
    /// The block of a stack that generates this unit.
    generated_by: Option<Component>,
}

impl Root {
    pub fn new(path: PathBuf, kind: RootKind, client: Client, boundary: Boundary) -> Result<Self> {
        let real = path.canonicalize().at(&path)?;
        Ok(Self {
            mirrored_as: path.clone(),
            path,
            kind,
            client,
            real,
            boundary,
            generated_by: None,
        })
    }
}

/// Why a root does not install.
pub struct Failed {
    pub misses: BTreeSet<Miss>,
    /// The client's own words, or ours if it did not run.
    pub message: String,
    /// Whether mirroring more could help. It cannot if the client did not get to run.
    pub may_be_a_gap: bool,
}

impl From<Problem> for Failed {
    fn from(problem: Problem) -> Self {
        Self { misses: BTreeSet::new(), message: problem.to_string(), may_be_a_gap: false }
    }
}

pub struct Verdict {
    pub root: Root,
    pub outcome: Result<(), Failed>,
}

/// Tells `on_verdict` of each root as it ends. A stack has a verdict only if it fails; its units
/// have their own.
pub async fn rehearse(
    setting: &Setting<'_>,
    roots: Vec<Root>,
    on_verdict: &dyn Fn(Verdict),
) -> Result<()> {
    let scratch = Rc::new(ScratchFolder::temporary()?);
    let stages = (0..setting.jobs).map(|number| Stage::new(scratch.clone(), number, setting));
    let mut stages = try_join_all(stages).await?;
    let pending = RefCell::new(VecDeque::from(roots));
    // A stage stops when it finds no work, and a stack may bring more after that.
    while !pending.borrow().is_empty() {
        join_all(stages.iter_mut().map(|stage| work(stage, &pending, on_verdict))).await;
    }
    Ok(())
}

async fn work(stage: &mut Stage, pending: &RefCell<VecDeque<Root>>, on_verdict: &dyn Fn(Verdict)) {
    let next = || pending.borrow_mut().pop_front();
    while let Some(root) = next() {
        let outcome = match root.kind {
            RootKind::Root => root_module(stage, &root).await,
            RootKind::Unit => terragrunt::unit(stage, &root).await,
            RootKind::Stack => {
                let (parts, outcome) = terragrunt::stack(stage, &root).await;
                pending.borrow_mut().extend(parts);
                outcome
            }
        };
        if root.kind != RootKind::Stack || outcome.is_err() {
            on_verdict(Verdict { root, outcome });
        }
    }
}

async fn root_module(stage: &mut Stage, root: &Root) -> Result<(), Failed> {
    let module = RootModule {
        folder: &root.real,
        overlay: None,
        generated: BTreeMap::new(),
        boundary: &root.boundary,
        client: root.client,
    };
    stage.init(&module, &root.real).await
}
