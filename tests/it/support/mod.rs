//! What the tests are made of. All servers listen on loopback, and stop when they are dropped.

mod api_server;
mod certificate;
mod chromium;
mod client;
mod docker;
mod git;
mod git_server;
mod gitea;
mod http;
mod mock;
mod nginx;
mod origin;
mod registry;
mod release;
mod resolver;
mod sandbox;
mod tree;
mod tunnel;

use std::path::PathBuf;
use std::time::{Duration, Instant};

pub use api_server::ApiServer;
pub use certificate::Certificate;
pub use chromium::{Chromium, DOWN, ENTER};
pub(crate) use client::client_test;
pub use client::{Client, needing, needing_provider};
pub use docker::{Cleanup, Images, docker_name, shell};
pub use git::Repository;
pub use git_server::GitServer;
pub use gitea::Gitea;
pub use http::{Request, Response, get};
pub use mock::{Mock, Reply};
pub use nginx::Nginx;
pub use origin::Origin;
pub use registry::{Registry, is_for_lock, refusal};
pub use release::{Key, Release, host_platform, noise, sha256, zip};
pub use resolver::Resolver;
pub use sandbox::{Run, Sandbox, files_in};
pub use tree::Tree;
pub use tunnel::Tunnel;

/// Waits for something that must happen soon. The deadline only keeps a failure from hanging.
#[track_caller]
pub fn eventually(what: &str, mut happened: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !happened() {
        assert!(Instant::now() < deadline, "never happened: {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Asserts that there is at least one item, and that `holds` is true of each.
#[track_caller]
pub fn assert_each<T>(items: impl IntoIterator<Item = T>, holds: impl Fn(T) -> bool) {
    let results: Vec<bool> = items.into_iter().map(holds).collect();
    assert!(!results.is_empty(), "there is nothing to check");
    assert_eq!(results.iter().position(|result| !result), None, "the position that fails");
}

/// A file or folder of this project.
pub fn project(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// One of the unpacked public data sets under `LINKSPAN_TEST_DATA`.
pub fn public_data(name: &str) -> PathBuf {
    let folder = std::env::var_os("LINKSPAN_TEST_DATA").expect("LINKSPAN_TEST_DATA is not set");
    let path = PathBuf::from(folder).join(name);
    assert!(path.is_dir(), "{} is missing", path.display());
    path
}
