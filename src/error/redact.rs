//! Finds and hides the secrets in URLs: passwords, tokens as user names, and secret parameters.
//!
//! This reads text and not parsed URLs. A password with a `/` in it makes a URL invalid, and that
//! is just when a message quotes it.

use std::borrow::Cow;
use std::net::Ipv4Addr;
use std::ops::Range;

use percent_encoding::percent_decode_str;

pub const HIDDEN: &str = "***";

/// How the tokens of GitHub, GitLab, Atlassian and some others start.
const TOKEN_PREFIXES: [&str; 16] = [
    "ghp_",
    "gho_",
    "ghu_",
    "ghs_",
    "ghr_",
    "github_pat_",
    "glpat-",
    "gldt-",
    "glcbt-",
    "gloas-",
    "glptt-",
    "glrt-",
    "ATBB",
    "ATATT",
    "ATCTT",
    "BBDC-",
];

/// How many further words a password with spaces or line breaks in it is followed through.
const MOST_WORDS: usize = 6;

const QUOTES: [char; 3] = ['"', '\'', '`'];

/// A part of a URL that says who is asking.
pub struct Credential {
    /// A user's includes the `@`, and a parameter's is its value alone.
    pub range: Range<usize>,
    pub kind: CredentialKind,
}

#[derive(PartialEq)]
pub enum CredentialKind {
    /// A name such as `git`, which is no secret.
    User,
    Password,
    Token,
    Parameter(String),
    /// What stands in the place of a port and is none. It may be the start of a password.
    BadPort,
}

impl Credential {
    /// Whether this is evidently a secret, and not just hidden in case it is.
    pub fn is_secret(&self) -> bool {
        !matches!(self.kind, CredentialKind::User | CredentialKind::BadPort)
    }
}

/// `text` without the secrets of any URL in it. Plain user names stay, so settings stay usable.
pub fn redact(text: &str) -> Cow<'_, str> {
    without(text, credentials(text).into_iter().filter(|each| each.kind != CredentialKind::User))
}

/// Like [`redact`], for a value that is a whole address and may lack its scheme.
pub fn redact_address(address: &str) -> String {
    const SCHEME: &str = "https://";
    let address = redact(address);
    if address.contains(":/") || !address.contains(':') {
        return address.into_owned();
    }
    redact(&format!("{SCHEME}{address}"))[SCHEME.len()..].to_owned()
}

/// Applies [`redact`] to each string of a JSON document, which therefore stays valid.
pub fn redact_json(document: &str) -> Cow<'_, str> {
    if !may_have_credentials(document) {
        return document.into();
    }
    let (mut clean, mut rest) = (String::new(), document);
    while let Some(start) = rest.find('"') {
        let mut strings = serde_json::Deserializer::from_str(&rest[start..]).into_iter::<String>();
        let Some(Ok(value)) = strings.next() else { break };
        let end = start + strings.byte_offset();
        match redact(&value) {
            Cow::Borrowed(_) => clean += &rest[..end],
            Cow::Owned(value) => {
                clean += &rest[..start];
                clean += &serde_json::Value::String(value).to_string();
            }
        }
        rest = &rest[end..];
    }
    clean += &redact(rest);
    clean.into()
}

/// `text` without these of its [`credentials`].
pub fn without(text: &str, found: impl IntoIterator<Item = Credential>) -> Cow<'_, str> {
    let (mut clean, mut done): (String, usize) = Default::default();
    for Credential { range, kind } in found {
        if range.start >= done {
            clean += &text[done..range.start];
            if matches!(kind, CredentialKind::Parameter(_) | CredentialKind::BadPort) {
                clean += HIDDEN;
            }
        }
        done = done.max(range.end);
    }
    if done == 0 { text.into() } else { (clean + &text[done..]).into() }
}

/// Those of every URL in `text`, in order.
pub fn credentials(text: &str) -> Vec<Credential> {
    if !may_have_credentials(text) {
        return Vec::new();
    }
    let mut found: Vec<Credential> = users_after_schemes(text);
    found.extend(parameters(text, &found));
    found.extend(users_without_schemes(text));
    found.extend(passwords_taken_for_ports(text));
    found.sort_by_key(|credential| credential.range.start);
    found
}

