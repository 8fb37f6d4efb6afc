//! The real clients, OpenTofu and Terraform, and the folders that they work in.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Run, Sandbox};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Client {
    OpenTofu,
    Terraform,
}

/// Makes the tests `NAME::with_opentofu` and `NAME::with_terraform` of `fn NAME(client: Client)`.
/// `client_test!(NAME, OpenTofu)` and `client_test!(NAME, Terraform)` make only one of them.
///
/// `scripts/test` leaves out a missing client's tests by these names.
macro_rules! client_test {
    ($name:ident) => {
        client_test!(@tests $name: with_opentofu OpenTofu, with_terraform Terraform);
    };
    ($name:ident, OpenTofu) => {
        client_test!(@tests $name: with_opentofu OpenTofu);
    };
    ($name:ident, Terraform) => {
        client_test!(@tests $name: with_terraform Terraform);
    };
    (@tests $name:ident: $($test:ident $client:ident),+) => {
        mod $name {
            $(
                #[test]
                #[ignore = "needs a real client"]
                fn $test() {
                    super::$name($crate::support::Client::$client);
                }
            )+
        }
    };
}
pub(crate) use client_test;

impl Client {
    pub fn program(self) -> &'static str {
        match self {
            Self::OpenTofu => "tofu",
            Self::Terraform => "terraform",
        }
    }

    /// The registry that an address without a host stands for.
    pub fn default_registry(self) -> &'static str {
        match self {
            Self::OpenTofu => "registry.opentofu.org",
            Self::Terraform => "registry.terraform.io",
        }
    }

    /// A new folder with this `main.tf`, run with this CLI configuration.
    pub fn workdir(self, sandbox: &Sandbox, settings: &str, main: &str) -> Workdir {
        let folder = format!("work-{}", next());
        sandbox.write(&format!("{folder}/main.tf"), main);
        self.in_folder(sandbox, settings, &folder)
    }

    /// A folder that the sandbox already has, run with this CLI configuration.
    pub fn in_folder(self, sandbox: &Sandbox, settings: &str, folder: &str) -> Workdir {
        let settings = sandbox.write(&format!("cli-{}.tfrc", next()), settings);
        Workdir { client: self, sandbox: sandbox.clone(), folder: folder.into(), settings }
    }
}

/// A client's working directory.
pub struct Workdir {
    client: Client,
    sandbox: Sandbox,
    /// Relative to the sandbox.
    pub folder: String,
    settings: PathBuf,
}

impl Workdir {
    /// Runs the client here. It trusts the sandbox's `ca.pem`.
    pub fn run(&self, arguments: &str) -> Run {
        let mut command = self.sandbox.program(self.client.program(), arguments);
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

/// A configuration that needs `acme/demo` and `acme/net/aws` from `host`, at one version.
pub fn needing(host: &str, version: &str) -> String {
    format!(
        "{}module \"net\" {{\n  source  = \"{host}/acme/net/aws\"\n  version = \"{version}\"\n}}\n",
        needing_provider(&format!("{host}/acme/demo"), version)
    )
}

pub fn needing_provider(source: &str, version: &str) -> String {
    format!(
        "terraform {{\n  required_providers {{\n    demo = {{ source = \"{source}\", version = \"{version}\" }}\n  }}\n}}\n"
    )
}

fn next() -> usize {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    COUNT.fetch_add(1, Ordering::Relaxed)
}
