//! The flags of `serve` for signing in with OpenID Connect.

use std::path::PathBuf;
use std::time::Duration;

use openidconnect::{ClientId, ClientSecret};

use crate::cli::flags::{self, Redacted};
use crate::error::{Code, Problem, Result};
use crate::model::text;
use crate::net::Http;
use crate::serve::server::{Registration, SignIn, secure_url};
use crate::system::text_file;

const SECRET_VARIABLE: &str = "LINKSPAN_OIDC_CLIENT_SECRET";

#[derive(clap::Args)]
#[command(next_help_heading = "Sign-in")]
pub struct SignInFlags {
    /// Have people sign in at this OpenID Connect issuer, for `tofu login` and the pages; its
    /// redirect URI is PUBLIC_URL/login/callback
    #[arg(long, value_name = "URL", env = "LINKSPAN_OIDC_ISSUER", value_parser = Redacted(issuer))]
    #[arg(requires_all = ["oidc_client_id", "oidc_rules"])]
    oidc_issuer: Option<String>,
    /// Use this client ID at that issuer
    #[arg(long, value_name = "ID", env = "LINKSPAN_OIDC_CLIENT_ID", requires = "oidc_issuer")]
    oidc_client_id: Option<String>,
    /// Read the client's secret from this file; or set LINKSPAN_OIDC_CLIENT_SECRET
    #[arg(long, value_name = "FILE", env = "LINKSPAN_OIDC_CLIENT_SECRET_FILE")]
    #[arg(requires = "oidc_issuer")]
    oidc_client_secret_file: Option<PathBuf>,
    /// Map claims to namespaces, and trust the issuers of CI tokens, as this TOML file says; it is
    /// read again when it changes
    #[arg(long, value_name = "FILE", env = "LINKSPAN_OIDC_RULES", group = "ways_in")]
    oidc_rules: Option<PathBuf>,
    /// Ask the issuer for this scope beside openid; repeatable [default: those of profile, email
    /// and groups that it has]
    #[arg(long, value_name = "SCOPE", env = "LINKSPAN_OIDC_SCOPE", value_delimiter = ',')]
    #[arg(requires = "oidc_issuer")]
    oidc_scope: Vec<String>,
    /// Let a token from `tofu login`, or a browser's session, last this long
    #[arg(long, value_name = "DURATION", default_value = "12h", env = "LINKSPAN_LOGIN_LIFETIME", value_parser = flags::duration)]
    login_lifetime: Duration,
}

impl SignInFlags {
    pub fn is_on(&self) -> bool {
        self.oidc_rules.is_some()
    }

    /// Whether people can sign in, and not only CI jobs.
    pub fn has_login(&self) -> bool {
        self.oidc_issuer.is_some()
    }

    /// `secret` is the one that replicas share.
    pub fn start(&self, secret: &[u8], http: Http) -> Result<Option<SignIn>> {
        let Some(rules) = self.oidc_rules.clone() else { return Ok(None) };
        SignIn::start(rules, self.registration()?, secret, http).map(Some)
    }

    fn registration(&self) -> Result<Option<Registration>> {
        let (Some(issuer), Some(id)) = (&self.oidc_issuer, &self.oidc_client_id) else {
            return Ok(None);
        };
        let scopes = self.oidc_scope.iter().flat_map(|list| list.split_whitespace());
        let scopes: Vec<String> = scopes.map(str::to_owned).collect();
        // Tokens and cookies count whole seconds.
        let lifetime = self.login_lifetime.max(Duration::from_secs(1));
        let (id, secret) = (ClientId::new(id.clone()), ClientSecret::new(self.client_secret()?));
        Registration::new(issuer, id, secret, scopes, lifetime).map(Some)
    }

    fn client_secret(&self) -> Result<String> {
        let file = self.oidc_client_secret_file.as_ref();
        let secret = match file {
            Some(path) => text_file::read(path)?,
            None => text::tidy(std::env::var(SECRET_VARIABLE).unwrap_or_default().as_bytes())?,
        };
        if !secret.trim().is_empty() {
            return Ok(secret.trim().to_owned());
        }
        let problem = Problem::error(Code::Usage, "there is no client secret for --oidc-issuer")
            .fix(format!("put it in --oidc-client-secret-file, or in {SECRET_VARIABLE}"));
        Err(match file {
            Some(path) => problem.in_file(path),
            None => problem,
        })
    }
}

/// Issuers' consoles often show the URL of the discovery document, so that is taken too.
fn issuer(text: &str) -> Result<String> {
    secure_url(text)?;
    Ok(text.trim().trim_end_matches("/.well-known/openid-configuration").to_owned())
}
