//! The routes of signing in and out.

mod browser;
mod client;

use axum::body::Body;
use axum::response::{IntoResponse, Response};
pub use browser::require_sign_in;
use http::header::{ALLOW, CACHE_CONTROL, LOCATION, REFERRER_POLICY, SET_COOKIE};
use http::request::Parts;
use http::{HeaderValue, Method, StatusCode};
use url::form_urlencoded;

use super::pages;
use crate::net::parse_url;
use crate::serve::pages::{SiteUrls, notice};
use crate::serve::server::App;
use crate::serve::server::authenticator::Refusal;
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, header};
use crate::serve::server::sign_in::{Cookies, Destination, Login, Outcome};

/// The redirect URI that is registered at the issuer, under the resolver's URL.
pub const CALLBACK_PATH: &str = "/login/callback";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// A browser wants a page.
    SignIn,
    /// A browser comes from `tofu login`.
    Authorize,
    Callback,
    Token,
    SignOut,
}

/// One request to these routes.
struct Flow<'a> {
    login: &'a Login,
    /// The URL that all steps happen under, since cookies stay with one host.
    home: &'a str,
    cookies: Cookies<'a>,
    query: Parameters,
}

pub async fn step(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    step: Step,
    body: Body,
) -> Result<Response, ErrorResponse> {
    let Some((login, home)) = app.login().zip(app.login_url(context)) else {
        return pages::unknown(context, request);
    };
    let method = match step {
        Step::SignIn | Step::Authorize | Step::Callback => Method::GET,
        Step::Token | Step::SignOut => Method::POST,
    };
    if request.method != method {
        let refusal = ErrorResponse::new(StatusCode::METHOD_NOT_ALLOWED, format!("use {method}"));
        return Ok(([(ALLOW, method.as_str())], refusal).into_response());
    }
    let query = Parameters::parse(request.uri.query().unwrap_or_default().as_bytes());
    let flow = Flow { login, home, cookies: Cookies::new(&request.headers, home), query };
    let answer = match step {
        Step::SignIn => flow.begin(browser::destination(&flow.query)).await,
        Step::Authorize => match client::destination(&flow.query) {
            Ok(destination) => flow.begin(destination).await,
            Err(refusal) => Err(refusal),
        },
        Step::Callback => flow.callback().await,
        Step::Token => return Ok(client::token(login, body, app.settings.deadline).await),
        Step::SignOut => browser::sign_out(&flow, request),
    };
    // Clients take no error from a redirect and go on waiting, so every error is shown here.
    Ok(answer.unwrap_or_else(|refusal| {
        let (status, place) = (report_failure(&refusal), SiteUrls::served(home.into()));
        let page = notice::sign_in_failed(&place, status.as_u16(), &refusal.to_string());
        pages::guarded(pages::uncached(status, page))
    }))
}

impl Flow<'_> {
    async fn begin(&self, destination: Destination) -> Result<Response, Refusal> {
        let callback = parse_url(&format!("{}{CALLBACK_PATH}", self.home))
            .map_err(|_| Refusal::invalid("the Host header is not a host"))?;
        let is_for_a_client = matches!(destination, Destination::Client(_));
        let (url, cookie) = self.login.begin(destination, callback, self.cookies).await?;
        if !is_for_a_client {
            return Ok(redirect(url.as_str(), [cookie]));
        }
        // Any program on the user's machine can listen on a client's port and send them this link,
        // and the issuer may sign them in without a word. So they must agree (RFC 8252, 8.6).
        let page = notice::confirm_login(&SiteUrls::served(self.home.into()), url.as_str());
        Ok(pages::guarded(
            ([(SET_COOKIE, cookie)], pages::uncached(StatusCode::OK, page)).into_response(),
        ))
    }

    async fn callback(&self) -> Result<Response, Refusal> {
        let code = self.query.get("code").ok_or_else(|| {
            let said = self.query.get("error_description").or(self.query.get("error"));
            let said = said.unwrap_or("it gave no reason");
            Refusal::invalid(format!("the identity provider did not sign you in: {said:.300}"))
        });
        let state = self.query.get("state").unwrap_or_default();
        let (outcome, ended) = self.login.resume(state, code, self.cookies).await?;
        Ok(match outcome {
            Outcome::Page { path, session_cookie } => {
                redirect(&format!("{}{path}", self.home), [session_cookie, ended])
            }
            Outcome::Client { redirect_uri, state, code } => {
                let query = encode(&[("code", &code), ("state", &state)]);
                redirect(&format!("{redirect_uri}?{query}"), [ended])
            }
        })
    }
}

/// Logs the failure of a step, and gives its status. A 401 would have a browser ask for a password.
fn report_failure(refusal: &Refusal) -> StatusCode {
    tracing::info!(cause = refusal.to_string(), "a sign-in failed");
    match refusal.status() {
        StatusCode::UNAUTHORIZED => StatusCode::BAD_REQUEST,
        status => status,
    }
}

fn redirect(url: &str, cookies: impl IntoIterator<Item = HeaderValue>) -> Response {
    let headers = [(CACHE_CONTROL, "no-store"), (REFERRER_POLICY, "no-referrer")];
    let mut response = (StatusCode::SEE_OTHER, headers, [(LOCATION, header(url))]).into_response();
    for cookie in cookies {
        response.headers_mut().append(SET_COOKIE, cookie);
    }
    response
}

fn encode(pairs: &[(&str, &str)]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

/// A query or a form.
struct Parameters(Vec<(String, String)>);

impl Parameters {
    fn parse(encoded: &[u8]) -> Self {
        Self(form_urlencoded::parse(encoded).into_owned().collect())
    }

    /// OAuth takes an empty parameter for a missing one, and allows none twice.
    fn get(&self, name: &str) -> Option<&str> {
        let mut values = self.0.iter().filter(|(each, _)| each == name);
        let (_, value) = values.next()?;
        (!value.is_empty() && values.next().is_none()).then_some(value)
    }
}
