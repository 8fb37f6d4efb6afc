//! `linkspan rehearse`

use std::cell::RefCell;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::flags::{SOURCE, SourceFlags, TrustFlags};
use super::loopback;
use super::report::{self, Outcome, Stop};
use crate::author::tree::Tree;
use crate::clients::rehearse;
use crate::clients::rehearse::{Failed, Miss, Root, Setting, Verdict};
use crate::error::redact::redact;
use crate::error::{Code, Problem, Result, one_line};
use crate::mirror::discover::discover;
use crate::model::text::count;
use crate::model::{Client, Hostname, quote};
use crate::serve::resolve::client_config::Hosts;
use crate::source::Spec;
use crate::system::programs::is_on_path;
use crate::system::signals;
use crate::terraform::boundary::Boundary;

/// How many lines of a client's complaint are shown without `--json`.
const SHOWN_LINES: usize = 12;

const CLIENTS: &str = "Clients";

#[derive(clap::Args)]
pub struct Args {
    /// Install from this source alone, such as the bundle that will cross the air gap
    #[arg(value_parser = SOURCE)]
    source: Spec,
    /// Run `init` for the configurations and Terragrunt units in these folders
    #[arg(value_name = "FOLDER", required = true)]
    folders: Vec<PathBuf>,
    /// Run this client; repeatable [default: each one on PATH whose public registry is mirrored]
    #[arg(long, value_enum, value_delimiter = ',', help_heading = CLIENTS)]
    client: Vec<Client>,
    /// Complete a delta with this source, which holds what is already inside the air gap
    #[arg(long, value_name = "SOURCE", value_parser = SOURCE)]
    base: Option<Spec>,
    /// Also look for root modules below a folder that has a configuration of its own
    #[arg(long, short)]
    recursive: bool,
    /// Let the code's functions and links read this folder, which is outside its repository;
    /// repeatable
    #[arg(long, value_name = "DIR")]
    allow_read: Vec<PathBuf>,
    /// Let clients reach this host over HTTP or HTTPS, since it exists inside the air gap;
    /// repeatable
    #[arg(long, value_name = "HOST", value_delimiter = ',', help_heading = CLIENTS)]
    reachable: Vec<Hostname>,
    /// Run this many clients at once [default: one for each core, up to 8]
    #[arg(long, short, value_name = "NUMBER", help_heading = CLIENTS)]
    jobs: Option<NonZeroUsize>,
    /// Print the result for each root module as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    signals::exit_with_code()?;
    let (app, hosts) = loopback::open(
        &args.source_flags,
        args.source.clone(),
        args.base.clone(),
        args.trust.policy()?,
    )
    .await?;
    let tree = match &args.source {
        Spec::Path(path) if Tree::is_at(path) => Some(path.as_path()),
        Spec::Path(_) | Spec::Registry(_) => None,
    };
    let roots = roots(&args, &clients(&args.client, &hosts)?, tree)?;
    let cores = || std::thread::available_parallelism().map_or(1, usize::from).min(8);
    let setting = Setting {
        app,
        hosts: &hosts,
        reachable: &args.reachable,
        jobs: args.jobs.map_or_else(cores, usize::from),
    };
    let verdicts: RefCell<Vec<Verdict>> = RefCell::default();
    let on_verdict = |verdict: Verdict| {
        if !args.json {
            // The exit code still tells, if nobody reads this.
            let _ = report::print(describe(&verdict, tree));
        }
        verdicts.borrow_mut().push(verdict);
    };
    rehearse::rehearse(&setting, roots, &on_verdict).await?;

    let mut verdicts = verdicts.into_inner();
    let failed = verdicts.iter().filter(|verdict| verdict.outcome.is_err()).count();
    let printed = if args.json {
        verdicts.sort_by(|a, b| (&a.root.path, a.root.client).cmp(&(&b.root.path, b.root.client)));
        let roots: Vec<Value> = verdicts.iter().map(|verdict| to_json(verdict, tree)).collect();
        report::print(format_args!("{:#}", json!({"ok": failed == 0, "roots": roots})))
    } else {
        report::note(format_args!("{} ok, {failed} failed.", verdicts.len() - failed));
        Ok(())
    };
    if failed == 0 { printed } else { Err(Stop::Failed(Vec::new())) }
}

