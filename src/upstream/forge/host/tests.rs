//! Where tokens go.

use super::*;

/// Each token's value is the name of its variable.
fn hosts(api: (&str, &str), listed: &str) -> Vec<Host> {
    let variable = |name: &str| match name {
        _ if name == api.0 => Some(api.1.to_owned()),
        _ => name.ends_with("_TOKEN").then(|| name.to_owned()),
    };
    let listed: std::collections::BTreeMap<String, ForgeKind> = toml::from_str(listed).unwrap();
    let sites = listed.into_iter().map(|(site, kind)| (site.parse().unwrap(), kind));
    Environment::read(variable).unwrap().hosts(&sites.collect())
}

fn token(hosts: &[Host], repository: &str) -> Option<String> {
    let host = hosts.iter().find(|host| host.path_of(repository).is_some()).unwrap();
    host.token_for(&host.endpoint([])).map(str::to_owned)
}

#[test]
fn the_site_follows_from_the_address_of_the_api() {
    for (api, site) in [
        (("GITHUB_API_URL", "https://api.github.com"), "https://github.com"),
        (("GITHUB_API_URL", "https://git.example.com/api/v3/"), "https://git.example.com"),
        (("GITHUB_API_URL", "https://api.acme.ghe.com"), "https://acme.ghe.com"),
        (("GITHUB_API_URL", "https://gateway.example.com/github"), "https://github.com"),
        (("CI_API_V4_URL", "https://example.com/gitlab/api/v4"), "https://example.com/gitlab"),
    ] {
        assert_eq!(hosts(api, "")[0].site.to_string(), site);
    }
}

#[test]
fn an_enterprise_token_goes_to_no_other_github() {
    let known = hosts(("GITHUB_API_URL", "https://git.example.com/api/v3"), "");
    assert_eq!(token(&known, "git@git.example.com:a/b.git").unwrap(), "GITHUB_TOKEN");
    assert_eq!(token(&known, "https://github.com/a/b"), None);
    assert!(known[0].path_of("https://git.example.com.example.org/a/b").is_none());
    let gateway = hosts(("GITHUB_API_URL", "https://gateway.example.com/github"), "");
    assert!(gateway[0].git_settings().is_empty());
}

#[test]
fn each_token_goes_to_one_forge_and_in_doubt_to_none() {
    let listed =
        "'lab.test' = 'gitlab'\n'hub.test' = 'github'\n'a.test' = 'gitea'\n'b.test' = 'forgejo'";
    let known = hosts(("", ""), listed);
    assert_eq!(token(&known, "https://lab.test/a/b/c.git").unwrap(), "GITLAB_TOKEN");
    assert_eq!(token(&known, "https://github.com/a/b").unwrap(), "GITHUB_TOKEN");
    for host in ["gitlab.com", "hub.test", "a.test", "b.test", "codeberg.org"] {
        assert_eq!(token(&known, &format!("https://{host}/a/b")), None, "{host}");
    }
    assert!(known.iter().all(|host| host.path_of("http://lab.test/a/b").is_none()));

    let known = hosts(("GITEA_API_URL", "https://b.test/api/v1"), listed);
    assert_eq!(token(&known, "https://a.test/a/b"), None);
    assert_eq!(token(&known, "https://b.test/a/b").unwrap(), "GITEA_TOKEN");
}
