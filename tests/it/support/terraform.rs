//! The real client, in a working folder of its own.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Run, Sandbox};

pub struct Terraform {
    sandbox: Sandbox,
    /// The working folder, relative to the sandbox.
    pub folder: String,
    settings: std::path::PathBuf,
}

impl Terraform {
    /// A new folder with this `main.tf`, run with this CLI configuration.
    pub fn new(sandbox: &Sandbox, settings: &str, main: &str) -> Self {
        let folder = format!("work-{}", next());
        sandbox.write(&format!("{folder}/main.tf"), main);
        Self::in_folder(sandbox, settings, &folder)
    }

    pub fn in_folder(sandbox: &Sandbox, settings: &str, folder: &str) -> Self {
        let settings = sandbox.write(&format!("cli-{}.tfrc", next()), settings);
        Self { sandbox: sandbox.clone(), folder: folder.into(), settings }
    }

    /// A configuration that needs `acme/demo` and `acme/net/aws` from `host`, at one version.
    pub fn needing(host: &str, version: &str) -> String {
        format!(
            "{}module \"net\" {{\n  source  = \"{host}/acme/net/aws\"\n  version = \"{version}\"\n}}\n",
            Self::needing_provider(&format!("{host}/acme/demo"), version)
        )
    }

    pub fn needing_provider(source: &str, version: &str) -> String {
        format!(
            "terraform {{\n  required_providers {{\n    demo = {{ source = \"{source}\", version = \"{version}\" }}\n  }}\n}}\n"
        )
    }

    /// Runs `terraform`, or the client that `LINKSPAN_TEST_CLIENT` names. It trusts `ca.pem`.
    pub fn run(&self, arguments: &str) -> Run {
        let client = std::env::var("LINKSPAN_TEST_CLIENT").unwrap_or("terraform".into());
        let mut command = self.sandbox.program(client, arguments);
        command
            .current_dir(self.sandbox.path(&self.folder))
            .env("TF_CLI_CONFIG_FILE", &self.settings);
        command.env("CHECKPOINT_DISABLE", "1").env("TF_INPUT", "0").env("TF_CLI_ARGS", "-no-color");
        Run::of(command.env("SSL_CERT_FILE", self.sandbox.path("ca.pem")))
    }

    pub fn init(&self) -> Run {
        self.run("init")
    }

    pub fn lock_file(&self) -> String {
        self.sandbox.read(&format!("{}/.terraform.lock.hcl", self.folder))
    }
}

fn next() -> usize {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    COUNT.fetch_add(1, Ordering::Relaxed)
}
