//! `linkspan.toml`.

use std::collections::BTreeMap;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use super::{misplaced, paths};
use crate::archive::Root;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::{Address, Hostname, Kind, text};
use crate::system::disk;
use crate::upstream::forge::{ForgeKind, Site, Sites};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The origin that the tree's own entries stand for.
    pub hostname: Option<Hostname>,
    pub vendor: bool,
    /// Hosts that exist inside the air gap, which `mirror` does not copy from.
    pub reachable: Vec<Hostname>,
    /// What goes onto every manifest that we design. Without the table, nothing does.
    #[serde(deserialize_with = "annotations")]
    pub annotations: Option<BTreeMap<String, String>>,
    /// The kind of each forge that is not a public one.
    #[serde(deserialize_with = "forges")]
    pub forges: Sites,
    /// Namespaces whose keys and default repositories are another's.
    aliases: BTreeMap<String, String>,
}

impl Settings {
    pub(super) fn read(root: &Root, warnings: &mut Vec<Problem>) -> Result<Self> {
        let names = disk::names(root.path())?;
        let named = names.iter().filter(|name| name.eq_ignore_ascii_case(paths::SETTINGS));
        match named.map(|name| root.path().join(name)).collect::<Vec<_>>().as_slice() {
            [] => Ok(Self::default()),
            [path] => {
                let read = |real: std::path::PathBuf| disk::read(&real, limits::SMALL_FILE);
                let bytes = root.follow(path).and_then(read).at(path)?;
                let document = Self::text(&bytes).at(path)?;
                let found = misplaced::in_settings(&document);
                warnings.extend(found.into_iter().map(|warning| warning.in_file(path)));
                Self::parse(&document).at(path)
            }
            [path, ..] => Err(Problem::error(
                Code::Duplicate,
                "two settings files differ only in letter case",
            )
            .fix("merge them")
            .in_file(path)),
        }
    }

    /// Annotations go into digests, so a file is tidied only if it is not TOML as it was saved.
    fn text(bytes: &[u8]) -> Result<String> {
        let saved = text::lines(&text::decode(bytes)?).collect::<Vec<_>>().join("\n");
        if toml::from_str::<toml::Table>(&saved).is_ok() { Ok(saved) } else { text::tidy(bytes) }
    }

    fn parse(document: &str) -> Result<Self> {
        let mut settings: Self = toml::from_str(document).map_err(|error| {
            Problem::error(Code::BadSettings, error.message())
                .fix("the settings are hostname = \"…\", vendor = true, reachable = [\"…\"] and the tables [aliases], [annotations] and [forges]")
                .on_line(error.span().map_or(0, |span| text::line_at(document, span.start)))
        })?;
        let tidy = |name: &String| name.trim().to_ascii_lowercase();
        settings.aliases =
            settings.aliases.iter().map(|(from, to)| (tidy(from), tidy(to))).collect();
        Ok(settings)
    }

    /// The namespace behind an entry's own. Aliases are about this tree's providers alone.
    pub fn namespace_of<'a>(&'a self, address: &'a Address) -> &'a str {
        let applies = address.kind == Kind::Provider && address.origin.is_none();
        let alias = self.aliases.get(address.namespace()).filter(|_| applies);
        alias.map_or(address.namespace(), String::as_str)
    }
}

fn annotations<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<BTreeMap<String, String>>, D::Error> {
    let flat = flat_table(deserializer, "annotation")?;
    match flat.keys().find(|key| key.is_empty() || key.starts_with("dev.linkspan.")) {
        Some(key) => Err(D::Error::custom(format!(
            "the annotation {key:?} has a name that is not free to use"
        ))),
        None => Ok(Some(flat)),
    }
}

fn forges<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Sites, D::Error> {
    let mut sites = Sites::new();
    for (host, kind) in flat_table(deserializer, "forge")? {
        let site: Site = host.parse().map_err(|bad: Problem| D::Error::custom(bad.message))?;
        let bad = |cause: &str| D::Error::custom(format!("the forge {host:?} {cause}"));
        let kind: ForgeKind = toml::Value::String(kind.trim().to_ascii_lowercase())
            .try_into()
            .map_err(|_| bad("must be \"github\", \"gitlab\" or \"gitea\""))?;
        if sites.insert(site, kind).is_some() {
            return Err(bad("is given twice"));
        }
    }
    Ok(sites)
}

/// TOML reads a key with dots and no quotes as nested tables, so those are joined again.
fn flat_table<'de, D: Deserializer<'de>>(
    deserializer: D,
    noun: &str,
) -> Result<BTreeMap<String, String>, D::Error> {
    let mut flat: BTreeMap<String, String> = BTreeMap::new();
    let mut pending: Vec<(String, toml::Value)> =
        toml::Table::deserialize(deserializer)?.into_iter().collect();
    while let Some((key, value)) = pending.pop() {
        let cause = match value {
            toml::Value::Table(inner) => {
                pending.extend(
                    inner.into_iter().map(|(name, value)| (format!("{key}.{name}"), value)),
                );
                continue;
            }
            toml::Value::String(_) if flat.contains_key(&key) => "is given twice",
            toml::Value::String(text) => {
                flat.insert(key, text);
                continue;
            }
            _ => "must be a text in quotes",
        };
        return Err(D::Error::custom(format!("the {noun} {key:?} {cause}")));
    }
    Ok(flat)
}
