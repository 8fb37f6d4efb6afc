//! Repository names and tags.

use std::fmt;
use std::sync::Arc;

use strum::VariantArray;

use crate::error::{Code, Problem, Result};
use crate::model::{Address, Digest, Hostname, Kind, Platform, Version};

const MAX_TAG: usize = 128;
const ESCAPE_END: &str = "__x";

/// A repository name, relative to the registry prefix.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Repository(Arc<str>);

impl Repository {
    pub fn index() -> Self {
        Self("index".into())
    }

    /// Where pushes take turns.
    pub fn lock() -> Self {
        Self("lock".into())
    }

    /// Where a pull-through store lists its addresses.
    pub fn pulled() -> Self {
        Self("pulled".into())
    }

    pub fn of(address: &Address) -> Self {
        let mut parts: Vec<String> = address.origin.iter().map(Self::mirror_folder).collect();
        parts.push(address.kind.repository_folder().to_owned());
        parts.extend(address.parts().map(escape));
        Self(parts.join("/").into())
    }

    /// What the repositories of entries from `origin` start with.
    pub fn mirror_folder(origin: &Hostname) -> String {
        format!("mirrors/{}", escape(origin.as_str()))
    }

    /// The address whose repository is exactly `name`.
    pub fn address(name: &str) -> Option<Address> {
        let parts: Vec<String> = name.split('/').map(unescape).collect::<Option<_>>()?;
        let (origin, folder, rest) = match parts.as_slice() {
            [mirrors, host, folder, rest @ ..] if mirrors == "mirrors" => {
                (Some(host.parse().ok()?), folder, rest)
            }
            [folder, rest @ ..] => (None, folder, rest),
            [] => return None,
        };
        let kind = *Kind::VARIANTS.iter().find(|kind| kind.repository_folder() == folder)?;
        let address = Address::new(kind, origin, &rest.join("/")).ok()?;
        (Self::of(&address).as_str() == name).then_some(address)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether `part` fits OCI's grammar for one component of a name.
    pub fn is_component(part: &str) -> bool {
        let alphanumeric = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
        let separator =
            |run: &str| matches!(run, "." | "_" | "__") || run.bytes().all(|byte| byte == b'-');
        part.starts_with(alphanumeric)
            && part.ends_with(alphanumeric)
            && part.split(alphanumeric).all(separator)
    }
}

impl fmt::Display for Repository {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// Leaves an ordinary name alone. Any other becomes `x…__x`, with each byte that is not a
/// lower-case letter or a digit written `_` and two hex digits.
fn escape(part: &str) -> String {
    // Zot's walks skip folders with these endings, and Harbor's router trips on these words.
    let mishandled = ["blobs", ".uploads", ".sync"].iter().any(|end| part.ends_with(end))
        || ["manifests", "referrers", "tags"].contains(&part);
    if Repository::is_component(part) && !mishandled && !part.ends_with(ESCAPE_END) {
        return part.to_owned();
    }
    let body = part.bytes().map(|byte| match byte {
        b'a'..=b'z' | b'0'..=b'9' => char::from(byte).to_string(),
        _ => format!("_{byte:02x}"),
    });
    format!("x{}{ESCAPE_END}", body.collect::<String>())
}

fn unescape(part: &str) -> Option<String> {
    let Some(escaped) = part.strip_suffix(ESCAPE_END) else { return Some(part.to_owned()) };
    let mut pieces = escaped.strip_prefix('x')?.split('_');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    String::from_utf8(bytes).ok()
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(String);

impl Tag {
    pub fn entry() -> Self {
        Self("entry".to_owned())
    }

    pub fn latest() -> Self {
        Self("latest".to_owned())
    }

    /// The tag of a carried version, which has `_` for `+`.
    pub fn version(version: &str) -> Result<Self> {
        Self::parse(&version.replace('+', "_")).ok_or_else(|| {
            Problem::error(Code::BadVersion, format!("{version:?} cannot be an OCI tag"))
                .fix(format!("use at most {MAX_TAG} letters, digits, `.`, `-` and `+`"))
        })
    }

    /// The tag of one platform's manifest. registry:2 collects untagged children as garbage.
    pub fn package(platform: &Platform, manifest: Digest) -> Self {
        Self(format!("pkg-{}-{}-{}", platform.os(), platform.arch(), manifest.short()))
    }

    /// The tag of a child that is for no platform in particular.
    pub fn child(manifest: Digest) -> Self {
        Self(format!("pkg-{}", manifest.short()))
    }

    /// The tag that stands for `repository` in [`Repository::pulled`].
    pub fn listing(repository: &Repository) -> Self {
        Self(Digest::of(repository.as_str()).hex()[..32].to_owned())
    }

    /// The tag that keeps a manifest alive after its own tag has moved on.
    pub fn was(manifest: Digest) -> Self {
        Self(format!("was-{}", manifest.short()))
    }

    /// The tag of the list of a manifest's referrers, as OCI has it for a registry without the API.
    pub fn referrers(subject: Digest) -> Self {
        Self(format!("sha256-{}", subject.hex()))
    }

    /// The tag of one referrer. registry:2 collects untagged children as garbage.
    pub fn referrer(subject: Digest, referrer: Digest) -> Self {
        Self(format!("{}.ref-{}", Self::referrers(subject), referrer.short()))
    }

    /// Where cosign's older format keeps a manifest's signatures.
    pub fn signatures(subject: Digest) -> Self {
        Self(format!("{}.sig", Self::referrers(subject)))
    }

    /// Where that format keeps signatures, attestations and an SBOM.
    pub fn cosign(subject: Digest) -> [Self; 3] {
        let tag = |end: &str| Self(format!("{}.{end}", Self::referrers(subject)));
        [Self::signatures(subject), tag("att"), tag("sbom")]
    }

    /// The manifest whose referrers this tag holds, if it is such a tag.
    pub fn subject(&self) -> Option<Digest> {
        let (hex, end) = self.0.strip_prefix("sha256-")?.split_at_checked(64)?;
        let subject = Digest::from_hex(hex).ok()?;
        let is_known = end.is_empty()
            || end.strip_prefix(".ref-").is_some_and(Digest::is_short)
            || Self::cosign(subject).contains(self);
        is_known.then_some(subject)
    }

    pub fn parse(text: &str) -> Option<Self> {
        let word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
        let good = text.len() <= MAX_TAG
            && text.bytes().next().is_some_and(word)
            && text.bytes().all(|byte| word(byte) || b".-".contains(&byte));
        good.then(|| Self(text.to_owned()))
    }

    /// Whether this tag is expected to move from one push to the next.
    pub fn moves(&self) -> bool {
        matches!(self.as_str(), "entry" | "latest")
    }

    /// Whether Linkspan writes tags of this shape for an index or an entry.
    pub fn is_ours(&self) -> bool {
        let spelling = self.0.replace('_', "+");
        let is_version =
            spelling.parse::<Version>().is_ok_and(|version| version.to_string() == spelling);
        self.moves() || self.is_was() || self.is_package() || self.is_pack() || is_version
    }

    pub fn is_was(&self) -> bool {
        self.0.starts_with("was-") && self.ends_in_hash()
    }

    pub fn is_package(&self) -> bool {
        self.0.starts_with("pkg-") && self.ends_in_hash()
    }

    /// Whether this is the tag of a git pack.
    fn is_pack(&self) -> bool {
        self.0.strip_prefix("pack-").is_some_and(Digest::is_short)
    }

    fn ends_in_hash(&self) -> bool {
        self.0.rsplit_once('-').is_some_and(|(_, end)| Digest::is_short(end))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_names_that_need_it_are_escaped() {
        for (address, repository) in [
            ("acme/traefik_1_7/k8s", "modules/acme/traefik_1_7/k8s"),
            ("mattias-/vpc./aws", "modules/xmattias_2d__x/xvpc_2e__x/aws"),
            (
                "a.b:8443/tags/azureblobs/c",
                "mirrors/xa_2eb_3a8443__x/modules/xtags__x/xazureblobs__x/c",
            ),
        ] {
            let address = Address::parse(Kind::Module, address).unwrap();
            assert_eq!(Repository::of(&address).as_str(), repository);
            assert_eq!(Repository::address(repository), Some(address));
        }
    }

    #[test]
    fn a_pack_tag_is_ours_only_with_its_twelve_digits() {
        let is_ours = |tag: &str| Tag::parse(tag).unwrap().is_ours();
        assert!(is_ours("pack-0123456789ab"));
        assert!(!is_ours("pack-0123") && !is_ours("pack-x-0123456789ab"));
    }

    proptest! {
            #![proptest_config(crate::model::seeded())]

            #[test]
            fn the_escape_is_valid_and_one_to_one(part in "(x|_|__x|-|\\.|2d|blobs|tags|[a-z0-9]|.){1,8}") {
                let escaped = escape(&part);
                prop_assert!(Repository::is_component(&escaped), "{}", escaped);
                let reference = format!("example.com/{escaped}");
            prop_assert!(reference.parse::<oci_client::Reference>().is_ok());
    prop_assert!(!escaped.ends_with("blobs"));
                prop_assert_eq!(unescape(&escaped), Some(part));
            }
        }
}
