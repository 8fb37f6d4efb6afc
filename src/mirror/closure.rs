//! Follows registry modules into the modules that they call, mirroring each on the way.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::module::Module;
use super::needs::{Call, Needs};
use super::{Job, RootModule};
use crate::model::Address;
use crate::terraform::configuration::FileLine;

/// What each call needs. One that failed needs nothing.
pub(super) struct Closure(BTreeMap<Call, Needs>);

type Calls = BTreeMap<Call, Option<FileLine>>;

impl Closure {
    /// Goes level by level, with a thread a module, so that no two threads write one entry.
    pub fn follow(job: &Job<'_>, roots: &[RootModule]) -> Self {
        let mut found: BTreeMap<Call, Needs> = BTreeMap::new();
        let mut modules: BTreeMap<Address, (Module, Calls)> = BTreeMap::new();
        loop {
            let known = roots.iter().map(|root| &root.needs).chain(found.values());
            for (call, place) in known.flat_map(|needs| &needs.calls) {
                if !found.contains_key(call) {
                    let (_, pending) = modules.entry(call.module.address.clone()).or_default();
                    pending.entry(call.clone()).or_insert_with(|| place.clone());
                }
            }
            let follow = |(module, pending): &mut (Module, Calls)| {
                let each = |(call, place): (Call, Option<FileLine>)| {
                    let needs = module.follow(job, &call);
                    let needs = needs.map_err(|problem| job.blame(place.as_ref(), problem));
                    (call, needs.unwrap_or_default())
                };
                std::mem::take(pending).into_iter().map(each).collect::<Vec<_>>()
            };
            let level: Vec<_> = modules.par_iter_mut().flat_map(|(_, each)| follow(each)).collect();
            if level.is_empty() {
                return Self(found);
            }
            found.extend(level);
        }
    }

    /// The needs of `root` itself, and of all the modules below it.
    pub fn of<'a>(&'a self, root: &'a RootModule) -> Vec<&'a Needs> {
        let (mut all, mut pending) = (Vec::new(), vec![&root.needs]);
        let mut seen: BTreeSet<&Call> = BTreeSet::new();
        while let Some(needs) = pending.pop() {
            let calls = needs.calls.iter().filter(|(call, _)| seen.insert(call));
            pending.extend(calls.filter_map(|(call, _)| self.0.get(call)));
            all.push(needs);
        }
        all
    }
}
