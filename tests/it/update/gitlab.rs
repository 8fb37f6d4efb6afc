//! A stand-in for GitLab, after its REST API's documentation. Its repositories are real ones under
//! `remotes/`, in a subgroup, and all of them are private.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};

use super::github::message;
use crate::support::*;

pub const TOKEN: &str = "a-gitlab-token";
pub const PROVIDER: &str = "corp/infra/terraform-provider-demo";
pub const REGISTRY: &str = "corp/infra/registry";
pub const FORK: &str = "author/registry";
/// A project's id is its position here.
const PROJECTS: [&str; 3] = [PROVIDER, REGISTRY, FORK];

#[derive(Default)]
pub struct State {
    /// Oldest first.
    pub releases: Vec<Value>,
    pub merge_requests: Vec<Value>,
    /// The form of each request to merge.
    pub merges: Vec<String>,
    pub read_only: bool,
    files: BTreeMap<String, Vec<u8>>,
    url: String,
}

pub struct GitLab {
    pub site: Mock,
    state: Arc<Mutex<State>>,
}

impl GitLab {
    pub fn start(sandbox: &Sandbox) -> Self {
        let state: Arc<Mutex<State>> = Arc::default();
        let (shared, files) = (state.clone(), sandbox.clone());
        let site = Mock::start(move |request| shared.lock().unwrap().answer(request, &files));
        let remotes = sandbox.path("remotes");
        let rewrite =
            format!("[url \"file://{}/\"]\ninsteadOf = {}/\n", remotes.display(), site.url);
        sandbox.write("home/.gitconfig", rewrite);
        state.lock().unwrap().url = site.url.clone();
        Self { site, state }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// Publishes a release that links to each file under `folder`, a path on the site.
    pub fn publish(&self, release: &Release, folder: &str) {
        let link = |(id, name): (usize, &String)| json!({"id": id, "name": name, "url": format!("{}/{folder}/{name}", self.site.url), "link_type": "other"});
        let links: Vec<Value> = release.files.keys().enumerate().map(link).collect();
        let mut state = self.state();
        state.files.extend(release.files.clone());
        state.releases.push(json!({
            "tag_name": format!("v{}", release.version),
            "released_at": "2019-01-03T01:56:19.539Z",
            "upcoming_release": false,
            "assets": {"count": links.len(), "sources": [], "links": links},
        }));
    }
}

/// A page of two items. The `Link` keeps the request's other parameters.
fn page(site: &str, request: &Request, items: Vec<Value>) -> Response {
    let number: usize = request.query("page").last().map_or(1, |page| page.parse().unwrap());
    let response =
        Response::of_json(items.iter().skip((number - 1) * 2).take(2).cloned().collect());
    let next = format!("<{site}{}&page={}>; rel=\"next\"", request.url, number + 1);
    if items.len() > number * 2 { response.with("link", &next) } else { response }
}

impl State {
    fn answer(&mut self, request: &Request, sandbox: &Sandbox) -> Response {
        let Some(path) = request.path().strip_prefix("/api/v4/projects/") else {
            // The site takes no token.
            return match request.path() {
                "/users/sign_in" => Response::new(200, "<html>").with("content-type", "text/html"),
                _ => Response::new(302, "").with("location", "/users/sign_in"),
            };
        };
        let parts: Vec<&str> = path.split('/').collect();
        let is_named = |id: &usize| {
            [id.to_string(), PROJECTS[*id].replace('/', "%2F")].contains(&parts[0].into())
        };
        let signed_in = request.header("authorization") == Some(&format!("Bearer {TOKEN}"));
        let id = (0..PROJECTS.len()).find(is_named).filter(|_| signed_in);
        id.and_then(|id| self.api(request, id, &parts[1..], sandbox))
            .unwrap_or_else(|| message(404, "404 Project Not Found"))
    }

    fn api(
        &mut self,
        request: &Request,
        id: usize,
        rest: &[&str],
        sandbox: &Sandbox,
    ) -> Option<Response> {
        let body: Value = serde_json::from_slice(&request.body).unwrap_or_default();
        let created = |value: Value| Response { status: 201, ..Response::of_json(value) };
        let is_forked = sandbox.path(&format!("remotes/{FORK}.git")).exists();
        Some(match (request.method.as_str(), rest) {
            ("GET", []) => Response::of_json(self.project(id)),
            ("GET", ["releases"]) => {
                page(&self.url, request, self.releases.iter().rev().cloned().collect())
            }
            ("GET", ["releases", tag]) => {
                Response::of_json(self.releases.iter().find(|it| it["tag_name"] == *tag)?.clone())
            }
            (
                "GET",
                ["uploads", _, name]
                | ["packages", "generic", _, _, name]
                | ["releases", _, "downloads", name]
                | ["jobs", _, "artifacts", name],
            ) if id == 0 => Response::new(200, self.files.get(*name)?.clone()),
            ("GET", ["forks"]) => {
                Response::of_json(is_forked.then(|| self.project(2)).into_iter().collect())
            }
            ("POST", ["fork"]) if is_forked => message(409, "has already been taken"),
            ("POST", ["fork"]) => {
                sandbox
                    .run("git", &format!("clone --bare remotes/{REGISTRY}.git remotes/{FORK}.git"))
                    .ok();
                created(self.project(2))
            }
            ("GET", ["merge_requests"]) => {
                let passes = |it: &&Value| {
                    let has = |field: &&str| {
                        request.query(field).iter().all(|value| it[*field] == *value)
                    };
                    it["target_project_id"] == id
                        && ["state", "source_branch", "target_branch"].iter().all(has)
                };
                page(
                    &self.url,
                    request,
                    self.merge_requests.iter().filter(passes).cloned().collect(),
                )
            }
            ("POST", ["merge_requests"]) => {
                let (mut it, iid) = (body, self.merge_requests.len() + 1);
                (it["iid"], it["source_project_id"], it["state"]) =
                    (iid.into(), id.into(), "opened".into());
                it["web_url"] = format!("{}/{REGISTRY}/-/merge_requests/{iid}", self.url).into();
                self.merge_requests.push(it.clone());
                created(it)
            }
            ("PUT", ["merge_requests", iid]) if id == 1 => {
                let it = self.merge_requests.get_mut(iid.parse::<usize>().ok()? - 1)?;
                it["title"] = body["title"].clone();
                Response::of_json(it.clone())
            }
            ("PUT", ["merge_requests", iid, "merge"]) if id == 1 => {
                self.merges.push(format!("{iid} {}", String::from_utf8_lossy(&request.body)));
                Response::of_json(json!({"state": "merged"}))
            }
            _ => return None,
        })
    }

    fn project(&self, id: usize) -> Value {
        let role = if self.read_only { 20 } else { 30 };
        json!({
            "id": id,
            "default_branch": "main",
            "http_url_to_repo": format!("{}/{}.git", self.url, PROJECTS[id]),
            "namespace": {"full_path": PROJECTS[id].rsplit_once('/').unwrap().0},
            "permissions": {"project_access": null, "group_access": {"access_level": role}},
        })
    }
}
