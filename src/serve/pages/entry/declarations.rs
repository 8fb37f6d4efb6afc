//! What a module's folder declares: its tables, and the block that calls it.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::frame::Section;
use crate::entry::module::docs::{Dependency, Folder, Input};
use crate::model::{Version, quote};
use crate::serve::pages::SiteUrls;
use crate::serve::pages::layout::table;
use crate::serve::pages::markup::{highlight, phrase};
use crate::serve::pages::place::join;

/// A type or a default that is longer than this starts folded.
const SHORT: usize = 28;

/// `pages` has the link to each of the module's folders.
pub(super) fn sections(
    place: &SiteUrls,
    path: &str,
    folder: &Folder,
    pages: &BTreeMap<String, String>,
) -> impl Iterator<Item = Section> + use<> {
    let outputs = html! {
        @for output in &folder.outputs { tr id={ "output-" (output.name) } {
            th scope="row" { (name(&output.name, output.sensitive)) }
            td.words { (phrase(output.description.as_deref().unwrap_or_default())) }
        } }
    };
    // Whether the registry has one depends on who asks, so a dependency links to a search.
    let provider = |source: &str| Some(place.search(source));
    let module = |source: &str| match source.starts_with('.') {
        true => pages.get(&join(path, source)?).cloned(),
        false => is_registry_address(source).then(|| place.search(source)),
    };
    let resources =
        html! { ul.names { @for each in &folder.resources { li { code { (each) } } } } };
    [
        Section::of("inputs", folder.inputs.len(), inputs(&folder.inputs)),
        Section::of("outputs", folder.outputs.len(), table(&["Name", "Description"], outputs)),
        Section::of(
            "providers",
            folder.providers.len(),
            dependencies(&folder.providers, &provider),
        ),
        Section::of("modules", folder.calls.len(), dependencies(&folder.calls, &module)),
        Section::of("resources", folder.resources.len(), resources),
    ]
    .into_iter()
    .flatten()
}

fn is_registry_address(source: &str) -> bool {
    let parts = source.split("//").next().unwrap_or_default().split('/').count();
    matches!(parts, 3 | 4) && !source.contains(['@', '?']) && !source.starts_with("github.com/")
}

/// It may wrap after each underscore.
fn name(name: &str, is_sensitive: bool) -> Markup {
    html! {
        code { @for piece in name.split_inclusive('_') { (piece) wbr; } }
        @if is_sensitive { " " span.tag { "sensitive" } }
    }
}

fn expression(text: &str) -> Markup {
    let first = text.lines().next().unwrap_or_default();
    html! {
        @if text.len() <= SHORT && first == text { code.value { (highlight("hcl", text)) } } @else {
            details.value {
                summary { code { (String::from_iter(first.chars().take(SHORT / 2))) "…" } }
                pre { code { (highlight("hcl", &outdented(text))) } }
            }
        }
    }
}

/// An expression's later lines still have the indentation of the block that it was written in.
fn outdented(text: &str) -> String {
    let last = text.lines().next_back().unwrap_or_default();
    let indentation = &last[..last.len() - last.trim_start().len()];
    text.replace(&format!("\n{indentation}"), "\n")
}

fn inputs(inputs: &[Input]) -> Markup {
    let (required, optional): (Vec<&Input>, Vec<&Input>) =
        inputs.iter().partition(|input| input.default.is_none());
    let rows = html! {
        @for input in required.into_iter().chain(optional) { tr id={ "input-" (input.name) } {
            th scope="row" { (name(&input.name, input.sensitive)) }
            td { (expression(input.kind.as_deref().unwrap_or("any"))) }
            td { @match &input.default {
                Some(default) => (expression(default)),
                None => { span.tag.required { "required" } }
            } }
            td.words { (phrase(input.description.as_deref().unwrap_or_default())) }
        } }
    };
    table(&["Name", "Type", "Default", "Description"], rows)
}

fn dependencies(all: &[Dependency], link: &dyn Fn(&str) -> Option<String>) -> Markup {
    let rows = html! {
        @for each in all { tr {
            th scope="row" { (name(&each.name, false)) }
            td { @match link(&each.source) {
                Some(link) => { a href=(link) { (each.source) } }
                None => (each.source),
            } }
            td { @if let Some(version) = &each.version { code.value { (version) } } }
        } }
    };
    table(&["Name", "Source", "Version"], rows)
}

/// A `module` block for the folder at `path`, laid out as `fmt` would.
pub(super) fn call(source: &str, path: &str, version: &Version, inputs: &[Input]) -> String {
    let named = if path.is_empty() { source.rsplit('/').nth(1) } else { path.rsplit('/').next() };
    let mut label = named.unwrap_or_default().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if !label.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
        label.insert(0, '_');
    }
    let source = if path.is_empty() { source.to_owned() } else { format!("{source}//{path}") };
    // A folder's name is someone else's text, and this is pasted into a configuration.
    let source = quote::hcl(&source);
    let mut block =
        format!("module \"{label}\" {{\n  source  = {source}\n  version = \"{version}\"\n");
    let is_name = |name: &str| name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
    let required = || inputs.iter().filter(|input| input.default.is_none() && is_name(&input.name));
    if let Some(width) = required().map(|input| input.name.chars().count()).max() {
        block += "\n  # Required inputs\n";
        block.extend(required().map(|input| {
            format!(
                "  {}{} = {}\n",
                input.name,
                " ".repeat(width - input.name.chars().count()),
                blank(input)
            )
        }));
    }
    block + "}\n"
}

/// An empty value of the input's type, for the reader to fill in.
fn blank(input: &Input) -> &'static str {
    match input.kind.as_deref().unwrap_or_default().split('(').next().unwrap_or_default().trim() {
        "string" => "\"\"",
        "number" => "0",
        "bool" => "false",
        "list" | "set" | "tuple" => "[]",
        "map" | "object" => "{}",
        _ => "null",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_is_valid_whatever_the_module_names_its_parts() {
        let input = |name: &str, kind: &str| Input {
            default: None,
            description: None,
            name: name.into(),
            sensitive: false,
            kind: Some(kind.into()),
        };
        let inputs = [input("a", "set(string)"), input("long", "string"), input("x\n}", "bool")];
        assert_eq!(
            call("h.example/a/b/c", "modules/2\"${x}", &"1.0.0".parse().unwrap(), &inputs),
            "module \"_2___x_\" {\n  source  = \"h.example/a/b/c//modules/2\\\"$${x}\"\n  \
             version = \"1.0.0\"\n\n  # Required inputs\n  a    = []\n  long = \"\"\n}\n"
        );
    }
}