fn clients(asked: &[Client], hosts: &Hosts) -> Result<Vec<Client>> {
    let missing = |names: &str| {
        Problem::error(Code::CannotRun, format!("{names} is not on PATH"))
            .fix("install it, or name the other with --client")
    };
    if let Some(client) = asked.iter().find(|client| !is_on_path(client.program())) {
        return Err(missing(client.program()));
    }
    if !asked.is_empty() {
        return Ok(Client::ALL.into_iter().filter(|client| asked.contains(client)).collect());
    }
    let installed: Vec<Client> =
        Client::ALL.into_iter().filter(|client| is_on_path(client.program())).collect();
    let is_mirrored = |client: &Client| hosts.registries().any(|host| *host == client.registry());
    let mirrored: Vec<Client> = installed.iter().copied().filter(is_mirrored).collect();
    for client in
        Client::ALL.iter().filter(|client| is_mirrored(client) && !installed.contains(client))
    {
        report::note(format_args!(
            "{client} is not on PATH, so what was mirrored for it is not rehearsed."
        ));
    }
    match (mirrored.is_empty(), installed.is_empty()) {
        (_, true) => {
            Err(missing("tofu, like terraform,").fix("install the client that is used inside"))
        }
        (true, _) => Ok(installed),
        (false, _) => Ok(mirrored),
    }
}

fn roots(args: &Args, clients: &[Client], tree: Option<&Path>) -> Result<Vec<Root>> {
    let mut roots: Vec<Root> = Vec::new();
    for folder in &args.folders {
        let boundary = Boundary::around(folder, &args.allow_read)?;
        let found = discover(folder, &boundary, args.recursive, tree)?;
        if found.left_out > 0 {
            let (roots, folder) = (count(found.left_out, "root"), folder.display());
            report::note(format_args!(
                "Left out {roots} below {folder}; pass --recursive for all of them."
            ));
        }
        for (path, kind) in found.roots {
            for client in clients {
                roots.push(Root::new(path.clone(), kind, *client, boundary.clone())?);
            }
        }
    }
    Ok(roots)
}

/// The command that would bring what a root lacks.
fn remedy(root: &Root, tree: Option<&Path>) -> String {
    let quoted = |path: &Path| quote::shell(&path.to_string_lossy());
    let (folder, tree) = (quoted(&root.mirrored_as), tree.map_or("TREE".into(), quoted));
    format!("linkspan mirror {folder} --client {} --tree {tree}", root.client.program())
}

fn describe(Verdict { root, outcome }: &Verdict, tree: Option<&Path>) -> String {
    let name = format!("{} ({})", root.path.display(), root.client.program());
    let Err(Failed { misses, message, may_be_a_gap }) = outcome else {
        return one_line(&format!("ok    {name}"));
    };
    let mut lines: Vec<String> = vec![format!("FAIL  {name}")];
    lines.extend(misses.iter().map(|miss| format!("It asked for {miss}.")));
    // A client wraps its lines, so a secret is looked for before they are taken apart.
    let message = redact(message);
    let said = message.lines().filter(|line| !line.trim().is_empty());
    lines.extend(said.take(SHOWN_LINES).map(|line| format!("| {line}")));
    if misses.iter().any(|miss| matches!(miss, Miss::Linked(_))) {
        lines.push("Carry linked versions with `linkspan bundle --vendor`.".into());
    }
    if *may_be_a_gap {
        lines.push(format!("Bring what it needs with: {}", remedy(root, tree)));
    }
    lines.iter().map(|line| one_line(line)).collect::<Vec<String>>().join("\n      ")
}

fn to_json(Verdict { root, outcome }: &Verdict, tree: Option<&Path>) -> Value {
    let path = root.path.to_string_lossy();
    let mut verdict =
        json!({"path": path, "kind": root.kind, "client": root.client, "ok": outcome.is_ok()});
    if let Err(Failed { misses, message, .. }) = outcome {
        verdict["asked_for"] = json!(misses);
        verdict["message"] = json!(message);
        verdict["mirror"] = json!(remedy(root, tree));
    }
    verdict
}
