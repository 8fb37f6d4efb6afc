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
mod help;
mod list;
mod loopback;
mod man_pages;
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

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::system::{descriptors, signals};
use report::{Outcome, Stop};

/// Linkspan turns any OCI registry into an OpenTofu and Terraform registry.
#[derive(Parser)]
#[command(name = "linkspan", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

// `help::JOBS` says where each of these is listed.
#[derive(Subcommand)]
enum Command {
    /// Pack a tree into a build folder of OCI artifacts
    Build(build::Args),
    /// Publish a source to an OCI registry
    Push(push::Args),
    /// Run the resolver, which answers clients and browsers
    Serve(Box<serve::Args>),
    /// Validate a tree, or judge a change to it
    Check(check::Args),
    /// Write the resolver's answers as a static site
    Export(export::Args),
    /// Copy what your configurations need into a tree
    Mirror(mirror::Args),
    /// Write a source as one file, to carry across an air gap
    Bundle(bundle::Args),
    /// Prove that configurations install from a source alone
    Rehearse(rehearse::Args),
    /// Run a command that installs from a source or a resolver
    Exec(exec::Args),
    /// Copy a source into a build folder
    Pull(pull::Args),
    /// Sign the index of a build folder, a bundle or a registry
    Sign(sign::Args),
    /// Check every digest, checksum and signature of a source
    Verify(verify::Args),
    /// Show what a source holds
    List(list::Args),
    /// Show what one source adds to another, changes and drops
    Diff(diff::Args),
    /// Print the settings that lead clients to a running resolver
    ClientConfig(client_config::Args),
    /// Add a provider or a module to a tree
    Add(add::Args),
    /// Add the newly released versions of a tree's entries
    Bump(bump::Args),
    /// Record in a tree that a version must no longer be installed
    Withdraw(withdraw::Args),
    /// Record in a tree that an entry or a version is deprecated
    Deprecate(withdraw::Args),
    /// Open a pull request that adds new releases to a registry
    Propose(propose::Args),
    /// Show the size of the download cache, or trim it
    Cache(cache::Args),
    /// Print a shell's completion script
    Completions {
        /// Print the script for this shell
        shell: clap_complete::Shell,
    },
    /// Write a manual page for each command
    ManPages(man_pages::Args),
}

/// The definition of the whole command line, with its help.
fn definition() -> clap::Command {
    help::arrange(Cli::command())
}

/// Runs the command line on `arguments`, the first of which is the program's name.
///
/// The code is 0 on success, 1 on a failure or finding, and 2 on wrong usage. This starts its own
/// Tokio runtime, so it must not be called from inside one.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> ExitCode {
    parse_and_run(definition(), arguments.into_iter().map(Into::into).collect())
}

/// Like [`run`], for the program itself: it handles the process's signals, and has `commit` in the
/// answer to `--version`.
///
/// The program passes its commit in, so that a new commit does not recompile the library.
#[doc(hidden)]
pub fn run_at_commit(
    commit: &str,
    arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>,
) -> ExitCode {
    if let Err(error) = signals::watch() {
        return report::finish(Err(error.into()));
    }
    let version: &str = format!("{} (commit {commit})", env!("CARGO_PKG_VERSION")).leak();
    parse_and_run(definition().version(version), arguments.into_iter().map(Into::into).collect())
}

/// This must not be generic. If it were, the asynchronous code of every command would be compiled
/// into the caller's crate, and `main.rs` is compiled again at each commit.
fn parse_and_run(definition: clap::Command, arguments: Vec<OsString>) -> ExitCode {
    let matches = definition.try_get_matches_from(arguments);
    let command = match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => cli.command,
        Err(usage) => return report::usage(&usage),
    };
    // The user's own command must get the user's own limit.
    if !matches!(command, Command::Exec(_)) {
        descriptors::raise_limit();
    }
    let outcome = tokio::runtime::Runtime::new().map_err(Stop::from).and_then(|runtime| {
        let outcome = runtime.block_on(dispatch(command));
        // A stuck credential helper, or a refresh that is under way, must not hold up the exit.
        runtime.shutdown_background();
        outcome
    });
    signals::finish();
    report::finish(outcome)
}

async fn dispatch(command: Command) -> Outcome {
    match command {
        Command::Build(args) => build::run(args).await,
        Command::Push(args) => push::run(args).await,
        Command::Serve(args) => serve::run(*args).await,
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
        Command::ManPages(args) => man_pages::run(args, definition()),
    }
}
