//! Checks that a rule for an issuer that anyone can use says whose jobs it means.

use super::JobIssuer;
use crate::error::{Code, Problem, Result};
use crate::serve::server::sign_in::claims::Claims;

/// An issuer that signs a token with any audience for anyone.
struct PublicIssuer {
    urls: &'static [&'static str],
    /// The claims that say whose job it is.
    claims: &'static [&'static str],
    /// What a subject calls the owner. It may also use the name of one of the `claims`.
    subject_key: &'static str,
}

const PUBLIC_ISSUERS: [PublicIssuer; 4] = [
    PublicIssuer {
        urls: &["https://token.actions.githubusercontent.com"],
        // `job_workflow_ref` is not among them, since anyone can call a public workflow.
        claims: &[
            "repository",
            "repository_id",
            "repository_owner",
            "repository_owner_id",
            "enterprise",
            "enterprise_id",
            "workflow_ref",
        ],
        subject_key: "repo",
    },
    PublicIssuer {
        urls: &["https://gitlab.com"],
        claims: &[
            "project_path",
            "project_id",
            "namespace_path",
            "namespace_id",
            "job_project_path",
            "job_project_id",
            "job_namespace_path",
            "job_namespace_id",
        ],
        subject_key: "project_path",
    },
    PublicIssuer {
        urls: &["https://agent.buildkite.com"],
        claims: &["organization_slug", "organization_id", "pipeline_id", "cluster_id", "queue_id"],
        subject_key: "organization",
    },
    PublicIssuer {
        urls: &["https://app.terraform.io", "https://app.eu.terraform.io"],
        claims: &[
            "terraform_organization_name",
            "terraform_organization_id",
            "terraform_project_id",
            "terraform_workspace_id",
        ],
        subject_key: "organization",
    },
];

/// Claims of the form `KEY:VALUE:KEY:VALUE`.
const SUBJECTS: [&str; 2] = ["sub", "terraform_full_workspace"];

/// A branch or an environment alone narrows nothing at a public issuer, and `acme*` also fits an
/// account that a stranger can create.
pub(super) fn check(issuer: &JobIssuer, conditions: &Claims) -> Result<()> {
    let is_named = |public: &&PublicIssuer| public.urls.iter().any(|url| issuer.location.is(url));
    let Some(public) = PUBLIC_ISSUERS.iter().find(is_named) else { return Ok(()) };
    let is_tied = |(name, patterns): (&str, &[String])| {
        patterns.iter().all(|pattern| match SUBJECTS.contains(&name) {
            true => public.subject_names_owner(pattern),
            false => public.claims.contains(&name) && names_owner(pattern),
        })
    };
    if conditions.iter().any(is_tied) {
        return Ok(());
    }
    let (url, key, claims) = (public.urls[0], public.subject_key, public.claims.join(", "));
    let message = format!(
        "anyone can get a token from {url}, and this rule does not say whose jobs it means"
    );
    Err(Problem::error(Code::BadRules, message).fix(format!(
        "add one of {claims}, with no * before the first /, or a sub that starts with {key}: and the owner"
    )))
}

impl PublicIssuer {
    /// Each owner chooses which keys their subjects have, so a stranger can get any subject that
    /// lacks the owner, such as `environment:production`.
    fn subject_names_owner(&self, pattern: &str) -> bool {
        // GitHub's `pull_request` is a key without a value.
        let mut parts = pattern.split(':').filter(|part| *part != "pull_request");
        while let (Some(key), Some(value)) = (parts.next(), parts.next()) {
            if (key == self.subject_key || self.claims.contains(&key)) && names_owner(value) {
                return true;
            }
            // A star also stands for colons, so what follows it may be under any key.
            if key.contains('*') || value.contains('*') {
                return false;
            }
        }
        // Buildkite can make the subject a single UUID.
        pattern.len() == 36 && pattern.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-')
    }
}

/// Whether the first part of a path is spelled out.
fn names_owner(pattern: &str) -> bool {
    pattern.split('/').next().is_some_and(|owner| !owner.is_empty() && !owner.contains('*'))
}
