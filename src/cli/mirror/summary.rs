//! What `mirror` prints at its end.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use crate::cli::report::{self, Outcome};
use crate::error::Problem;
use crate::mirror::discover::RootKind;
use crate::mirror::{Report, Request};
use crate::model::Address;
use crate::model::text::count;

/// What was brought goes to standard output, and the rest to standard error.
pub fn print(request: &Request, found: &Report) -> Outcome {
    let versions = found.added.iter().map(|((address, version), platforms)| {
        let platforms: String = platforms.iter().map(|platform| format!(" {platform}")).collect();
        format!("{} {address} {version}{platforms}", address.kind)
    });
    let refs = found
        .added_refs
        .iter()
        .map(|((address, name), commit)| format!("{} {address} {name} {commit}", address.kind));
    let docs = found.documented.iter().map(|((address, version), pages)| {
        format!("docs {address} {version} {}", count(*pages, "page"))
    });
    let printed = versions.chain(refs).chain(docs).try_for_each(report::print_line);

    // Each warning is something to see to before crossing, so none is folded into a count. One
    // that many places share is explained once, and the list below has all of its places.
    let mut explained: BTreeSet<&str> = BTreeSet::new();
    let (errors, warnings): (Vec<&Problem>, Vec<&Problem>) =
        found.problems.iter().partition(|each| each.is_error());
    for problem in warnings.iter().chain(&errors) {
        if problem.is_error()
            || !found.missing.contains(problem)
            || explained.insert(&problem.message)
        {
            report::note(report::labelled(problem));
        }
    }
    print_roots(request, found);
    if !found.signed.is_empty() {
        report::note(format_args!(
            "Signed {} with your key.",
            count(found.signed.len(), "version")
        ));
    }
    print_totals(found, errors.len());
    if !found.missing.is_empty() {
        report::note(format_args!(
            "{} will not install inside:",
            count(found.missing.len(), "thing")
        ));
        found
            .missing
            .iter()
            .for_each(|problem| report::note(format_args!("    {}", problem.headline())));
    }
    printed
}

fn print_roots(request: &Request, found: &Report) {
    let paths = |kind: RootKind| {
        found
            .roots
            .iter()
            .filter(|root| root.kind == kind)
            .map(|root| &root.path)
            .collect::<BTreeSet<_>>()
            .len()
    };
    let kinds = [
        (RootKind::Root, "root"),
        (RootKind::Unit, "Terragrunt unit"),
        (RootKind::Stack, "Terragrunt stack"),
    ];
    let counts: Vec<String> = kinds
        .into_iter()
        .filter(|(kind, _)| paths(*kind) > 0)
        .map(|(kind, noun)| count(paths(kind), noun))
        .collect();
    let incomplete: BTreeSet<&Path> =
        found.roots.iter().filter(|root| !root.complete).map(|root| &*root.path).collect();
    match incomplete.len() {
        _ if counts.is_empty() => {}
        0 => report::note(format_args!("Found {}.", counts.join(", "))),
        number => report::note(format_args!(
            "Found {}; something is missing for {number}.",
            counts.join(", ")
        )),
    }
    for (folder, number) in &request.left_out {
        report::note(format_args!(
            "Left out {} below {}; pass --recursive to mirror those too.",
            count(*number, "root"),
            folder.display()
        ));
    }
    if !request.assumed.is_empty() {
        let clients: Vec<String> =
            request.assumed.iter().map(|(client, reason)| format!("{client} ({reason})")).collect();
        report::note(format_args!("Assumed {}; choose with --client.", clients.join(" and ")));
    }
}

fn print_totals(found: &Report, errors: usize) {
    let refs = match found.added_refs.len() {
        0 => String::new(),
        number => format!(" and {}", count(number, "git ref")),
    };
    let errors = if errors == 0 { String::new() } else { format!("; {}", count(errors, "error")) };
    let (versions, kept) =
        (count(found.added.len(), "version"), found.kept.len() + found.kept_refs.len());
    report::note(format_args!("Mirrored {versions}{refs}; {kept} already there{errors}."));
}

pub fn print_json(request: &Request, found: &Report, ok: bool) -> Outcome {
    let item = |address: &Address, mut fields: Value| {
        fields["type"] = json!(address.kind);
        fields["address"] = json!(address.to_string());
        fields
    };
    let added = found.added.iter().map(|((address, version), platforms)| {
        item(address, json!({"version": version, "platforms": platforms}))
    });
    let added_refs = found
        .added_refs
        .iter()
        .map(|((address, name), commit)| item(address, json!({"ref": name, "commit": commit})));
    let kept =
        found.kept.iter().map(|(address, version)| item(address, json!({"version": version})));
    let signed =
        found.signed.iter().map(|(address, version)| item(address, json!({"version": version})));
    let kept_refs =
        found.kept_refs.iter().map(|(address, name)| item(address, json!({"ref": name})));
    let docs = found.documented.iter().map(|((address, version), pages)| {
        item(address, json!({"version": version, "pages": pages}))
    });
    let result = json!({
        "ok": ok,
        "roots": found.roots,
        "left_out": request.left_out.iter().map(|(_, number)| number).sum::<usize>(),
        "assumed_clients": request.assumed,
        "added": added.chain(added_refs).collect::<Vec<Value>>(),
        "kept": kept.chain(kept_refs).collect::<Vec<Value>>(),
        "signed": signed.collect::<Vec<Value>>(),
        "docs": docs.collect::<Vec<Value>>(),
        "missing": found.missing,
        "problems": found.problems,
    });
    report::print(format_args!("{result:#}"))
}
