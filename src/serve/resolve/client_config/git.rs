//! The git settings that lead fetches of mirrored repositories to a resolver, and leave pushes alone.
//!
//! Git rewrites a URL by the longest `insteadOf` that it starts with, and by the first of equal
//! ones. For a push it looks at `pushInsteadOf` first, and then applies no `insteadOf`.

use std::collections::{BTreeMap, BTreeSet};

use super::git_urls::{RepositoryUrl, UrlPrefix};
use super::{Hosts, TOKEN_PLACEHOLDER};
use crate::model::quote;
use crate::net::git_url::GitUrl;

/// Which fetches are led to the resolver.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum GitScope {
    /// Those of every repository on a mirrored host, whether it is mirrored or not.
    WholeHost,
    EachRepository,
}

impl GitScope {
    /// What the user should know about such rules. Each line is a sentence.
    pub fn note(self) -> &'static str {
        match self {
            Self::WholeHost => {
                "These rules send every fetch from these hosts to the resolver, which has only the mirrored repositories.\n\
                 If you can still reach a host, use the rules of `linkspan client-config --git --each-repository`."
            }
            Self::EachRepository => {
                "These rules send fetches of the mirrored repositories to the resolver.\n\
                 Replace them when another repository has been mirrored."
            }
        }
    }
}

/// What the user's own git configuration says, as far as it is known.
#[derive(Default)]
pub struct UserGitConfig {
    /// Each prefix with what replaces it, in git's order.
    pub instead_of: Vec<(String, String)>,
    pub push_instead_of: Vec<(String, String)>,
    /// The URLs of the current repository's remotes.
    pub remotes: Vec<String>,
}

impl UserGitConfig {
    fn fetch_url(&self, url: &str) -> String {
        rewritten(&self.instead_of, url).unwrap_or_else(|| url.to_owned())
    }

    fn push_url(&self, url: &str) -> String {
        rewritten(&self.push_instead_of, url).unwrap_or_else(|| self.fetch_url(url))
    }
}

fn rewritten(rules: &[(String, String)], url: &str) -> Option<String> {
    let matching = rules.iter().filter_map(|(prefix, replacement)| {
        Some((replacement, url.strip_prefix(prefix.as_str())?))
    });
    let (replacement, rest) = matching.min_by_key(|(_, rest)| rest.len())?;
    Some(format!("{replacement}{rest}"))
}

/// For each start of a URL, the resolver's URL that replaces it.
type Rewrites = BTreeMap<String, String>;

impl Hosts {
    /// The git configuration that leads whole hosts to the resolver at `base`.
    pub fn render_git(&self, base: &str) -> String {
        self.render_git_for(base, GitScope::WholeHost)
    }

    /// A git configuration to paste, which has a placeholder for the token.
    pub fn render_git_for(&self, base: &str, scope: GitScope) -> String {
        let rewrites = match scope {
            GitScope::WholeHost => self.host_rewrites(base),
            GitScope::EachRepository => self.repository_rewrites(base),
        };
        if rewrites.is_empty() {
            return String::new();
        }
        quote::comment(scope.note())
            + &rules(&rewrites, &exceptions(&rewrites, scope), &UserGitConfig::default())
            + &self.git_authorization(base, TOKEN_PLACEHOLDER)
    }

    /// A git configuration to put before the `user`'s. Pushes go where the user's rules send them,
    /// and so do fetches from the current repository's remotes, unless those are mirrored.
    pub fn render_git_before(
        &self,
        user: &UserGitConfig,
        base: &str,
        scope: GitScope,
        token: &str,
    ) -> String {
        // A rule for one repository also wins over a user's rule for its namespace.
        let mut rewrites = self.repository_rewrites(base);
        if scope == GitScope::WholeHost {
            rewrites.extend(self.host_rewrites(base));
        }
        let is_captured = |url: &str| rewrites.keys().any(|start| url.starts_with(start.as_str()));
        let mut exceptions = exceptions(&rewrites, scope);
        let remotes = user.remotes.iter().filter(|url| is_captured(url) && self.lacks(url));
        exceptions.extend(remotes.cloned());
        rules(&rewrites, &exceptions, user) + &self.git_authorization(base, token)
    }

