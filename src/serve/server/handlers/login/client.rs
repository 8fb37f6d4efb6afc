//! The two endpoints of `login.v1`, which `tofu login` and `terraform login` use.

use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::header::{CACHE_CONTROL, CONTENT_TYPE, PRAGMA};
use serde_json::{Value, json};

use super::{Parameters, report_failure};
use crate::serve::resolve::client_config::login::{CLIENT_ID, PORTS};
use crate::serve::server::authenticator::Refusal;
use crate::serve::server::reply::JSON;
use crate::serve::server::sign_in::{ClientRequest, Destination, Login};

/// A SHA-256 hash in base64 has this many characters.
const CHALLENGE_LENGTH: usize = 43;
/// Clients send a UUID.
const LONGEST_STATE: usize = 256;
const LARGEST_FORM: usize = 32 << 10;

/// Reads an authorization request.
pub(super) fn destination(query: &Parameters) -> Result<Destination, Refusal> {
    let redirect_uri = query.get("redirect_uri").filter(|uri| is_client(uri)).ok_or_else(|| {
        let (first, last) = PORTS.into_inner();
        Refusal::invalid(format!(
            "the redirect_uri must be http://localhost:PORT/login, with a port from {first} to {last}"
        ))
    })?;
    for (name, value) in
        [("client_id", CLIENT_ID), ("response_type", "code"), ("code_challenge_method", "S256")]
    {
        if query.get(name) != Some(value) {
            return Err(Refusal::invalid(format!("the {name} must be {value}")));
        }
    }
    let challenge = query.get("code_challenge").filter(|text| text.len() == CHALLENGE_LENGTH);
    let state = query.get("state").filter(|text| text.len() <= LONGEST_STATE);
    Ok(Destination::Client(ClientRequest {
        redirect_uri: redirect_uri.to_owned(),
        state: state.ok_or(Refusal::invalid("the state is missing or too long"))?.to_owned(),
        challenge: challenge
            .ok_or(Refusal::invalid("the code_challenge must be a SHA-256 hash"))?
            .to_owned(),
    }))
}

/// Compares whole texts, so that no browser can read the URL in another way than we did.
fn is_client(redirect_uri: &str) -> bool {
    PORTS.into_iter().any(|port| redirect_uri == format!("http://localhost:{port}/login"))
}

pub(super) async fn token(login: &Login, body: Body, deadline: Duration) -> Response {
    let Ok(Ok(form)) = tokio::time::timeout(deadline, to_bytes(body, LARGEST_FORM)).await else {
        return failed("invalid_request", &Refusal::invalid("the form is too long or incomplete"));
    };
    let form = Parameters::parse(&form);
    if form.get("grant_type") != Some("authorization_code") {
        let refusal = Refusal::invalid("the grant_type must be authorization_code");
        return failed("unsupported_grant_type", &refusal);
    }
    // The client has no secret, so its name proves nothing and may be left out.
    if form.get("client_id").is_some_and(|id| id != CLIENT_ID) {
        let refusal = Refusal::invalid(format!("the client_id must be {CLIENT_ID}"));
        return failed("invalid_client", &refusal);
    }
    let [Some(code), Some(verifier), Some(redirect_uri)] =
        ["code", "code_verifier", "redirect_uri"].map(|name| form.get(name))
    else {
        let refusal = Refusal::invalid("a code, a code_verifier and a redirect_uri are needed");
        return failed("invalid_request", &refusal);
    };
    match login.token(code, verifier, redirect_uri).await {
        Ok(token) => {
            let lifetime = login.lifetime().as_secs();
            let body =
                json!({"access_token": token, "token_type": "Bearer", "expires_in": lifetime});
            answer(StatusCode::OK, &body)
        }
        Err(refusal @ Refusal::NoRule(_)) => failed("access_denied", &refusal),
        Err(refusal @ Refusal::IssuerUnavailable) => failed("temporarily_unavailable", &refusal),
        Err(refusal) => failed("invalid_grant", &refusal),
    }
}

fn failed(error: &str, refusal: &Refusal) -> Response {
    let body = json!({"error": error, "error_description": refusal.to_string()});
    answer(report_failure(refusal), &body)
}

fn answer(status: StatusCode, body: &Value) -> Response {
    let headers = [(CONTENT_TYPE, JSON), (CACHE_CONTROL, "no-store"), (PRAGMA, "no-cache")];
    (status, headers, body.to_string()).into_response()
}
