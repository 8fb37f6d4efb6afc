//! `mirror`, and the way across the air gap.

mod access;
mod air_gap;
mod choices;
mod clients;
mod closure;
mod docs;
mod faults;
mod git;
mod git_history;
mod git_secrets;
mod import;
mod local_faults;
mod modules;
mod providers;
mod roots;
mod terragrunt;
mod withdrawn;

use crate::support::{Repository, Resolver};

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
    mirror_with(sandbox, what, &[])
}

/// Runs `mirror` with only git and these programs on PATH, since a client there is assumed.
fn mirror_with(sandbox: &Sandbox, what: &str, programs: &[&str]) -> Run {
    let folder = sandbox.path(&format!("path-{}", programs.join("-")));
    std::fs::create_dir_all(&folder).unwrap();
    let path = std::env::var_os("PATH").unwrap();
    let git = std::env::split_paths(&path).map(|each| each.join("git")).find(|git| git.exists());
    for name in programs.iter().chain(&["git"]) {
        let _ = std::os::unix::fs::symlink(git.as_ref().unwrap(), folder.join(name));
    }
    Run::of(sandbox.command(&format!("mirror {what} --tree tree")).env("PATH", folder))
}

/// A repository that the sandbox's git reaches as `host/path`, however that is spelled.
fn hosted(sandbox: &Sandbox, host: &str, path: &str) -> Repository {
    let folder = format!("file://{}/{host}/", sandbox.path("hosts").display());
    for start in [format!("https://{host}/"), format!("git@{host}:"), format!("ssh://git@{host}/")]
    {
        sandbox.run("git", &format!("config --global --add url.{folder}.insteadOf {start}")).ok();
    }
    Repository::new(sandbox, &format!("hosts/{host}/{path}.git"))
}

/// Bundles the tree, takes every origin away, and serves the bundle with git set up for it.
fn cross(sandbox: &Sandbox, flags: &str) -> Resolver {
    sandbox.linkspan("bundle tree --out registry.tar").ok();
    sandbox.linkspan("verify registry.tar").ok();
    for outside in ["hosts", "cache", "home/.terraform.d"] {
        let _ = std::fs::remove_dir_all(sandbox.path(outside));
    }
    let resolver = Resolver::start(sandbox, &format!("registry.tar {flags}"));
    let mut print = sandbox.command(&format!("client-config {} --git", resolver.url));
    let settings = Run::of(print.env("LINKSPAN_TOKEN", "all-of-it-0123456789")).ok().stdout;
    sandbox.write("home/.gitconfig", settings + "[transfer]\n\tfsckObjects = true\n");
    resolver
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
