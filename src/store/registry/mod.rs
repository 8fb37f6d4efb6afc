//! An OCI registry, spoken to over the distribution API.
//!
//! Requests go through our own transport. `docs/architecture.md` lists what `oci-client`'s lacks.

mod auth;
mod credentials;
mod explain;
mod reference;
mod tags;
mod upload;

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
use crate::error::{Code, Failure, Fault, Problem, Result, found, limits};
use crate::model::Digest;
use crate::net::{Http, Reply, starting_at};
use crate::oci::{Repository, Tag, media};
use crate::system::stream::ByteStream;
use auth::Auth;
pub use credentials::Login;
pub use reference::{Reference, Shape};

#[derive(Clone, Default)]
pub struct Access {
    /// The hosts that are spoken to without TLS. `*` is all of them.
    pub plain_http: Vec<String>,
    /// For this one host, used in place of Docker's and Podman's credentials.
    pub login: Option<(String, Login)>,
    /// Whether tokens are asked for with the right to push.
    pub write: bool,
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
    /// Set when a large blob needed to go in chunks.
    chunks: AtomicBool,
}

/// One request, which can be sent more than once.
struct Call<'a> {
    method: Method,
    url: Url,
    /// The full name of the repository, for the token's scope.
    name: &'a str,
    /// The repository that a blob is mounted from.
    from: Option<&'a str>,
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
        let (shape, mounts, chunks) = (OnceLock::new(), true.into(), false.into());
        Ok(Self(Arc::new(Shared { reference, base, http, auth, access, shape, mounts, chunks })))
    }

    fn call<'a>(&self, method: Method, name: &'a str, rest: &str) -> Call<'a> {
        let mut url = self.0.base.clone();
        url.set_path(&format!("/v2/{name}/{rest}"));
        Call { method, url, name, from: None }
    }

    /// The request, with credentials unless it goes to another host, as an upload may.
    async fn authorized(
        &self,
        call: &Call<'_>,
    ) -> Result<(RequestBuilder, auth::Credentials), Failure> {
        let request = self.0.http.request(call.method.clone(), call.url.clone())?;
        let credentials = self.0.auth.credentials(call.name, call.from).await?;
        let ours = call.url.origin() == self.0.base.origin();
        Ok((if ours { credentials.apply(request) } else { request }, credentials))
    }

    /// Sends a request, signing in as the registry demands, and gives its successful reply.
    async fn send(
        &self,
        call: &Call<'_>,
        fill: impl Fn(RequestBuilder) -> RequestBuilder,
    ) -> Result<Reply, Failure> {
        // Without credentials, with those at hand, with fresh ones, and once more in case a token
        // ran out on the way.
        let mut tries_left: u8 = 4;
        loop {
            let (request, credentials) = self.authorized(call).await?;
            let reply = self.0.http.send(fill(request)).await?;
            tries_left -= 1;
            if tries_left == 0 || !self.challenged(&reply, &credentials).await? {
                return reply
                    .success()
                    .await
                    .map_err(|failure| explain::access(failure, &self.0.reference));
            }
        }
    }

    /// Whether `reply` is the registry's own demand to sign in, which is then taken note of.
    async fn challenged(
        &self,
        reply: &Reply,
        credentials: &auth::Credentials,
    ) -> Result<bool, Failure> {
        match reply.status() {
            _ if reply.url().origin() != self.0.base.origin() => Ok(false),
            401 => self.0.auth.refused(reply, credentials).await,
            // ECR says this of a password that has expired.
            403 => self.0.auth.has_newer_password(credentials).await,
            _ => Ok(false),
        }
    }

    async fn get_manifest(&self, name: &str, reference: &str) -> Result<Bytes, Failure> {
        let call = self.call(Method::GET, name, &format!("manifests/{reference}"));
        self.send(&call, accept).await?.bytes(limits::SMALL_FILE).await
    }

    fn fix_shape(&self, shape: Shape) {
        self.0.shape.get_or_init(|| shape);
    }

    /// The index's digest if the prefix has this shape.
    async fn probe(&self, shape: Shape) -> Result<Option<Digest>, Failure> {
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
    async fn head(&self) -> Result<Option<Digest>, Failure> {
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
            Err(failure) if !matches!(failure.fault, Fault::Refused(_)) => return Err(failure),
            first => first,
        };
        match self.probe(likely.other()).await {
            Ok(Some(_)) if write && likely == Shape::Single => {
                Err(explain::already_nested(self).into())
            }
            Ok(Some(digest)) => {
                self.fix_shape(likely.other());
                Ok(Some(digest))
            }
            Err(failure) if failure.is_transient() => Err(failure),
            _ => {
                // A push decides the shape of an empty prefix. A reader waits for one.
                if write && first.is_ok() {
                    self.fix_shape(likely);
                }
                first
            }
        }
    }

    async fn open_blob(
        &self,
        repository: &Repository,
        digest: Digest,
    ) -> Result<ByteStream, Failure> {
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

    async fn open_manifest(
        &self,
        repository: &Repository,
        digest: Digest,
    ) -> Result<Bytes, Failure> {
        let (name, reference) = (self.name(repository), digest.to_string());
        let manifest = self.0.http.retry(|| self.get_manifest(&name, &reference)).await;
        found(manifest)?.ok_or_else(|| super::absent(digest))
    }

    async fn has_tag(
        &self,
        repository: &Repository,
        tag: &Tag,
        digest: Digest,
    ) -> Result<bool, Failure> {
        Ok(self.resolve(&self.name(repository), &self.shape().tag(repository, tag)).await?
            == Some(digest))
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
