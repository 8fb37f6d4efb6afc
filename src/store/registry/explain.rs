//! Turns a registry's refusals into the step that fixes them.

use http::Method;
use oci_client::errors::OciErrorCode;

use super::{Access, Reference, Registry, Shape};
use crate::error::{Class, Code, Problem};
use crate::oci::Tag;

fn with_fix(problem: Problem, code: Code, fix: impl Into<String>) -> Problem {
    problem.with_code(code).fix(fix)
}

/// What is known of a request besides its answer.
pub(super) struct Context<'a> {
    pub reference: &'a Reference,
    pub access: &'a Access,
    pub method: &'a Method,
    pub is_signed_in: bool,
    pub is_harbor: bool,
    /// Whether the challenge says that a good token does not cover the request.
    pub lacks_scope: bool,
}

/// The causes that any request can meet.
pub(super) fn refusal(problem: Problem, context: &Context<'_>) -> Problem {
    let Some(status) = problem.status() else { return problem };
    let is_reading = matches!(*context.method, Method::GET | Method::HEAD);
    let is_deleting = *context.method == Method::DELETE;
    let Context { reference, access, .. } = context;
    let is_full = match status {
        429 => problem.detail("limit").is_some(),
        400..500 => problem.server_says(&["exceed the configured upper limit", "quota"]),
        _ => false,
    };
    if is_full {
        let fix = match status {
            429 => {
                "raise the registry's quota of repositories (`maxRepos` on Zot) to one for each entry and two more, or use --single-repository"
            }
            _ => {
                "raise the project's quota, or free space with --prune and the registry's garbage collection"
            }
        };
        return Problem { class: Class::Refused(status), ..with_fix(problem, Code::Quota, fix) };
    }
    let (code, fix): (Code, &str) = match status {
        403 | 405 if problem.server_says(&["proxy project"]) => (
            Code::Denied,
            "this project is a proxy cache, which takes no pushes; push to an ordinary project",
        ),
        403 | 405 if problem.server_says(&["read only", "read-only"]) => (
            Code::Denied,
            "the registry is in read-only mode; push again when its administrator has ended that",
        ),
        412 if is_reading && problem.server_says(&["vulnerab"]) => (
            Code::Denied,
            "the project blocks artifacts by their vulnerability scan; turn that off for it",
        ),
        412 if is_reading => (
            Code::Denied,
            "the project serves only signed artifacts; turn off its cosign and notation requirements",
        ),
        412 if is_deleting => (
            Code::ImmutableTag,
            "an immutability rule covers these tags; lift it, and push with --prune again",
        ),
        400 | 405 if is_deleting => (
            Code::CannotDelete,
            "turn on deletion in the registry; registry:2 needs REGISTRY_STORAGE_DELETE_ENABLED=true",
        ),
        400 if access.shape == Shape::Single
            && !reference.prefix.contains('/')
            && (context.is_harbor || problem.server_says(&["repository name"])) =>
        {
            (
                Code::BadReference,
                "this registry needs a repository inside the project: write oci://HOST/PROJECT/REPOSITORY",
            )
        }
        401 | 403 => return denied(problem, context),
        _ => return problem,
    };
    with_fix(problem, code, fix)
}

fn denied(problem: Problem, context: &Context<'_>) -> Problem {
    let Context { reference, access, is_signed_in, .. } = *context;
    let project = reference.prefix.split('/').next().unwrap_or_default();
    let is_forbidden = problem.status() == Some(403) || context.lacks_scope;
    let fix: String = match *context.method {
        // Harbor answers 401, not 404, for a project that does not exist.
        _ if problem.server_says(&[&format!("project {} not found", project.replace('_', " "))]) => {
            format!("on Harbor, the project {project:?} must also exist, so create it first")
        }
        _ if !is_signed_in => return sign_in(problem, reference, access, false),
        Method::DELETE => "give this account the permission to delete".into(),
        _ if problem.server_says(&["action: push"]) => "this account may only pull; give it the permission to push".into(),
        _ if context.lacks_scope && access.write && access.shape == Shape::Nested => {
            "check that this account may push here; on GitLab, names nest only two deep, so use --single-repository".into()
        }
        Method::GET | Method::HEAD if context.is_harbor => {
            format!("check that the project {project:?} exists, and that this account may pull from it")
        }
        Method::GET | Method::HEAD if is_forbidden => "give this account the permission to read; on Zot, a policy for `PREFIX/**`".into(),
        _ if is_forbidden => "give this account the permission to push and to move tags; on Zot, `create` and `update` for `PREFIX/**`".into(),
        _ => return sign_in(problem, reference, access, true),
    };
    with_fix(problem, Code::Denied, fix)
}

