//! The two cookies: a browser's session, and the mark of a sign-in that it has begun.

use std::time::Duration;

use http::header::COOKIE;
use http::{HeaderMap, HeaderValue};

use crate::serve::server::authenticator::Refusal;
use crate::serve::server::reply::header;

const SESSION: &str = "session";
/// Takes the session's place. The issuer still knows the browser, and would sign it in again
/// without a word if the next page sent it there.
const SIGNED_OUT: &str = "signed-out";

/// Reads a request's cookies, and makes the `Set-Cookie` values of its answer.
#[derive(Clone, Copy)]
pub struct Cookies<'a> {
    headers: &'a HeaderMap,
    is_secure: bool,
}

impl<'a> Cookies<'a> {
    /// `base` is the URL that the browser knows the resolver by.
    pub fn new(headers: &'a HeaderMap, base: &str) -> Self {
        Self { headers, is_secure: base.starts_with("https://") }
    }

    pub(super) fn session(self) -> Result<&'a str, Refusal> {
        match self.get(SESSION) {
            None => Err(Refusal::NoToken),
            Some(SIGNED_OUT) => Err(Refusal::SignedOut),
            Some(session) => Ok(session),
        }
    }

    pub(super) fn start_session(self, session: &str, lifetime: Duration) -> HeaderValue {
        self.set(SESSION, session, lifetime)
    }

    pub fn end_session(self, lifetime: Duration) -> HeaderValue {
        self.set(SESSION, SIGNED_OUT, lifetime)
    }

    pub(super) fn has_attempt(self, attempt: &str) -> bool {
        self.get(&attempt_name(attempt)) == Some(attempt)
    }

    /// A lifetime of zero removes the mark.
    pub(super) fn mark_attempt(self, attempt: &str, lifetime: Duration) -> HeaderValue {
        self.set(&attempt_name(attempt), attempt, lifetime)
    }

    /// Browsers take a `__Host-` cookie from this very host alone, and only over HTTPS.
    fn prefix(self) -> &'static str {
        if self.is_secure { "__Host-linkspan-" } else { "linkspan-" }
    }

    fn get(self, name: &str) -> Option<&'a str> {
        let lines = self.headers.get_all(COOKIE).into_iter();
        // Another site of the same domain may have set a cookie that is not text.
        let pairs = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
        pairs.filter_map(|pair| str::from_utf8(pair).ok()).find_map(|pair| {
            pair.trim().strip_prefix(self.prefix())?.strip_prefix(name)?.strip_prefix('=')
        })
    }

    fn set(self, name: &str, value: &str, lifetime: Duration) -> HeaderValue {
        let (prefix, seconds) = (self.prefix(), lifetime.as_secs());
        let secure = if self.is_secure { "; Secure" } else { "" };
        header(&format!(
            "{prefix}{name}={value}; Max-Age={seconds}; Path=/; HttpOnly; SameSite=Lax{secure}"
        ))
    }
}

/// Each attempt has a cookie of its own, so that several tabs can sign in at once.
fn attempt_name(attempt: &str) -> String {
    format!("login-{attempt:.8}")
}
