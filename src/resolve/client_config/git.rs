//! The git settings that lead git sources to a resolver.

use std::collections::BTreeSet;

use super::{Hosts, TOKEN_PLACEHOLDER};
use crate::model::Hostname;

impl Hosts {
    /// Each URL of the resolver at `base` that stands for a git host, with the starts of the URLs
    /// that git is to replace with it.
    fn git_rewrites(&self, base: &str) -> Vec<(String, BTreeSet<String>)> {
        let rewrite = |(host, spelled): (&Hostname, &BTreeSet<String>)| {
            let mut prefixes = spelled.clone();
            if !host.as_str().contains(':') {
                prefixes.extend([
                    format!("https://{host}/"),
                    format!("git@{host}:"),
                    format!("ssh://git@{host}/"),
                ]);
            }
            (format!("{base}/git/{host}/"), prefixes)
        };
        self.git.iter().map(rewrite).collect()
    }

    /// The git configuration for the resolver at `base`.
    pub fn render_git(&self, base: &str) -> String {
        let mut text = String::new();
        for (url, prefixes) in self.git_rewrites(base) {
            text += &format!("[url \"{url}\"]\n");
            text.extend(prefixes.iter().map(|prefix| format!("\tinsteadOf = \"{prefix}\"\n")));
        }
        if self.private && !self.git.is_empty() {
            text += &format!(
                "[http \"{base}/git/\"]\n\textraHeader = Authorization: Bearer {TOKEN_PLACEHOLDER}\n"
            );
        }
        text
    }
}
