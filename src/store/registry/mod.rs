//! An OCI registry, spoken to over the distribution API.
//!
//! Requests go through our own transport. `docs/architecture.md` lists what `oci-client`'s lacks.

mod auth;
mod call;
mod challenge;
mod credentials;
mod explain;
mod pace;
mod reference;
mod referrers;
mod tags;
mod upload;
mod write;

use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use bytes::Bytes;
use http::Method;
use http::header::ACCEPT;
use reqwest::RequestBuilder;
use url::Url;

use super::{Destination, Store};
use crate::error::{Class, Code, Problem, Result, found, limits};
use crate::model::Digest;
use crate::net::{Http, starting_at};
use crate::oci::{Repository, Tag, media};
use crate::system::stream::ByteStream;
use auth::Auth;
pub use credentials::Login;
use pace::Pace;
pub use reference::{Reference, Shape};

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
    pace: Pace,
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
        let (shape, mounts, pace) = (OnceLock::new(), true.into(), Pace::default());
        Ok(Self(Arc::new(Shared { reference, base, http, auth, access, shape, mounts, pace })))
    }

    async fn get_manifest(&self, name: &str, reference: &str) -> Result<Bytes> {
        let call = self.call(Method::GET, name, &format!("manifests/{reference}"));
        self.send(&call, accept).await?.bytes(limits::SMALL_FILE).await
    }

    fn fix_shape(&self, shape: Shape) {
        self.0.shape.get_or_init(|| shape);
    }

    /// The index's digest if the prefix has this shape.
    async fn probe(&self, shape: Shape) -> Result<Option<Digest>> {
        let (Reference { prefix, pin, .. }, index) = (&self.0.reference, Repository::index());
        let tag = pin.map_or_else(|| shape.tag(&index, &Tag::latest()), |pin| pin.to_string());
        match shape.name(prefix, &index) {
            name if name.is_empty() => Ok(None),
            name => Ok(self.resolve(&name, &tag).await?.map(|digest| pin.unwrap_or(digest))),
        }
    }
}

/// Without this, registry:2 answers 404 for an OCI manifest.
fn accept(request: RequestBuilder) -> RequestBuilder {
    request.header(ACCEPT, format!("{}, {}", media::MANIFEST, media::MANIFEST_LIST))
}

#[async_trait]
impl Store for Registry {
    async fn head(&self) -> Result<Option<Digest>> {
        if let Some(shape) = self.0.shape.get() {
            return self.probe(*shape).await;
        }
        let Access { shape: likely, write, .. } = self.0.access;
        // Registries that do not nest refuse a nested name in all sorts of ways.
        let first = match self.probe(likely).await {
            Ok(Some(digest)) => {
                self.fix_shape(likely);
                return Ok(Some(digest));
            }
            Err(problem) if !matches!(problem.class, Class::Refused(_)) => return Err(problem),
            first => first,
        };
        match self.probe(likely.other()).await {
            Ok(Some(_)) if write && likely == Shape::Single => Err(explain::already_nested(self)),
            Ok(Some(digest)) => {
                self.fix_shape(likely.other());
                Ok(Some(digest))
            }
            Err(problem) if problem.is_transient() => Err(problem),
            _ => {
                // A push decides the shape of an empty prefix. A reader waits for one.
                if write && first.is_ok() {
                    self.fix_shape(likely);
                }
                first
            }
        }
    }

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

    async fn has_tag(&self, repository: &Repository, tag: &Tag, digest: Digest) -> Result<bool> {
        Ok(self.resolve(&self.name(repository), &self.shape().tag(repository, tag)).await?
            == Some(digest))
    }

    async fn referrer_tag(&self, tag: &Tag) -> Result<Option<Digest>> {
        self.resolve(&self.name(&Repository::index()), tag.as_str()).await
    }

    async fn listed_referrers(&self, subject: Digest) -> Result<Vec<Digest>> {
        self.ask_referrers(subject).await
    }

    fn as_registry(&self) -> Option<&Registry> {
        Some(self)
    }
}

impl fmt::Display for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.reference.fmt(f)
    }
}
