//! The pages as the resolver sends them.

use serde_json::json;

use super::*;

fn example(sandbox: &Sandbox) -> Resolver {
    Resolver::spawn(sandbox.command("serve").arg(project("stacks-example"))).ready()
}

#[test]
fn search_ranks_exact_names_first_and_filters_and_pages() {
    let sandbox = Sandbox::new();
    crowd(&Tree::small(&sandbox));
    let resolver = Resolver::start(&sandbox, "tree");
    let search = |query: &str| results(&resolver.get(&format!("/?{query}")).ok().text());

    assert_eq!(search("q=NET"), RANKED);
    assert_eq!(search("q=aws+acme"), ["acme/net/aws"]);
    assert_eq!(search("q=%22host.example/acme/net/aws//modules/inner%22"), ["acme/net/aws"]);
    assert_eq!(search("type=provider"), ["acme/demo"]);
    assert_eq!(search("origin=other.example"), ["b/net/aws"]);
    assert!(!search("q=net&origin=own").contains(&"b/net/aws".into()));
    assert_eq!((search("").len(), search("page=2").len()), (24, 7));
    assert_eq!(search("page=99"), search("page=2"));
    assert_eq!(search("page=-1&type=%ff&x"), search(""));
    let nothing = resolver.get("/?q=%22%3E%3Cimg%3E").ok().text();
    assert!(results(&nothing).is_empty() && !nothing.contains("<img>"));
}

#[test]
fn search_and_pages_follow_a_new_index() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    sandbox.linkspan("build tree").ok();
    let resolver = Resolver::start(&sandbox, "dist --refresh 50ms");
    assert!(
        !resolver.get("/").text().contains("3.1.4") && !resolver.get(NET).text().contains("3.1.4")
    );
    tree.module("acme/net/aws", "3.1.4");
    sandbox.linkspan("build tree").ok();
    eventually("the listing changes", || resolver.get("/").text().contains("3.1.4"));
    assert_says(&resolver.get(NET).text(), &["version = \"3.1.4\""]);
}

#[test]
fn a_module_shows_its_readme_tables_submodules_and_examples() {
    let sandbox = Sandbox::new();
    let resolver = example(&sandbox);
    let page = |path: &str| {
        resolver.get(&format!("/browse/modules/example/greeting/generic/{path}")).ok().text()
    };
    assert_says(
        &page(""),
        &[
            "source  = \"registry.example.com/example/greeting/generic\"",
            "It needs no provider",
            "namestringrequiredWhom to greet.",
            "punctuationstring\".\"What ends the greeting.",
            "greetingThe greeting.",
            "banner./modules/banner",
            ">= 1.4",
            "module-docs.json",
        ],
    );
    assert_says(&page("v1.0"), &["version = \"1.0.0\""]);
    assert_says(&page("1.1.0/modules/banner/"), &["generic//modules/banner\"", "text = \"\""]);
    assert_says(&page("1.1.0/examples/basic/"), &["main.tf", "module \""]);
}

#[test]
fn a_linked_module_says_where_it_comes_from_and_a_broken_file_is_named() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    link(&tree, "acme/net/aws", "0.1.0");
    tree.write("modules/a/acme/net/aws/1.0.0/broken.tf", "variable {{");
    tree.edit("acme/net/aws", |entry| entry["repository"] = json!("https://git.example/net"));
    let resolver = Resolver::start(&sandbox, "tree");
    let linked = resolver.get(&format!("{NET}0.1.0/")).ok().text();
    assert_says(&linked, &["version = \"0.1.0\"", "git::https://git.example/net?ref=0.1.0"]);
    assert_says(&resolver.get(NET).ok().text(), &["too large: broken.tf", "Outputs 1"]);
}

#[test]
fn a_provider_shows_its_platforms_key_hashes_and_manual() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let release = tree.provider("acme/demo", "2.0.0");
    tree.write("providers/a/acme/demo/README.md", "See [the thing](docs/r/thing00.html.markdown).");
    tree.write(
        "providers/a/acme/demo/docs/guides/up.md",
        "---\npage_title: \"Upgrading\"\n---\nSlowly.",
    );
    for number in 0..70 {
        tree.write(
            &format!("providers/a/acme/demo/docs/r/thing{number:02}.html.markdown"),
            format!("No. {number}"),
        );
    }
    let resolver = Resolver::start(&sandbox, "tree");
    let page = |path: &str| resolver.get(&format!("{DEMO}{path}")).ok().text();

    let zip = &release.files[&release.zip_name("freebsd_arm")];
    let (size, hash) =
        (format!("freebsd_arm.zip{} B", zip.len()), format!("\"zh:{}\"", sha256(zip)));
    assert_says(
        &page(""),
        &[&size, &hash, "\"h1:", &tree.key.id(), "Never expires", "1.0.0carried"],
    );
    assert!(page("").contains(&format!("href=\"{DEMO}docs/resources/thing00/\"")));
    assert_says(&page("docs/"), &["Upgrading", "demo_thing00", "demo_thing69"]);
    let last = page("docs/resources/thing69/");
    assert_says(&last, &["No. 69", "demo_thing68", "All 70"]);
    assert!(!last.contains("demo_thing00") && !page("docs/guides/up/").contains("page_title"));
}

