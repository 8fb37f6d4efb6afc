//! Turns a registry's refusals into the step that mends them.

use oci_client::errors::OciErrorCode;

use super::{Reference, Registry};
use crate::error::{Code, Failure, Fault, Problem};
use crate::oci::Tag;

fn with_fix(failure: Failure, code: Code, fix: impl Into<String>) -> Failure {
    failure.map(|problem| Problem { code, ..problem.fix(fix) })
}

/// Harbor answers 401, not 404, for a project that does not exist.
pub(super) fn access(failure: Failure, reference: &Reference) -> Failure {
    if !matches!(failure.fault, Fault::Refused(401 | 403)) {
        return failure;
    }
    let project = reference.prefix.split('/').next().unwrap_or_default();
    let mut fix = format!(
        "sign in with `docker login {}`, or --username and --password-stdin",
        reference.host
    );
    if !project.is_empty() {
        fix += &format!("; on Harbor, the project {project:?} must also exist, so create it first");
    }
    with_fix(failure, Code::Denied, fix)
}

/// A token service's 404 must not pass for a missing artifact.
pub(super) fn token_service(failure: Failure) -> Failure {
    match failure.fault {
        Fault::Missing => Failure { fault: Fault::Refused(404), ..failure },
        _ => failure,
    }
}

pub(super) fn already_nested(registry: &Registry) -> Problem {
    Problem::error(
        Code::BadReference,
        format!("{registry} already has a repository for each entry"),
    )
    .fix("leave out --single-repository, or choose another prefix")
}

/// The refusal to start an upload.
pub(super) fn upload(failure: Failure) -> Failure {
    match failure.fault {
        Fault::Missing | Fault::Refused(400) => with_fix(
            failure,
            Code::NoRepository,
            "this registry does not nest or create repositories: create one, and push to it with --single-repository",
        ),
        Fault::Refused(405) => with_fix(
            failure,
            Code::Denied,
            "the registry is read-only or a proxy cache; push to another",
        ),
        _ => failure,
    }
}

pub(super) fn manifest(failure: Failure, tag: &Tag, reference: &oci_client::Reference) -> Failure {
    match failure.fault {
        // Some registries take a moment to see a blob that they have just accepted.
        Fault::Refused(400) | Fault::Missing if lacks_blob(&failure) => {
            let fix = "push again with --repair, and do not collect garbage during a push";
            Failure { fault: Fault::Transient(None), ..with_fix(failure, Code::Missing, fix) }
        }
        Fault::Refused(status) if status == 412 || failure.server_says(&["immutable"]) => {
            let fix = match tag.moves() {
                true => {
                    "`entry` and `latest` must be able to move: exclude them from the registry's immutability rule"
                }
                false => {
                    "publish a new version, or lift the registry's immutability rule for this tag"
                }
            };
            with_fix(
                failure.map(|problem| {
                    problem
                        .about(format_args!("tag {tag} is immutable in {}", reference.repository()))
                }),
                Code::ImmutableTag,
                fix,
            )
        }
        Fault::Refused(status)
            if status == 415 || failure.server_says(&["media type", "mediatype"]) =>
        {
            with_fix(
                failure,
                Code::MediaType,
                "allow the application/vnd.linkspan.*, vnd.opentofu.* and vnd.devfileio.* media types: \
             on GitLab set REGISTRY_FF_DYNAMIC_MEDIA_TYPES=true, on Quay before 3.12 ALLOWED_OCI_ARTIFACT_TYPES",
            )
        }
        _ => failure,
    }
}

fn lacks_blob(failure: &Failure) -> bool {
    failure.has_oci_code(&OciErrorCode::ManifestBlobUnknown)
        || failure.has_oci_code(&OciErrorCode::BlobUnknown)
        || failure.server_says(&["blob unknown", "unknown blob"])
}
