//! The search and documentation pages, served and exported.

mod browser;
mod documents;
mod exported;
mod private;
mod public_data;
mod served;

use serde_json::json;

use crate::support::*;

const NET: &str = "/browse/modules/acme/net/aws/";
const DEMO: &str = "/browse/providers/acme/demo/";

/// Adds a module version that is linked.
fn link(tree: &Tree, address: &str, version: &str) {
    tree.list(address, json!({"version": version}));
}

/// Entries that match `net` in every way that ranks, and more that fill a second page.
fn crowd(tree: &Tree) {
    for address in
        ["a/subnets/aws", "a/network/aws", "net/a/aws", "other.example/b/net/aws", "a/a/aws"]
    {
        link(tree, address, "1.0.0");
    }
    link(tree, "a/subnets/aws", "2.0.0");
    tree.edit("a/a/aws", |entry| entry["description"] = json!("Peers with a VNet <b>"));
    tree.edit("other.example/b/net/aws", |entry| entry["versions"][0]["source"] = json!("aws/1"));
    tree.write("mirrors/other.example/modules/b/b/net/aws/1/main.tf", "");
    (0..24).for_each(|number| link(tree, &format!("z/filler{number:02}/gcp"), "1.0.0"));
}

/// What a search for `net` finds in a small tree with a [`crowd`], best first.
const RANKED: [&str; 6] =
    ["acme/net/aws", "b/net/aws", "net/a/aws", "a/network/aws", "a/subnets/aws", "a/a/aws"];

/// A page without its tags.
fn words(html: &str) -> String {
    let text: String =
        html.split('<').map(|piece| piece.split_once('>').unwrap_or_default().1).collect();
    text.replace("&quot;", "\"").replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
}

/// The names in a page of results.
fn results(html: &str) -> Vec<String> {
    let names = html.split("<span class=\"name\"").skip(1);
    names.map(|rest| words(rest.split_once("</span>").unwrap().0)).collect()
}

#[track_caller]
fn assert_says(html: &str, phrases: &[&str]) {
    let text = words(html);
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in:\n{text}");
    }
}
