//! `linkspan exec`

use std::process::Stdio;

use super::*;

fn exec(sandbox: &Sandbox, folder: &str, registry: &str, command: &str) -> std::process::Command {
    let mut exec = sandbox.command(&format!("exec {registry} -- {command}"));
    exec.current_dir(sandbox.path(folder)).env("CHECKPOINT_DISABLE", "1");
    exec
}

client_test!(a_bundle_or_a_private_resolver_is_all_that_a_command_needs);
fn a_bundle_or_a_private_resolver_is_all_that_a_command_needs(client: Client) {
    let (sandbox, host) = (Sandbox::new(), client.default_registry());
    mirrored(&sandbox, host);
    bundle(&sandbox);
    sandbox.write("tokens", "all-of-it-0123456789");
    let resolver = Resolver::start(&sandbox, "registry.tar --token-file tokens");

    // The user's other registry needs both of their files, and what they say of ours is stale.
    Tree::new(&sandbox, "other").module("team/db/aws", "1.0.0");
    sandbox.write("other-tokens", "their-own-0123456789");
    let other = Resolver::start(&sandbox, "other --token-file other-tokens");
    let block = |host: &str, url: &str| {
        format!(
            "host \"{host}\" {{\n  services = {{ \"modules.v1\" = \"{url}/v1/modules/\" }}\n}}\n"
        )
    };
    sandbox.write(
        "home/.terraformrc",
        block("other.example.com", &other.url) + &block(host, "http://127.0.0.1:9"),
    );
    let tokens = json!({"credentials": {"other.example.com": {"token": "their-own-0123456789"}, host: {"token": "stale"}}});
    sandbox.write("home/.terraform.d/credentials.tfrc.json", tokens.to_string());
    sandbox.write("home/.gitconfig", "[user]\n\tname = kept\n[url \"ssh://git@github.com/\"]\n\tinsteadOf = https://github.com/\n");
    let home = files_in(&sandbox.path("home"));

    for (folder, registry) in [("file", "../registry.tar"), ("url", &resolver.url)] {
        let run = |command: &str| {
            let mut exec = exec(&sandbox, folder, registry, command);
            Run::of(
                exec.env("LINKSPAN_TOKEN", "all-of-it-0123456789")
                    .env("TG_TF_PATH", client.program()),
            )
            .ok()
        };
        sandbox.write(
            &format!("{folder}/main.tf"),
            configuration() + &module("db", "other.example.com/team/db/aws"),
        );
        run(&format!("{} init", client.program()));
        run("git config user.name").says("kept");
        sandbox.write(
            &format!("{folder}/unit/terragrunt.hcl"),
            unit("tfr:///acme/net/aws?version=1.0.0"),
        );
        run("terragrunt apply -auto-approve --working-dir unit").says("1.0.0");
    }
    let after = files_in(&sandbox.path("home"));
    assert!(home.iter().all(|(name, bytes)| after[name] == *bytes));
}

#[test]
fn the_exit_code_and_signals_pass_through() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let shell = |script: &str| {
        let mut exec = exec(&sandbox, "", "tree", "sh -c");
        exec.arg(script);
        exec
    };
    Run::of(&mut shell("exit 7")).exits(7).says("set `hostname`");
    Run::of(&mut shell("kill -KILL $$")).exits(137);
    Run::of(&mut exec(&sandbox, "", "tree", "no-such-program"))
        .fails("no-such-program cannot be run");
    let script = "trap 'exit 9' TERM; echo $TF_CLI_CONFIG_FILE > new; mv new started; while :; do sleep 0.1; done";
    let mut running = shell(script).stderr(Stdio::null()).spawn().unwrap();
    eventually("the command runs", || sandbox.path("started").exists());
    Run::of(sandbox.program("sh", "-c").arg(format!("kill -TERM {}", running.id()))).ok();
    assert_eq!(running.wait().unwrap().code(), Some(9));
    assert!(!std::path::Path::new(sandbox.read("started").trim()).exists());
}
