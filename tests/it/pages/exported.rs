//! The pages in a static site.

use super::*;

#[test]
fn every_link_of_an_exported_site_leads_to_a_file_and_every_page_has_the_policy() {
    let sandbox = Sandbox::new();
    crowd(&Tree::small(&sandbox));
    sandbox.linkspan("export tree --out crowded").ok();
    Run::of(sandbox.command("export --out example").arg(project("stacks-example"))).ok();
    for site in ["crowded", "example"] {
        let files = files_in(&sandbox.path(site));
        let is_page = |path: &str| {
            path.ends_with(".html") && (path.starts_with("browse/") || !path.contains('/'))
        };
        let pages: Vec<_> = files.iter().filter(|(path, _)| is_page(path)).collect();
        assert!(pages.len() > 10);
        for (path, bytes) in pages {
            let html = String::from_utf8_lossy(bytes);
            assert!(
                html.contains("\"Content-Security-Policy\" content=\"default-src 'none'"),
                "{path}"
            );
            for rest in html.split("=\"/").skip(1) {
                let target = rest.split(['"', '#', '?']).next().unwrap();
                let is_there = files.contains_key(target)
                    || files.contains_key(&format!("{target}index.html"));
                assert!(is_there, "{site}/{path} links to /{target}");
            }
        }
    }
    let listed = ["index.html", "browse/page/2/index.html"]
        .map(|page| results(&sandbox.read(&format!("crowded/{page}"))));
    assert_eq!(listed.concat().len(), 31);
}

#[test]
fn a_linked_version_gets_a_line_and_a_carried_one_a_page() {
    let sandbox = Sandbox::new();
    link(&Tree::small(&sandbox), "acme/net/aws", "0.1.0");
    sandbox.linkspan("export tree --out site --public-url https://tf.example").ok();
    let pages = files_in(&sandbox.path(&format!("site{NET}")));
    assert!(pages.keys().eq(["1.0.0/index.html", "1.0.0/modules/inner/index.html", "index.html"]));
    assert_says(
        &sandbox.read(&format!("site{NET}index.html")),
        &[
            "\"tf.example/acme/net/aws\"",
            "0.1.0linkedgit::https://github.com/acme/terraform-aws-net?ref=0.1.0",
        ],
    );
}
