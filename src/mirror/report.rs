//! What a run of `mirror` brought, and what will not install inside.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::PathBuf;

use serde::Serialize;

use super::discover::RootKind;
use super::request::{RootModule, Start};
use crate::entry::git::object::ObjectId;
use crate::error::{Class, Code, Problem};
use crate::model::{Address, Client, Hostname, Platform, Version};

#[derive(Default)]
pub struct Report {
    /// Each folder that `init` would run in, once for each client.
    pub roots: Vec<RootReport>,
    /// The versions that are new or have new platforms, with those platforms.
    pub added: BTreeMap<(Address, Version), Vec<Platform>>,
    /// The needed versions that the tree had before.
    pub kept: BTreeSet<(Address, Version)>,
    /// The versions whose checksums were signed with the team's key.
    pub signed: BTreeSet<(Address, Version)>,
    /// The provider versions whose documentation is new, with its number of pages.
    pub documented: BTreeMap<(Address, Version), usize>,
    /// The git refs that are new or have moved, with their commits.
    pub added_refs: BTreeMap<(Address, String), ObjectId>,
    pub kept_refs: BTreeSet<(Address, String)>,
    pub problems: BTreeSet<Problem>,
    /// Those of the `problems` that keep something from installing inside.
    pub missing: BTreeSet<Problem>,
}

#[derive(Serialize)]
pub struct RootReport {
    pub path: PathBuf,
    pub kind: RootKind,
    /// `None` where only a private default origin was named.
    pub client: Option<Client>,
    pub default_origin: Hostname,
    pub assumed: bool,
    /// Whether all that it needs is in the tree.
    pub complete: bool,
}

/// A report in the making.
#[derive(Default)]
pub(super) struct Findings {
    pub report: Report,
    /// With the numbers of the roots that each concerns.
    problems: BTreeMap<Problem, BTreeSet<usize>>,
}

impl Findings {
    pub fn add(&mut self, root: Option<usize>, problems: impl IntoIterator<Item = Problem>) {
        for problem in problems {
            self.problems.entry(problem).or_default().extend(root);
        }
    }

    pub fn conclude(self, roots: &[RootModule]) -> Report {
        let Self { mut report, problems } = self;
        let mut incomplete: BTreeSet<usize> = BTreeSet::new();
        for (mut problem, concerned) in problems {
            let is_missing = blocks_an_install(&problem);
            // A client that was only assumed may not be in use, so its failures fail nothing.
            if let Some(first) = concerned.first().map(|number| &roots[*number])
                && concerned.iter().all(|number| roots[*number].is_assumed)
                && is_missing
                && !is_machines_fault(&problem)
            {
                let client = first
                    .installer
                    .client()
                    .map_or("another client".into(), |client| client.to_string());
                problem = problem.into_warning().about(format_args!("if {client} is used"));
            }
            if is_missing {
                incomplete.extend(concerned);
                report.missing.insert(problem.clone());
            }
            report.problems.insert(problem);
        }
        for (number, root) in roots.iter().enumerate() {
            let Start::Folder { path, kind } = &root.start else { continue };
            report.roots.push(RootReport {
                path: path.clone(),
                kind: *kind,
                client: root.installer.client(),
                default_origin: root.installer.default_origin.clone(),
                assumed: root.is_assumed,
                complete: !incomplete.contains(&number),
            });
        }
        report
    }
}

/// A path that leads nowhere is local too, but the fault is in the configuration that names it.
fn is_machines_fault(problem: &Problem) -> bool {
    let leads_nowhere = problem.io_error().is_none_or(|error| error.kind() == ErrorKind::NotFound);
    problem.class == Class::Machine || problem.class == Class::File && !leads_nowhere
}

fn blocks_an_install(problem: &Problem) -> bool {
    match problem.code {
        // The copy in the tree stays, and installs.
        Code::Replaced => false,
        Code::NotFollowed | Code::NotRedirected => true,
        _ => problem.is_error(),
    }
}