#[test]
fn a_stack_shows_its_logo_projects_and_devfile_and_the_root_leads_clients_to_the_index() {
    let sandbox = Sandbox::new();
    let resolver = example(&sandbox);
    let page = resolver.get("/browse/devfile-catalog/opentofu-module/1.1.0/").ok().text();
    assert_says(&page, &["schemaVersion:", "empty-module", "version: \"1.1.0\""]);
    assert!(page.contains("src=\"data:image/svg+xml;base64,"));
    let project = page.split("href=\"").find(|rest| rest.starts_with("/files/")).unwrap();
    assert!(resolver.get(project.split('"').next().unwrap()).ok().body.starts_with(b"PK"));

    let root = |accept: &str| resolver.request("GET", "/").with("accept", accept).send();
    assert_eq!(root("application/json").header("location"), Some("/index"));
    assert_eq!((root("*/*").status, root("text/html, application/json").status), (200, 200));
}

#[test]
#[ignore = "needs oras"]
fn the_oras_lines_on_a_page_work() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let resolver = Resolver::start(&sandbox, "tree");
    let pages = resolver.get(NET).text() + &resolver.get(DEMO).text();
    for line in pages.split("<code>oras ").skip(1) {
        sandbox.run("oras", line.split('<').next().unwrap()).ok();
    }
    for file in ["module.zip", "metadata.json", "terraform-provider-demo_1.0.0_freebsd_arm.zip"] {
        assert!(sandbox.path(file).exists(), "{file}");
    }
}

#[test]
fn what_is_missing_gets_a_helpful_page_and_the_apis_keep_json() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let resolver = Resolver::start(&sandbox, "tree");
    let ask = |path: &str| resolver.request("GET", path).with("accept", "text/html").send();
    for (path, phrase) in [
        ("/nowhere", "no page here"),
        ("/browse/modules/acme", "no page here"),
        ("/browse/modules/acme/vpc/aws/", "Search for “vpc”"),
        ("/browse/modules/acme/net/aws/9.0.0/", "nothing at 9.0.0"),
        ("/browse/modules/acme/net/aws/1.0.0/%3Cb%3E", "nothing at 1.0.0/<b>"),
        ("/browse/providers/acme/demo/docs/", "nothing at docs"),
    ] {
        let response = ask(path);
        assert_eq!(response.status, 404, "{path}");
        assert!(
            response.header("content-security-policy").unwrap().starts_with("default-src 'none'")
        );
        assert_says(&response.text(), &[phrase]);
    }
    for response in [ask("/v1/nothing"), ask("/v1/modules/a"), resolver.get("/nowhere")] {
        assert_eq!(
            (response.status, response.header("content-type")),
            (404, Some("application/json"))
        );
    }
    resolver.request("GET", "/").with("accept", "application/json").send().ok();
}

#[test]
fn a_token_sees_only_its_namespaces_even_after_another_has_filled_the_caches() {
    let sandbox = Sandbox::new();
    crowd(&Tree::small(&sandbox));
    sandbox.write("tokens", "wide\nnarrow net\n");
    let resolver = Resolver::start(&sandbox, "tree --token-file tokens");
    let ask = |token: &str, path: &str| {
        resolver.request("GET", path).with("authorization", &format!("Bearer {token}")).send()
    };
    for path in ["/", "/browse/setup/", NET] {
        assert_eq!(ask("wide", path).ok().header("cache-control"), Some("private, no-cache"));
        assert_eq!(resolver.get(path).status, 401);
    }
    let home = ask("narrow", "/").ok().text();
    assert_eq!(results(&home), ["net/a/aws"]);
    assert!(!home.contains("other.example") && !home.contains("Providers"));
    assert!(ask("wide", "/browse/setup/").text().contains("other.example"));
    assert!(!ask("narrow", "/browse/setup/").text().contains("other.example"));
    let (there, absent) = (ask("narrow", NET), ask("narrow", "/browse/modules/acme/no/aws/"));
    assert_eq!((there.status, there.body), (403, absent.body));
}

#[test]
fn a_page_has_the_host_of_its_own_request_and_the_path_of_the_public_url() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let resolver = Resolver::start(&sandbox, "tree");
    for host in ["one.example", "two.example"] {
        let page = resolver.request("GET", NET).with("host", host).send().ok();
        assert_says(&page.text(), &[&format!("\"{host}/acme/net/aws\"")]);
    }
    let known = resolver.get(NET).header("etag").unwrap().to_owned();
    assert_eq!(resolver.request("GET", NET).with("if-none-match", &known).send().status, 304);

    let nested = Resolver::start(&sandbox, "tree --public-url https://one.example/tf");
    for path in ["/", NET, "/browse/setup/"] {
        let page = nested.get(path).ok().text();
        assert_eq!(page.matches("=\"/").count(), page.matches("=\"/tf/").count(), "{page}");
    }
}
