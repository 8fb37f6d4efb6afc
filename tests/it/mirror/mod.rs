//! `mirror`, and the way across the air gap.

mod access;
mod air_gap;
mod closure;
mod faults;
mod modules;
mod origin;
mod providers;

use self::origin::Origin;
use crate::support::*;

const OPENTOFU: &str = "registry.opentofu.org";
const TERRAFORM: &str = "registry.terraform.io";

/// A sandbox whose CLI configuration leads `host` to a new origin.
fn start(host: &str) -> (Sandbox, Origin) {
    let sandbox = Sandbox::new();
    let origin = Origin::start(&sandbox, host);
    (sandbox, origin)
}

fn mirror(sandbox: &Sandbox, what: &str) -> Run {
    sandbox.linkspan(&format!("mirror {what} --tree tree"))
}

/// The file of a mirrored entry, relative to the sandbox.
fn entry(address: &str) -> String {
    format!("tree/{}.json", Tree::stem(address))
}

fn call(name: &str, source: &str, version: &str) -> String {
    let version =
        if version.is_empty() { "".into() } else { format!("  version = \"{version}\"\n") };
    format!("module \"{name}\" {{\n  source = \"{source}\"\n{version}}}\n")
}

/// Each line of `run` as `ADDRESS VERSION`, without the host if it is OpenTofu's.
fn added(run: &Run) -> Vec<String> {
    let line = |line: &str| line.split(' ').skip(1).take(2).collect::<Vec<_>>().join(" ");
    run.stdout.replace(&format!("{OPENTOFU}/"), "").lines().map(line).collect()
}

fn lock(address: &str, version: &str, hashes: &[String]) -> String {
    format!("provider \"{address}\" {{\n  version = \"{version}\"\n  hashes = {hashes:?}\n}}\n")
}

fn zh(release: &Release, platform: &str) -> String {
    format!("zh:{}", sha256(&release.files[&release.zip_name(platform)]))
}
