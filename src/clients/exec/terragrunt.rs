//! Leads Terragrunt's `tfr:///` sources to a resolver.
//!
//! Terragrunt ignores `host` blocks. It takes one host from a variable, and reads that host's
//! discovery document over HTTPS. So a small server on loopback gives it one for the right origin.

use std::ffi::OsString;
use std::sync::Arc;

use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use http::header::CONTENT_TYPE;

use super::Target;
use crate::entry::answer;
use crate::error::{Code, Problem, Result};
use crate::model::{Client, Hostname};
use crate::net::tls;
use crate::serve::server::{Handle, Listener, Tls};
use crate::system::scratch::ScratchFolder;
use crate::terraform::terragrunt::DEFAULT_REGISTRY_VARIABLE;

/// Go reads every certificate in these folders, or in those of the variable.
const CERTIFICATES_VARIABLE: &str = "SSL_CERT_DIR";
const USUAL_CERTIFICATES: &str = "/etc/ssl/certs:/etc/pki/tls/certs";

struct Discovery(Vec<u8>);

impl Handle for Discovery {
    async fn handle(&self, _: Request) -> Response {
        ([(CONTENT_TYPE, "application/json")], self.0.clone()).into_response()
    }
}

/// The variables to set. There are none if the resolver lacks the registry that Terragrunt would
/// ask. `folder` lasts as long as the command.
pub(super) async fn redirect_registry(
    target: &Target,
    client: Client,
    folder: &ScratchFolder,
) -> Result<Vec<(&'static str, OsString)>> {
    let Some(origin) = origin(target, client) else { return Ok(Vec::new()) };
    let (settings, certificate) = tls::loopback_server()?;
    let listener = Listener::loopback(Some(Tls::Fixed(Arc::new(settings)))).await?;
    let host = listener.address.to_string();
    listener.spawn(Arc::new(Discovery(answer::discovery(&target.base, Some(&origin)))));

    let certificates = folder.path().join("certificates");
    folder.write(&certificates.join("loopback.pem"), certificate.as_bytes())?;
    let given = std::env::var_os(CERTIFICATES_VARIABLE).filter(|folders| !folders.is_empty());
    let given: OsString = given.unwrap_or(USUAL_CERTIFICATES.into());
    // The variable has no escape for a colon, so such a path would have other folders trusted.
    let trusted = std::env::join_paths(std::env::split_paths(&given).chain([certificates]))
        .map_err(|_| {
            let cause = format!(
                "this folder has a colon in its path, so {CERTIFICATES_VARIABLE} cannot name it"
            );
            Problem::error(Code::CannotRun, cause)
                .in_file(folder.path())
                .fix("set TMPDIR to another folder")
        })?;
    Ok(vec![(DEFAULT_REGISTRY_VARIABLE, host.into()), (CERTIFICATES_VARIABLE, trusted)])
}

/// The user's default registry, or else the client's own, or else the other public one.
fn origin(target: &Target, client: Client) -> Option<Hostname> {
    let chosen = std::env::var(DEFAULT_REGISTRY_VARIABLE).ok().filter(|host| !host.is_empty());
    let candidates: Vec<Hostname> = match chosen {
        Some(host) => Vec::from_iter(host.parse().ok()),
        None => [client].into_iter().chain(Client::ALL).map(Client::registry).collect(),
    };
    candidates.into_iter().find(|host| target.hosts.registries().any(|served| served == host))
}
