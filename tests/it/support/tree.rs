//! Builds a tree, one line a version.

use serde_json::{Value, json};

use super::{Key, Release, Sandbox};

pub struct Tree {
    sandbox: Sandbox,
    folder: String,
    /// Signs every provider, and is filed for each one's namespace.
    pub key: Key,
}

impl Tree {
    pub fn new(sandbox: &Sandbox, folder: &str) -> Self {
        std::fs::create_dir_all(sandbox.path(folder).join("providers")).unwrap();
        Self { sandbox: sandbox.clone(), folder: folder.into(), key: Key::new() }
    }

    /// In `tree/`: the provider `acme/demo` 1.0.0 and the module `acme/net/aws` 1.0.0.
    pub fn small(sandbox: &Sandbox) -> Self {
        let tree = Self::new(sandbox, "tree");
        tree.provider("acme/demo", "1.0.0");
        tree.module("acme/net/aws", "1.0.0");
        tree
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        self.sandbox.write(&format!("{}/{path}", self.folder), content);
    }

    /// An entry's path in the tree, without `.json`. A host before the address makes it a mirror's.
    pub fn stem(address: &str) -> String {
        match address.split_once('/').filter(|(host, _)| host.contains('.')) {
            Some((host, rest)) => format!("mirrors/{host}/{}", Self::stem(rest)),
            None if address.split('/').count() == 2 => {
                format!("providers/{}/{address}", &address[..1])
            }
            None => format!("modules/{}/{address}", &address[..1]),
        }
    }

    /// Changes an entry's JSON, which starts with no versions.
    pub fn edit(&self, address: &str, change: impl FnOnce(&mut Value)) {
        let path = format!("{}/{}.json", self.folder, Self::stem(address));
        let mut entry = if self.sandbox.path(&path).exists() {
            self.sandbox.json(&path)
        } else {
            json!({"versions": []})
        };
        change(&mut entry);
        self.sandbox.write(&path, format!("{entry:#}\n"));
    }

    /// Adds a version to an entry, in place of any with the same spelling.
    pub fn list(&self, address: &str, item: Value) {
        self.drop_version(address, item["version"].as_str().unwrap());
        self.edit(address, |entry| entry["versions"].as_array_mut().unwrap().push(item));
    }

    pub fn drop_version(&self, address: &str, version: &str) {
        self.edit(address, |entry| {
            entry["versions"].as_array_mut().unwrap().retain(|item| item["version"] != version)
        });
    }

    /// Files the tree's key for a provider's namespace.
    pub fn trust(&self, address: &str) {
        let stem = Self::stem(address).replacen("providers/", "keys/", 1);
        self.write(&format!("{}/key.asc", stem.rsplit_once('/').unwrap().0), self.key.armor());
    }

    /// Adds a signed provider version whose files are in the tree.
    pub fn provider(&self, address: &str, version: &str) -> Release {
        let release = Release::new(address.rsplit('/').next().unwrap(), version, &self.key);
        self.release(address, &release);
        release
    }

    /// Puts the files in `<stem>/<version>/`.
    pub fn release(&self, address: &str, release: &Release) {
        for (name, bytes) in &release.files {
            self.write(&format!("{}/{}/{name}", Self::stem(address), release.version), bytes);
        }
        self.trust(address);
        self.list(
            address,
            release.item(&format!("{}/{}", address.rsplit('/').next().unwrap(), release.version)),
        );
    }

    /// Adds a module version whose output `said` is its version. That of its `modules/inner` is
    /// `inner <version>`. The files go in `<stem>/<version>/`.
    pub fn module(&self, address: &str, version: &str) {
        for (file, said) in
            [("main.tf", version.to_owned()), ("modules/inner/main.tf", format!("inner {version}"))]
        {
            self.write(
                &format!("{}/{version}/{file}", Self::stem(address)),
                format!("output \"said\" {{\n  value = \"{said}\"\n}}\n"),
            );
        }
        self.list(address, json!({"version": version, "source": format!("{}/{version}", address.rsplit('/').next().unwrap())}));
    }
}
