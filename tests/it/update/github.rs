//! A stand-in for GitHub Enterprise, after the REST API's documentation. Its repositories are
//! real ones under `remotes/`, and its files are on a second host, as GitHub's are.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};

use crate::support::*;

pub const TOKEN: &str = "a-test-token";

#[derive(Clone, Default)]
pub struct Published {
    pub repository: String,
    pub tag: String,
    pub files: BTreeMap<String, Vec<u8>>,
    pub draft: bool,
    pub is_old: bool,
}

#[derive(Default)]
pub struct State {
    pub releases: Vec<Published>,
    pub pulls: Vec<Value>,
    pub private: bool,
    pub read_only: bool,
    /// How many more API calls are answered, and then what is said in their place and how often.
    pub limit: Option<(usize, Response, usize)>,
    url: String,
    storage: String,
}

pub struct GitHub {
    pub site: Mock,
    pub storage: Mock,
    state: Arc<Mutex<State>>,
}

impl GitHub {
    pub fn start(sandbox: &Sandbox) -> Self {
        let state: Arc<Mutex<State>> = Arc::default();
        let (for_site, for_storage, files) = (state.clone(), state.clone(), sandbox.clone());
        let site = Mock::start(move |request| for_site.lock().unwrap().answer(request, &files));
        let storage = Mock::start(move |request| {
            let id = request.path()[1..].parse().unwrap();
            Response::new(200, for_storage.lock().unwrap().file(id))
        });
        let remotes = sandbox.path("remotes");
        let (url, remotes) = (&site.url, remotes.display());
        let rewrite = format!(
            "[url \"file://{remotes}/\"]\ninsteadOf = {url}/\ninsteadOf = https://github.com/\n"
        );
        sandbox.write("home/.gitconfig", rewrite);
        let github = Self { site, storage, state };
        github.state().url = github.site.url.clone();
        github.state().storage = github.storage.url.clone();
        github
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// The API's requests since the last call, as `METHOD PATH`.
    pub fn calls(&self) -> Vec<String> {
        let call = |request: &Request| {
            Some(format!("{} {}", request.method, request.path().strip_prefix("/api/v3")?))
        };
        self.site.take().iter().filter_map(call).collect()
    }
}

pub fn message(status: u16, text: &str) -> Response {
    Response::new(status, json!({"message": text}).to_string())
}

impl State {
    fn answer(&mut self, request: &Request, sandbox: &Sandbox) -> Response {
        let path = request.path().trim_start_matches("/api/v3");
        let parts: Vec<&str> = path[1..].split('/').collect();
        let signed_in = request.header("authorization") == Some(&format!("Bearer {TOKEN}"));
        let found = match parts.as_slice() {
            ["repos", owner, name, rest @ ..] => match self.throttled() {
                Some(refusal) => Some(refusal),
                None if self.private && !signed_in => None,
                None => self.api(request, &format!("{owner}/{name}"), rest, sandbox),
            },
            [owner, name, "releases", "download", tag, file] if !self.private => {
                self.position(&format!("{owner}/{name}"), tag).and_then(|release| {
                    let index =
                        self.releases[release].files.keys().position(|each| each == file)?;
                    Some(self.redirect(release * 100 + index))
                })
            }
            _ => None,
        };
        found.unwrap_or_else(|| message(404, "Not Found"))
    }

    fn throttled(&mut self) -> Option<Response> {
        match self.limit.as_mut()? {
            (0, _, 0) => None,
            (0, refusal, times) => {
                *times -= 1;
                Some(refusal.clone())
            }
            (left, ..) => {
                *left -= 1;
                None
            }
        }
    }

