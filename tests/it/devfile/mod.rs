//! Devfile stacks and samples.

mod build;
mod check;
mod client;
pub mod fixture;
mod outside;
mod public_data;
mod serve;
mod vendor;
mod withheld;