/// The refusal of credentials, or the demand for some.
pub(super) fn sign_in(
    problem: Problem,
    reference: &Reference,
    access: &Access,
    is_signed_in: bool,
) -> Problem {
    if !matches!(problem.class, Class::Refused(401 | 403)) {
        return problem;
    }
    let step = if is_signed_in {
        "the credentials were refused; check the account's rights, or sign in again"
    } else {
        "sign in"
    };
    let flags = if access.login_is_elsewhere { "" } else { ", or --username and --password-stdin" };
    with_fix(problem, Code::Denied, format!("{step} with `docker login {}`{flags}", reference.host))
}

pub(super) fn token_service(problem: Problem) -> Problem {
    match problem.class {
        // Its 404 must not pass for a missing artifact.
        Class::Missing => problem.with_class(Class::Refused(404)),
        Class::Refused(307 | 308) => {
            let fix = "an identity token is not sent on to another origin; have the registry name that one as its token realm";
            Problem { class: Class::Unavailable, ..with_fix(problem, Code::Denied, fix) }
        }
        _ => problem,
    }
}

/// Whether the cause of a refusal has been found, so that no other way of asking is worth a try.
pub(super) fn is_final(problem: &Problem) -> bool {
    problem.code != Code::Http
}

pub(super) fn already_nested(registry: &Registry) -> Problem {
    Problem::error(
        Code::BadReference,
        format!("{registry} already has a repository for each entry"),
    )
    .fix("leave out --single-repository, or choose another prefix")
}

/// The refusal to start an upload.
pub(super) fn upload(problem: Problem) -> Problem {
    match problem.class {
        _ if is_final(&problem) => problem,
        // Gitea gives no reason when the owner does not exist.
        Class::Missing if problem.error_body().is_some_and(|body| body.codes.is_empty()) => {
            with_fix(
                problem,
                Code::NoRepository,
                "check that the prefix starts with a user or an organization that exists; \
             where a registry does not nest repositories, use --single-repository",
            )
        }
        Class::Missing | Class::Refused(400) => with_fix(
            problem,
            Code::NoRepository,
            "this registry does not nest or create repositories: create one, and push to it with --single-repository",
        ),
        Class::Refused(405) => with_fix(
            problem,
            Code::Denied,
            "the registry is read-only or a proxy cache; push to another",
        ),
        _ => problem,
    }
}

pub(super) fn manifest(problem: Problem, tag: &Tag, reference: &oci_client::Reference) -> Problem {
    match problem.class {
        Class::Refused(400) if let Some(missing) = problem.detail("missingAnnotations") => {
            let fix = format!(
                "the registry requires the annotations {missing}; add them to the `[annotations]` table of linkspan.toml"
            );
            with_fix(problem, Code::Denied, fix)
        }
        Class::Refused(400) | Class::Missing if lacks_blob(&problem) => {
            let fix = "the registry keeps losing what it was sent; push again with --repair, when it is not collecting garbage";
            Problem { class: Class::Missing, ..with_fix(problem, Code::Missing, fix) }
        }
        Class::Refused(status) if status == 412 || problem.server_says(&["immutable"]) => {
            let fix = match tag.moves() {
                true => {
                    "`entry` and `latest` must be able to move: exclude them from the registry's immutability rule, as `{*latest,*entry}` with --single-repository"
                }
                false => {
                    "publish a new version, or lift the registry's immutability rule for this tag"
                }
            };
            with_fix(
                problem.about(format_args!("tag {tag} is immutable in {}", reference.repository())),
                Code::ImmutableTag,
                fix,
            )
        }
        Class::Refused(status)
            if status == 415 || problem.server_says(&["media type", "mediatype"]) =>
        {
            with_fix(
                problem,
                Code::MediaType,
                "allow the application/vnd.linkspan.*, vnd.opentofu.* and vnd.devfileio.* media types: \
             on GitLab set REGISTRY_FF_DYNAMIC_MEDIA_TYPES=true, on Quay before 3.12 ALLOWED_OCI_ARTIFACT_TYPES",
            )
        }
        Class::Refused(400) if !is_final(&problem) => with_fix(
            problem,
            Code::Http,
            "the registry does not accept this manifest; its log may say why",
        ),
        _ => problem,
    }
}

fn lacks_blob(problem: &Problem) -> bool {
    problem.has_oci_code(&OciErrorCode::ManifestBlobUnknown)
        || problem.has_oci_code(&OciErrorCode::BlobUnknown)
        || problem.server_says(&["blob unknown", "unknown blob"])
}
