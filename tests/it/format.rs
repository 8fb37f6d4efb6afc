//! What users have stored stays readable, and what this project publishes stays current.

use crate::support::*;

#[test]
fn the_published_index_of_the_example_is_current() {
    let sandbox = Sandbox::new();
    Run::of(sandbox.command("check --strict").arg(project("stacks-example"))).ok();
    Run::of(sandbox.command("build").arg(project("stacks-example"))).ok();
    let (path, built) = (project("index/index.json"), sandbox.read("dist/index.json"));
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        std::fs::write(&path, &built).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), built, "run INSTA_UPDATE=always cargo test");
}
