//! The command line. Each command has a file that parses, calls and prints.

mod activity;
mod add;
mod bootstrap;
mod build;
mod bump;
mod bundle;
mod cache;
mod check;
mod client_config;
mod diff;
mod exec;
mod export;
mod flags;
mod list;
mod loopback;
mod mirror;
mod progress;
mod propose;
mod pull;
mod push;
mod rehearse;
mod report;
mod serve;
mod sign;
mod verify;
mod withdraw;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use report::{Outcome, Stop};

/// Turns any OCI registry into an OpenTofu and Terraform registry, with no database.
///
/// A SOURCE is a tree, a build folder, a bundle file, or oci://HOST/PREFIX with an optional
/// @sha256:… to pin one index.
#[derive(Parser)]
#[command(name = "linkspan", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Pack a tree as OCI artifacts
    Build(build::Args),
    /// Publish a source to an OCI registry
    Push(push::Args),
    /// Run the resolver, which answers Terraform, OpenTofu, devfile clients and browsers
    Serve(serve::Args),
    /// Validate a tree, or judge a change to it
    Check(check::Args),
    /// Write the resolver's answers as a static site
    Export(export::Args),
    /// Copy the providers and modules that a configuration needs into a tree
    Mirror(mirror::Args),
    /// Write one file to carry across an air gap
    Bundle(bundle::Args),
    /// Prove that configurations install from a source alone, before it travels
    Rehearse(rehearse::Args),
    /// Run a command with its clients led to a source or a resolver
    Exec(exec::Args),
    /// Copy any source into a build folder
    Pull(pull::Args),
    /// Add a signature to a build folder, a bundle or a registry
    Sign(sign::Args),
    /// Check every digest, checksum and signature of a source
    Verify(verify::Args),
    /// Show what a source holds
    List(list::Args),
    /// List what one source adds to another, changes and drops
    Diff(diff::Args),
    /// Print the CLI configuration for a running resolver
    ClientConfig(client_config::Args),
    /// Add a provider or a module to a tree
    Add(add::Args),
    /// Add each entry's newly released versions to a tree
    Bump(bump::Args),
    /// Record in a tree that a version must no longer be installed
    Withdraw(withdraw::Args),
    /// Record in a tree that an entry or a version should no longer be used
    Deprecate(withdraw::Args),
    /// Open a pull request that adds this repository's new release to a registry
    Propose(propose::Args),
    /// Show the size of the download cache, or trim it
    Cache(cache::Args),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

/// Runs the command line on `arguments`, the first of which is the program's name.
///
/// The code is 0 on success, 1 on a failure or finding, and 2 on wrong usage. This starts its own
/// Tokio runtime, so it must not be called from inside one.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> ExitCode {
    let command = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli.command,
        Err(usage) => return report::usage(&usage),
    };
    let outcome = tokio::runtime::Runtime::new().map_err(Stop::from).and_then(|runtime| {
        let outcome = runtime.block_on(dispatch(command));
        // A stuck credential helper, or a refresh that is under way, must not hold up the exit.
        runtime.shutdown_background();
        outcome
    });
    report::finish(outcome)
}

async fn dispatch(command: Command) -> Outcome {
    match command {
        Command::Build(args) => build::run(args).await,
        Command::Push(args) => push::run(args).await,
        Command::Serve(args) => serve::run(args).await,
        Command::Check(args) => check::run(args).await,
        Command::Export(args) => export::run(args).await,
        Command::Mirror(args) => mirror::run(args).await,
        Command::Bundle(args) => bundle::run(args).await,
        Command::Rehearse(args) => rehearse::run(args).await,
        Command::Exec(args) => exec::run(args).await,
        Command::Pull(args) => pull::run(args).await,
        Command::Sign(args) => sign::run(args).await,
        Command::Verify(args) => verify::run(args).await,
        Command::List(args) => list::run(args).await,
        Command::Diff(args) => diff::run(args).await,
        Command::ClientConfig(args) => client_config::run(args).await,
        Command::Add(args) => add::run(args).await,
        Command::Bump(args) => bump::run(args).await,
        Command::Withdraw(args) => withdraw::run(withdraw::Action::Withdraw, args).await,
        Command::Deprecate(args) => withdraw::run(withdraw::Action::Deprecate, args).await,
        Command::Propose(args) => propose::run(args).await,
        Command::Cache(args) => cache::run(args).await,
        Command::Completions { shell } => {
            let mut script: Vec<u8> = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "linkspan", &mut script);
            report::print(String::from_utf8_lossy(&script).trim_end())
        }
    }
}
