//! Finds the secrets in the URLs of files that are published as they are written.

use std::path::Path;

use super::images::Variables;
use crate::error::redact::credentials;
use crate::error::{Code, Problem};
use crate::model::text;
use crate::net::describe_secret;

/// A warning for each line of `content` that has a secret in a URL, once `variables` are filled in.
pub(super) fn published(content: &str, file: &Path, variables: &Variables) -> Vec<Problem> {
    let warning = |(index, line): (usize, &str)| {
        let line = variables.fill(line);
        let mut written = credentials(&line).into_iter();
        let secret =
            written.find(|each| each.is_secret() && !is_variable(&line[each.range.clone()]))?;
        let message =
            format!("a URL has {}, which every client is given", describe_secret(&secret));
        let fix = "take it out and change it; give it to git's credential helper or ~/.netrc";
        Some(
            Problem::warning(Code::PublishedPassword, message)
                .fix(fix)
                .in_file(file)
                .on_line(index + 1),
        )
    };
    text::lines(content).enumerate().filter_map(warning).collect()
}

/// Whether the client's shell or cluster fills the secret in, as in `ci:${TOKEN}@`.
fn is_variable(secret: &str) -> bool {
    let value = secret.split_once(':').map_or(secret, |(_, password)| password);
    let is_name =
        |name: &str| name.bytes().all(|byte| byte.is_ascii_uppercase() || b"_@".contains(&byte));
    ["${", "$(", "{{"].iter().any(|start| value.starts_with(start))
        || value.strip_prefix('$').is_some_and(is_name)
}
