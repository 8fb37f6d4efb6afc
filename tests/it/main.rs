//! Tests of the `linkspan` program, as users run it.
//!
//! Those that need other programs are ignored by plain `cargo test`; `scripts/test` runs them.
//! Those in a module named `public_data` also need `LINKSPAN_TEST_DATA`.

mod support;

mod devfile;
mod install;
mod mirror;
mod pages;
mod update;
