//! The user's CLI configuration as one file, to which more can be added.
//!
//! A client that is given a file reads no other, so what the others say must be in it.

use serde_json::{Map, Value};

use super::{chosen_file, usual_files};
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::quote::literal;
use crate::model::{Client, quote};
use crate::system::text_file;

/// The blocks that have a label. Clients read the labelled ones first, and the last of those wins.
const LABELLED: [&str; 4] = ["credentials", "credentials_helper", "host", "oci_credentials"];

/// All that `client` would read, in HCL.
pub fn of(client: Client) -> Result<String> {
    let files = match chosen_file() {
        Some(file) => Vec::from_iter(file.exists().then_some(file)),
        None => usual_files(Some(client))?,
    };
    let mut merged = String::new();
    for file in files {
        let document = text_file::read(&file)?;
        match document.trim_start().starts_with('{') {
            true => merged += &from_json(&document).at(&file)?,
            false => merged += &document,
        }
        merged.push('\n');
    }
    Ok(merged)
}

fn from_json(document: &str) -> Result<String> {
    // The cause is left out, as it may quote a token.
    let top: Map<String, Value> = serde_json::from_str(document).map_err(|error| {
        Problem::error(Code::BadSyntax, "this is not valid JSON")
            .on_line(error.line())
            .fix("correct the file, or name another in TF_CLI_CONFIG_FILE")
    })?;
    let mut hcl = String::new();
    for (name, value) in &top {
        match value {
            Value::Object(blocks) if LABELLED.contains(&name.as_str()) => {
                for (label, body) in blocks {
                    item(&mut hcl, &format!("{name} {}", quote::cli_config(label)), body);
                }
            }
            _ => item(&mut hcl, &quote::cli_config(name), value),
        }
    }
    Ok(hcl)
}

fn item(hcl: &mut String, name: &str, value: &Value) {
    match value {
        Value::Null => {}
        Value::Object(fields) => {
            *hcl += &format!("{name} {{\n");
            fields.iter().for_each(|(name, value)| item(hcl, &quote::cli_config(name), value));
            *hcl += "}\n";
        }
        Value::Array(blocks) if blocks.first().is_some_and(Value::is_object) => {
            blocks.iter().for_each(|block| item(hcl, name, block));
        }
        plain => *hcl += &format!("{name} = {}\n", literal(plain)),
    }
}