/// Spares most lines of the access log any further work.
fn may_have_credentials(text: &str) -> bool {
    text.bytes().any(|byte| matches!(byte, b'@' | b'?' | b'&' | b'#')) || text.contains("://")
}

fn users_after_schemes(text: &str) -> Vec<Credential> {
    let ends_with = |end: usize, scheme: &str| {
        let last = end.checked_sub(scheme.len()).and_then(|start| text.get(start..end));
        last.is_some_and(|last| last.eq_ignore_ascii_case(scheme))
    };
    let is_http = |colon: usize| ends_with(colon, "http") || ends_with(colon, "https");
    // Terragrunt takes a URL that it cannot read for a path, and prints it with one slash.
    let is_scheme = |colon: &usize| {
        text[*colon..].starts_with("://") || is_http(*colon) || ends_with(*colon, "ssh")
    };
    let colons: Vec<usize> = text.match_indices(":/").map(|(at, _)| at).filter(is_scheme).collect();
    let ends = colons.iter().copied().skip(1).chain([text.len()]);
    let one = |(&colon, end): (&usize, usize)| {
        let start = colon + if text[colon..].starts_with("://") { 3 } else { 2 };
        let Some((at, kind)) = user(&text[start..end], is_http(colon)) else {
            let port = cut_password(&text[start..end]).filter(|_| is_http(colon))?;
            let range = start + port.start..start + port.end;
            return Some(Credential { range, kind: CredentialKind::BadPort });
        };
        Some(Credential { range: start..start + at + 1, kind })
    };
    colons.iter().zip(ends).filter_map(one).collect()
}

/// Looks at the start of each word, and in the path of each URL. A URL that git has rewritten can
/// have all of the original address there.
fn users_without_schemes(text: &str) -> Vec<Credential> {
    let (mut found, mut offset): (Vec<Credential>, usize) = Default::default();
    for word in text.split_inclusive(char::is_whitespace) {
        for (position, piece) in word.split_inclusive("://").enumerate() {
            let path = if position == 0 { 0 } else { piece.find('/').unwrap_or(piece.len()) };
            if let Some(Credential { range, kind }) = user_without_scheme(&piece[path..]) {
                let start = offset + path;
                found.push(Credential { range: start + range.start..start + range.end, kind });
            }
            offset += piece.len();
        }
    }
    found
}

/// The secret of `USER@HOST:PATH`, or of go-getter's `USER@HOST/PATH`.
fn user_without_scheme(word: &str) -> Option<Credential> {
    let is_name = |c: char| c.is_ascii_alphanumeric() || "._-%+~".contains(c);
    let is_getter = |at: usize| word[at..].starts_with("::") || word[..at].ends_with(':');
    let (name_end, _) = word.match_indices([':', '@']).find(|(at, _)| !is_getter(*at))?;
    let start = word[..name_end].trim_end_matches(is_name).len();
    if start == name_end || word[name_end..].starts_with(":/") {
        return None;
    }
    let (at, kind) = user(&word[start..], false)?;
    let (host, rest) = split_host(&word[start + at + 1..]);
    let is_address = is_host_name(host) && rest.starts_with([':', '/']) && rest.trim_end() != ":";
    (is_address && kind != CredentialKind::User)
        .then_some(Credential { range: start..start + at + 1, kind })
}

