//! A running resolver serves only what a trusted key has signed.

use super::*;

const MODULE: &str = "acme/net/aws";

fn until_readiness_is(resolver: &Resolver, text: &str) {
    eventually(text, || resolver.get("/readyz").text() == text);
}

#[test]
fn the_last_trusted_index_stays_until_the_new_one_is_signed_by_a_key_of_the_moment() {
    let registry = Registry::start();
    let (push, tofu) = (format!("push tree {}", registry.tofu()), registry.tofu());
    for (publish, source) in [(&*push, &*tofu), ("bundle tree --out a.tar", "a.tar")] {
        let (sandbox, tree) = with_keys();
        let refused = "ready, with the last trusted index\nsource 1: untrusted\n";
        sandbox.write("keys.pem", sandbox.read("ann.pub"));
        sandbox.linkspan(&format!("{publish} --sign-key ann.key")).ok();
        let resolver =
            Resolver::start(&sandbox, &format!("{source} --trust keys.pem --refresh 50ms"));

        tree.module(MODULE, "1.1.0");
        sandbox.linkspan(publish).ok();
        until_readiness_is(&resolver, refused);
        assert!(resolver.get("/metrics").text().contains("linkspan_untrusted_sources 1\n"));
        assert_eq!(resolver.versions(MODULE), ["1.0.0"]);
        sandbox.linkspan(&format!("sign {source} --sign-key ann.key")).ok();
        until_readiness_is(&resolver, "ready\n");
        assert_eq!(resolver.versions(MODULE), ["1.1.0", "1.0.0"]);

        sandbox.write("keys.pem", sandbox.read("bob.pub"));
        until_readiness_is(&resolver, refused);
        sandbox.write("keys.pem", "");
        tree.module(MODULE, "1.2.0");
        sandbox.linkspan(&format!("{publish} --sign-key bob.key")).ok();
        until_readiness_is(&resolver, "ready, with the last good index\nsource 1: bad-key\n");
        assert_eq!(resolver.versions(MODULE).len(), 2);
        sandbox.write("keys.pem", sandbox.read("ann.pub") + &sandbox.read("bob.pub"));
        until_readiness_is(&resolver, "ready\n");
        assert_eq!(resolver.versions(MODULE).len(), 3);
    }
}

client_test!(a_client_installs_once_the_index_is_signed);
fn a_client_installs_once_the_index_is_signed(client: Client) {
    let ((sandbox, _), registry) = (with_keys(), Registry::start());
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let serve = format!("serve {} --trust ann.pub", registry.tofu());
    let resolver = Resolver::spawn(&mut sandbox.command(&serve));
    until_readiness_is(&resolver, "not ready\nsource 1: untrusted\n");
    sandbox.linkspan(&format!("sign {} --sign-key ann.key", registry.tofu())).ok();
    let resolver = resolver.ready();
    client.workdir(&sandbox, &resolver.stdout(), &needing(&resolver.host, "1.0.0")).init().ok();
}
