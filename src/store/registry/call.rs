//! Sends one request to a registry, signing in as it demands.

use http::Method;
use http::header::WWW_AUTHENTICATE;
use reqwest::RequestBuilder;
use url::Url;

use super::auth::{self, Action};
use super::{Access, Registry, explain};
use crate::error::Result;
use crate::net::Reply;

/// One request, which can be sent more than once.
pub(super) struct Call<'a> {
    pub method: Method,
    pub url: Url,
    /// The full name of the repository, for the token's scope.
    pub name: &'a str,
    /// The repository that a blob is mounted from.
    pub from: Option<&'a str>,
}

impl Registry {
    pub(super) fn call<'a>(&self, method: Method, name: &'a str, rest: &str) -> Call<'a> {
        let mut url = self.0.base.clone();
        url.set_path(&format!("/v2/{name}/{rest}"));
        Call { method, url, name, from: None }
    }

    /// Quay and GitLab create a repository when a token asks to push to it, so the search for the
    /// index only asks to pull. What a push reads after that it goes on to write, with one token.
    fn action(&self, call: &Call<'_>) -> Action {
        let Access { write, dry_run, .. } = self.0.access;
        let will_write = write && !dry_run && self.0.shape.get().is_some();
        match call.method {
            Method::DELETE => Action::Delete,
            Method::GET | Method::HEAD if !will_write => Action::Pull,
            _ => Action::Push,
        }
    }

    /// The request, with credentials unless it goes to another host, as an upload may.
    pub(super) async fn authorized(
        &self,
        call: &Call<'_>,
    ) -> Result<(RequestBuilder, auth::Credentials)> {
        let request = self.0.http.request(call.method.clone(), call.url.clone())?;
        let credentials = self.0.auth.credentials(call.name, self.action(call), call.from).await?;
        let ours = call.url.origin() == self.0.base.origin();
        Ok((if ours { credentials.apply(request) } else { request }, credentials))
    }

    /// Sends a request, signing in as the registry demands, and gives its successful reply.
    pub(super) async fn send(
        &self,
        call: &Call<'_>,
        fill: impl Fn(RequestBuilder) -> RequestBuilder,
    ) -> Result<Reply> {
        // Without credentials, with those at hand, with fresh ones, and once more in case a token
        // ran out on the way.
        let mut tries_left: u8 = 4;
        loop {
            let (request, credentials) = self.authorized(call).await?;
            let reply = self.0.http.send(fill(request)).await?;
            tries_left -= 1;
            if tries_left == 0 || !self.challenged(&reply, &credentials).await? {
                return self.success(call, reply, &credentials).await;
            }
        }
    }

    /// `reply` if it is a success, else its failure with the step that fixes it.
    pub(super) async fn success(
        &self,
        call: &Call<'_>,
        reply: Reply,
        credentials: &auth::Credentials,
    ) -> Result<Reply> {
        let context = explain::Context {
            reference: &self.0.reference,
            access: &self.0.access,
            method: &call.method,
            is_signed_in: credentials.is_signed_in,
            is_harbor: credentials.is_for_harbor,
            lacks_scope: reply
                .header(WWW_AUTHENTICATE)
                .is_some_and(|challenge| challenge.contains("insufficient_scope")),
        };
        reply.success().await.map_err(|problem| explain::refusal(problem, &context))
    }

    /// Whether `reply` is the registry's own demand to sign in, which is then taken note of.
    pub(super) async fn challenged(
        &self,
        reply: &Reply,
        credentials: &auth::Credentials,
    ) -> Result<bool> {
        match reply.status() {
            _ if reply.url().origin() != self.0.base.origin() => Ok(false),
            401 => self.0.auth.refused(reply, credentials).await,
            // ECR says this of a password that has expired.
            403 => self.0.auth.has_newer_password(credentials).await,
            _ => Ok(false),
        }
    }
}
