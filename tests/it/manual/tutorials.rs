//! The README's commands and the two tutorials, run as they are printed.

use super::page::Page;
use super::terminal::Terminal;
use crate::support::*;

/// Stands in for the client's public registry and for a git host, with what the tutorial asks for.
fn internet(sandbox: &Sandbox, client: Client) -> Origin {
    let origin = Origin::start(sandbox, client.default_registry());
    origin.provider("hashicorp/random", "3.6.3");
    let repository = Repository::new(sandbox, "terraform-null-label").hosted();
    repository.release("0.25.0", &[("main.tf", "variable \"name\" {}\n")]);
    let location = format!("git::{}?ref=0.25.0", repository.url);
    origin.module_at("cloudposse/label/null", "0.25.0", &location);
    origin
}

/// Takes away the internet, and all that was downloaded from it outside the working folder.
fn cross_the_gap(sandbox: &Sandbox, internet: Origin) {
    drop(internet);
    for outside in ["terraform-null-label", "cache", "home/.terraform.d"] {
        sandbox.remove(outside);
    }
}

client_test!(the_readme_publishes_and_installs_the_example);
fn the_readme_publishes_and_installs_the_example(client: Client) {
    let sandbox = Sandbox::new();
    for (name, content) in files_in(&project("stacks-example")) {
        // Whoever has followed the README in this clone has left these behind.
        if !name.contains(".terraform") {
            sandbox.write(&format!("work/stacks-example/{name}"), content);
        }
    }
    let mut terminal = Terminal::open(&sandbox, client, "harbor.example.com");
    let readme = Page::read("README.md");
    terminal.follow(readme.blocks_under("Run a registry"));
    let module = "work/stacks-example/try/module/.terraform/modules/greeting/main.tf";
    assert!(sandbox.path(module).is_file());
    assert!(sandbox.path("work/stacks-example/try/provider/.terraform.lock.hcl").is_file());
}

client_test!(the_readme_crosses_an_air_gap);
fn the_readme_crosses_an_air_gap(client: Client) {
    let sandbox = Sandbox::new();
    let _internet = internet(&sandbox, client);
    sandbox.write("work/infra/main.tf", needing_provider("hashicorp/random", "3.6.3"));
    let mut terminal = Terminal::open(&sandbox, client, "harbor.internal");
    terminal.run(&format!("{} -chdir=infra init", client.program()));
    terminal.follow(Page::read("README.md").blocks_under("Cross an air gap"));
    assert!(terminal.output().contains(&format!("ok    infra ({})", client.program())));
    terminal.run("linkspan list oci://harbor.internal/tofu");
    assert!(terminal.output().contains(&format!("{}/hashicorp/random", client.default_registry())));
}

client_test!(the_tutorial_of_a_private_registry_works);
fn the_tutorial_of_a_private_registry_works(client: Client) {
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::open(&sandbox, client, "harbor.example.com");
    terminal.follow(&Page::read("docs/tutorial-private-registry.md").blocks);
    let lock_file = sandbox.read("work/private-registry/app/.terraform.lock.hcl");
    assert!(lock_file.contains("tofu.example.com/acme/demo"), "{lock_file}");
}

client_test!(the_tutorial_of_an_air_gap_works);
fn the_tutorial_of_an_air_gap_works(client: Client) {
    let sandbox = Sandbox::new();
    let internet = internet(&sandbox, client);
    let mut terminal = Terminal::open(&sandbox, client, "harbor.internal");
    let blocks = Page::read("docs/tutorial-air-gap.md").blocks;
    let crossing = blocks.iter().position(|block| block.heading.contains("Cross the gap")).unwrap();
    terminal.follow(&blocks[..crossing]);
    cross_the_gap(&sandbox, internet);
    terminal.follow(&blocks[crossing..]);
    let lock_file = |side| sandbox.read(&format!("work/{side}/infra/.terraform.lock.hcl"));
    assert_eq!(lock_file("inside"), lock_file("outside"));
    assert!(sandbox.path("work/inside/infra/.terraform/modules/label/main.tf").is_file());
}