    fn api(
        &mut self,
        request: &Request,
        name: &str,
        rest: &[&str],
        sandbox: &Sandbox,
    ) -> Option<Response> {
        let body: Value = serde_json::from_slice(&request.body).unwrap_or_default();
        let with_status = |status, value| Response { status, ..Response::of_json(value) };
        Some(match (request.method.as_str(), rest) {
            ("GET", []) => Response::of_json(self.repository(name)),
            ("GET", ["releases"]) => self.page(request, name),
            ("GET", ["releases", "tags", tag]) => {
                Response::of_json(self.release(self.position(name, tag)?))
            }
            ("GET", ["releases", "assets", id]) => match request.header("accept") {
                Some("application/octet-stream") => self.redirect(id.parse().ok()?),
                _ => Response::of_json(json!({"id": id})),
            },
            ("POST", ["forks"]) => {
                if !sandbox.path("remotes/author/registry").exists() {
                    sandbox
                        .run("git", &format!("clone --bare remotes/{name} remotes/author/registry"))
                        .ok();
                }
                with_status(202, self.repository("author/registry"))
            }
            ("GET", ["pulls"]) => {
                let (head, base) = (request.query("head"), request.query("base"));
                assert!(head[0].contains(':'), "the filter is documented as USER:BRANCH");
                let is_it = |pull: &&Value| pull["head"] == head[0] && pull["base"] == base[0];
                Response::of_json(self.pulls.iter().filter(is_it).cloned().collect())
            }
            ("POST", ["pulls"]) if self.pulls.iter().any(|pull| pull["head"] == body["head"]) => {
                message(422, "Validation Failed")
            }
            ("POST", ["pulls"]) => {
                let (mut pull, number) = (body, self.pulls.len() + 1);
                pull["number"] = number.into();
                pull["html_url"] = format!("{}/{name}/pull/{number}", self.url).into();
                self.pulls.push(pull.clone());
                with_status(201, pull)
            }
            ("PATCH", ["pulls", number]) => {
                let pull = self.pulls.get_mut(number.parse::<usize>().ok()? - 1)?;
                pull["title"] = body["title"].clone();
                Response::of_json(pull.clone())
            }
            _ => return None,
        })
    }

    fn repository(&self, name: &str) -> Value {
        json!({
            "id": if name.starts_with("author/") { 2 } else { 1 },
            "clone_url": format!("{}/{name}", self.url),
            "default_branch": "main",
            "owner": {"login": name.split('/').next()},
            "permissions": {"pull": true, "push": !self.read_only},
        })
    }

    fn position(&self, repository: &str, tag: &str) -> Option<usize> {
        let is_it =
            |each: &Published| each.repository == repository && each.tag == tag && !each.draft;
        self.releases.iter().position(is_it)
    }

    /// Newest first and with drafts, as someone who can push sees them. A page has 3 releases.
    fn page(&self, request: &Request, repository: &str) -> Response {
        let page: usize = request.query("page").first().map_or(1, |page| page.parse().unwrap());
        let all =
            (0..self.releases.len()).rev().filter(|at| self.releases[*at].repository == repository);
        let rest: Vec<Value> = all.skip((page - 1) * 3).map(|at| self.release(at)).collect();
        let response = Response::of_json(rest.iter().take(3).cloned().collect());
        let last = page + rest.len().saturating_sub(1) / 3;
        let links = [
            ("prev", page - 1, page > 1),
            ("next", page + 1, page < last),
            ("last", last, page < last),
            ("first", 1, page > 1),
        ];
        let link = |(relation, page, applies): (&str, usize, bool)| {
            applies.then(|| {
                format!("<{}{}?page={page}>; rel=\"{relation}\"", self.url, request.path())
            })
        };
        let links: Vec<String> = links.into_iter().filter_map(link).collect();
        if links.is_empty() { response } else { response.with("link", &links.join(", ")) }
    }

    fn release(&self, at: usize) -> Value {
        let Published { repository, tag, files, draft, is_old } = &self.releases[at];
        let asset = |(index, (name, bytes)): (usize, (&String, &Vec<u8>))| {
            json!({
                "id": at * 100 + index,
                "name": name,
                "state": "uploaded",
                "digest": format!("sha256:{}", sha256(bytes)),
                "browser_download_url": format!("{}/{repository}/releases/download/{tag}/{name}", self.url),
            })
        };
        let time = if *is_old { std::time::UNIX_EPOCH } else { std::time::SystemTime::now() };
        json!({
            "tag_name": tag,
            "draft": draft,
            "published_at": (!draft).then(|| humantime::format_rfc3339_seconds(time).to_string()),
            "assets": files.iter().enumerate().map(asset).collect::<Vec<Value>>(),
        })
    }

    fn redirect(&self, id: usize) -> Response {
        Response::new(302, "").with("location", &format!("{}/{id}?signature=x", self.storage))
    }

    fn file(&self, id: usize) -> Vec<u8> {
        self.releases[id / 100].files.values().nth(id % 100).unwrap().clone()
    }
}
