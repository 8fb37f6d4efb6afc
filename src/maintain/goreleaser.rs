//! Reads a provider's release from files that are named as GoReleaser names them.

use std::fmt::Display;

use serde_json::Value;

use crate::author::tree::items::{ChecksumLocations, ProviderItem, TargetItem};
use crate::author::tree::paths;
use crate::error::{Code, Problem, Result};
use crate::kinds::provider::file::{DEFAULT_PROTOCOL, Location, Package, ProviderRelease};
use crate::model::{Address, Digest, Platform, Version, text};
use crate::signing::openpgp::PublicKey;
use crate::signing::shasums::Shasums;
use crate::upstream::mismatch;

pub const LIST: &str = "SHA256SUMS";
pub const MANIFEST: &str = "manifest.json";

/// Splits `terraform-provider-<type>_<version>_<rest>`.
pub fn split_name<'a>(provider: &Address, name: &'a str) -> Option<(Version, &'a str)> {
    let start = format!("terraform-provider-{}_", provider.last_part());
    let (found, rest) = name.split_at_checked(start.len())?;
    let (version, rest) = rest.split_once('_').filter(|_| found.eq_ignore_ascii_case(&start))?;
    Some((version.parse().ok()?, rest))
}

/// Whether `name` is the file of this version that ends in `rest`.
pub fn is_named(provider: &Address, version: &Version, name: &str, rest: &str) -> bool {
    split_name(provider, name)
        .is_some_and(|(found, end)| found == *version && end.eq_ignore_ascii_case(rest))
}

/// The version and the platform in a zip's name.
pub fn zip_name(provider: &Address, name: &str) -> Option<(Version, Platform)> {
    let (version, rest) = split_name(provider, name)?;
    Some((version, rest.strip_suffix(".zip")?.parse().ok()?))
}

/// A warning for each of this version's zips whose name has no platform that clients ask for.
pub fn odd_platforms<'a>(
    provider: &Address,
    version: &Version,
    names: impl Iterator<Item = &'a str>,
) -> Vec<Problem> {
    const GO_NAMES: [(&str, &str); 6] = [
        ("x86_64", "amd64"),
        ("x64", "amd64"),
        ("aarch64", "arm64"),
        ("i386", "386"),
        ("x86", "386"),
        ("macos", "darwin"),
    ];
    let odd = |name: &str| {
        let (_, rest) = split_name(provider, name).filter(|(found, _)| found == version)?;
        let written = rest.strip_suffix(".zip")?.to_ascii_lowercase();
        let meant =
            GO_NAMES.iter().fold(written.clone(), |text, (other, go)| text.replace(other, go));
        let message = match written.parse::<Platform>() {
            Ok(_) if meant == written => return None,
            Ok(_) => format!("{name}: no client asks for the platform {written}"),
            Err(_) => format!("{name} is left out, because {written} is not OS_ARCH"),
        };
        let example = if meant.parse::<Platform>().is_ok() { &meant } else { "linux_amd64" };
        Some(
            Problem::warning(Code::BadPlatform, message)
                .fix(format!("use Go's names in the zip's name, as in {example}")),
        )
    };
    names.filter_map(odd).collect()
}

/// The zips that a signed list has for this provider and version, by platform, at `base`.
///
/// The names are all that ties a signature to a version. Without this, any list that the key
/// ever signed would do for a new number.
pub fn packages(
    provider: &Address,
    version: &Version,
    list: &Shasums,
    base: &str,
) -> Result<Vec<Package>> {
    let package = |(name, digest): (&str, Digest)| {
        let (_, platform) = zip_name(provider, name).filter(|(found, _)| found == version)?;
        let (filename, location) = (name.to_owned(), Location::Path(format!("{base}/{name}")));
        Some(Package { platform, filename, location, digest, h1: None, size: None })
    };
    let mut packages: Vec<Package> = list.files().filter_map(package).collect();
    packages.sort_by(|a, b| a.platform.cmp(&b.platform));
    packages.dedup_by(|a, b| a.platform == b.platform);
    if packages.is_empty() {
        let wanted = format!("terraform-provider-{}_{version}_OS_ARCH.zip", provider.last_part());
        return Err(Problem::error(Code::BadRelease, format!("{LIST} lists no {wanted}"))
            .fix("release it with the provider's name and this version in the names of the zips"));
    }
    Ok(packages)
}

/// The protocols of a release, from its `manifest` if it has one, which must agree with the `list`.
pub fn protocols(
    provider: &Address,
    version: &Version,
    list: &Shasums,
    manifest: Option<&[u8]>,
) -> Result<Vec<String>> {
    let default = || vec![DEFAULT_PROTOCOL.to_owned()];
    let Some(manifest) = manifest else { return Ok(default()) };
    let listed = list.files().find(|(name, _)| is_named(provider, version, name, MANIFEST));
    if let Some((name, digest)) = listed.filter(|(_, digest)| *digest != Digest::of(manifest)) {
        return Err(mismatch(name, Digest::of(manifest), digest));
    }
    let bad = |cause: &dyn Display| {
        Problem::error(
            Code::BadRelease,
            format!("the release's {MANIFEST} cannot be read: {cause}"),
        )
        .fix(r#"write it like {"version": 1, "metadata": {"protocol_versions": ["6.0"]}}"#)
    };
    let manifest: Value =
        serde_json::from_str(&text::decode(manifest)?).map_err(|cause| bad(&cause))?;
    let stated: Option<Vec<String>> =
        serde_json::from_value(manifest["metadata"]["protocol_versions"].clone())
            .map_err(|cause| bad(&cause))?;
    let is_protocol = |text: &String| {
        text.split('.').count() <= 3 && text.split('.').all(|part| part.parse::<u32>().is_ok())
    };
    match stated.filter(|stated| !stated.is_empty()) {
        None => Ok(default()),
        Some(stated) if stated.iter().all(is_protocol) => Ok(stated),
        Some(_) => Err(bad(&"a protocol is not MAJOR.MINOR")),
    }
}

/// A version as its file has it.
pub fn item(version: &Version, release: &ProviderRelease) -> ProviderItem {
    let target = |Package { platform, filename, location, digest, .. }: &Package| {
        TargetItem::new(platform, filename, location.as_str(), *digest)
    };
    ProviderItem {
        version: version.clone(),
        protocols: release.protocols.clone(),
        checksums: ChecksumLocations {
            shasums_url: Some(release.shasums.as_str().to_owned()),
            shasums_signature_url: release.signature.as_ref().map(|it| it.as_str().to_owned()),
        },
        targets: release.packages.iter().map(target).collect(),
    }
}

/// A signature check with no key passes anything, so this comes before it.
pub fn require_keys(provider: &Address, keys: &[&PublicKey]) -> Result<()> {
    if !keys.is_empty() {
        return Ok(());
    }
    let folder = paths::namespace_keys(provider);
    Err(Problem::error(Code::NoKey, format!("{provider} has no key to verify its releases with"))
        .fix(format!(
            "run `linkspan add provider {provider} --key FILE`, or put the key in {}/",
            folder.display()
        )))
}
