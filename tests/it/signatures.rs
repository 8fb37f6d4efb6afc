//! Keys and signatures as the real `gpg` makes them.

use crate::support::*;

struct Gpg(Sandbox);

impl Gpg {
    fn run(&self, arguments: &str) -> String {
        Run::of(
            self.0
                .program("gpg", "--batch --yes --quiet --passphrase")
                .arg("")
                .args(arguments.split(' ')),
        )
        .ok()
        .stdout
    }

    /// Gives the fingerprint. `when` is a `--faked-system-time`.
    fn generate(&self, name: &str, what: &str, when: &str) -> String {
        self.run(&format!("--faked-system-time {when} --quick-generate-key {name} {what}"));
        let listing = self.run(&format!("--with-colons --list-keys ={name}"));
        listing
            .lines()
            .find(|line| line.starts_with("fpr"))
            .unwrap()
            .split(':')
            .nth(9)
            .unwrap()
            .to_owned()
    }

    /// Signs version 1.0.0 of the small tree anew.
    fn sign(&self, options: &str) {
        let list = "tree/providers/a/acme/demo/1.0.0/terraform-provider-demo_1.0.0_SHA256SUMS";
        self.run(&format!("{options} --output {list}.sig --detach-sign {list}"));
    }

    fn file(&self, fingerprint: &str) {
        self.0.write(
            "tree/keys/a/acme/gpg.asc",
            self.run(&format!("--armor --export {fingerprint}")),
        );
    }
}

impl Drop for Gpg {
    fn drop(&mut self) {
        self.0.run("gpgconf", "--kill gpg-agent");
    }
}

fn small_tree() -> (Sandbox, Gpg) {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    (sandbox.clone(), Gpg(sandbox))
}

fn init(client: Client, sandbox: &Sandbox) -> Run {
    let resolver = Resolver::start(sandbox, "tree");
    client.workdir(sandbox, &resolver.stdout(), &needing(&resolver.host, "1.0.0")).init()
}

client_test!(an_armored_signature_by_a_subkey_of_one_of_several_keys_installs);
fn an_armored_signature_by_a_subkey_of_one_of_several_keys_installs(client: Client) {
    let (sandbox, gpg) = small_tree();
    let primary = gpg.generate("release", "rsa2048 cert never", "20200101T000000");
    gpg.run(&format!("--quick-add-key {primary} rsa2048 sign never"));
    gpg.sign(&format!("--armor --local-user {primary}"));
    sandbox.linkspan("build tree").fails("error[bad-signature]");
    gpg.file(&primary);
    sandbox.linkspan("check tree --strict").ok();
    init(client, &sandbox).ok().says(&primary[24..]);
}

client_test!(an_expired_key_is_a_warning_and_still_installs);
fn an_expired_key_is_a_warning_and_still_installs(client: Client) {
    let (sandbox, gpg) = small_tree();
    let key = gpg.generate("old", "ed25519 sign 1y", "20200101T000000");
    gpg.sign(&format!("--faked-system-time 20200601T000000 --local-user {key}"));
    gpg.file(&key);
    sandbox.linkspan("build tree").ok().says("expired on 2020-12-31; clients still install");
    init(client, &sandbox).ok().says(&key[24..]);
}

#[test]
#[ignore = "needs gpg"]
fn a_revoked_key_is_an_error_even_beside_an_older_copy_of_it() {
    let (sandbox, gpg) = small_tree();
    let key = gpg.generate("lost", "ed25519 sign never", "20200101T000000");
    gpg.sign(&format!("--local-user {key}"));
    sandbox.write("tree/keys/a/acme/older.asc", gpg.run(&format!("--armor --export {key}")));
    sandbox.linkspan("build tree").ok();
    let revocation = sandbox.read(&format!("home/.gnupg/openpgp-revocs.d/{key}.rev"));
    sandbox.write("revocation.asc", revocation.replace(":-----BEGIN", "-----BEGIN"));
    gpg.run("--import revocation.asc");
    gpg.file(&key);
    sandbox.linkspan("build tree").fails("error[revoked-key]");
}

#[test]
#[ignore = "needs gpg"]
fn a_binary_private_key_is_refused() {
    let (sandbox, gpg) = small_tree();
    let key = gpg.generate("secret", "ed25519 sign never", "20200101T000000");
    gpg.run(&format!("--output tree/keys/a/acme/oops.gpg --export-secret-keys {key}"));
    sandbox.linkspan("check tree").fails("error[private-key]: tree/keys/a/acme/oops.gpg");
}

client_test!(an_expired_signature_is_a_warning_and_is_refused, Terraform);
fn an_expired_signature_is_a_warning_and_is_refused(client: Client) {
    let (sandbox, gpg) = small_tree();
    let key = gpg.generate("brief", "rsa2048 sign never", "20200101T000000");
    gpg.sign(&format!(
        "--faked-system-time 20200601T000000 --default-sig-expire 1d --local-user {key}"
    ));
    gpg.file(&key);
    sandbox.linkspan("build tree").ok().says("expired on 2020-06-02, so Terraform refuses it");
    init(client, &sandbox).fails("expired");
}

#[test]
#[ignore = "needs gpg"]
fn a_brainpool_key_is_called_unsupported_and_not_a_forgery() {
    let (sandbox, gpg) = small_tree();
    let key = gpg.generate("bsi", "brainpoolP256r1 sign never", "20200101T000000");
    gpg.sign(&format!("--local-user {key}"));
    gpg.file(&key);
    sandbox.linkspan("build tree").fails("error[unsupported-key]").never_says("altered");
}
