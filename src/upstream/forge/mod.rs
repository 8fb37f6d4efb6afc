//! The services that host repositories and their releases.

pub mod github;
