//! Nothing that a resolver says can add settings to a user's files.

use serde_json::Value;

use super::*;

fn resolver(hosts: Value, providers: Value) -> Mock {
    let file = |name: &str, value: Value| {
        (format!("v1/origins/{name}.json"), value.to_string().into_bytes())
    };
    Mock::files([file("index", hosts), file("providers", providers)].into())
}

fn hosts() -> Value {
    json!({"hostnames": [], "origins": ["a.test"], "private": true, "git": {"a.test": []}})
}

fn providers() -> Value {
    json!({"linked": [], "escaped": [], "unsigned": []})
}

#[test]
fn an_answer_with_a_quote_or_a_line_break_in_a_name_is_refused() {
    let sandbox = Sandbox::new();
    for bad in ["\"\n[added]\n#", "\nadded = 1", "\" added"] {
        let provider = json!([{"type": "provider", "name": format!("acme/demo{bad}")}]);
        for (field, value) in [
            ("hostnames", json!([format!("a.test{bad}")])),
            ("git", json!({format!("a.test{bad}"): []})),
            ("git", json!({"a.test": [format!("https://a.test/{bad}")]})),
            ("git", json!({"a.test": ["https://"]})),
            ("repositories", json!([format!("https://a.test/acme/net{bad}")])),
            ("login", json!(format!("https://a.test/{bad}"))),
            ("linked", provider.clone()),
            ("escaped", provider.clone()),
            ("unsigned", provider),
        ] {
            let (mut hosts, mut providers) = (hosts(), providers());
            let file = if providers.get(field).is_some() { &mut providers } else { &mut hosts };
            file[field] = value;
            let mock = resolver(hosts, providers);
            for command in ["client-config URL", "client-config URL --git", "exec URL -- true"] {
                let run = sandbox.linkspan(&command.replace("URL", &mock.url));
                run.fails("error[bad-answer]").says("/v1/origins/").never_says("added");
            }
        }
    }
}

#[test]
fn a_token_and_a_login_url_stay_text() {
    let (sandbox, token) = (Sandbox::new(), "a\"b\\c#d;${e");
    let mut hosts = hosts();
    hosts["login"] = json!("https://a.test/${x");
    let mock = resolver(hosts, providers());
    sandbox.linkspan(&format!("client-config {}", mock.url)).ok().never_says("${");
    let shell = |script: &str| {
        let mut exec = sandbox.command(&format!("exec {} -- sh -c", mock.url));
        Run::of(exec.arg(script).env("LINKSPAN_TOKEN", token)).ok()
    };
    shell("git config --get-regexp extraheader").says(&format!("Bearer {token}\n"));
    shell("cat $TF_CLI_CONFIG_FILE").says(r#"token = "a\"b\\c#d;\u0024{e""#);
}
