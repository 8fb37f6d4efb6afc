//! Sends requests to a forge's API, within its rate limits.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use http::Method;
use http::header::{ACCEPT, RETRY_AFTER};
use percent_encoding::percent_decode_str;
use reqwest::RequestBuilder;
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;

use super::ForgeKind;
use super::host::Host;
use crate::error::{Class, Code, Problem, Result};
use crate::net::{self, Http, Reply};
use crate::upstream::resume::ByteRange;

/// GitHub asks for this wait when it names none, and for a longer one each time.
const UNSTATED_WAIT: Duration = Duration::from_secs(60);
const WAITS_PER_REQUEST: u32 = 5;
/// Keeps a nonsensical header from overflowing the clock.
const LONGEST_STATED_SECONDS: u64 = 86_400;
/// Ends a search through a listing whose links go round in a circle.
const MOST_PAGES: usize = 200;

#[derive(Clone)]
pub(super) struct RateLimits {
    /// When each API may be asked again. A limit is on the account, so all clones share this.
    until: Arc<Mutex<BTreeMap<String, SystemTime>>>,
    max_wait: Duration,
    on_wait: fn(ForgeKind, Duration),
}

impl RateLimits {
    pub fn new(max_wait: Duration, on_wait: fn(ForgeKind, Duration)) -> Self {
        Self { until: Arc::default(), max_wait, on_wait }
    }
}

impl Default for RateLimits {
    fn default() -> Self {
        Self::new(2 * UNSTATED_WAIT, |_, _| {})
    }
}

pub(super) struct Api {
    pub host: Host,
    pub http: Http,
    limits: RateLimits,
}

impl Api {
    pub fn new(host: Host, http: Http, limits: RateLimits) -> Self {
        Self { host, http, limits }
    }

    /// The URL that GitHub and Gitea have for the repository at `path`, followed by `parts`.
    pub fn repos(&self, path: &str, parts: &[&str]) -> Url {
        self.host
            .endpoint(["repos"].into_iter().chain(path.split('/')).chain(parts.iter().copied()))
    }

    /// Names the token for a message, with what it takes for the token to be sent here.
    pub fn token_name(&self) -> String {
        let Host { kind, api, .. } = &self.host;
        let token = format!("a {} with access to it", kind.token_variable());
        match std::env::var_os(kind.token_variable()) {
            Some(value) if !value.is_empty() && !self.host.has_token() => {
                format!("{token}; yours goes there only with {}={api}", kind.api_variables()[0])
            }
            _ => token,
        }
    }

    async fn get(&self, url: &Url) -> Result<Reply> {
        let json = match self.host.kind {
            ForgeKind::GitHub => "application/vnd.github+json",
            ForgeKind::GitLab | ForgeKind::Gitea => "application/json",
        };
        self.send(Method::GET, url, |request| request.header(ACCEPT, json)).await
    }

    /// Like [`Self::download`], without the token.
    pub async fn download_public(&self, url: &Url, range: &ByteRange) -> Result<Reply> {
        let request = range.apply(self.http.request(Method::GET, url.clone())?);
        self.http.send(request).await?.success().await
    }

    /// Asks once for a file, or a range of it.
    pub async fn download(&self, url: &Url, range: &ByteRange) -> Result<Reply> {
        self.send(Method::GET, url, |request| range.apply(request)).await
    }

    /// One page of a listing, and the URL of the next.
    pub async fn page<T: DeserializeOwned>(&self, url: &Url) -> Result<(Vec<T>, Option<Url>)> {
        let attempt = || async {
            let reply = self.get(url).await?;
            let next = reply.next_page();
            Ok((reply.json().await?, next))
        };
        self.http.retry(attempt).await
    }

    /// The first item that is `wanted` in the listing that starts at `url`.
    pub async fn find<T: DeserializeOwned>(
        &self,
        mut url: Url,
        wanted: impl Fn(&T) -> bool,
    ) -> Result<Option<T>> {
        for _ in 0..MOST_PAGES {
            let (items, next) = self.page::<T>(&url).await?;
            match (items.into_iter().find(&wanted), next) {
                (None, Some(next)) => url = next,
                (item, _) => return Ok(item),
            }
        }
        let message = format!("{} has more than {MOST_PAGES} pages", net::shown(&url));
        Err(Problem::unavailable(Code::BadAnswer, message).fix("tell the forge's owner"))
    }

    pub async fn read<T: DeserializeOwned>(&self, url: &Url) -> Result<T> {
        self.http.retry(|| async { self.get(url).await?.json().await }).await
    }

