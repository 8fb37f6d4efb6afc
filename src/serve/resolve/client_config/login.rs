//! The `login.v1` service, as discovery and a `host` block describe it.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use crate::model::quote::literal;
use crate::model::{Hostname, quote};

pub const CLIENT_ID: &str = "terraform-cli";
/// The loopback ports that a client may wait for its code on.
pub const PORTS: RangeInclusive<u16> = 10000..=10010;
pub const AUTHORIZE_PATH: &str = "/login/authorize";
pub const TOKEN_PATH: &str = "/login/token";

/// `base` is the resolver's URL without a final slash. Empty makes URLs relative to the host's root.
pub fn service(base: &str) -> Value {
    json!({
        "client": CLIENT_ID,
        "grant_types": ["authz_code"],
        "authz": format!("{base}{AUTHORIZE_PATH}"),
        "token": format!("{base}{TOKEN_PATH}"),
        "ports": [PORTS.start(), PORTS.end()],
    })
}

/// The service in a `host` block, which takes the place of discovery.
pub(super) fn in_host_block(base: &str) -> String {
    let service = service(base);
    let fields = service.as_object().into_iter().flatten();
    let lines: String =
        fields.map(|(name, value)| format!("      {name:11} = {}\n", literal(value))).collect();
    format!("    \"login.v1\" = {{\n{lines}    }}\n")
}

/// Takes the place of `credentials` blocks, beside which clients refuse to log in.
pub(super) fn instructions(hosts: &[&Hostname]) -> String {
    let commands: String = hosts.iter().map(|host| format!("\n  tofu login {host}")).collect();
    quote::comment(&format!(
        "Log in to each host that your addresses name, with tofu or terraform:{commands}"
    ))
}
