//! The whole round on a real Gitea, whose repositories are all private.

use serde_json::{Value, json};

use crate::support::*;

struct Team {
    sandbox: Sandbox,
    gitea: Gitea,
    key: Key,
    token: String,
    provider: Repository,
    modules: Repository,
    tree: Repository,
}

impl Team {
    /// With version 1.0.0 of a provider and of a monorepo's module on the registry's `main`.
    fn new() -> Self {
        let (sandbox, gitea, key) = (Sandbox::new(), Gitea::start(), Key::new());
        gitea.log_in(&sandbox);
        sandbox.write("key.asc", key.armor());
        sandbox.write(
            "home/.gitconfig",
            format!("[http]\nsslCAInfo = {}\n", sandbox.path("ca.pem").display()),
        );
        let [provider, modules, tree] = ["provider", "modules", "tree"].map(|name| {
            gitea.api(
                "POST",
                "user/repos",
                json!({"name": name, "private": true, "default_branch": "main"}),
            );
            let clone = Repository::new(&sandbox, name);
            clone.git(&format!("remote add origin {}/tester/{name}.git", gitea.url));
            clone
        });
        let team =
            Self { token: gitea.token(Gitea::USER), sandbox, gitea, key, provider, modules, tree };
        let Gitea { url, host, .. } = &team.gitea;
        team.release("1.0.0");
        team.sandbox.write(
            "tree/linkspan.toml",
            format!("vendor = true\n[forges]\n\"{host}\" = \"gitea\"\n"),
        );
        team.run(
            "tree",
            &format!("add provider acme/demo --key ../key.asc --repository {url}/tester/provider"),
        )
        .ok();
        team.run("tree", &format!("add module acme/net/aws --repository {url}/tester/modules.git//net --tag-prefix net/")).ok();
        team.tree.commit(&[]);
        team.git(&team.tree, "push origin main");
        team
    }

    /// Git with a password that Linkspan does not have.
    fn git(&self, clone: &Repository, arguments: &str) {
        let Gitea { host, url, .. } = &self.gitea;
        clone.git(&format!(
            "-c url.https://{}:{}@{host}.insteadOf={url} {arguments}",
            Gitea::USER,
            Gitea::PASSWORD
        ));
    }

    fn run_with(&self, token: &str, folder: &str, arguments: &str) -> Run {
        let mut command = self.sandbox.command(arguments);
        command
            .current_dir(self.sandbox.path(folder))
            .env("LINKSPAN_CA_FILE", self.sandbox.path("ca.pem"));
        Run::of(command.env("GITEA_TOKEN", token)).never_says(&self.token)
    }

    fn run(&self, folder: &str, arguments: &str) -> Run {
        self.run_with(&self.token, folder, arguments)
    }

    fn release(&self, version: &str) {
        let main = format!("output \"version\" {{ value = \"{version}\" }}\n");
        self.modules.release(&format!("net/v{version}"), &[("net/main.tf", &main)]);
        self.provider.release(&format!("v{version}"), &[("VERSION", version)]);
        for clone in [&self.modules, &self.provider] {
            self.git(clone, "push --tags origin main");
        }
        // Gitea takes in a push in the background, and would race with us to record the tag.
        let mut made = Value::Null;
        eventually("Gitea takes the release", || {
            let fields = json!({"tag_name": format!("v{version}")});
            made = self
                .gitea
                .try_api("POST", "repos/tester/provider/releases", fields)
                .unwrap_or_default();
            !made.is_null()
        });
        for (name, bytes) in Release::new("demo", version, &self.key).files {
            let path =
                format!("/api/v1/repos/tester/provider/releases/{}/assets?name={name}", made["id"]);
            let upload = Request { body: bytes, ..self.gitea.request("POST", &path) };
            assert_eq!(upload.with("content-type", "application/octet-stream").send().status, 201);
        }
    }

    fn propose(&self) -> String {
        format!("propose --registry {}/tester/tree --forge gitea", self.gitea.url)
    }
}

client_test!(a_release_is_proposed_checked_merged_pushed_and_installed);
fn a_release_is_proposed_checked_merged_pushed_and_installed(client: Client) {
    let team = Team::new();
    let Team { sandbox, gitea, tree, .. } = &team;
    team.release("1.1.0");
    for (number, folder) in [(1, "provider"), (2, "modules")] {
        team.run(folder, &team.propose()).ok().says("Opened").says(&format!("/pulls/{number}"));
        team.run(folder, &team.propose()).ok().says("is current").says(&format!("/pulls/{number}"));
        team.git(tree, &format!("pull --no-rebase --no-edit origin refs/pull/{number}/head"));
        team.run("tree", "check . --base origin/main").ok().says("adds 1 version");
        eventually("Gitea merges", || {
            let path = format!("repos/tester/tree/pulls/{number}/merge");
            gitea.try_api("POST", &path, json!({"Do": "squash"})).is_ok()
        });
        team.git(tree, "fetch origin");
        tree.git("reset --hard origin/main");
    }
    let push = format!("push tree {}", gitea.tofu());
    sandbox.remove("cache");
    team.run_with("", "", &push).exits(1);
    team.run("", &push).ok();

    let resolver = Resolver::start(sandbox, &gitea.tofu());
    let workdir = client.workdir(sandbox, &resolver.stdout(), &needing(&resolver.host, "1.1.0"));
    workdir.init().ok().says("acme/demo v1.1.0").says(&team.key.id());
    let installed = files_in(&sandbox.path(&format!("{}/.terraform/modules/net", workdir.folder)));
    assert!(installed.values().any(|text| String::from_utf8_lossy(text).contains("\"1.1.0\"")));
}

#[test]
#[ignore = "needs gitea"]
fn a_reader_proposes_from_a_fork_and_a_deleted_release_is_noticed() {
    let team = Team::new();
    let account = json!({
        "username": "author", "email": "author@example.com", "password": Gitea::PASSWORD, "must_change_password": false,
    });
    team.gitea.api("POST", "admin/users", account);
    for name in ["provider", "tree"] {
        team.gitea.api(
            "PUT",
            &format!("repos/tester/{name}/collaborators/author"),
            json!({"permission": "read"}),
        );
    }
    let token = team.gitea.token("author");
    team.release("1.1.0");
    team.run_with(&token, "provider", &team.propose()).ok().says("Opened");
    team.release("1.2.0");
    team.run_with(&token, "provider", &team.propose()).ok().says("is current");
    let pull = team.gitea.api("GET", "repos/tester/tree/pulls/1", Value::Null);
    assert_eq!(pull["head"]["repo"]["full_name"], "author/tree");
    assert_eq!(pull["title"], "Add 2 versions of acme/demo");

    team.run("tree", "bump .").ok().says("Added 4 versions").never_says("gone");
    team.gitea.api("DELETE", "repos/tester/provider/releases/tags/v1.1.0", Value::Null);
    team.run("tree", "bump .").ok().says("1.1.0: its release is gone");
}
