//! Sends one request.

use std::error::Error;
use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_util::StreamExt;
use http::Method;
use http::header::{AUTHORIZATION, CONTENT_LENGTH, LOCATION, RANGE};
use reqwest::{Request, RequestBuilder};
use rustls::InvalidMessage;
use tokio::sync::Notify;
use url::Url;

use super::{Guard, Reply, shown, tls};
use crate::error::{Class, Code, Problem, Result, Shortage};
use crate::system::stream::ByteStream;

const MAX_REDIRECTS: usize = 10;

#[derive(Clone, Debug)]
pub struct Settings {
    pub ca_file: Option<PathBuf>,
    /// How long a connection may go without moving a byte.
    pub timeout: Duration,
    /// How many times a failed request is sent again.
    pub retries: usize,
}

/// Honours `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`.
#[derive(Clone)]
pub struct Http(Arc<Shared>);

struct Shared {
    settings: Settings,
    guard: Option<Guard>,
    /// Made on first use: loading the roots takes longer than many commands do.
    client: OnceLock<Result<reqwest::Client>>,
    answered: AtomicBool,
}

impl Http {
    pub fn new(settings: Settings) -> Self {
        Self::with(settings, None)
    }

    /// A client whose every request, and every redirect, must pass `guard`.
    pub fn guarded(settings: Settings, guard: Guard) -> Self {
        Self::with(settings, Some(guard))
    }

    fn with(settings: Settings, guard: Option<Guard>) -> Self {
        Self(Arc::new(Shared { settings, guard, client: OnceLock::new(), answered: false.into() }))
    }

    pub fn guard(&self) -> Option<&Guard> {
        self.0.guard.as_ref()
    }

    pub fn settings(&self) -> &Settings {
        &self.0.settings
    }

    /// Whether any server has answered yet.
    pub(super) fn has_answer(&self) -> bool {
        self.0.answered.load(Ordering::Relaxed)
    }

    fn client(&self) -> Result<&reqwest::Client> {
        let make = || {
            let mut builder = reqwest::Client::builder();
            if let Some(guard) = self.guard() {
                builder = builder.dns_resolver(guard.clone());
            }
            builder
                .tls_backend_preconfigured(tls::client(self.settings().ca_file.as_deref())?)
                .user_agent(concat!("linkspan/", env!("CARGO_PKG_VERSION")))
                .redirect(reqwest::redirect::Policy::none())
                .build()
                .map_err(|error| Problem::unavailable(Code::Network, root_cause(&error)))
        };
        self.0.client.get_or_init(make).as_ref().map_err(Problem::clone)
    }

    pub fn request(&self, method: Method, url: Url) -> Result<RequestBuilder> {
        Ok(self.client()?.request(method, url))
    }

    /// Sends `request` once and gives the reply, whatever its status.
    ///
    /// Redirects are followed here because `reqwest` sends `Authorization` again on the second
    /// hop within another host.
    pub async fn send(&self, request: RequestBuilder) -> Result<Reply> {
        self.follow(built(request)?, |_| true).await
    }

    /// [`Http::send`] for a request with a secret in its body. A redirect to another origin is not
    /// followed, and is the reply.
    pub async fn send_within_origin(&self, request: RequestBuilder) -> Result<Reply> {
        let request = built(request)?;
        let origin = request.url().origin();
        self.follow(request, |next| next.origin() == origin).await
    }

    async fn follow(&self, mut request: Request, allowed: impl Fn(&Url) -> bool) -> Result<Reply> {
        for _ in 0..MAX_REDIRECTS {
            let again = request.try_clone();
            let reply = self.execute(request, &Notify::new()).await?;
            match again
                .and_then(|again| redirected(again, &reply))
                .filter(|next| allowed(next.url()))
            {
                Some(next) => request = next,
                None => return Ok(reply),
            }
        }
        let message = format!("{} redirects without end", shown(request.url()));
        Err(Problem::unavailable(Code::Network, message).fix("check the server's proxy settings"))
    }

    /// Asks once for the file at `url`, from `offset` on.
    pub async fn get_from(&self, url: &Url, offset: u64) -> Result<Reply> {
        let request = starting_at(self.request(Method::GET, url.clone())?, offset);
        self.send(request).await?.success().await
    }

