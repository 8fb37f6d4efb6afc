//! Many modules in one repository, told apart by their tags' prefixes.

use super::world::{MODULE_FILE, World};
use crate::support::*;

const REPOSITORY: &str = "https://github.com/acme/terraform-aws-net";

fn tag(world: &World, folder: &str, tag: &str) {
    let main = format!("output \"tag\" {{ value = \"{tag}\" }}\n");
    world.module.release(tag, &[(&format!("{folder}/main.tf"), &main)]);
}

client_test!(a_prefixed_tag_installs_linked_and_carried_with_any_separator);
fn a_prefixed_tag_installs_linked_and_carried_with_any_separator(client: Client) {
    let (world, prefixes) = (World::new(), ["net/", "net-", "net@", "net_v", "a/b+c&d/"]);
    for (index, prefix) in prefixes.iter().enumerate() {
        tag(&world, "modules/net", &format!("{prefix}1.{index}.0"));
    }
    for (index, prefix) in prefixes.iter().enumerate() {
        let add = format!(
            "add module acme/m{index}/aws --tree tree --repository {REPOSITORY}//modules/net"
        );
        let added = world.linkspan(&format!("{add} --tag-prefix {prefix}")).ok().stdout;
        assert_eq!(added, format!("module acme/m{index}/aws 1.{index}.0\n"));
    }
    for flags in ["", "--vendor"] {
        let resolver = Resolver::start(&world.sandbox, &format!("tree {flags}"));
        let call = |index: usize| {
            format!(
                "module \"m{index}\" {{\n  source = \"{}/acme/m{index}/aws\"\n}}\n",
                resolver.host
            )
        };
        let mut main: String = (0..prefixes.len()).map(call).collect();
        main += "output \"tags\" {\n  value = join(\" \", [for m in [module.m0, module.m1, module.m2, module.m3, module.m4] : m.tag])\n}\n";
        let workdir = client.workdir(&world.sandbox, &resolver.stdout(), &main);
        workdir.init().ok();
        workdir.run("plan").ok().says("net/1.0.0 net-1.1.0 net@1.2.0 net_v1.3.0 a/b+c&d/1.4.0");
    }
}

#[test]
#[ignore = "needs git"]
fn each_entry_follows_its_own_tags_and_the_repository_is_asked_once() {
    let world = World::new();
    tag(&world, "net", "net-v1.0.0");
    tag(&world, "peering", "net-peering-v2.0.0");
    let list = format!(
        "acme/net/aws {REPOSITORY}//net net-\nacme/peering/aws {REPOSITORY}//peering net-peering-\n"
    );
    world.sandbox.write("list", list);
    world.linkspan("add --from-file list --tree tree").ok().says("Added 2 versions");
    world.tree.commit(&[]);
    for name in ["net-v1.1.0", "net-peering-v2.1.0", "v9.0.0"] {
        tag(&world, "net", name);
    }
    let asking_once = |arguments: &str| {
        let trace = world.sandbox.write("trace", "");
        let run = Run::of(world.command(arguments).env("GIT_TRACE", trace)).ok();
        assert_eq!(world.sandbox.read("trace").matches("git ls-remote").count(), 1);
        run
    };
    assert_eq!(
        asking_once("bump tree").stdout,
        "module acme/net/aws 1.1.0\nmodule acme/peering/aws 2.1.0\n"
    );
    asking_once("check tree --base main").says("adds 2 versions");

    world.edit(MODULE_FILE, |entry| entry["versions"][0]["version"] = "v9.0.0".into());
    world.linkspan("check tree --base main").fails("no such tag");
    world.edit(MODULE_FILE, |entry| entry["tag_prefix"] = "".into());
    world.linkspan("check tree --base main").fails("`tag_prefix` is changed");
}

#[test]
#[ignore = "needs git"]
fn a_prefix_that_is_missing_wrong_or_impossible_is_explained() {
    let world = World::new();
    tag(&world, "net", "net/v1.0.0");
    let add = |flags: &str| world.linkspan(&format!("add module acme/net/aws --tree tree {flags}"));
    add("--tag-prefix net/*").exits(2).says("no git tag can start with");
    add("--tag-prefix net").ok().says("other prefixes").says("net/");
    add("--tag-prefix net/").fails("with the tag prefix net");
    world.linkspan("add provider acme/demo --tag-prefix a/").exits(2).says("only a module");
    world.edit(MODULE_FILE, |entry| entry["tag_prefix"] = "a b".into());
    world.linkspan("check tree").fails("aws.json").says("no git tag can start with");
}
