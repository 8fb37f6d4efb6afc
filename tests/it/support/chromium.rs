//! Headless Chromium, driven through the WebDriver protocol.

use std::fs::File;
use std::process::Child;

use serde_json::{Value, json};

use super::*;

/// It can reach loopback and nothing else.
const FLAGS: [&str; 9] = [
    "--headless=new",
    // Chromium's own sandbox does not start as root, which is how CI containers run.
    "--no-sandbox",
    "--disable-dev-shm-usage",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    "--window-size=1280,900",
];

pub const ENTER: &str = "\u{e007}";
pub const DOWN: &str = "\u{e015}";

pub struct Chromium {
    driver: Child,
    session: String,
    _home: Sandbox,
}

impl Chromium {
    pub fn start() -> Self {
        Self::with_preferences(json!({}))
    }

    pub fn without_javascript() -> Self {
        Self::with_preferences(json!({"profile.managed_default_content_settings.javascript": 2}))
    }

    fn with_preferences(preferences: Value) -> Self {
        let home = Sandbox::new();
        let log = File::create(home.path("driver.log")).unwrap();
        let driver = home.program("chromedriver", "--port=0").stdout(log).spawn().unwrap();
        let mut chromium = Self { driver, session: String::new(), _home: home.clone() };
        eventually("chromedriver listens", || {
            let log = home.read("driver.log");
            let port =
                log.split_once("successfully on port ").and_then(|(_, rest)| rest.split_once('.'));
            port.map(|(port, _)| chromium.session = format!("http://127.0.0.1:{port}/session"))
                .is_some()
        });
        let wanted = json!({
            "goog:chromeOptions": {"args": FLAGS, "prefs": preferences},
            "goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"},
            // The servers' certificates are from the tests' own CA.
            "acceptInsecureCerts": true,
            "timeouts": {"implicit": 60_000},
        });
        let started = chromium.post("", json!({"capabilities": {"alwaysMatch": wanted}}));
        chromium.session += &format!("/{}", started["sessionId"].as_str().unwrap());
        chromium
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Value {
        let request = Request::new("POST", &format!("{}{path}", self.session));
        Request { body: body.to_string().into(), ..request }.send().json()["value"].take()
    }

    #[track_caller]
    fn act(&self, using: &str, selector: &str, action: &str, body: Value) {
        let found = self.post("/element", json!({"using": using, "value": selector}));
        let id = found.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.post(&format!("/element/{id}/{action}"), body);
    }

    pub fn open(&self, url: &str) {
        self.post("/url", json!({"url": url}));
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.act("css selector", selector, "click", json!({}));
    }

    #[track_caller]
    pub fn follow(&self, link_text: &str) {
        self.act("partial link text", link_text, "click", json!({}));
    }

    /// Types wherever the focus is.
    pub fn press(&self, keys: &str) {
        let stroke = |key| ["keyDown", "keyUp"].map(|way| json!({"type": way, "value": key}));
        let strokes: Vec<Value> = keys.chars().flat_map(stroke).collect();
        self.post(
            "/actions",
            json!({"actions": [{"type": "key", "id": "keys", "actions": strokes}]}),
        );
    }

    #[track_caller]
    pub fn evaluate(&self, expression: &str) -> Value {
        self.post("/execute/sync", json!({"script": format!("return {expression}"), "args": []}))
    }

    /// The text of everything that matches.
    #[track_caller]
    pub fn texts(&self, selector: &str) -> Vec<String> {
        let all = format!(
            "[...document.querySelectorAll({})].map(it => it.textContent)",
            json!(selector)
        );
        serde_json::from_value(self.evaluate(&all)).unwrap()
    }

    /// Waits until what matches has exactly these texts.
    #[track_caller]
    pub fn shows(&self, selector: &str, wanted: &[impl AsRef<str>]) {
        let wanted: Vec<&str> = wanted.iter().map(AsRef::as_ref).collect();
        eventually(&format!("{selector} shows {wanted:?}"), || self.texts(selector) == wanted);
    }

    /// Those of the current page's host.
    pub fn forget_cookies(&self) {
        Request::new("DELETE", &format!("{}/cookie", self.session)).send().ok();
    }

    pub fn narrow_to(&self, width: u32) {
        let params =
            json!({"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false});
        self.post(
            "/goog/cdp/execute",
            json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": params}),
        );
    }

    fn log(&self, kind: &str) -> Vec<String> {
        let lines = self.post("/se/log", json!({"type": kind}));
        lines
            .as_array()
            .unwrap()
            .iter()
            .map(|line| line["message"].as_str().unwrap().into())
            .collect()
    }

    /// No page so far has asked for anything outside `base`, broken the policy or had an error.
    #[track_caller]
    pub fn stayed_within(&self, base: &str) {
        let events = self
            .log("performance")
            .into_iter()
            .map(|line| serde_json::from_str::<Value>(&line).unwrap());
        let urls = events.filter_map(|event| {
            Some(event.pointer("/message/params/request/url")?.as_str()?.to_owned())
        });
        let urls: Vec<String> = urls.filter(|url| url.starts_with("http")).collect();
        assert!(!urls.is_empty() && urls.iter().all(|url| url.starts_with(base)), "{urls:#?}");
        assert_eq!(self.log("browser"), [""; 0]);
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        // Ending the session is what ends the browser.
        let _ = Request::new("DELETE", &self.session).try_send();
        let _ = (self.driver.kill(), self.driver.wait());
    }
}
