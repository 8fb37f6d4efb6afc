//! Which locations are read, and which parts of a URL are secret.

use super::*;

#[test]
fn a_repository_on_this_machine_is_a_warning_however_it_is_named() {
    let sandbox = Sandbox::new();
    for source in ["git::file:///elsewhere", "git::/elsewhere?ref=v1", "git::../up"] {
        tree_with(&sandbox, source);
        sandbox.linkspan("check tree --strict").fails("warning[local-repository]");
        sandbox.linkspan("check tree").ok();
    }
    sandbox.write(
        NET_FILE,
        json!({"repository": "/elsewhere", "versions": [{"version": "1.0.0"}]}).to_string(),
    );
    sandbox.linkspan("check tree --strict").fails("warning[local-repository]");
}

#[test]
#[ignore = "needs git"]
fn an_origin_cannot_name_a_repository_on_this_machine() {
    let site = Site::start();
    let repository = Repository::new(&site.sandbox, "private");
    repository.commit(&[("main.tf", MAIN)]);
    let local = format!("git::{}", repository.url);
    let answer = Response::new(200, "").with("X-Terraform-Get", &local);
    for location in [site.on("/page", move |_| answer.clone()), local, "git::private".to_owned()] {
        site.offer(&location);
        site.mirror().fails("error[local-repository]");
        assert!(!site.sandbox.path(&site.entry_file()).exists());
    }
}

#[test]
fn a_linked_source_with_a_secret_is_a_warning_that_does_not_repeat_it() {
    let sandbox = Sandbox::new();
    tree_with(&sandbox, "https://git.example.com/m.zip?private_token=hunter2");
    sandbox
        .linkspan("check tree --strict")
        .fails("a secret in `private_token`")
        .never_says("hunter2");
}

#[test]
fn a_token_in_the_path_of_a_service_reaches_neither_the_tree_nor_a_message() {
    let site = Site::under("/t/hunter2/v1/modules");
    site.offer("../../../../../../m.zip");
    site.mirror().fails("/***/m.zip").never_says("hunter2");
    site.file("/t/hunter2/m.zip", module_zip());
    site.mirror().ok().never_says("hunter2");
    assert!(!site.sandbox.read(&site.entry_file()).contains("hunter2"));
}
