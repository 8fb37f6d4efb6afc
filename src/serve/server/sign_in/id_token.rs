//! Checks an issuer's token: its signature, issuer, audience and time.

use std::sync::Arc;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use openidconnect::core::{CoreIdToken, CoreIdTokenVerifier, CoreJwsSigningAlgorithm as Algorithm};
use openidconnect::{
    ClaimsVerificationError as Error, ClientId, IssuerUrl, Nonce, NonceVerifier,
    SignatureVerificationError as Signature,
};
use serde_json::{Map, Value};

use super::claims::Claims;
use super::issuer::{Issuer, Published};
use super::seal::now;
use crate::serve::server::authenticator::Refusal;

/// Those with a public key. With any other, whoever can check a token can also make one.
const ALGORITHMS: [Algorithm; 9] = [
    Algorithm::RsaSsaPkcs1V15Sha256,
    Algorithm::RsaSsaPkcs1V15Sha384,
    Algorithm::RsaSsaPkcs1V15Sha512,
    Algorithm::RsaSsaPssSha256,
    Algorithm::RsaSsaPssSha384,
    Algorithm::RsaSsaPssSha512,
    Algorithm::EcdsaP256Sha256,
    Algorithm::EcdsaP384Sha384,
    Algorithm::EdDsa,
];

/// The seconds that an issuer's clock may be ahead of ours.
const CLOCK_SKEW: u64 = 60;

/// A JSON Web Token of which nothing has been checked.
pub struct Unverified<'a> {
    text: &'a str,
    payload: Map<String, Value>,
}

pub struct Verified {
    pub claims: Claims,
    /// A Unix time.
    pub expires: u64,
}

impl<'a> Unverified<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let payload = BASE64_URL_SAFE_NO_PAD.decode(text.split('.').nth(1)?).ok()?;
        Some(Self { text, payload: serde_json::from_slice(&payload).ok()? })
    }

    pub fn issuer(&self) -> &str {
        self.payload.get("iss").and_then(Value::as_str).unwrap_or_default()
    }

    pub async fn verify(
        &self,
        issuer: &Arc<Issuer>,
        audience: &str,
        nonce: Option<&Nonce>,
    ) -> Result<Verified, Refusal> {
        let name = IssuerUrl::new(self.issuer().to_owned()).ok();
        let name = name
            .filter(|name| issuer.location.is(name))
            .ok_or(Refusal::invalid("the token is from another issuer"))?;
        let token: CoreIdToken = self.text.parse().map_err(|_| {
            Refusal::invalid(
                "the token is malformed, has an unknown algorithm, or lacks sub, iat or exp",
            )
        })?;
        let check = |published: &Published| {
            let (audience, keys) = (ClientId::new(audience.to_owned()), published.keys.clone());
            let verifier = CoreIdTokenVerifier::new_public_client(audience, name.clone(), keys)
                .set_allowed_algs(ALGORITHMS)
                .set_other_audience_verifier_fn(|_| true);
            let has_nonce = |found: Option<&Nonce>| nonce.map_or(Ok(()), |ours| ours.verify(found));
            token.claims(&verifier, has_nonce).map(|claims| claims.expiration().timestamp())
        };
        let published = issuer.published().await?;
        let checked = match check(&published) {
            // The issuer may have a new key, even under the name of an old one.
            Err(Error::SignatureVerification(
                Signature::NoMatchingKey | Signature::CryptoError(_),
            )) => check(&*issuer.newer_than(Some(&published)).await?),
            checked => checked,
        };
        let expires = checked.map_err(|error| explain(&error, audience))?;
        let not_before = self.payload.get("nbf").and_then(Value::as_f64);
        if not_before.is_some_and(|start| start > (now() + CLOCK_SKEW) as f64) {
            return Err(Refusal::invalid("the token is not valid yet; check the clocks"));
        }
        let claims = Claims::from_issuer(&self.payload);
        Ok(Verified { claims, expires: expires.try_into().unwrap_or_default() })
    }
}

/// The crate's own messages quote the token.
fn explain(error: &Error, audience: &str) -> Refusal {
    Refusal::invalid(match error {
        Error::InvalidAudience(_) => {
            return Refusal::invalid(format!("the token is not for the audience {audience}"));
        }
        Error::Expired(_) => "the token has expired",
        Error::InvalidNonce(_) => "the token has the nonce of another sign-in",
        Error::SignatureVerification(
            Signature::DisallowedAlg(_) | Signature::UnsupportedAlg(_) | Signature::NoSignature,
        ) => "the token's algorithm is not one with a public key",
        Error::SignatureVerification(_) => "the token is not signed with a key of its issuer",
        _ => "the token is not a plain OpenID Connect ID token",
    })
}
