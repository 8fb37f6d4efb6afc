//! `bump`

use serde_json::json;

use super::github::message;
use super::world::{MODULE_FILE, PROVIDER_FILE, World};
use crate::support::*;

#[test]
#[ignore = "needs git"]
fn a_modules_whole_version_tags_are_added_with_their_commits_and_no_api_call() {
    let world = World::listed();
    let annotated = world.tag("v1.1.0");
    let light = world.module.commit(&[]);
    for tag in ["2.0.0-rc1", "v2", "v2.1", "latest", "1.0.0", "docs/v3.0.0"] {
        world.module.git(&format!("tag {tag}"));
    }
    let run = world.linkspan("bump tree").ok();
    assert_eq!(run.stdout, "module acme/net/aws 1.1.0\nmodule acme/net/aws 2.0.0-rc1\n");
    let versions = &world.sandbox.json(MODULE_FILE)["versions"];
    assert_eq!(versions[0], json!({"version": "2.0.0-rc1", "commit": light}));
    assert_eq!(versions[1], json!({"version": "v1.1.0", "commit": annotated}));

    let before = files_in(&world.sandbox.path("tree"));
    world.linkspan("bump tree").ok().says("Nothing changed");
    assert_eq!(files_in(&world.sandbox.path("tree")), before);
    assert_eq!(world.github.calls(), [""; 0]);
}

#[test]
#[ignore = "needs git"]
fn a_file_keeps_its_style_and_unknown_fields() {
    let world = World::new();
    world.tag("v1.0.0");
    let commit = world.tag("v1.1.0");
    let start = "\u{feff}{\r\n\t\"stars\": 1.50,\r\n\t\"versions\": [\r\n";
    let end = "\t\t{\r\n\t\t\t\"version\": \"v1.0.0\", \"x\": \"\\u00e9\"\r\n\t\t}\r\n\t]\r\n}";
    world.sandbox.write(MODULE_FILE, format!("{start}{end}"));
    world.linkspan("bump tree").ok();
    let new = format!(
        "\t\t{{\r\n\t\t\t\"version\": \"v1.1.0\",\r\n\t\t\t\"commit\": \"{commit}\"\r\n\t\t}},\r\n"
    );
    assert_eq!(world.sandbox.read(MODULE_FILE), format!("{start}{new}{end}"));
}

