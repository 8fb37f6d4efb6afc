//! The page of a provider version.

use std::collections::BTreeSet;

use maud::{Markup, html};

use super::frame::{Content, Section, fact, notice, panel};
use super::manual::Manual;
use super::{Row, Subject};
use crate::entry::metadata::Key;
use crate::entry::provider::metadata::{Provider, ProviderVersion, Target};
use crate::error::Result;
use crate::model::quote;
use crate::serve::pages::layout;
use crate::serve::pages::layout::{counted, size};

pub(super) fn rows(provider: &Provider) -> Vec<Row> {
    let row = |release: &ProviderVersion| {
        let mut systems: Vec<&str> =
            release.targets.iter().map(|each| each.platform.os()).collect();
        systems.dedup();
        Row {
            version: release.version.to_string(),
            is_carried: release.targets.iter().any(|target| target.manifest.is_some()),
            detail: format!("{} for {}", counted(release.targets.len(), "zip"), systems.join(", ")),
        }
    };
    provider.versions.iter().map(row).collect()
}

pub(super) fn page(
    subject: &Subject<'_>,
    provider: &Provider,
    asked: Option<&str>,
) -> Result<Option<String>> {
    let release = subject.shown(asked).and_then(|version| provider.find(&version.parse().ok()?));
    let Some(release) = release else { return Ok(None) };
    let files = subject.manual_files(asked)?;
    let (source, version, manual) =
        (quote::hcl(&subject.source()), &release.version, Manual::of(subject, &files));
    let name = subject.address().last_part().replace(['_', '.'], "-");
    // A key that starts with a digit would be read as a number.
    let name = if name.starts_with(char::is_alphabetic) { name } else { format!("p{name}") };
    let requirement = format!(
        "terraform {{\n  required_providers {{\n    {name} = {{\n      source  = {source}\n      version = \"{version}\"\n    }}\n  }}\n}}\n"
    );
    let lead = html! {
        @for warning in &provider.warnings { p.notice.warning { (warning) } }
        (subject.usage("Use this provider", &requirement))
        @if provider.keys.is_empty() || release.signature.is_none() {
            (notice(html! {
                "This version has no signature or no key to check it with. Terraform installs it "
                "only through the network mirror, which the set-up page describes."
            }))
        }
    };
    let sections = [
        manual.readme(asked).map(Section::readme),
        Section::of("platforms", release.targets.len(), platforms(release)),
        Some(Section::new("lock-file", lock_file(&source, release))),
    ];
    let protocols = fact("Plugin protocols", html! { (release.protocols.join(", ")) });
    let aside = html! {
        (manual.contents(asked))
        (subject.about(asked, provider.repository.as_deref(), protocols))
        @for key in &provider.keys { (panel("Signing key", signing_key(key))) }
    };
    let sections = sections.into_iter().flatten().collect();
    subject.overview(asked, Content { lead, sections, aside }).map(Some)
}

fn platforms(release: &ProviderVersion) -> Markup {
    let rows = html! {
        @for target in &release.targets { tr {
            th scope="row" { code.value { (target.platform) } }
            td { (target.filename) }
            td.figure { @match target.size {
                Some(bytes) => (size(bytes)),
                None => { span.quiet { "unknown" } }
            } }
        } }
    };
    layout::table(&["Platform", "File", "Size"], rows)
}

/// `source` is quoted already.
fn lock_file(source: &str, release: &ProviderVersion) -> Markup {
    let hashes: BTreeSet<String> = release.targets.iter().flat_map(Target::hashes).collect();
    let lines: String = hashes.iter().map(|hash| format!("    {},\n", quote::hcl(hash))).collect();
    let version = &release.version;
    let block =
        format!("provider {source} {{\n  version = \"{version}\"\n  hashes = [\n{lines}  ]\n}}\n");
    html! {
        p.hint { "The hashes of every platform, so that one lock file serves a whole team." }
        (layout::snippet(".terraform.lock.hcl", "hcl", &block))
    }
}

fn signing_key(key: &Key) -> Markup {
    let letters: Vec<char> = key.fingerprint.chars().collect();
    let groups: Vec<String> = letters.chunks(4).map(String::from_iter).collect();
    let expiry = match &key.expires {
        Some(time) => {
            html! { time datetime=(time) { (time.split('T').next().unwrap_or_default()) } }
        }
        None => html! { "Never expires" },
    };
    html! { dl {
        (fact("Key ID", html! { code { (key.id) } }))
        (fact("Fingerprint", html! { code.fingerprint { (groups.join(" ")) } }))
        (fact("Expiry", expiry))
    } }
}