    /// Whether `url` is known not to be mirrored. An earlier release does not list its repositories.
    fn lacks(&self, url: &str) -> bool {
        let is_other = |url: GitUrl| self.repositories.iter().all(|it| it.0.address != url.address);
        !self.repositories.is_empty() && GitUrl::parse(url).is_some_and(is_other)
    }

    fn host_rewrites(&self, base: &str) -> Rewrites {
        let mut rewrites = Rewrites::new();
        for (host, spelled) in &self.git {
            for prefix in spelled.iter().chain(&UrlPrefix::usual(host)) {
                rewrites.insert(prefix.to_string(), format!("{base}/git/{host}/"));
            }
        }
        rewrites
    }

    /// A name without `.git` is the start of many other names, so it gets a rule only where a
    /// configuration spells it so.
    fn repository_rewrites(&self, base: &str) -> Rewrites {
        let mut rewrites = Rewrites::new();
        for repository @ RepositoryUrl(url) in &self.repositories {
            let Some(host) = &url.address.origin else { continue };
            let path = repository.path();
            let name = path.trim_matches('/').trim_end_matches(".git").trim_end_matches('/');
            let with_ending = format!("{name}.git");
            let as_spelled = UrlPrefix::all_of(url).map(|prefix| (prefix, &path));
            let prefixes = UrlPrefix::all_of(url).chain(UrlPrefix::usual(host));
            for (prefix, path) in as_spelled.chain(prefixes.map(|prefix| (prefix, &with_ending))) {
                rewrites.insert(format!("{prefix}{path}"), format!("{base}/git/{host}/{path}"));
            }
        }
        rewrites
    }

    fn git_authorization(&self, base: &str, token: &str) -> String {
        if !self.private || self.git.is_empty() {
            return String::new();
        }
        let url = quote::git_config(&format!("{base}/git/"));
        let header = quote::git_config(&format!("Authorization: Bearer {token}"));
        format!("[http {url}]\n\textraHeader = {header}\n")
    }
}

/// The starts of other repositories' URLs that `rewrites` would capture. Git has no exact match, so
/// only a longer rule, for `acme/netw`, keeps `acme/network` from the rule for `acme/net`.
fn exceptions(rewrites: &Rewrites, scope: GitScope) -> BTreeSet<String> {
    let mut longer: BTreeSet<String> = BTreeSet::new();
    if scope == GitScope::WholeHost {
        return longer;
    }
    for start in rewrites.keys().filter(|start| !start.ends_with('/')) {
        if start.ends_with(".git") {
            // Names such as `acme.github.io` are the only usual ones that go on after `.git`.
            longer.insert(format!("{start}hub"));
        } else {
            let letters =
                ('!'..='z').filter(|it| it.is_ascii_alphanumeric() || "-_.%".contains(*it));
            longer.extend(letters.map(|letter| format!("{start}{letter}")));
        }
    }
    longer.retain(|start| !rewrites.contains_key(start));
    longer
}

/// Pushes, and fetches from the `exceptions`, get rules that send them where they went before.
fn rules(rewrites: &Rewrites, exceptions: &BTreeSet<String>, user: &UserGitConfig) -> String {
    let mut by_url: BTreeMap<&str, String> = BTreeMap::new();
    for (start, url) in rewrites {
        *by_url.entry(url).or_default() += &format!("\tinsteadOf = {}\n", quote::git_config(start));
    }
    let section = |url: &str| format!("[url {}]", quote::git_config(url));
    let mut text: String =
        by_url.iter().map(|(url, lines)| format!("{}\n{lines}", section(url))).collect();
    let rule = |url: String, key: &str, start: &str| {
        format!("{} {key} = {}\n", section(&url), quote::git_config(start))
    };
    text += &quote::comment("Pushes still go to the host itself.");
    // Any `pushInsteadOf` of ours would hide a longer `insteadOf` of the user's from a push.
    let is_hidden =
        |prefix: &&String| rewrites.keys().any(|start| prefix.starts_with(start.as_str()));
    let hidden = user.instead_of.iter().map(|(prefix, _)| prefix).filter(is_hidden);
    for start in rewrites.keys().chain(hidden).collect::<BTreeSet<&String>>() {
        text += &rule(user.push_url(start), "pushInsteadOf", start);
    }
    if !exceptions.is_empty() {
        text += &quote::comment("So do fetches of other repositories whose URLs start the same.");
        text.extend(exceptions.iter().map(|start| rule(user.fetch_url(start), "insteadOf", start)));
    }
    text
}