#[test]
#[ignore = "needs git"]
fn moved_and_deleted_tags_and_a_failing_repository_are_reported_and_stop_nothing() {
    let world = World::listed();
    world.tag("v1.1.0");
    world.linkspan("bump tree").ok();
    let before = world.sandbox.json(MODULE_FILE)["versions"].clone();
    world.tag("v1.0.0");
    world.module.git("tag --delete v1.1.0");
    world.tag("v1.2.0");
    world.sandbox.write("tree/modules/a/acme/gone/aws.json", r#"{"versions": []}"#);
    let run = world.linkspan("bump tree").fails("v1.0.0: its tag has moved");
    run.says("v1.1.0: its tag is gone")
        .says("gone/aws.json: https://github.com/acme/terraform-aws-gone: git:")
        .says("acme/net/aws 1.2.0");
    let after = world.sandbox.json(MODULE_FILE);
    assert_eq!(after["versions"].as_array().unwrap()[1..], before.as_array().unwrap()[..]);
}

#[test]
#[ignore = "needs git"]
fn in_house_and_mirrored_entries_are_not_looked_up_under_their_default_names() {
    let world = World::new();
    let tree = Tree::small(&world.sandbox);
    tree.list("example.com/acme/net/aws", json!({"version": "1.0.0"}));
    world.tag("v9.0.0");
    world.release("9.0.0");
    world.linkspan("bump tree").ok().says("Nothing changed");
    world.linkspan("bump tree acme/net/aws").ok().says("do not come from tags");
    world.linkspan("bump tree example.com/acme/net/aws").fails("linkspan mirror");
    world.linkspan("bump tree acme/other").fails("linkspan add provider acme/other");
}

#[test]
#[ignore = "needs git"]
fn a_providers_release_gives_its_files_and_protocols_and_a_draft_gives_nothing() {
    let world = World::listed();
    let release = Release::new("demo", "1.1.0", &world.key);
    let manifest = br#"{"version": 1, "metadata": {"protocol_versions": ["6.0"]}}"#;
    let name = format!("{}_manifest.json", release.stem);
    let list = format!("{}{}  {name}\n", release.list(), sha256(manifest));
    let release = release.with_list(list.as_bytes(), &world.key);
    world.publish(&release, |published| _ = published.files.insert(name, manifest.to_vec()));
    world.publish(&Release::new("demo", "1.2.0", &world.key), |published| published.draft = true);
    world.linkspan("bump tree").ok().says("1.2.0: the tag has no published release");

    let base =
        format!("{}/acme/terraform-provider-demo/releases/download/v1.1.0", world.github.site.url);
    let mut expected = release.item(&base);
    expected["protocols"] = json!(["6.0"]);
    let versions = &world.sandbox.json(PROVIDER_FILE)["versions"];
    assert_eq!((&versions[0], &versions[1]["protocols"]), (&expected, &json!(["5.0"])));
}

#[test]
#[ignore = "needs git"]
fn a_release_that_is_not_the_signed_one_is_not_added() {
    let world = World::listed();
    let new = |version: &str| Release::new("demo", version, &world.key);
    world.publish(&Release::new("demo", "1.1.0", &Key::new()), |_| {});
    world.publish(&new("1.2.0").with_list(new("1.0.0").list().as_bytes(), &world.key), |_| {});
    let swapped = new("1.3.0");
    world.publish(&swapped, |it| {
        _ = it.files.insert(swapped.zip_name("freebsd_arm"), b"other".to_vec())
    });
    world.publish(&new("1.4.0"), |it| it.files.retain(|name, _| !name.ends_with(".sig")));
    let run = world.linkspan("bump tree").fails("1.1.0: the signature by");
    let run = run.says("1.2.0: SHA256SUMS lists no").says("1.3.0_freebsd_arm.zip has SHA-256");
    run.says("the release has no terraform-provider-demo_1.4.0_SHA256SUMS.sig");
    assert_eq!(world.versions(PROVIDER_FILE), ["1.0.0"]);

    world.release("2.0.0");
    world.linkspan("bump tree").ok().says("warning[bad-signature]");
    world.sandbox.remove("tree/keys");
    world.linkspan("bump tree").fails("has no key");
}

#[test]
#[ignore = "needs git"]
fn a_missing_zip_is_waited_for_only_while_its_release_is_new() {
    let world = World::listed();
    let release = Release::new("demo", "1.1.0", &world.key);
    world.publish(&release, |it| _ = it.files.remove(&release.zip_name("freebsd_arm")));
    world.linkspan("bump tree").ok().says("freebsd_arm.zip").says("Nothing changed");
    world.github.state().releases[1].is_old = true;
    world.linkspan("bump tree").ok().says("freebsd_arm.zip").says("acme/demo 1.1.0");
}

#[test]
#[ignore = "needs git"]
fn a_tag_with_no_release_is_given_up_on_until_the_cache_is_lost() {
    let world = World::listed();
    world.provider.release("v1.1.0", &[]);
    let calls = || {
        world.linkspan("bump tree --max-tries 2").ok();
        world.github.calls().len()
    };
    assert_eq!([calls(), calls(), calls()], [1, 1, 0]);
    world.release("1.1.0");
    world.linkspan("bump tree --max-tries 2").ok().says("Passed over 1 tag");
    world.sandbox.remove("cache");
    world.linkspan("bump tree --max-tries 2").ok().says("acme/demo 1.1.0");
}

#[test]
#[ignore = "needs git"]
fn many_tags_are_found_page_by_page() {
    let world = World::listed();
    (1..=8).for_each(|minor| _ = world.release(&format!("1.{minor}.0")));
    world.publish(&Release::new("demo", "2.0.0", &world.key), |published| published.draft = true);
    world.linkspan("bump tree").ok().says("Added 8 versions");
    let list = "GET /repos/acme/terraform-provider-demo/releases";
    assert_eq!(world.github.calls(), [list, list, list, &format!("{list}/tags/v2.0.0")]);
}

#[test]
#[ignore = "needs git"]
fn a_short_rate_limit_is_sat_out() {
    let world = World::listed();
    world.release("1.1.0");
    let refusal = message(403, "You have exceeded a secondary rate limit").with("retry-after", "1");
    world.github.state().limit = Some((0, refusal, 1));
    world.linkspan("bump tree").ok().says("Waiting 1s").says("acme/demo 1.1.0");
}

#[test]
#[ignore = "needs git"]
fn a_long_rate_limit_stops_the_run_with_its_progress_saved() {
    let in_an_hour = (std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() + 3600).to_string();
    let primary = message(403, "API rate limit exceeded").with("x-ratelimit-remaining", "0");
    let unstated = message(403, "You have exceeded a secondary rate limit");
    for refusal in [primary.with("x-ratelimit-reset", &in_an_hour), unstated] {
        let world = World::listed();
        for version in ["1.1.0", "1.2.0", "1.3.0"] {
            world.release(version);
        }
        world.tag("v1.1.0");
        world.github.state().limit = Some((1, refusal, usize::MAX));
        let run =
            world.linkspan("bump tree --max-wait 30s --max-tries 1").fails("Added 2 versions");
        assert_eq!(run.stderr.matches("error[rate-limit]").count(), 1);
        world.github.state().limit = None;
        world.linkspan("bump tree --max-tries 1").ok().says("Added 2 versions");
        assert_eq!(world.versions(PROVIDER_FILE), ["1.3.0", "1.2.0", "1.1.0", "1.0.0"]);
    }
}

#[test]
#[ignore = "needs git"]
fn a_providers_lost_tag_or_release_is_a_warning_and_old_releases_take_turns() {
    let world = World::listed();
    (1..=11).for_each(|minor| _ = world.release(&format!("1.{minor}.0")));
    world.linkspan("bump tree").ok();
    world.provider.git("tag --delete v1.5.0");
    world.github.state().releases.retain(|it| !["v1.0.0", "v1.11.0"].contains(&it.tag.as_str()));
    let bump = || world.linkspan("bump tree").ok().says("1.5.0: its tag is gone");
    bump().says("1.11.0: its release is gone").never_says("version 1.0.0");
    bump().says("1.11.0: its release is gone").says("1.0.0: its release is gone");
}

#[test]
#[ignore = "needs git"]
fn every_entry_that_is_not_kept_current_is_named() {
    let world = World::listed();
    world.edit(PROVIDER_FILE, |entry| entry["repository"] = "https://git.example.com/a/b".into());
    let source = json!({"versions": [{"version": "1.0.0", "source": "https://example.com/a.zip"}]});
    world.sandbox.write("tree/modules/a/acme/zip/aws.json", source.to_string());
    Tree::new(&world.sandbox, "tree")
        .list("example.com/acme/copy/aws", json!({"version": "1.0.0"}));
    let run = world.linkspan("bump tree").ok().says("acme/demo is not kept current");
    let run = run.says("\"git.example.com\" = ").says("acme/zip/aws do not come from tags");
    run.says("example.com/acme/copy/aws is a copy");
}

#[test]
fn forges_are_read_with_or_without_quotes_and_a_wrong_one_is_explained() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let check = |lines: &str| {
        sandbox.write("tree/linkspan.toml", format!("[forges]\n{lines}\n"));
        sandbox.linkspan("check tree")
    };
    check("git.example.com = 'GitLab'\n'http://example.com:3000/git/' = 'forgejo'").ok();
    check("git.example.com = 'svn'").fails("linkspan.toml").says("must be \"github\"");
    check("'a.test' = 'gitea'\n'https://A.test/' = 'gitlab'").fails("given twice");
    check("'https://me:hush@a.test' = 'gitea'").fails("no login").never_says("hush");
}
