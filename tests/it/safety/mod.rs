//! Only what was meant is published, every input has a bound, and likely mistakes are named.

mod bounds;
mod cache;
mod locations;
mod mistakes;
mod output;
mod withheld;

use serde_json::json;

use crate::origins::{MAIN, Site, module_zip};
use crate::support::*;

const NET: &str = "acme/net/aws";
const NET_FILE: &str = "tree/modules/a/acme/net/aws.json";

/// A tree whose one module has one version, from `source`.
fn tree_with(sandbox: &Sandbox, source: &str) {
    sandbox
        .write(NET_FILE, json!({"versions": [{"version": "1.0.0", "source": source}]}).to_string());
}
