//! The images, and the bootstrap that the index image makes.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::*;

#[test]
#[ignore = "needs a registry"]
fn a_bootstrap_fills_the_registry_and_an_older_one_leaves_it_alone() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    sandbox.linkspan("build tree --out older").ok();
    tree.module("acme/net/aws", "2.0.0");
    tree.module("acme/net/aws", "3.0.0");
    sandbox.linkspan("build tree --out withdrawn").ok();
    let first = Resolver::start(
        &sandbox,
        &format!("{} --bootstrap withdrawn --single-repository", registry.tofu()),
    );
    assert_eq!(first.versions("acme/net/aws").len(), 3);
    tree.drop_version("acme/net/aws", "3.0.0");
    sandbox.linkspan(&format!("push tree {} --prune", registry.tofu())).ok();
    for (source, logged) in
        [("tree", "bootstrapped"), ("older", "would drop"), ("withdrawn", "replaced this index")]
    {
        let resolver =
            Resolver::start(&sandbox, &format!("{} --bootstrap {source}", registry.tofu()));
        eventually(logged, || resolver.log().contains(logged));
        assert_eq!(resolver.versions("acme/net/aws"), ["2.0.0", "1.0.0"]);
    }
    sandbox.linkspan("serve tree --bootstrap older").exits(2);
}

/// Runs a line of shell with this process's own environment, which says where Docker is.
fn shell(line: &str) -> Run {
    Run::of(Command::new("sh").args(["-ec", line]).current_dir(project("")))
}

/// Runs a line of shell when it is dropped.
struct Cleanup(String);

impl Drop for Cleanup {
    fn drop(&mut self) {
        shell(&self.0);
    }
}

/// Stands in for the Rust image, which cannot be pulled without the internet. Its `cargo` puts the
/// program under test where the real one would put the program that it compiled.
fn import_toolchain(sandbox: &Sandbox, name: &str) {
    let cargo = sandbox.write(
        "root/usr/local/bin/cargo",
        "#!/bin/sh -e\ntest -f Cargo.lock -a -f src/main.rs\ncp /built /usr/local/bin/linkspan\n",
    );
    std::fs::set_permissions(cargo, std::fs::Permissions::from_mode(0o755)).unwrap();
    let (root, program) =
        (sandbox.path("root").display().to_string(), env!("CARGO_BIN_EXE_linkspan"));
    shell(&format!(
        "tools='/bin/sh /bin/bash /bin/cp /bin/grep /bin/mkdir'
         cp --parents -L -t {root} $tools /usr/bin/ldd /etc/ssl/certs/ca-certificates.crt \
           $(ldd $tools {program} | grep -o '\\s/[^ ]*' | sort -u)
         mkdir {root}/tmp; cp {program} {root}/built
         tar -C {root} -c . | docker import -c 'ENV PATH=/usr/local/bin:/usr/bin:/bin' - {name}"
    ))
    .ok();
}

client_test!(the_docker_images_run_beside_a_registry_container);
fn the_docker_images_run_beside_a_registry_container(client: Client) {
    let sandbox = Sandbox::new();
    let name = format!("linkspan-test-{}-{}", std::process::id(), client.program());
    let _images = Cleanup(format!("docker rmi {name}:index {name}:program {name}:rust"));
    import_toolchain(&sandbox, &format!("{name}:rust"));
    for target in ["program", "index"] {
        shell(&format!("docker build --force-rm --build-arg RUST_IMAGE={name}:rust --target {target} -t {name}:{target} .")).ok();
        assert_eq!(
            shell(&format!("docker inspect -f '{{{{.Config.User}}}}' {name}:{target}")).stdout,
            "65532:65532\n"
        );
    }

    let compose = format!(
        "export REGISTRY_IMAGE=$LINKSPAN_TEST_REGISTRY_IMAGE LINKSPAN_IMAGE={name}:index LINKSPAN_PORT=
         $(command -v docker-compose || echo docker compose) -p {name} -f deploy/compose.yaml"
    );
    let _containers = Cleanup(format!("{compose} down --volumes --timeout 1"));
    shell(&format!("{compose} up --detach --no-build")).ok();
    let url =
        format!("http://{}", shell(&format!("{compose} port linkspan 8080")).ok().stdout.trim());
    eventually("the index image is ready", || {
        Request::new("GET", &format!("{url}/readyz"))
            .try_send()
            .is_ok_and(|answer| answer.status == 200)
    });

    let settings = sandbox.linkspan(&format!("client-config {url}")).ok().stdout;
    client
        .workdir(
            &sandbox,
            &settings,
            &needing_provider("registry.example.com/example/hello", "1.0.0"),
        )
        .init()
        .ok()
        .says("signed");
    let verify = format!(
        "docker run --rm --network {name}_default {name}:program verify oci://registry:5000/tofu --plain-http"
    );
    assert_eq!(
        shell(&verify).digest(),
        Run::of(sandbox.command("build").arg(project("stacks-example"))).digest()
    );
}
