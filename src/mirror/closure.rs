//! Follows modules into the modules that they call, mirroring each on the way.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::Job;
use super::module::{self, Module};
use super::needs::{Call, GitSource, Needs, Target, placed};
use crate::error::Problem;
use crate::model::Address;

/// What each call needs.
pub(super) struct Closure(BTreeMap<Call, Needs>);

impl Closure {
    /// Goes level by level, with a thread a module, so that no two threads write one entry.
    pub fn follow(job: &Job<'_>, roots: &[Needs]) -> Self {
        let mut found: BTreeMap<Call, Needs> = BTreeMap::new();
        let mut modules: BTreeMap<Address, (Module, Vec<Call>)> = BTreeMap::new();
        loop {
            let calls = roots.iter().chain(found.values()).flat_map(|needs| &needs.calls);
            let new: BTreeSet<&Call> =
                calls.map(|(call, _)| call).filter(|call| !found.contains_key(call)).collect();
            if new.is_empty() {
                return Self(found);
            }
            let mut repositories: Vec<(Call, GitSource)> = Vec::new();
            let mut archives: Vec<(Call, String)> = Vec::new();
            for call in new {
                match &call.target {
                    Target::Registry(module, _) => {
                        modules.entry(module.address.clone()).or_default().1.push(call.clone())
                    }
                    Target::Git(source) => repositories.push((call.clone(), source.clone())),
                    Target::Archive(source) => archives.push((call.clone(), source.clone())),
                }
            }
            let from_registries = modules
                .par_iter_mut()
                .flat_map_iter(|(_, (module, calls))| module.follow(job, std::mem::take(calls)));
            let from_archives = archives.into_par_iter().map(|(call, source)| {
                let needs = module::read_archive(job, &source, &call).unwrap_or_else(Needs::from);
                (call, needs)
            });
            let (level, from_git) = rayon::join(
                || from_registries.chain(from_archives).collect::<Vec<(Call, Needs)>>(),
                || job.repositories.follow(job, repositories),
            );
            found.extend(level.into_iter().chain(from_git));
        }
    }

    /// The needs of a root itself and of all the modules below it, and their problems.
    pub fn of<'a>(&'a self, root: &'a Needs) -> (Vec<&'a Needs>, Vec<Problem>) {
        let (mut all, mut problems) = (vec![root], root.problems.clone());
        let mut seen: BTreeSet<&Call> = BTreeSet::new();
        let mut next: usize = 0;
        while let Some(caller) = all.get(next).copied() {
            for (call, place) in &caller.calls {
                let Some(needs) = self.0.get(call) else { continue };
                problems.extend(
                    needs.problems.iter().map(|problem| placed(problem.clone(), place.as_ref())),
                );
                if seen.insert(call) {
                    all.push(needs);
                }
            }
            next += 1;
        }
        (all, problems)
    }
}
