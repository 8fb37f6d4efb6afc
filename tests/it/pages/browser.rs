//! The pages in a real browser.

use serde_json::json;

use super::*;

const NAMES: &str = ".card .name";

/// Serves an exported site as the plainest host would: no headers but the content type.
fn static_host(sandbox: &Sandbox) -> Mock {
    sandbox.linkspan("export tree --out site").ok();
    let files = files_in(&sandbox.path("site"));
    Mock::start(move |request| {
        let path = &request.path()[1..];
        let file = files.get(path).or(files.get(&format!("{path}index.html")));
        let content_type = match path.rsplit('.').next() {
            Some("css") => "text/css",
            Some("js") => "text/javascript",
            Some("svg") => "image/svg+xml",
            _ => "text/html",
        };
        file.map_or(Response::new(404, ""), |bytes| Response::new(200, bytes.clone()))
            .with("content-type", content_type)
    })
}

client_test!(what_a_visitor_finds_and_copies_installs);
fn what_a_visitor_finds_and_copies_installs(client: Client) {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    crowd(&tree);
    tree.module("acme/net/aws", "2.0.0");
    tree.write(
        "modules/a/acme/net/aws/1.0.0/inputs.tf",
        "variable \"zones\" { type = list(string) }",
    );
    let (resolver, chromium) = (Resolver::start(&sandbox, "tree"), Chromium::start());

    chromium.open(&resolver.url);
    chromium.press("/net");
    chromium.shows(NAMES, &RANKED);
    chromium.press(&format!("{DOWN}{ENTER}"));
    chromium.shows(".picker summary b", &["2.0.0"]);
    chromium.click(".picker summary");
    chromium.click(".picker a[href$='/1.0.0/']");
    chromium.shows(".picker summary b", &["1.0.0"]);
    chromium.click("#usage button");
    chromium.shows("#usage button", &["Copied"]);
    let module = chromium.texts("#usage pre").concat();

    chromium.press(&format!("/demo{ENTER}"));
    chromium.shows(NAMES, &["acme/demo"]);
    chromium.click(".card");
    chromium.shows("h1", &["acme/demo"]);
    let (provider, lock) =
        (chromium.texts("#usage pre").concat(), chromium.texts("#lock-file pre").concat());
    chromium.follow("Set up your client");
    chromium.shows("h1", &["Set up Terraform or OpenTofu"]);
    let settings = chromium.texts("#settings pre").concat();
    chromium.stayed_within(&resolver.url);

    let main = format!("{provider}\n{module}\noutput \"said\" {{\n  value = module.net.said\n}}\n");
    let workdir = client.workdir(&sandbox, &settings, &main);
    sandbox.write(&format!("{}/.terraform.lock.hcl", workdir.folder), lock);
    workdir.init().ok().says("Reusing previous version").says(&tree.key.id());
    workdir.run("fmt -check").ok();
    // The test provider is not a program, so only the module can be applied.
    let workdir = client.workdir(&sandbox, &settings, &main.replace(&provider, ""));
    workdir.init().ok();
    workdir.run("apply -auto-approve").ok().says("said = \"1.0.0\"");
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn other_peoples_text_runs_no_script_and_loads_nothing() {
    let (sandbox, elsewhere) = (Sandbox::new(), Mock::start(|_| Response::new(200, "")));
    let (tree, other) = (Tree::small(&sandbox), &elsewhere.url);
    let script = "<script>document.title = 'ran'</script>";
    let picture = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9'>{script}<image href='{other}/a' width='9' height='9'/></svg>"
    );
    let readme = format!(
        "{script}\n\n![badge]({other}/b) ![ours](plan.svg) <img src='{other}/c' onerror=\"document.title = 'ran'\">\n\n\
         <iframe src='{other}/d'></iframe><link rel=stylesheet href='{other}/e'><p style='background:url({other}/f)'>"
    );
    for (folder, address) in
        [("modules/a/acme/net/aws/1.0.0", "acme/net/aws"), ("providers/a/acme/demo", "acme/demo")]
    {
        tree.write(&format!("{folder}/README.md"), &readme);
        tree.write(&format!("{folder}/plan.svg"), &picture);
        tree.write(&format!("{}/logo.svg", Tree::stem(address)), &picture);
        tree.edit(address, |entry| entry["description"] = json!(script));
    }
    let (resolver, host, chromium) =
        (Resolver::start(&sandbox, "tree"), static_host(&sandbox), Chromium::start());
    for base in [&resolver.url, &host.url] {
        for path in [NET, DEMO] {
            chromium.open(&format!("{base}{path}"));
            assert!(chromium.texts(".prose").concat().contains(script));
            assert_ne!(chromium.evaluate("document.title"), "ran");
            let widths =
                "[...document.querySelectorAll('main img[src]')].map(it => it.naturalWidth)";
            assert_eq!(
                chromium.evaluate(widths),
                json!([9, 9]),
                "the logo and our picture are drawn"
            );
        }
        chromium.open(&format!("{base}/?q=demo"));
        chromium.shows(".card .about", &[script]);
        chromium.stayed_within(base);
    }
    assert!(elsewhere.take().is_empty());
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn an_exported_site_searches_as_the_resolver_does_and_learns_its_address() {
    let sandbox = Sandbox::new();
    crowd(&Tree::small(&sandbox));
    let (resolver, host, chromium) =
        (Resolver::start(&sandbox, "tree"), static_host(&sandbox), Chromium::start());
    let seen = |url: String, ready: &[String]| {
        chromium.open(&url);
        chromium.shows(NAMES, ready);
        chromium.evaluate("document.querySelector('main').innerText + [...document.querySelectorAll('.card')].map(it => it.pathname)")
    };
    for query in [
        "q=NET",
        "q=a+aws&origin=own",
        "q=h.example/acme/net/aws//x",
        "type=module&page=2",
        "q=zzz",
    ] {
        let names = results(&resolver.get(&format!("/?{query}")).text());
        assert_eq!(
            seen(format!("{}/?{query}", host.url), &names),
            seen(format!("{}/?{query}", resolver.url), &names)
        );
    }

    chromium.open(&host.url);
    chromium.press("/net");
    chromium.shows(NAMES, &RANKED);
    chromium.click(".card");
    chromium.shows(
        "#usage .s",
        &["net", &format!("{}/acme/net/aws", host.host), "1.0.0"].map(|text| format!("\"{text}\"")),
    );
    chromium.open(&format!("{}/browse/setup/", host.url));
    assert!(
        chromium.texts("#settings pre").concat().contains(&format!("\"{}/v1/modules/\"", host.url))
    );
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_private_resolver_can_be_browsed_on_a_phone_without_javascript() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    crowd(&tree);
    tree.module("acme/net/aws", "2.0.0");
    sandbox.write("tokens", "secret\n");
    let (resolver, chromium) =
        (Resolver::start(&sandbox, "tree --token-file tokens"), Chromium::without_javascript());
    chromium.narrow_to(360);

    chromium.open(&format!("http://anyone:secret@{}/", resolver.host));
    chromium.follow("Next");
    chromium.shows(".pager span", &["Page 2 of 2"]);
    chromium.click("#q");
    chromium.press(&format!("net{ENTER}"));
    chromium.shows(NAMES, &RANKED);
    chromium.click(".card");
    chromium.click(".picker summary");
    chromium.click(".picker a[href$='/1.0.0/']");
    chromium.shows(".picker summary b", &["1.0.0"]);
    assert!(chromium.texts("#usage button").is_empty(), "scripts are off");

    for path in ["/", NET, DEMO, "/browse/setup/"] {
        chromium.open(&format!("{}{path}", resolver.url));
        let overflow = chromium.evaluate("document.documentElement.scrollWidth > innerWidth");
        assert_eq!(
            (overflow, chromium.texts(".brand")),
            (json!(false), vec!["Linkspan".into()]),
            "{path}"
        );
    }
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_static_site_finds_resources_as_the_resolver_does() {
    let sandbox = Sandbox::new();
    let searches = super::documents::with_resources(&Tree::small(&sandbox));
    let (host, chromium) = (static_host(&sandbox), Chromium::start());
    for (words, found) in searches {
        chromium.open(&format!("{}/?q={words}", host.url));
        chromium.shows(NAMES, found);
    }
    chromium.open(&format!("{}/?q=peering", host.url));
    chromium.shows(".card .kind", &["Resource"]);
    chromium.click(".card");
    chromium.shows(".prose p", &["About r/net_peering"]);
}
