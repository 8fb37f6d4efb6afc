//! Packs devfile stacks and samples.

mod assets;
mod folder;
mod project;
mod sample;
mod stack;
mod version;

use std::collections::HashSet;
use std::path::Path;

use rayon::prelude::*;

use super::tree::{self as tree, Dates, Extra};
use crate::author::packing::Packed;
use crate::author::packing::packer::Packer;
use crate::error::{Code, OrNote, Problem, Result};
use crate::model::{Address, Element};

pub fn pack(packer: &Packer<'_>) -> Vec<Packed> {
    let root = &packer.tree.root;
    let mut problems: Vec<Problem> = Vec::new();
    let dates = or_noted(Dates::read(root), &mut problems);
    let folders = or_noted(tree::stack_folders(root, &mut problems), &mut problems);
    let mut extras = or_noted(tree::extras(root, &mut problems), &mut problems);
    let stacks = folders
        .par_iter()
        .map(|folder| packed(|problems| stack::pack(packer, folder, dates.as_ref(), problems)));
    let mut all: Vec<Packed> = stacks.collect();
    let mut taken: HashSet<Address> =
        all.iter().filter_map(|each| Some(each.element.as_ref()?.address.clone())).collect();
    extras.retain(|extra| {
        let is_new = taken.insert(extra.address.clone());
        if !is_new {
            problems.push(twice(extra));
        }
        is_new
    });
    all.par_extend(extras.into_par_iter().map(|extra| {
        packed(|problems| sample::pack(packer, extra, dates.as_ref(), problems).map(Some))
    }));
    all.push(Packed { element: None, problems });
    all
}

fn or_noted<T: Default>(result: Result<T>, problems: &mut Vec<Problem>) -> T {
    result.or_note(problems).unwrap_or_default()
}

fn packed(pack: impl FnOnce(&mut Vec<Problem>) -> Result<Option<Element>>) -> Packed {
    let mut problems: Vec<Problem> = Vec::new();
    let element = or_noted(pack(&mut problems), &mut problems);
    Packed { element, problems }
}

/// Reports a problem with a project, or with a file in it, on the line that names the project.
fn on_behalf(problem: Problem, subject: &str, file: &Path, line: usize) -> Problem {
    problem.unplaced().about(subject).in_file(file).on_line(line)
}

fn twice(Extra { address, file, line, .. }: &Extra) -> Problem {
    Problem::error(Code::Duplicate, format!("there is already a {} named {address}", address.kind))
        .fix("rename or remove one of them")
        .in_file(file)
        .on_line(*line)
}
