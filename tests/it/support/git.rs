//! A real git repository on disk.

use super::{Run, Sandbox};

pub struct Repository {
    sandbox: Sandbox,
    folder: String,
    /// `file://…`
    pub url: String,
}

impl Repository {
    /// Makes `folder` a repository on the branch `main`.
    pub fn new(sandbox: &Sandbox, folder: &str) -> Self {
        sandbox.run("git", &format!("init --quiet --initial-branch=main {folder}")).ok();
        Self {
            sandbox: sandbox.clone(),
            folder: folder.into(),
            url: format!("file://{}", sandbox.path(folder).display()),
        }
    }

    /// Gives it a URL on a server, which the sandbox's git settings lead to its folder.
    pub fn hosted(self) -> Self {
        let local = format!("file://{}/", self.sandbox.path("").display());
        let setting = format!("config --global url.{local}.insteadOf https://git.example.com/");
        self.sandbox.run("git", &setting).ok();
        Self { url: format!("https://git.example.com/{}", self.folder), ..self }
    }

    /// Its trimmed output.
    #[track_caller]
    pub fn git(&self, arguments: &str) -> String {
        let arguments = format!(
            "-C {} -c user.name=test -c user.email=test@example.com {arguments}",
            self.folder
        );
        Run::of(&mut self.sandbox.program("git", &arguments)).ok().stdout.trim().to_owned()
    }

    /// Writes `files`, commits all that has changed, and gives the commit.
    pub fn commit(&self, files: &[(&str, &str)]) -> String {
        for (name, content) in files {
            self.sandbox.write(&format!("{}/{name}", self.folder), content);
        }
        self.git("add --all");
        self.git("commit --quiet --allow-empty --message change");
        self.git("rev-parse HEAD")
    }

    /// Commits `files` and gives the commit an annotated tag, moving the tag if it exists.
    pub fn release(&self, tag: &str, files: &[(&str, &str)]) -> String {
        let commit = self.commit(files);
        self.git(&format!("tag --force --annotate --message release {tag}"));
        commit
    }
}
