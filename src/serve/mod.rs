//! The resolver: answers the registry protocols, and shows pages, from what stores hold.

pub mod pages;
pub mod resolve;
pub mod server;
