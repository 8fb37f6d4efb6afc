//! What a location leads to.

use std::os::unix::fs::symlink;

use super::*;

/// The sandbox's folder `package`, as the real `tar` packs it under this name.
fn tar(site: &Site, name: &str) -> String {
    site.sandbox.run("tar", &format!("--auto-compress -cf {name} -C package .")).ok();
    site.file(&format!("/{name}"), site.sandbox.bytes(name))
}

client_test!(every_archive_type_of_the_clients_installs_inside);
fn every_archive_type_of_the_clients_installs_inside(client: Client) {
    for name in ["m.tar.xz", "m.txz", "m.tar.bz2", "m.tgz"] {
        let site = Site::start();
        site.sandbox.write("package/main.tf", MAIN);
        site.offer(&tar(&site, name));
        site.installs_on_both_sides(client, &site.configure(""));
    }
}

#[test]
#[ignore = "needs tar, xz, bzip2 and zstd"]
fn the_compression_makes_no_difference_and_an_archive_that_is_cut_short_is_refused() {
    let site = Site::start();
    site.sandbox.write("package/main.tf", MAIN);
    site.sandbox.write("package/noise", noise(1, 50_000));
    let mut hashes: Vec<Value> = Vec::new();
    for name in ["m.tar", "m.tar.gz", "m.tar.bz2", "m.tar.xz", "m.tar.zst"] {
        tar(&site, name);
        let whole = site.sandbox.bytes(name);
        site.offer(&site.file(&format!("/cut-{name}"), &whole[..whole.len() / 2]));
        site.mirror().fails("error[bad-archive]");
        site.offer(&format!("/{name}"));
        site.mirror().ok();
        hashes.push(site.version()["h1"].take());
        site.sandbox.remove("tree");
    }
    hashes.dedup();
    assert_eq!(hashes.len(), 1);
}

/// Answers only a request that asks for a location.
fn page(site: &Site, path: &str, answer: Response) -> String {
    site.on(path, move |request| match request.query("terraform-get") == ["1"] {
        true => answer.clone(),
        false => Response::new(200, "<html>Welcome</html>"),
    })
}

client_test!(a_location_that_names_another_is_followed_by_header_and_by_meta_tag);
fn a_location_that_names_another_is_followed_by_header_and_by_meta_tag(client: Client) {
    let site = Site::start();
    let archive = site.file("/m.zip", zip(&[("a/b/main.tf", MAIN.as_bytes())]));
    let html =
        format!("<html><head><meta name=\"terraform-get\" content=\"{archive}//a\"></head></html>");
    let second = page(&site, "/second", Response::new(200, html));
    let first = page(&site, "/first", Response::new(200, "").with("X-Terraform-Get", &second));
    site.offer(&format!("{first}//b"));
    site.installs_on_both_sides(client, &site.configure(""));
    assert_eq!(site.version()["source"], format!("{archive}//a/b"));
}

#[test]
fn a_vendored_source_may_be_such_a_page_and_a_circle_of_pages_ends() {
    let site = Site::start();
    let archive = site.file("/m.zip", module_zip());
    let tree = Tree::new(&site.sandbox, "own");
    let mut digests: Vec<String> = Vec::new();
    for source in
        [page(&site, "/page", Response::new(200, "").with("X-Terraform-Get", &archive)), archive]
    {
        tree.list("acme/net/aws", json!({"version": "1.0.0", "source": source}));
        digests.push(site.sandbox.linkspan("build own --vendor").digest());
    }
    assert_eq!(digests[0], digests[1]);
    site.offer(&page(&site, "/circle", Response::new(200, "").with("X-Terraform-Get", "/circle")));
    site.mirror().fails("redirects more than 10 times");
}

client_test!(the_whole_package_arrives_with_its_empty_folders);
fn the_whole_package_arrives_with_its_empty_folders(client: Client) {
    let site = Site::start();
    let main = r#"output "said" { value = file("${dirname(path.module)}/shared/said.txt") }"#;
    site.sandbox.write("package/net/main.tf", main);
    site.sandbox.write("package/shared/said.txt", "from the origin");
    std::fs::create_dir(site.sandbox.path("package/net/build")).unwrap();
    site.offer(&format!("{}//net", tar(&site, "m.tar.gz")));
    site.installs_on_both_sides(client, &site.configure(""));

    let resolver = Resolver::start(&site.sandbox, "all.tar");
    let settings = site.sandbox.linkspan(&format!("client-config {}", resolver.url)).ok().stdout;
    let workdir = client.workdir(
        &site.sandbox,
        &settings,
        &format!("module \"net\" {{ source = \"{MODULE}\" }}"),
    );
    workdir.init().ok();
    assert!(
        site.sandbox.path(&format!("{}/.terraform/modules/net/net/build", workdir.folder)).is_dir()
    );
}

#[test]
fn a_version_that_was_mirrored_as_one_folder_stays_so() {
    let site = Site::start();
    site.offer(&site.file("/alone.zip", module_zip()));
    site.mirror().ok();
    assert_eq!(site.version().get("whole"), None);
    let (h1, digest) = (site.version()["h1"].take(), site.sandbox.linkspan("build tree").digest());

    let package = zip(&[("net/main.tf", MAIN.as_bytes()), ("net/empty/", b""), ("other.txt", b"")]);
    let source = format!("{}//net", site.file("/m.zip", package));
    let entry = json!({"versions": [{"version": "1.0.0", "source": source, "h1": h1}]});
    site.sandbox.write(&site.entry_file(), entry.to_string());
    site.offer(&source);
    site.sandbox.remove("cache");
    site.mirror().ok();
    assert_eq!(site.sandbox.linkspan("build tree").digest(), digest);
}

#[test]
#[ignore = "needs git"]
fn links_that_cannot_be_copied_are_warnings_also_from_the_cache() {
    let site = Site::start();
    let repository = Repository::new(&site.sandbox, "package").hosted();
    for (link, target) in
        [("gone", "nowhere"), ("out", "/etc/hostname"), ("self", "."), ("copy.txt", "main.tf")]
    {
        symlink(target, site.sandbox.path(&format!("package/{link}"))).unwrap();
    }
    repository.release("v1", &[("main.tf", MAIN)]);
    let mut digests: Vec<Value> = Vec::new();
    for location in [format!("git::{}?ref=v1", repository.url), tar(&site, "m.tgz")] {
        site.offer(&location);
        for run in [site.mirror(), site.sandbox.linkspan("build tree")] {
            run.ok()
                .says("gone links to nowhere")
                .says("out links to")
                .says("self links to")
                .never_says("copy.txt");
        }
        digests.push(site.version()["h1"].take());
        site.sandbox.remove("tree");
    }
    assert_eq!(digests[0], digests[1]);
}

#[test]
#[ignore = "needs git and git-lfs"]
fn a_file_in_git_lfs_is_an_error_until_git_can_fetch_it() {
    let site = Site::start();
    let repository = Repository::new(&site.sandbox, "net");
    repository.git("lfs install --local");
    repository.git("lfs track *.bin");
    repository.release("v1", &[("main.tf", MAIN), ("model.bin", "the content")]);
    let entry = json!({"repository": repository.url, "versions": [{"version": "v1"}]});
    site.sandbox.write("tree/modules/a/acme/net/aws.json", entry.to_string());
    site.sandbox.linkspan("build tree --vendor").fails("model.bin is in Git LFS");
    site.sandbox.run("git", "lfs install --skip-repo").ok();
    site.sandbox.linkspan("build tree --vendor").ok().never_says("LFS");
}
