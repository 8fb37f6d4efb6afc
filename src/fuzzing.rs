//! The entry points of the crate in `fuzz/`. A reader may refuse any input, but it must not panic,
//! hang or exhaust memory, and what it accepts must keep the promises that are asserted here.

use std::io::Cursor;

use crate::archive::Files;
use crate::entry::git::protocol::FetchRequest;
use crate::entry::provider::zip::hash_provider_zip;
use crate::kinds::devfile;
use crate::model::{Kind, text};
use crate::net::git_url::{self, GitUrl};
use crate::net::module_source::{self, ModuleSource};
use crate::terraform::cli_config;
use crate::terraform::configuration::source::{self, CallTarget};
use crate::terraform::configuration::{self, Configuration, lock};
use crate::terraform::constraint::Constraint;

pub type Reader = fn(&[u8]);

pub const READERS: [(&str, Reader); 6] = [
    ("archive", archive),
    ("cli-config", cli_configuration),
    ("git-request", git_request),
    ("hcl", hcl),
    ("source", source_address),
    ("yaml", yaml),
];

fn archive(input: &[u8]) {
    let _ = hash_provider_zip(Cursor::new(input));
    let Ok(files) = Files::unpack_package(Cursor::new(input)) else { return };
    for path in files.paths() {
        assert!(path.split('/').all(|part| !matches!(part, "" | "." | "..")), "{path:?} is unsafe");
        assert!(files.read(path).is_ok(), "{path:?} is listed but cannot be read");
    }
}

fn cli_configuration(input: &[u8]) {
    if let Ok(document) = text::decode(input) {
        let _ = cli_config::leaves(&document);
    }
}

fn git_request(input: &[u8]) {
    if let Ok(request) = FetchRequest::parse(input) {
        request.preamble();
    }
}

fn hcl(input: &[u8]) {
    for name in ["main.tf", "main.tf.json"] {
        Configuration::read([(name, input)]);
        Configuration::outline_within([(name, input)], &configuration::Budget::default());
    }
    let _ = configuration::test_calls("main.tftest.hcl", input, &configuration::Budget::default());
    let _ = lock::parse(lock::FILE_NAME, input);
    evaluate(&String::from_utf8_lossy(input));
}

/// A module's source is where an expression is worked out.
fn evaluate(expression: &str) {
    let file = format!("module \"a\" {{\n  source = {expression}\n}}\n");
    Configuration::read([("main.tf", file.as_bytes())]);
}

fn source_address(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    CallTarget::parse(&text);
    let _ = (ModuleSource::parse(&text), source::provider(&text));
    let _ = [Kind::Module, Kind::Provider].map(|kind| Constraint::parse(kind, &text));
    if let Some(repository) = GitUrl::parse(&text) {
        let _ = (repository.public(), repository.prefixes(), repository.spelled_name());
    }
    if let Some((first, second)) = text.split_once(' ') {
        git_url::submodule_url(first, second);
        module_source::with_subdir(first, Some(second));
    }
}

fn yaml(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    for document in devfile::tree::parse_yaml(text).into_iter().flatten() {
        document.json();
    }
    evaluate(&format!("jsonencode(yamldecode(<<END\n{text}\nEND\n))"));
}