    /// Sends a body of `size` bytes as it is read. A failure to read it is passed on as it was.
    pub async fn upload(
        &self,
        request: RequestBuilder,
        body: ByteStream,
        size: u64,
    ) -> Result<Reply> {
        let (moved, unread) = (Arc::new(Notify::new()), Arc::new(OnceLock::new()));
        let (on_chunk, on_error) = (moved.clone(), unread.clone());
        let body = body.map(move |chunk| {
            match &chunk {
                Ok(_) => on_chunk.notify_one(),
                Err(problem) => {
                    on_error.get_or_init(|| problem.clone());
                }
            }
            chunk
        });
        let request = request.header(CONTENT_LENGTH, size).body(reqwest::Body::wrap_stream(body));
        let reply = self.execute(built(request)?, &moved).await;
        unread.get().cloned().map_or(reply, Err)
    }

    /// The timeout starts again each time `moved` is notified, so a long upload is no stall.
    async fn execute(&self, request: Request, moved: &Notify) -> Result<Reply> {
        let (url, timeout) = (request.url().clone(), self.settings().timeout);
        if let Some(guard) = self.guard() {
            guard.check(&url).await?;
        }
        let stalled =
            async { while tokio::time::timeout(timeout, moved.notified()).await.is_ok() {} };
        let response = tokio::select! {
            response = self.client()?.execute(request) => response,
            () = stalled => return Err(stall(&url, timeout)),
        };
        let response = response.map_err(|error| broken(&url, error))?;
        self.0.answered.store(true, Ordering::Relaxed);
        Ok(Reply::new(response, timeout))
    }
}

fn built(request: RequestBuilder) -> Result<Request> {
    request.build().map_err(|error| Problem::error(Code::BadUrl, root_cause(&error)))
}

fn redirected(mut request: Request, reply: &Reply) -> Option<Request> {
    let reading = matches!(*request.method(), Method::GET | Method::HEAD);
    if !matches!((reply.status(), reading), (301..=303, true) | (307 | 308, _)) {
        return None;
    }
    let next = request.url().join(reply.header(LOCATION)?).ok()?;
    if next.origin() != request.url().origin() {
        request.headers_mut().remove(AUTHORIZATION);
        if request.url().scheme() == "https" && next.scheme() != "https" && !reading {
            return None;
        }
    }
    *request.url_mut() = next;
    Some(request)
}

fn root_cause(error: &(dyn Error + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |error| (*error).source());
    causes.last().unwrap_or(error).to_string()
}

pub(super) fn stall(url: &Url, timeout: Duration) -> Problem {
    let timeout = humantime::format_duration(timeout);
    Problem::transient(format!("{}: nothing moved for {timeout}", shown(url)))
        .fix("check the server and the network, or raise --timeout")
}

pub(super) fn broken(url: &Url, error: reqwest::Error) -> Problem {
    // The URL in the error is not safe to show.
    let error = error.without_url();
    let message = format!("{}: {}", shown(url), root_cause(&error));
    if let Some(shortage) = Shortage::behind(&error) {
        return Problem::machine_fault(message).fix(shortage.advice()).caused_by(error);
    }
    let (class, fix) = match tls_error(&error) {
        Some(rustls::Error::InvalidCertificate(_)) => (
            Class::Unavailable,
            "pass the CA's certificate with --ca-file or SSL_CERT_FILE, and use a name that the \
             server's certificate lists",
        ),
        Some(rustls::Error::InvalidMessage(InvalidMessage::InvalidContentType)) => {
            (Class::NotTls, "the server does not speak TLS; for a registry, pass --plain-http")
        }
        _ => return Problem::transient(message).caused_by(error),
    };
    Problem::error(Code::Tls, message).fix(fix).with_class(class).caused_by(error)
}

fn tls_error<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a rustls::Error> {
    // An `io::Error` gives the source of the error that it wraps, and skips that error itself.
    let wrapped = error.downcast_ref::<io::Error>().and_then(io::Error::get_ref);
    let next = wrapped.map(|inner| inner as &(dyn Error + 'static)).or(error.source());
    error.downcast_ref().or_else(|| tls_error(next?))
}

/// Asks for the bytes from `offset` on. [`Reply::stream_from`] reads the answer.
pub fn starting_at(request: RequestBuilder, offset: u64) -> RequestBuilder {
    if offset > 0 { request.header(RANGE, format!("bytes={offset}-")) } else { request }
}
