//! HTTP messages, and a client that leaves them as they are.

use std::time::Duration;

use super::Certificate;

type Headers = Vec<(String, String)>;

fn find<'a>(headers: &'a Headers, name: &str) -> Option<&'a str> {
    headers
        .iter()
        .find(|(each, _)| each.eq_ignore_ascii_case(name))
        .map(|(_, value)| value.as_str())
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub method: String,
    /// A whole URL to send; a path and query as a mock receives it.
    pub url: String,
    pub headers: Headers,
    pub body: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Response {
    pub status: u16,
    pub headers: Headers,
    pub body: Vec<u8>,
}

#[track_caller]
pub fn get(url: &str) -> Response {
    Request::new("GET", url).send()
}

impl Request {
    pub fn new(method: &str, url: &str) -> Self {
        Self { method: method.into(), url: url.into(), ..Self::default() }
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.headers.retain(|(each, _)| !each.eq_ignore_ascii_case(name));
        self.headers.push((name.into(), value.into()));
        self
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        find(&self.headers, name)
    }

    pub fn path(&self) -> &str {
        self.url.split('?').next().unwrap()
    }

    /// The decoded values of a query parameter.
    pub fn query(&self, name: &str) -> Vec<String> {
        let query = self.url.split_once('?').unwrap_or_default().1;
        url::form_urlencoded::parse(query.as_bytes())
            .filter(|(each, _)| each == name)
            .map(|(_, value)| value.into())
            .collect()
    }

    #[track_caller]
    pub fn send(&self) -> Response {
        self.try_send().unwrap_or_else(|cause| panic!("{} {}: {cause}", self.method, self.url))
    }

    /// Follows no redirect, and fails on a body that is cut short.
    pub fn try_send(&self) -> Result<Response, ureq::Error> {
        let mut request = http::Request::builder().method(self.method.as_str()).uri(&self.url);
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        let mut response = match ["PUT", "POST", "PATCH"].contains(&self.method.as_str()) {
            true => AGENT.with(|agent| agent.run(request.body(self.body.as_slice())?))?,
            false => AGENT.with(|agent| agent.run(request.body(())?))?,
        };
        let headers = response
            .headers()
            .iter()
            .map(|(name, value)| (name.to_string(), value.to_str().unwrap().into()))
            .collect();
        let body = response.body_mut().with_config().limit(u64::MAX).read_to_vec()?;
        Ok(Response { status: response.status().as_u16(), headers, body })
    }
}

thread_local! {
    static AGENT: ureq::Agent = {
        let config = ureq::Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false);
        config.tls_config(Certificate::trust()).timeout_global(Some(Duration::from_secs(120))).build().into()
    };
}

impl Response {
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { status, headers: Vec::new(), body: body.into() }
    }

    pub fn of_json(value: serde_json::Value) -> Self {
        Self::new(200, value.to_string()).with("content-type", "application/json")
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.headers.retain(|(each, _)| !each.eq_ignore_ascii_case(name));
        self.headers.push((name.into(), value.into()));
        self
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        find(&self.headers, name)
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, 200, "{}", self.text());
        self
    }

    /// The body of a 200.
    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_slice(&self.ok().body).unwrap()
    }
}
