//! The requests of the provider, module and mirror protocols, and their paths.

use crate::model::{Address, Hostname, Kind, Platform, Version};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    Versions,
    /// One platform of a provider version.
    Package(Version, Platform),
    /// Where a module version is.
    Location(Version),
    /// Where the newest version of a module is. Trivy asks this for a call with no version.
    LatestLocation,
    MirrorVersions,
    MirrorArchives(Version),
}

impl Question {
    /// Reads a decoded path from after `/v1/`.
    pub fn parse(path: &str) -> Option<(Address, Self)> {
        let (first, rest) = path.split_once('/')?;
        let (origin, folder, rest) = match first {
            "mirror" | "origins" => {
                let (host, rest) = rest.split_once('/')?;
                let (folder, rest) =
                    if first == "mirror" { ("providers", rest) } else { rest.split_once('/')? };
                (Some(host.parse().ok()?), folder, rest)
            }
            folder => (None, folder, rest),
        };
        let kind = Kind::from_plural(folder).filter(|kind| has_protocol(*kind))?;
        let (end, _) = rest.match_indices('/').nth(kind.parts() - 1)?;
        let mut parts = rest[end + 1..].split('/');
        let question = match (kind, [(); 5].map(|()| parts.next())) {
            (_, [Some(file), None, ..]) if first == "mirror" => match file.strip_suffix(".json")? {
                "index" => Self::MirrorVersions,
                version => Self::MirrorArchives(version.parse().ok()?),
            },
            _ if first == "mirror" => return None,
            (_, [Some("versions"), None, ..]) => Self::Versions,
            (Kind::Module, [Some("download"), None, ..]) => Self::LatestLocation,
            (Kind::Module, [Some(version), Some("download"), None, ..]) => {
                Self::Location(version.parse().ok()?)
            }
            (Kind::Provider, [Some(version), Some("download"), Some(os), Some(arch), None]) => {
                Self::Package(version.parse().ok()?, Platform::new(os, arch).ok()?)
            }
            _ => return None,
        };
        Some((Address::new(kind, origin, &rest[..end]).ok()?, question))
    }

    /// The path that [`Question::parse`] reads, with `v1/` before it. `host` is what an address
    /// without an origin stands for; without one it has no path in the mirror protocol.
    pub fn path(&self, address: &Address, host: Option<&Hostname>) -> Option<String> {
        let (folder, name) = (address.kind.plural(), address.name());
        let start = match (&address.origin, self.is_mirror()) {
            (origin, true) => format!("v1/mirror/{}/{name}", origin.as_ref().or(host)?),
            (Some(origin), false) => format!("v1/origins/{origin}/{folder}/{name}"),
            (None, false) => format!("v1/{folder}/{name}"),
        };
        Some(match self {
            Self::Versions => start + "/versions",
            Self::Package(version, platform) => {
                format!("{start}/{version}/download/{}/{}", platform.os(), platform.arch())
            }
            Self::Location(version) => format!("{start}/{version}/download"),
            Self::LatestLocation => start + "/download",
            Self::MirrorVersions => start + "/index.json",
            Self::MirrorArchives(version) => format!("{start}/{version}.json"),
        })
    }

    pub fn is_mirror(&self) -> bool {
        matches!(self, Self::MirrorVersions | Self::MirrorArchives(_))
    }

    /// Whether this is about one version. Such an answer holds URLs, and is asked for by a client
    /// that has just been told the version exists.
    pub fn names_version(&self) -> bool {
        !matches!(self, Self::Versions | Self::MirrorVersions)
    }
}

/// Whether one of the registry protocols serves this kind.
fn has_protocol(kind: Kind) -> bool {
    matches!(kind, Kind::Module | Kind::Provider)
}
