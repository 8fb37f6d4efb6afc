//! What stacks need from outside, and what their clients would refuse.

use super::fixture::{devfile, stack};
use crate::support::{Registry, Sandbox};

/// Writes stacks that need one of everything. Gives what must be said of them.
fn needy_stacks(sandbox: &Sandbox) -> [&'static str; 11] {
    let components = "variables: {host: out.test}
parent: {uri: 'https://user:secret@{{host}}/parent.yaml'}
starterProjects: [{name: app, git: {remotes: {origin: 'https://out.test/app.git'}}}]
projects: [{name: lib, zip: {location: 'https://out.test/lib.zip'}}]
components:
  - {name: deploy, kubernetes: {uri: 'https://out.test/deploy.yaml'}}
  - {name: own, kubernetes: {uri: deploy.yaml}}
  - {name: build, image: {imageName: app, dockerfile: {uri: 'https://out.test/Dockerfile'}}}";
    let needy = |version| (version, devfile("go", version).replace("components:", components));
    stack(sandbox, "go", &["1.0.0", "2.0.0"].map(needy));
    for (name, parent) in [
        ("far", "id: go, registryUrl: 'https://registry.out.test'"),
        ("near", "id: go, version: 2.0.0"),
        ("lost", "id: go, version: 3.0.0"),
        ("orphan", "uri: parent.yaml"),
        ("child", "uri: ./base/parent.yaml"),
    ] {
        let text = format!("{}parent: {{{parent}}}\n", devfile(name, "1.0.0"));
        sandbox.write(&format!("tree/stacks/{name}/devfile.yaml"), text);
    }
    let parent = devfile("base", "7.0.0") + "parent: {uri: 'https://out.test/root.yaml'}";
    sandbox.write("tree/stacks/child/base/parent.yaml", parent);
    [
        "stack go 2.0.0, 1.0.0: project app, https://out.test/app.git",
        "--vendor",
        ": parent, https://out.test/parent.yaml",
        ": project lib, https://out.test/lib.zip",
        ": manifests of deploy, https://out.test/deploy.yaml",
        ": Dockerfile of build, https://out.test/Dockerfile",
        "stack far 1.0.0: parent, the stack go at https://registry.out.test",
        "stack lost 1.0.0: parent, the stack go 3.0.0, which this registry lacks",
        "stack orphan 1.0.0: parent, parent.yaml, which is not in the stack",
        "stack child 1.0.0: parent, https://out.test/root.yaml",
        "\n    images.test/go:7.0.0",
    ]
}

#[test]
#[ignore = "needs a registry"]
fn bundle_and_push_name_all_that_a_stack_needs_from_outside() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let needs = needy_stacks(&sandbox);
    for command in [
        "bundle tree --out stacks.tar".to_owned(),
        format!("push tree {} --dry-run", registry.tofu()),
        format!("push stacks.tar {}", registry.tofu()),
        format!("bundle {} --out again.tar --allow-linked", registry.tofu()),
    ] {
        let mut run = sandbox.linkspan(&command).ok();
        for need in needs {
            run = run.says(need);
        }
        run.never_says("secret").never_says("stack near 1.0.0").never_says("manifests of own");
    }
}

#[test]
fn a_parent_that_is_its_own_parent_does_not_stop_a_bundle() {
    let sandbox = Sandbox::new();
    for name in ["devfile.yaml", "parent.yaml"] {
        let text = devfile("go", "1.0.0") + "parent: {uri: parent.yaml}";
        sandbox.write(&format!("tree/stacks/go/{name}"), text);
    }
    sandbox.linkspan("bundle tree --out stacks.tar").ok().says("1 container image");
}

#[test]
fn a_version_that_the_devfile_schema_refuses_is_a_warning() {
    let sandbox = Sandbox::new();
    let path = "tree/stacks/go/devfile.yaml";
    let with = |version: &str| devfile("go", "1.0.0").replacen("1.0.0", version, 1);
    for version in ["1.10", "'1.10'", "1.0.0-RC1"] {
        sandbox.write(path, with(version));
        sandbox.linkspan("check tree").ok().says("devfile.yaml:4: odo refuses");
        sandbox.linkspan("check tree --strict").exits(1);
    }
    sandbox.write(path, with("1.10.0").replace("2.2.0", "2.2"));
    sandbox.linkspan("check tree").ok().says("devfile.yaml:1: odo refuses");
    sandbox.write(path, with("1.10.0-rc.1+B2"));
    sandbox.linkspan("check tree --strict").ok();
}

#[test]
fn both_names_of_a_devfile_give_the_same_stack() {
    let sandbox = Sandbox::new();
    sandbox.write("plain/stacks/go/devfile.yaml", devfile("go", "1.0.0"));
    sandbox.write("hidden/stacks/go/.devfile.yaml", devfile("go", "1.0.0"));
    let digest = |tree: &str| sandbox.linkspan(&format!("build {tree}")).digest();
    assert_eq!(digest("hidden"), digest("plain"));
}
