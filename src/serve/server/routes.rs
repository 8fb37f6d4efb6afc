//! The one table of routes: which exist, which need no token, and who answers them.

use axum::body::Body;
use axum::response::Response;
use http::Method;
use http::request::Parts;
use percent_encoding::percent_decode_str;

use super::App;
use super::authenticator::Refusal;
use super::context::RequestContext;
use super::handlers::login::{self, CALLBACK_PATH, Step};
use super::handlers::{devfile, discovery, files, git, listings, oci, operations, pages, protocol};
use super::reply::ErrorResponse;
use crate::entry::devfile::Schema;
use crate::model::{Hostname, Kind};
use crate::serve::resolve::client_config::login::{AUTHORIZE_PATH, TOKEN_PATH};

/// What a private resolver asks of a request before its handler runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Token,
    /// Nothing. A file's handler still wants a token or a signed URL.
    Open,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Handler {
    Protocol,
    Discovery,
    OriginDiscovery,
    Hosts,
    Exceptions,
    TerraformListing(Kind),
    OpenTofuListing,
    File,
    Git,
    GitAtItsHost,
    OciPing,
    OciCatalog,
    OciContent,
    DevfileIndex(Schema),
    DevfileContent,
    DevfileHealth,
    Live,
    Ready,
    Metrics,
    Login(Step),
    Front,
    Page,
    UnknownApi,
    UnknownPage,
}

pub struct Route {
    /// A final `/*` stands for any rest, and for none; `:name` stands for one part.
    path: &'static str,
    /// Its name in the metrics.
    pub label: &'static str,
    pub access: Access,
    handler: Handler,
}

const fn route(path: &'static str, label: &'static str, access: Access, handler: Handler) -> Route {
    Route { path, label, access, handler }
}

/// The label of the routes that are left out of the access log.
const HEALTH: &str = "health";

/// The first that matches answers.
const ROUTES: &[Route] = &[
    route("/v1/providers/*", "providers", Access::Token, Handler::Protocol),
    route("/v1/modules/*", "modules", Access::Token, Handler::Protocol),
    route("/v1/origins/index.json", "other", Access::Token, Handler::Hosts),
    route("/v1/origins/providers.json", "other", Access::Token, Handler::Exceptions),
    route(
        "/v1/origins/:host/.well-known/terraform.json",
        "discovery",
        Access::Token,
        Handler::OriginDiscovery,
    ),
    route("/v1/origins/*", "origins", Access::Token, Handler::Protocol),
    route("/v1/mirror/*", "mirror", Access::Token, Handler::Protocol),
    route("/v1/*", "other", Access::Token, Handler::UnknownApi),
    route("/.well-known/terraform.json", "discovery", Access::Open, Handler::Discovery),
    route("/files/*", "files", Access::Open, Handler::File),
    route("/git/*", "git", Access::Token, Handler::Git),
    route("/v2", "oci", Access::Token, Handler::OciPing),
    route("/v2/", "oci", Access::Token, Handler::OciPing),
    route("/v2/_catalog", "oci", Access::Token, Handler::OciCatalog),
    route(
        "/v2/providers/:namespace/:type",
        "listings",
        Access::Token,
        Handler::TerraformListing(Kind::Provider),
    ),
    route(
        "/v2/modules/:namespace/:name/:system",
        "listings",
        Access::Token,
        Handler::TerraformListing(Kind::Module),
    ),
    route("/v2/*", "oci", Access::Token, Handler::OciContent),
    route("/registry/docs/*", "listings", Access::Token, Handler::OpenTofuListing),
    route("/index/*", "devfile", Access::Token, Handler::DevfileIndex(Schema::V1)),
    route("/v2index/*", "devfile", Access::Token, Handler::DevfileIndex(Schema::V2)),
    route("/devfiles/*", "devfile", Access::Token, Handler::DevfileContent),
    route("/health", HEALTH, Access::Open, Handler::DevfileHealth),
    route("/healthz", HEALTH, Access::Open, Handler::Live),
    route("/readyz", HEALTH, Access::Open, Handler::Ready),
    route("/metrics", "other", Access::Token, Handler::Metrics),
    route("/login", "login", Access::Open, Handler::Login(Step::SignIn)),
    route(AUTHORIZE_PATH, "login", Access::Open, Handler::Login(Step::Authorize)),
    route(CALLBACK_PATH, "login", Access::Open, Handler::Login(Step::Callback)),
    route(TOKEN_PATH, "login", Access::Open, Handler::Login(Step::Token)),
    route("/logout", "login", Access::Open, Handler::Login(Step::SignOut)),
    route("/", "other", Access::Token, Handler::Front),
    route("/browse/*", "other", Access::Token, Handler::Page),
];

