//! The pages of the public registries.

use super::*;

fn serve(sandbox: &Sandbox, data: &str) -> Resolver {
    Resolver::spawn(sandbox.command("serve").arg(crate::support::public_data(data))).ready()
}

#[test]
#[ignore = "needs LINKSPAN_TEST_DATA"]
fn every_public_stack_and_sample_has_a_page() {
    let sandbox = Sandbox::new();
    let resolver = serve(&sandbox, "devfile-registry/tree");
    let listed = resolver.get("/v2index/all").json();
    let listing = resolver.get("/").text() + &resolver.get("/?page=2").text();
    let links =
        listing.split("class=\"card\" href=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    let pages: Vec<Response> = links.map(|link| resolver.get(link).ok()).collect();
    assert_eq!(pages.len(), listed.as_array().unwrap().len());
    assert_eq!(results(&resolver.get("/?q=go").text())[0], "go");
}
