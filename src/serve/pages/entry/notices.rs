//! What the pages say of deprecated and withdrawn versions.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::Subject;
use super::frame::{Content, Section};
use crate::error::Result;
use crate::model::Version;
use crate::serve::pages::layout;

impl Subject<'_> {
    /// Why `version`, or else the whole entry, is deprecated.
    pub(super) fn deprecation(&self, version: Option<&str>) -> Option<&str> {
        let version: Option<Version> = version.and_then(|version| version.parse().ok());
        self.entry.details.deprecation(version.as_ref())
    }

    pub(super) fn deprecation_notice(&self, version: Option<&str>) -> Markup {
        html! {
            @if let Some(reason) = self.deprecation(version) {
                p.notice.warning { b { "Deprecated: " } (reason) }
            }
        }
    }

    pub(super) fn withdrawals(&self) -> Option<&BTreeMap<Version, String>> {
        let details = &self.entry.details;
        let of_provider = details.provider().map(|provider| &provider.withdrawn);
        of_provider.or_else(|| Some(&details.module()?.withdrawn))
    }

    pub(super) fn withdrawn_section(&self) -> Option<Section> {
        let withdrawn = self.withdrawals()?;
        let rows = html! {
            @for (version, reason) in withdrawn.iter().rev() {
                tr id={ "v" (version) } { th scope="row" { (version) } td { (reason) } }
            }
        };
        Section::of("withdrawn", withdrawn.len(), layout::table(&["Version", "Reason"], rows))
    }

    /// Takes the place of a withdrawn version's page, so that a link to it leads to the reason.
    pub(super) fn withdrawn_page(&self, version: &str) -> Result<Option<String>> {
        let find = || self.withdrawals()?.get_key_value(&version.parse::<Version>().ok()?);
        let Some((version, reason)) = find() else { return Ok(None) };
        let lead =
            html! { p.notice.warning { b { "Version " (version) " is withdrawn: " } (reason) } };
        let content = Content { lead, sections: Vec::new(), aside: Markup::default() };
        self.overview(None, content).map(Some)
    }
}
