//! Sends requests to the API, within its rate limits.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use http::Method;
use http::header::{ACCEPT, RETRY_AFTER};
use reqwest::RequestBuilder;
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;

use super::Host;
use super::releases::AssetIds;
use crate::error::{Code, Failure, Fault, Problem, Result};
use crate::net::{Http, Reply};
use crate::upstream::Downloader;
use crate::upstream::git::Git;

/// GitHub asks for this wait when it names none, and for a longer one each time.
const UNSTATED_WAIT: Duration = Duration::from_secs(60);
const WAITS_PER_REQUEST: u32 = 5;
/// Keeps a nonsensical header from overflowing the clock.
const LONGEST_STATED_SECONDS: u64 = 86_400;

#[derive(Clone)]
pub struct GitHub {
    pub host: Arc<Host>,
    pub git: Git,
    pub(super) asset_ids: Arc<AssetIds>,
    /// When each API may be asked again. A limit is on the account, so all clones share this.
    limited_until: Arc<Mutex<BTreeMap<String, SystemTime>>>,
    pub(super) http: Http,
    max_wait: Duration,
    on_wait: fn(Duration),
}

impl GitHub {
    /// A client that stops at a rate limit of more than two minutes.
    pub fn new(host: Host, http: Http) -> Self {
        Self {
            git: Git::new(host.git_settings()).with_timeout(http.settings().timeout),
            host: Arc::new(host),
            asset_ids: Arc::default(),
            limited_until: Arc::default(),
            http,
            max_wait: 2 * UNSTATED_WAIT,
            on_wait: drop,
        }
    }

    /// Downloads and git commands that can read this GitHub's private repositories.
    pub fn downloader(&self) -> Downloader {
        Downloader::new(self.http.clone()).signed_in(Arc::new(self.clone()), self.git.clone())
    }

    /// Sits out rate limits of up to `max_wait`, and tells `on_wait` of each.
    pub fn waiting(self, max_wait: Duration, on_wait: fn(Duration)) -> Self {
        Self { max_wait, on_wait, ..self }
    }

    pub(super) async fn get(&self, url: &Url) -> Result<Reply, Failure> {
        self.send(Method::GET, url, |request| request.header(ACCEPT, "application/vnd.github+json"))
            .await
    }

    pub(super) async fn read<T: DeserializeOwned>(&self, url: &Url) -> Result<T, Failure> {
        self.http.retry(|| async { self.get(url).await?.json().await }).await
    }

    pub(super) async fn write<T: DeserializeOwned>(
        &self,
        method: Method,
        url: &Url,
        body: &Value,
    ) -> Result<T, Failure> {
        let attempt = || async {
            self.send(method.clone(), url, |request| request.json(body)).await?.json().await
        };
        self.http.retry(attempt).await
    }

    /// Gives a successful reply. Only a rate limit makes it send the request again.
    pub(super) async fn send(
        &self,
        method: Method,
        url: &Url,
        complete: impl Fn(RequestBuilder) -> RequestBuilder,
    ) -> Result<Reply, Failure> {
        for waits in 0..WAITS_PER_REQUEST {
            self.wait_for_turn(url).await?;
            let mut request = self.http.request(method.clone(), url.clone())?;
            if let Some(token) = self.host.token_for(url) {
                request = request.bearer_auth(token);
            }
            let reply = self.http.send(complete(request)).await?;
            let (status, stated) = (reply.status(), stated_wait(&reply));
            let failure = match reply.success().await {
                Ok(reply) => return Ok(reply),
                Err(failure) => failure,
            };
            let says_so = failure.server_says(&["rate limit"]);
            if !(status == 429 || status == 403 && (stated.is_some() || says_so)) {
                return Err(explained(failure));
            }
            self.note_limit(url, stated.unwrap_or(UNSTATED_WAIT * (1 << waits)));
        }
        Err(self.limited(url, self.remaining_limit(url)).into())
    }

    fn note_limit(&self, url: &Url, wait: Duration) {
        let (now, mut all) =
            (SystemTime::now(), self.limited_until.lock().unwrap_or_else(PoisonError::into_inner));
        let until = all.entry(url.origin().ascii_serialization()).or_insert(now);
        if *until <= now && wait <= self.max_wait {
            (self.on_wait)(wait);
        }
        *until = (now + wait).max(*until);
    }

    fn remaining_limit(&self, url: &Url) -> Duration {
        let all = self.limited_until.lock().unwrap_or_else(PoisonError::into_inner);
        let until = all.get(&url.origin().ascii_serialization());
        until.and_then(|until| until.duration_since(SystemTime::now()).ok()).unwrap_or_default()
    }

    async fn wait_for_turn(&self, url: &Url) -> Result<()> {
        loop {
            match self.remaining_limit(url) {
                Duration::ZERO => return Ok(()),
                wait if wait > self.max_wait => return Err(self.limited(url, wait)),
                wait => tokio::time::sleep(wait).await,
            }
        }
    }

    fn limited(&self, url: &Url, wait: Duration) -> Problem {
        let until = humantime::format_rfc3339_seconds(SystemTime::now() + wait);
        let fix = match self.host.token_for(url) {
            Some(_) => "run the command again then; it goes on where it stopped",
            None => "run the command again then, or set GITHUB_TOKEN for a higher limit",
        };
        Problem::error(Code::RateLimit, format!("GitHub's rate limit is reached until {until}"))
            .fix(fix)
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

fn explained(failure: Failure) -> Failure {
    let fix = match failure.fault {
        Fault::Refused(401) => "set GITHUB_TOKEN to a token of this GitHub that has not expired",
        Fault::Refused(403) => "give GITHUB_TOKEN the permission that this needs",
        Fault::Missing => {
            "check the name; a private repository needs a GITHUB_TOKEN that can read it"
        }
        _ => return failure,
    };
    failure.map(|problem| problem.fix(fix))
}