/// Where the `@` is that ends the user's part at the start of `rest`, and what that part holds.
fn user(rest: &str, is_http: bool) -> Option<(usize, CredentialKind)> {
    let word = rest.split(char::is_whitespace).next()?;
    let authority = word.split(['/', '?', '#']).next()?;
    let name = authority.split([':', '[', '"', '`', '<', '>', ',']).next()?;
    if authority[name.len()..].starts_with(':')
        && let Some(at) = password_end(rest, word, name)
    {
        return Some((at, CredentialKind::Password));
    }
    let Some(at) = name.rfind('@') else {
        if has_token_prefix(word) && word == name {
            return later_end(rest, word).map(|at| (at, CredentialKind::Token));
        }
        // Git cuts a URL at its first `@`, and so prints the rest of a password such as `a@b/c`.
        let at = end_beyond_authority(word, name).filter(|_| is_http && name == authority)?;
        return Some((at, CredentialKind::Password));
    };
    let name = &name[..at];
    // Azure DevOps puts the organisation's name there, and again in the path.
    let is_in_path = word[authority.len()..].split('/').nth(1) == Some(name);
    let kind = if name.to_ascii_lowercase().contains("%3a") {
        CredentialKind::Password
    } else if has_token_prefix(name) || is_http && looks_random(name) && !is_in_path {
        CredentialKind::Token
    } else {
        CredentialKind::User
    };
    Some((at, kind))
}

/// The `@` after the password, if what follows `name` and a colon is one. `word` starts `rest`.
fn password_end(rest: &str, word: &str, name: &str) -> Option<usize> {
    if starts_with_port(&word[name.len() + 1..]) {
        return end_beyond_authority(word, name);
    }
    let signs = || word.match_indices('@').map(|(at, _)| at).filter(|at| *at > name.len());
    let before_host = signs().find(|at| starts_with_host(&word[at + 1..]));
    let authority_end = word.find(['/', '?', '#']).unwrap_or(word.len());
    if name.contains('@') {
        // The name is a mail address, or else this is `git@HOST:PATH`.
        return before_host.or_else(|| signs().rfind(|at| *at < authority_end));
    }
    let last = || signs().rfind(|at| !word[*at..].starts_with("@sha256:"));
    before_host.or_else(last).or_else(|| later_end(rest, word))
}

/// The `@` before the real host, if `word` only seems to start with the host `name`. So
/// `ci:12/ab@example.com` has a password, and `example.com:12/ab@example.com` has none.
fn end_beyond_authority(word: &str, name: &str) -> Option<usize> {
    let is_number = name.starts_with("0x") || name.bytes().all(|byte| byte.is_ascii_digit());
    if is_number || name.contains(['.', '@']) || name == "localhost" {
        return None;
    }
    let mut signs = word.match_indices('@').map(|(at, _)| at);
    signs.find(|at| !word[..*at].ends_with('/') && starts_with_host(&word[at + 1..]))
}

/// The `@` of a user's part that goes on after `word`, since it has spaces or has been wrapped.
fn later_end(rest: &str, word: &str) -> Option<usize> {
    let at = word.len() + rest[word.len()..].find('@')?;
    let is_near = rest[word.len()..at].split_whitespace().count() <= MOST_WORDS;
    let is_closed = word.trim_end_matches([':', ',', '.']).ends_with(QUOTES) && !word.contains('{');
    let is_same_url = is_near && !is_closed && !rest[..at].ends_with("git");
    (is_same_url && starts_with_host(&rest[at + 1..])).then_some(at)
}

/// Whether `text` starts with a port, which may be empty, and the authority ends there.
fn starts_with_port(text: &str) -> bool {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let rest = rest.trim_start_matches([':', ',', ';', '.', ')', ']', '>', '\\']);
    rest.is_empty() || rest.starts_with(['/', '?', '#']) || rest.starts_with(QUOTES)
}

fn split_host(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| !c.is_alphanumeric() && !"._-".contains(c));
    text.split_at(end.unwrap_or(text.len()))
}

fn is_host_name(host: &str) -> bool {
    let host = host.trim_end_matches('.');
    let is_top_level = |label: &str| label.len() > 1 && label.chars().all(char::is_alphabetic);
    host.rsplit_once('.').is_some_and(|(_, last)| is_top_level(last))
        || host == "localhost"
        || host.parse::<Ipv4Addr>().is_ok()
}

