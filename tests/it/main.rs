//! Tests of the `linkspan` program, as users run it.
//!
//! Those that need other programs are ignored by plain `cargo test`; `scripts/test` runs them.
//! Those that install with a client are made by `client_test!`, once for each client.
//! Those in a module named `public_data` also need `LINKSPAN_TEST_DATA`.

mod newer_index;
mod oci_client;
mod support;

mod annotations;
mod arrival;
mod audit;
mod build;
mod bundle;
mod check;
mod concurrent;
mod deployment;
mod devfile;
mod directory;
mod export;
mod format;
mod gitea;
mod helm;
mod inside;
mod install;
mod interruptions;
mod manual;
mod mirror;
mod oci_install;
mod ordinary_files;
mod origins;
mod outages;
mod pages;
mod private;
mod public_data;
mod pull_through;
mod push;
mod ranges;
mod refusals;
mod registries;
mod release;
mod safety;
mod serve;
mod sign_in;
mod signals;
mod signatures;
mod signing;
mod strangers;
mod syntax;
mod update;
mod withdraw;
mod zot;