    pub async fn write<T: DeserializeOwned>(
        &self,
        method: Method,
        url: &Url,
        body: &Value,
    ) -> Result<T> {
        let attempt = || async {
            self.send(method.clone(), url, |request| request.json(body)).await?.json().await
        };
        self.http.retry(attempt).await
    }

    /// Gives a successful reply. Only a rate limit makes it send the request again.
    pub async fn send(
        &self,
        method: Method,
        url: &Url,
        complete: impl Fn(RequestBuilder) -> RequestBuilder,
    ) -> Result<Reply> {
        for waits in 0..WAITS_PER_REQUEST {
            self.wait_for_turn(url).await?;
            let mut request = self.http.request(method.clone(), url.clone())?;
            if let Some(token) = self.host.token_for(url) {
                request = request.bearer_auth(token);
            }
            let reply = self.http.send(complete(request)).await?;
            let (status, stated) = (reply.status(), stated_wait(&reply));
            let problem = match reply.success().await {
                Ok(reply) => return Ok(reply),
                Err(problem) => problem,
            };
            let says_so = problem.server_says(&["rate limit"]);
            if !(status == 429 || status == 403 && (stated.is_some() || says_so)) {
                return Err(self.explained(problem));
            }
            self.note_limit(url, stated.unwrap_or(UNSTATED_WAIT * (1 << waits)));
        }
        Err(self.limited(url, self.remaining_limit(url)))
    }

    fn note_limit(&self, url: &Url, wait: Duration) {
        let (now, mut all) =
            (SystemTime::now(), self.limits.until.lock().unwrap_or_else(PoisonError::into_inner));
        let until = all.entry(url.origin().ascii_serialization()).or_insert(now);
        if *until <= now && wait <= self.limits.max_wait {
            (self.limits.on_wait)(self.host.kind, wait);
        }
        *until = (now + wait).max(*until);
    }

    fn remaining_limit(&self, url: &Url) -> Duration {
        let all = self.limits.until.lock().unwrap_or_else(PoisonError::into_inner);
        let until = all.get(&url.origin().ascii_serialization());
        until.and_then(|until| until.duration_since(SystemTime::now()).ok()).unwrap_or_default()
    }

    async fn wait_for_turn(&self, url: &Url) -> Result<()> {
        loop {
            match self.remaining_limit(url) {
                Duration::ZERO => return Ok(()),
                wait if wait > self.limits.max_wait => return Err(self.limited(url, wait)),
                wait => tokio::time::sleep(wait).await,
            }
        }
    }

    fn limited(&self, url: &Url, wait: Duration) -> Problem {
        let until = humantime::format_rfc3339_seconds(SystemTime::now() + wait);
        let (kind, variable) = (self.host.kind, self.host.kind.token_variable());
        let fix = match self.host.token_for(url) {
            Some(_) => "run the command again then; it goes on where it stopped".to_owned(),
            None => format!("run the command again then, or set {variable} for a higher limit"),
        };
        Problem::error(Code::RateLimit, format!("{kind}'s rate limit is reached until {until}"))
            .fix(fix)
    }

    fn explained(&self, problem: Problem) -> Problem {
        let (kind, variable) = (self.host.kind, self.host.kind.token_variable());
        let fix = match (problem.class, self.host.has_token()) {
            (Class::Refused(401), true) => {
                format!("set {variable} to a token of this {kind} that has not expired")
            }
            (Class::Refused(403), true) => {
                format!("give {variable} the permission that this needs")
            }
            (Class::Missing, _) | (Class::Refused(401 | 403), false) => {
                format!("check the name; a private repository needs {}", self.token_name())
            }
            _ => return problem,
        };
        problem.fix(fix)
    }
}

/// How long the headers say to stay away.
fn stated_wait(reply: &Reply) -> Option<Duration> {
    let number = |name: &str| reply.header(name)?.trim().parse::<u64>().ok();
    let until_reset = || {
        let reset =
            number("x-ratelimit-reset").filter(|_| number("x-ratelimit-remaining") == Some(0));
        Some(reset?.saturating_sub(SystemTime::UNIX_EPOCH.elapsed().ok()?.as_secs()))
    };
    let seconds = number(RETRY_AFTER.as_str()).or_else(until_reset)?;
    Some(Duration::from_secs(seconds.clamp(1, LONGEST_STATED_SECONDS)))
}

/// A part of a URL's path, without its escapes.
pub(super) fn decoded(part: &str) -> String {
    percent_decode_str(part).decode_utf8_lossy().into_owned()
}