const GIT_ENDINGS: [&str; 3] = ["/info/refs", "/git-upload-pack", "/git-receive-pack"];

const UNKNOWN: Route = route("/*", "other", Access::Token, Handler::UnknownPage);

/// Git's requests to a git host that the resolver answers as, whose paths may start with anything.
const GIT_AT_ITS_HOST: Route = route("/*", "git", Access::Token, Handler::GitAtItsHost);

impl Route {
    /// `git_host` is the request's host, if that is a mirrored git host.
    pub fn of(path: &str, git_host: Option<&Hostname>) -> &'static Self {
        // Where the resolver itself goes by that name, `/git/HOST/` keeps its meaning.
        let names_a_host = || {
            let first = path.strip_prefix("/git/").and_then(|rest| rest.split('/').next());
            first.is_some_and(|first| Some(first) == git_host.map(Hostname::as_str))
        };
        let is_git = || GIT_ENDINGS.iter().any(|ending| path.ends_with(ending));
        if git_host.is_some() && is_git() && !names_a_host() {
            return &GIT_AT_ITS_HOST;
        }
        ROUTES.iter().find(|route| route.rest_of(path).is_some()).unwrap_or(&UNKNOWN)
    }

    /// All of `path` from the first `*` or `:name` on, if this route matches it.
    fn rest_of<'a>(&self, path: &'a str) -> Option<&'a str> {
        if let Some(at) = self.path.find(':') {
            let (pattern, rest) = (&self.path[at..], path.strip_prefix(&self.path[..at])?);
            let fits = |(wanted, part): (&str, &str)| wanted.starts_with(':') || wanted == part;
            let is_as_long = pattern.split('/').count() == rest.split('/').count();
            return (is_as_long && pattern.split('/').zip(rest.split('/')).all(fits))
                .then_some(rest);
        }
        match self.path.strip_suffix("/*") {
            None => (path == self.path).then_some(""),
            Some(start) => match path.strip_prefix(start)? {
                "" => Some(""),
                rest => rest.strip_prefix('/'),
            },
        }
    }

    pub fn is_logged(&self) -> bool {
        self.label != HEALTH
    }

    pub async fn answer(
        &self,
        app: &App,
        context: &RequestContext,
        request: &Parts,
        body: Body,
    ) -> Result<Response, ErrorResponse> {
        if let Some(refusal) = context.refusal.as_ref().filter(|_| self.access == Access::Token) {
            return self.refuse(app, context, request, refusal);
        }
        let is_allowed = match self.handler {
            Handler::UnknownApi | Handler::UnknownPage | Handler::Login(_) => true,
            // A fetch is a POST.
            Handler::Git | Handler::GitAtItsHost if request.method == Method::POST => true,
            _ => matches!(request.method, Method::GET | Method::HEAD),
        };
        if !is_allowed {
            return Err(ErrorResponse::read_only());
        }
        // Clients wait for these answers, so they do not pay for the size of the other handlers.
        if self.handler == Handler::Protocol {
            return protocol::ask(app, context, request).await;
        }
        Box::pin(self.dispatch(app, context, request, body)).await
    }

    /// Where people can sign in, a request for a page leads there.
    fn refuse(
        &self,
        app: &App,
        context: &RequestContext,
        request: &Parts,
        refusal: &Refusal,
    ) -> Result<Response, ErrorResponse> {
        let is_page = matches!(self.handler, Handler::Front | Handler::Page | Handler::UnknownPage)
            && matches!(request.method, Method::GET | Method::HEAD);
        let home = app.login_url(context).filter(|_| is_page).ok_or(refusal)?;
        // The pages about signing in need the style sheet too.
        let name = self.rest_of(request.uri.path()).filter(|_| self.handler == Handler::Page);
        let asset = name.and_then(|name| pages::asset(app, context, name));
        Ok(asset.unwrap_or_else(|| login::require_sign_in(home, context, request, refusal)))
    }

    async fn dispatch(
        &self,
        app: &App,
        context: &RequestContext,
        request: &Parts,
        body: Body,
    ) -> Result<Response, ErrorResponse> {
        let rest = self.rest_of(request.uri.path()).unwrap_or_default();
        let rest = &*percent_decode_str(rest).decode_utf8_lossy();
        match self.handler {
            Handler::Protocol => protocol::ask(app, context, request).await,
            Handler::Discovery => Ok(discovery::services(app, context)),
            Handler::OriginDiscovery => discovery::origin_services(app, context, rest),
            Handler::Hosts => discovery::hosts(app, context),
            Handler::Exceptions => discovery::exceptions(app, context),
            Handler::TerraformListing(kind) => {
                listings::terraform(app, context, request, kind, rest).await
            }
            Handler::OpenTofuListing => listings::opentofu(app, context, rest).await,
            Handler::GitAtItsHost => {
                let host = context.stand_in.git_host.as_ref().map_or("", Hostname::as_str);
                git::git(app, context, request, &format!("{host}/{rest}"), body).await
            }
            Handler::File => files::file(app, context, request, rest).await,
            Handler::Git => git::git(app, context, request, rest, body).await,
            Handler::OciPing => Ok(oci::ping()),
            Handler::OciCatalog => oci::repositories(app, context, request),
            Handler::OciContent => oci::content(app, context, request, rest).await,
            Handler::DevfileIndex(schema) => {
                Ok(devfile::index(app, context, request, schema, rest).await)
            }
            Handler::DevfileContent => devfile::content(app, context, request, rest).await,
            Handler::DevfileHealth => Ok(devfile::health()),
            Handler::Live => Ok(operations::live()),
            Handler::Ready => Ok(operations::ready(app)),
            Handler::Metrics => Ok(operations::scrape(app, context)),
            Handler::Login(step) => login::step(app, context, request, step, body).await,
            Handler::Front => Ok(pages::front(app, context, request).await),
            Handler::Page => Ok(pages::browse(app, context, request, rest).await),
            Handler::UnknownApi => Err(ErrorResponse::not_found()),
            Handler::UnknownPage => pages::unknown(context, request),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::serve::pages::FOLDER;
    use crate::serve::resolve::client_config;

    #[test]
    fn only_discovery_health_files_and_signing_in_need_no_token() {
        let open = ROUTES.iter().filter(|route| route.access == Access::Open);
        let paths: Vec<&str> = open.map(|route| route.path).collect();
        assert_eq!(
            paths.join(" "),
            "/.well-known/terraform.json /files/* /health /healthz /readyz \
             /login /login/authorize /login/callback /login/token /logout"
        );
        for path in ["/healthz/x", "/filesx", "//files/a", "/readyz/", "/login/x"] {
            assert!(Route::of(path, None).access == Access::Token, "{path}");
        }
    }

    #[test]
    fn no_route_hides_a_later_one() {
        for route in ROUTES {
            assert_eq!(Route::of(&route.path.replace('*', "x"), None).path, route.path);
        }
    }

    #[test]
    fn the_paths_that_an_export_writes_are_those_of_the_table() {
        assert!(Route::of(&format!("/{}", client_config::PATH), None).handler == Handler::Hosts);
        assert!(Route::of(&format!("/{FOLDER}/a"), None).handler == Handler::Page);
    }
}