/// Whether `text` starts with a host, and not with more of a password, a version or a digest.
fn starts_with_host(text: &str) -> bool {
    let (host, rest) = split_host(text);
    let has_port = rest.strip_prefix(':').is_some_and(|port| {
        host != "sha256" && port.starts_with(|c: char| c.is_ascii_digit()) && starts_with_port(port)
    });
    let next =
        rest.chars().find(|c| c.is_whitespace() || "@/?#".contains(*c) || QUOTES.contains(c));
    (is_host_name(host) || has_port || text.starts_with('[')) && next != Some('@')
}

fn has_token_prefix(text: &str) -> bool {
    TOKEN_PREFIXES.iter().any(|prefix| text.starts_with(prefix))
}

/// Whether this is more likely a token than a person's name.
fn looks_random(name: &str) -> bool {
    let classes = [u8::is_ascii_digit, u8::is_ascii_alphabetic];
    let is_mixed = classes.iter().all(|class| name.as_bytes().iter().any(class));
    name.len() >= 32 || name.len() >= 20 && is_mixed && !name.contains(['.', '%', '@'])
}

/// What is left of a password after an address was cut at a `?` in it, as in `ci:START`.
fn cut_password(rest: &str) -> Option<Range<usize>> {
    let word = rest.split(|c: char| c.is_whitespace() || QUOTES.contains(&c)).next()?;
    let (name, rest) = split_host(word);
    let port = rest.strip_prefix(':')?;
    let is_password = !name.is_empty() && !starts_with_port(port) && !port.starts_with("PORT");
    is_password.then_some(name.len() + 1..word.len())
}

/// Go says `invalid port ":START" after host` of a password with a `/` after that start.
fn passwords_taken_for_ports(text: &str) -> impl Iterator<Item = Credential> {
    text.match_indices("\":").filter_map(|(at, _)| {
        let before = text[..at].trim_end_matches(|c: char| c.is_whitespace() || c == '│');
        let length = before.ends_with("port").then(|| text[at + 2..].find('"'))??;
        let is_go = before.len() < at && length > 0;
        let kind = CredentialKind::BadPort;
        is_go.then_some(Credential { range: at + 2..at + 2 + length, kind })
    })
}

/// The secret parameters, less what only looks like one inside the password of one of the `users`.
fn parameters(text: &str, users: &[Credential]) -> Vec<Credential> {
    let is_in_password = |at: usize| {
        let next = users.get(users.partition_point(|user| user.range.end <= at));
        next.is_some_and(|user| user.kind == CredentialKind::Password && user.range.contains(&at))
    };
    let is_name = |c: char| c.is_ascii_alphanumeric() || "._-%[];".contains(c);
    let ends_value = |c: char| c == '&' || c.is_whitespace() || QUOTES.contains(&c);
    let (mut found, mut done): (Vec<Credential>, usize) = Default::default();
    for (at, _) in text.match_indices(['?', '&', '#']) {
        let name = text[at + 1..].split(|c| !is_name(c)).next().unwrap_or_default();
        let start = at + name.len() + 2;
        if at < done || is_in_password(at) || !text[start - 1..].starts_with('=') {
            continue;
        }
        if is_secret_parameter(name) || has_token_prefix(&text[start..]) {
            let value = text[start..].split(ends_value).next().unwrap_or_default();
            done = start + value.trim_end_matches([':', ',', '\\']).len();
            let kind = CredentialKind::Parameter(name.to_owned());
            found.extend((done > start).then_some(Credential { range: start..done, kind }));
        }
    }
    found
}

fn is_secret_parameter(name: &str) -> bool {
    const PARTS: [&str; 7] = ["token", "secret", "passw", "signature", "credential", "jwt", "auth"];
    const NAMES: [&str; 5] = ["code", "sig", "pass", "pwd", "pat"];
    let name = percent_decode_str(name).decode_utf8_lossy().to_ascii_lowercase();
    NAMES.contains(&name.trim_start_matches("amp;"))
        || name.ends_with("key")
        || PARTS.iter().any(|part| name.contains(part))
}

#[cfg(test)]
mod tests;
