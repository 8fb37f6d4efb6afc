//! An OCI registry, spoken to over the distribution API.
//!
//! Requests go through our own transport. `docs/architecture.md` lists what `oci-client`'s lacks.

mod auth;
mod call;
mod challenge;
mod credentials;
mod explain;
mod reference;
mod referrers;
mod resolve;
mod tags;
mod throttle;
mod upload;
mod write;

use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use auth::Auth;
use bytes::Bytes;
pub use credentials::Login;
use http::Method;
use http::header::ACCEPT;
pub use reference::{Reference, Shape};
use reqwest::RequestBuilder;
use throttle::Throttle;
use url::Url;

use super::{Destination, Fetch};
use crate::error::{Code, Problem, Result, found, limits};
use crate::model::Digest;
use crate::net::{Http, starting_at};
use crate::oci::{Repository, Tag, media};
use crate::system::stream::ByteStream;

#[derive(Clone, Default)]
pub struct Access {
    /// The hosts that are spoken to without TLS. `*` is all of them.
    pub plain_http: Vec<String>,
    /// For this one host, used in place of Docker's and Podman's credentials.
    pub login: Option<(String, Login)>,
    /// Whether `--username` is for another host than this one, as with the source of a push.
    pub login_is_elsewhere: bool,
    /// Whether this is the destination of a push.
    pub write: bool,
    /// Whether that push will write nothing.
    pub dry_run: bool,
    /// The shape to give a prefix that holds nothing yet.
    pub shape: Shape,
}

impl Access {
    fn is_plain(&self, reference: &Reference) -> bool {
        self.plain_http.iter().any(|host| host == "*" || host.eq_ignore_ascii_case(&reference.host))
    }
}

#[derive(Clone)]
pub struct Registry(Arc<Shared>);

struct Shared {
    reference: Reference,
    base: Url,
    http: Http,
    auth: Auth,
    access: Access,
    /// Known once an index has been found.
    shape: OnceLock<Shape>,
    /// Cleared when the registry turns out not to mount blobs.
    mounts: AtomicBool,
    throttle: Throttle,
}

impl Registry {
    pub fn new(reference: Reference, http: Http, access: Access) -> Result<Self> {
        if access.shape == Shape::Single && reference.prefix.is_empty() {
            return Err(Problem::error(
                Code::BadReference,
                "--single-repository needs a repository",
            )
            .fix("write it like oci://docker.io/acme/tofu"));
        }
        let base = reference.api(access.is_plain(&reference))?;
        let auth = Auth::new(http.clone(), reference.clone(), &access);
        let (shape, mounts, throttle) = (OnceLock::new(), true.into(), Throttle::default());
        Ok(Self(Arc::new(Shared { reference, base, http, auth, access, shape, mounts, throttle })))
    }

    async fn get_manifest(&self, name: &str, reference: &str) -> Result<Bytes> {
        let call = self.call(Method::GET, name, &format!("manifests/{reference}"));
        self.send(&call, accept).await?.bytes(limits::SMALL_FILE).await
    }
}

/// Without this, registry:2 answers 404 for an OCI manifest.
fn accept(request: RequestBuilder) -> RequestBuilder {
    let types = [
        media::MANIFEST,
        media::MANIFEST_LIST,
        media::DOCKER_MANIFEST,
        media::DOCKER_MANIFEST_LIST,
    ];
    request.header(ACCEPT, types.join(", "))
}

#[async_trait]
impl Fetch for Registry {
    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream> {
        let (registry, name) = (self.clone(), self.name(repository));
        let open = move |offset: u64| {
            let (registry, name) = (registry.clone(), name.clone());
            async move {
                let call = registry.call(Method::GET, &name, &format!("blobs/{digest}"));
                let from = |request: RequestBuilder| starting_at(request, offset);
                Ok(registry.send(&call, from).await?.stream_from(offset))
            }
        };
        found(self.0.http.resume(open).await)?.ok_or_else(|| super::absent(digest))
    }

    async fn open_range(
        &self,
        repository: &Repository,
        digest: Digest,
        range: std::ops::Range<u64>,
    ) -> Result<ByteStream> {
        let (registry, name) = (self.clone(), self.name(repository));
        let open = move |offset: u64| {
            let (registry, name) = (registry.clone(), name.clone());
            let (first, last) = (range.start + offset, range.end - 1);
            async move {
                let call = registry.call(Method::GET, &name, &format!("blobs/{digest}"));
                let part = |request: RequestBuilder| {
                    request.header(http::header::RANGE, format!("bytes={first}-{last}"))
                };
                Ok(registry.send(&call, part).await?.stream_from(first))
            }
        };
        found(self.0.http.resume(open).await)?.ok_or_else(|| super::absent(digest))
    }

    async fn open_manifest(&self, repository: &Repository, digest: Digest) -> Result<Bytes> {
        let (name, reference) = (self.name(repository), digest.to_string());
        let manifest = self.0.http.retry(|| self.get_manifest(&name, &reference)).await;
        found(manifest)?.ok_or_else(|| super::absent(digest))
    }
}

impl fmt::Display for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.reference.fmt(f)
    }
}
