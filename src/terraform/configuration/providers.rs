//! The providers that a folder requires, and those that its blocks imply.

use std::collections::{BTreeMap, HashSet};

use super::constants::{Constants, pay_for_address};
use super::folder::Declared;
use super::{FileLine, Provider, Purpose, over_budget};
use crate::error::{Code, Problem};
use crate::model::Client;
use crate::terraform::hcl::{Attribute, Block, Budget, Expression, Step};

/// The longest address in quotes that is covered by what its block paid to be parsed.
const ORDINARY_NAME: usize = 64;

pub(super) fn implied(name: &str, file: &str, line: usize) -> Provider {
    Provider {
        name: name.to_owned(),
        source: match name {
            "terraform" => "terraform.io/builtin/terraform".to_owned(),
            _ => format!("hashicorp/{name}"),
        },
        constraints: Vec::new(),
        only_for: None,
        place: FileLine { file: file.to_owned(), line },
    }
}

pub(super) fn is_installed(provider: &Provider) -> bool {
    !provider.source.starts_with("terraform.io/builtin/")
}

pub(super) fn of(
    declared: &[Declared<'_>],
    purpose: Purpose,
    budget: &Budget,
    problems: &mut Vec<Problem>,
) -> Vec<Provider> {
    let mut providers: BTreeMap<String, Provider> = BTreeMap::new();
    for Declared { file, block, .. } in declared {
        let lists = block.blocks("required_providers").filter(|_| block.kind == "terraform");
        for entry in lists.flat_map(|list| &list.attributes) {
            providers.insert(entry.name.clone(), required(entry, file, purpose, budget, problems));
        }
    }
    for Declared { file, block, .. } in declared {
        let checked = block.blocks("data").filter(|_| block.kind == "check");
        for user in [block].into_iter().chain(checked) {
            let Some(name) = local_name(user, budget) else { continue };
            let provider =
                providers.entry(name).or_insert_with_key(|name| implied(name, file, user.line));
            let constraint = user.text("version").filter(|_| user.kind == "provider");
            let Some(constraint) = constraint else { continue };
            if purpose == Purpose::Install
                && let Err(stop) = pay_for_address(&constraint, budget)
            {
                let problem = over_budget("provider", user.label(0), &stop);
                problems.push(problem.in_file(file).on_line(user.line));
                continue;
            }
            provider.constraints.push(constraint.into_owned());
        }
    }
    if purpose == Purpose::Install {
        add_imported(declared, budget, &mut providers);
    }
    providers.into_values().filter(is_installed).collect()
}

fn required(
    entry: &Attribute,
    file: &str,
    purpose: Purpose,
    budget: &Budget,
    problems: &mut Vec<Problem>,
) -> Provider {
    let mut provider = implied(&entry.name, file, entry.line);
    let place = provider.place.clone();
    let mut text = |expression: &Expression| match purpose {
        Purpose::Document => expression.text().map(String::from),
        Purpose::Install => match Constants::none(budget).text(expression) {
            Ok((text, _)) => Some(text).filter(|text| !text.is_empty()),
            Err(stop) if stop.is_over_budget() => {
                problems.push(place.blame(over_budget("provider", &entry.name, &stop)));
                None
            }
            Err(_) => {
                let message = format!("provider {:?} has a computed source or version", entry.name);
                let fix = "write it out; clients take no reference in `required_providers`";
                problems.push(place.blame(Problem::warning(Code::NotFollowed, message).fix(fix)));
                None
            }
        },
    };
    let version = match &entry.value {
        Expression::Object(_) => entry.value.field("version"),
        alone => Some(alone),
    };
    provider.constraints.extend(version.and_then(&mut text));
    provider.source = entry.value.field("source").and_then(text).unwrap_or(provider.source);
    provider
}

/// OpenTofu takes a provider from every `import`. Terraform takes one only for a resource of
/// this module that has no block yet.
fn add_imported(
    declared: &[Declared<'_>],
    budget: &Budget,
    providers: &mut BTreeMap<String, Provider>,
) {
    let of_kind = |kind: &'static str| declared.iter().filter(move |each| each.block.kind == kind);
    let resources: HashSet<&[String]> =
        of_kind("resource").map(|each| each.block.labels.as_slice()).collect();
    for Declared { file, block, .. } in of_kind("import") {
        let target = names(block, "to", budget);
        let [.., r#type, _] = target.as_slice() else { continue };
        let Some(name) = chosen_name(block, r#type, budget) else { continue };
        let is_new = target.len() == 2 && !resources.contains(target.as_slice());
        let provider = providers.entry(name).or_insert_with_key(|name| Provider {
            only_for: Some(Client::Tofu),
            ..implied(name, file, block.line)
        });
        if is_new {
            provider.only_for = None;
        }
    }
}

/// The local name of the provider that a block needs.
fn local_name(block: &Block, budget: &Budget) -> Option<String> {
    match block.kind.as_str() {
        "provider" => Some(block.label(0).to_owned()).filter(|name| !name.is_empty()),
        "resource" | "data" | "ephemeral" | "action" => chosen_name(block, block.label(0), budget),
        _ => None,
    }
}

/// What the block's `provider` names, or else the start of the resource's type.
fn chosen_name(block: &Block, r#type: &str, budget: &Budget) -> Option<String> {
    let named = names(block, "provider", budget).into_iter().next();
    named.or(r#type.split('_').next().map(str::to_owned)).filter(|name| !name.is_empty())
}

/// The names in an attribute that is an address, without its keys. In JSON, and before Terraform
/// 0.12, an address is written inside a string.
fn names(block: &Block, attribute: &str, budget: &Budget) -> Vec<String> {
    let Some(Attribute { value, written, .. }) = block.attribute(attribute) else {
        return Vec::new();
    };
    let quoted = || {
        let address: String = serde_json::from_str(written).ok()?;
        // A file that was parsed may have left nothing for parsing, so evaluation pays for this.
        if address.len() > ORDINARY_NAME {
            budget.spend_each(address.len(), 32).ok()?;
        }
        Expression::parse(&address, &Budget::default()).ok()
    };
    match quoted().as_ref().unwrap_or(value) {
        Expression::Variable(root) => vec![root.clone()],
        Expression::Traversal(root, steps) => {
            let Expression::Variable(root) = &**root else { return Vec::new() };
            let dotted = steps.iter().filter_map(|step| match step {
                Step::Attribute(name) => Some(name),
                _ => None,
            });
            [root].into_iter().chain(dotted).cloned().collect()
        }
        _ => Vec::new(),
    }
}
