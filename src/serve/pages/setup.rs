//! The set-up page: the CLI configuration for this very site.

use maud::html;

use super::SiteUrls;
use super::layout::{self, Current, snippet};
use crate::serve::resolve::client_config::{GitScope, Hosts, Mode};

pub fn page(place: &SiteUrls, hosts: &Hosts) -> String {
    let settings =
        |mode: Mode| snippet("CLI configuration", "hcl", &hosts.render(place.base(), mode));
    let git =
        |scope: GitScope| snippet("~/.gitconfig", "", &hosts.render_git_for(place.base(), scope));
    let content = html! {
        div.narrow {
            h1 { "Set up Terraform or OpenTofu" }
            p.lead { "Do this once on each machine. Your configurations keep their addresses." }
            ol.steps {
                li #file {
                    h2 { "Open the CLI configuration" }
                    (layout::table(&["Client", "Linux and macOS", "Windows"], html! {
                        @for (client, name) in [("Terraform", "terraform"), ("OpenTofu", "tofu")] {
                            tr {
                                th scope="row" { (client) }
                                td { code { "~/." (name) "rc" } }
                                td { code { "%APPDATA%\\" (name) ".rc" } }
                            }
                        }
                    }))
                    p.hint { "In CI, put it in any file and name that in " code { "TF_CLI_CONFIG_FILE" } "." }
                }
                li #settings {
                    h2 { "Add this to it" }
                    (settings(Mode::Host))
                    @if hosts.login.is_some() {
                        p.hint {
                            "Then run " code { "tofu login" } " or " code { "terraform login" }
                            " as its first lines say. Where other settings have " code { "YOUR_TOKEN" }
                            ", put the token that this saves in " code { "credentials.tfrc.json" } "."
                        }
                    } @else if hosts.private {
                        p.hint { "Replace " code { "YOUR_TOKEN" } " with the token that you signed in with." }
                    }
                    @if let Some(url) = place.stand_in() {
                        noscript { p.hint { "Replace " code { (url) } " with the address of this site." } }
                    }
                }
                @if !hosts.git.is_empty() {
                    li #git {
                        h2 { "Add this to your git configuration" }
                        (git(GitScope::EachRepository))
                        p.hint {
                            "It leads fetches of the mirrored repositories here, with no change to their addresses. "
                            "Pushes, and your other repositories, still go to their host."
                        }
                        details.fold {
                            summary { "If you cannot reach these hosts at all" }
                            p.hint {
                                "Use this instead, and it also covers repositories that are mirrored later. "
                                "Every fetch from these hosts then comes here, so " code { "git fetch" }
                                " fails in any repository that is not mirrored."
                            }
                            (git(GitScope::WholeHost))
                        }
                    }
                }
                li {
                    h2 { "Install something" }
                    p {
                        a href=(place.link("")) { "Find a provider or a module" }
                        ", copy its snippet into a " code { ".tf" } " file, and run "
                        code { "terraform init" } " or " code { "tofu init" } "."
                    }
                }
            }
            h2 { "Other ways to install providers" }
            p.hint {
                "Use one in place of the configuration above. These check no signature, and need HTTPS"
                @if place.is_plain_http() { ", which this address does not have" } "."
            }
            details.fold {
                summary { "As a network mirror" }
                (settings(Mode::NetworkMirror))
            }
            @if place.serves_oci() {
                details.fold {
                    summary { "As an OCI mirror, with OpenTofu 1.10 or later" }
                    (settings(Mode::OciMirror))
                }
            }
        }
    };
    layout::page(place, "Set up", Current::Setup, content)
}
