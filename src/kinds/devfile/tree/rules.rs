//! Checks that the parts of a devfile name each other correctly.

use std::collections::{BTreeMap, BTreeSet};

use super::yaml::Node;
use crate::error::{Code, Problem, Result};

/// The items of a list by name.
type Named = BTreeMap<String, Node>;

/// What a command does: its `exec`, `apply` or `composite`.
pub fn action(command: &Node) -> Result<Node> {
    let kinds = [command.get("exec")?, command.get("apply")?, command.get("composite")?];
    Ok(kinds.into_iter().find(|node| !node.is_null()).unwrap_or_default())
}

/// Every broken rule, or the first field that has the wrong shape.
pub fn check(top: &Node) -> Result<Vec<Problem>> {
    let mut problems: Vec<Problem> = Vec::new();
    let components = named(&top.get("components")?, "name", &mut problems)?;
    let commands = named(&top.get("commands")?, "id", &mut problems)?;
    named(&top.get("starterProjects")?, "name", &mut problems)?;
    problems.extend(second_defaults(top)?);
    problems.extend(cycle(&commands)?);
    // What a parent or a plugin brings in cannot be known without the network.
    let has_plugin = components.values().any(|each| has(each, "plugin"));
    if !has(top, "parent") && !has_plugin {
        problems.extend(references(top, &components, &commands)?);
    }
    Ok(problems)
}

fn has(node: &Node, key: &str) -> bool {
    node.get(key).is_ok_and(|value| !value.is_null())
}

/// Clients take command ids in any letter case.
fn id(node: &Node) -> Result<String> {
    Ok(node.word()?.to_lowercase())
}

fn named(list: &Node, key: &str, problems: &mut Vec<Problem>) -> Result<Named> {
    let mut all = Named::new();
    for item in list.items()? {
        let field = item.get(key)?;
        let name = field.required()?;
        let known_as = if key == "id" { id(&field)? } else { name.clone() };
        if let Some(first) = all.insert(known_as, item.clone()) {
            let message = format!("the {key} {name} is also used on line {}", first.line);
            problems.push(
                Problem::error(Code::Duplicate, message)
                    .fix("rename one of them")
                    .on_line(field.line),
            );
        }
    }
    Ok(all)
}

fn second_defaults(top: &Node) -> Result<Vec<Problem>> {
    let (mut kinds, mut problems) = (BTreeSet::new(), Vec::new());
    for command in top.get("commands")?.items()? {
        let group = action(command)?.get("group")?;
        let (kind, default) = (group.get("kind")?.word()?, group.get("isDefault")?);
        if default.flag()? && !kinds.insert(kind.clone()) {
            problems.push(
                Problem::error(
                    Code::TwoDefaults,
                    format!("the {kind} group has a default already"),
                )
                .fix("keep `isDefault: true` on one of its commands")
                .on_line(default.line),
            );
        }
    }
    Ok(problems)
}

fn parts(command: &Node) -> Result<Node> {
    command.get("composite")?.get("commands")
}

/// Sets aside commands whose parts are all set aside. What is left runs a command that runs itself.
fn cycle(commands: &Named) -> Result<Option<Problem>> {
    let mut waiting: BTreeMap<&String, BTreeSet<&String>> = BTreeMap::new();
    let mut users: BTreeMap<&String, Vec<&String>> = BTreeMap::new();
    for (name, command) in commands {
        let its = waiting.entry(name).or_default();
        for part in parts(command)?.items()? {
            let Some((part, _)) = commands.get_key_value(&id(part)?) else { continue };
            if its.insert(part) {
                users.entry(part).or_default().push(name);
            }
        }
    }
    let mut ready: Vec<&String> = commands.keys().filter(|name| waiting[name].is_empty()).collect();
    while let Some(done) = ready.pop() {
        waiting.remove(done);
        for user in users.remove(done).unwrap_or_default() {
            if waiting.get_mut(user).is_some_and(|its| its.remove(done) && its.is_empty()) {
                ready.push(user);
            }
        }
    }
    Ok(waiting.into_keys().next().map(|name| {
        Problem::error(Code::CommandCycle, format!("command {name} would never end"))
            .fix("keep composite commands from naming themselves, directly or through others")
            .on_line(commands[name].line)
    }))
}

fn references(top: &Node, components: &Named, commands: &Named) -> Result<Vec<Problem>> {
    let mut problems: Vec<Problem> = Vec::new();
    let mut component = |reference: Node, kinds: &[&str]| -> Result<()> {
        let fits = |node: &Node| kinds.iter().any(|kind| has(node, kind));
        let name = reference.required()?;
        if !components.get(&name).is_some_and(fits) {
            let known = components.iter().filter(|(_, node)| fits(node)).map(|(name, _)| name);
            let what =
                if let [kind] = kinds { format!("{kind} component") } else { "component".into() };
            problems
                .push(unknown(Code::UnknownComponent, &what, &name, known).on_line(reference.line));
        }
        Ok(())
    };
    let mut lists: Vec<Node> =
        top.get("events")?.fields()?.iter().map(|(_, list)| list.clone()).collect();
    for command in commands.values() {
        if has(command, "exec") {
            component(command.get("exec")?.get("component")?, &["container"])?;
        } else if has(command, "apply") {
            let kinds = ["container", "image", "kubernetes", "openshift"];
            component(command.get("apply")?.get("component")?, &kinds)?;
        }
        lists.push(parts(command)?);
    }
    for each in components.values() {
        for mount in each.get("container")?.get("volumeMounts")?.items()? {
            // `volume: {}` and a bare `volume:` both make one.
            let is_volume = |node: &&Node| {
                node.fields().is_ok_and(|all| all.iter().any(|(key, _)| &**key == "volume"))
            };
            let name = mount.get("name")?.required()?;
            if components.get(&name).filter(is_volume).is_none() {
                let known = components.iter().filter(|(_, node)| is_volume(node));
                let known = known.map(|(name, _)| name);
                problems.push(
                    unknown(Code::UnknownComponent, "volume", &name, known).on_line(mount.line),
                );
            }
        }
    }
    for list in &lists {
        for item in list.items()? {
            if !commands.contains_key(&id(item)?) {
                let problem =
                    unknown(Code::UnknownCommand, "command", &item.word()?, commands.keys());
                problems.push(problem.on_line(item.line));
            }
        }
    }
    Ok(problems)
}

fn unknown<'a>(
    code: Code,
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a String>,
) -> Problem {
    let problem = Problem::error(code, format!("there is no {what} named {name}"));
    match known.take(10).map(String::as_str).collect::<Vec<&str>>().as_slice() {
        [] => problem.fix("add it to the devfile"),
        known => problem.fix(format!("add it, or use one of: {}", known.join(", "))),
    }
}
