//! `mirror` on a tree that has withdrawn a version.

use super::*;

#[test]
fn a_withdrawn_version_is_passed_over_and_refused_by_name() {
    let (sandbox, origin) = start(OPENTOFU);
    for version in ["1.0.0", "2.0.0"] {
        origin.provider("acme/demo", version);
        origin.module("acme/net/aws", version, &[("main.tf", "")]);
    }
    for name in ["acme/demo", "acme/net/aws"] {
        assert_eq!(added(&mirror(&sandbox, name).ok()), [format!("{name} 2.0.0")]);
        let withdraw = format!("withdraw {OPENTOFU}/{name}@2.0.0 --reason Leaks --tree tree");
        sandbox.linkspan(&withdraw).ok();
        assert_eq!(added(&mirror(&sandbox, name).ok()), [format!("{name} 1.0.0")]);
        mirror(&sandbox, &format!("{name}@2.0.0")).fails("withdrawn in the tree: Leaks");
    }
    let address = format!("{OPENTOFU}/acme/demo");
    sandbox.write("root/main.tf", needing_provider(&address, ">= 1.0.0"));
    sandbox.write("root/.terraform.lock.hcl", lock(&address, "2.0.0", &[]));
    mirror(&sandbox, "./root").fails("withdrawn in the tree: Leaks");
}
