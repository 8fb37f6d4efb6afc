//! What provider and module files have in common: a few fields and a list of versions.

use std::cmp::Reverse;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::RawValue;

use super::json::{self, Proofread, Text};
use super::notices::Notices;
use crate::archive::secrets;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::{Version, text};
use crate::signing::openpgp::PublicKey;
use crate::system::disk;

/// An entry's file.
#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct EntryJson<V> {
    /// One line for listings. The default is the first paragraph of the README.
    #[serde(default)]
    description: Text,
    /// The git repository that releases are tagged in.
    #[serde(default)]
    repository: Text,
    /// For a module: what its tags have before the version, such as `net/` in `net/v1.2.0`.
    #[serde(default)]
    tag_prefix: Text,
    /// For a provider: messages that clients show to everyone who installs it.
    warnings: Option<Vec<Text>>,
    /// For a provider: armored public keys, in addition to those under `keys/`.
    keys: Option<Vec<InlineKey>>,
    /// The reason for each version that is taken back. Such a version is not published.
    #[cfg_attr(test, schemars(with = "Option<std::collections::BTreeMap<String, String>>"))]
    withdrawn: Option<Value>,
    /// The reason for each version that should no longer be used, or under `*` for all of them.
    #[cfg_attr(test, schemars(with = "Option<std::collections::BTreeMap<String, String>>"))]
    deprecated: Option<Value>,
    // With this attribute the field must be there, although it may be `null`.
    #[serde(deserialize_with = "Option::deserialize", bound(deserialize = "V: Deserialize<'de>"))]
    #[cfg_attr(test, schemars(required))]
    pub versions: Option<Vec<V>>,
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "a key must be armored text, or an object with `ascii_armor`")]
enum InlineKey {
    Armor(String),
    Described { ascii_armor: String },
}

/// One version, as its kind of file spells it.
pub trait VersionJson: DeserializeOwned {
    type Release;
    /// The fields at the top of the file that only the other kind of entry has a use for.
    const UNUSED_FIELDS: &'static [&'static str];

    fn version(&self) -> Option<&str>;
    fn read(self, warnings: &mut Vec<Problem>) -> Result<Self::Release>;
}

/// A version with its place in the file.
#[derive(Debug)]
pub struct Listed<R> {
    pub version: Version,
    /// As written, which for a module is its git tag.
    pub spelling: String,
    pub position: usize,
    pub release: R,
}

#[derive(Debug)]
pub struct Definition<R> {
    pub description: Option<String>,
    pub repository: Option<String>,
    pub tag_prefix: Option<String>,
    pub warnings: Vec<String>,
    pub keys: Vec<PublicKey>,
    /// The good versions, newest first, each once, without those that are withdrawn.
    pub versions: Vec<Listed<R>>,
    /// The withdrawn versions that the file still lists. Their files are not extras.
    pub withheld: Vec<Listed<R>>,
    pub notices: Notices,
    /// An error for each version that was left out, and warnings.
    pub problems: Vec<Problem>,
}

impl<R> Definition<R> {
    pub fn find(&self, version: &Version) -> Option<&Listed<R>> {
        self.versions.iter().find(|listed| listed.version == *version)
    }
}

/// The text of an entry's file.
pub struct Document {
    path: Box<Path>,
    text: String,
    lines: std::sync::OnceLock<Vec<usize>>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        Self::new(path, disk::read(path, limits::ENTRY_FILE)?)
    }

    /// `path` only names the file in messages.
    pub fn new(path: &Path, bytes: Vec<u8>) -> Result<Self> {
        let text = text::decode_owned(bytes).at(path)?;
        Ok(Self { path: path.into(), text, lines: std::sync::OnceLock::new() })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Points `problem` at the version in this `position`. The file it was about, if another,
    /// moves into the message.
    pub fn locate(&self, problem: Problem, position: usize, spelling: &str) -> Problem {
        let line = self.lines().get(position).copied().unwrap_or(0);
        let problem = problem.unplaced().in_file(&*self.path).on_line(line);
        if spelling.is_empty() {
            problem
        } else {
            problem.about(format_args!("version {spelling}"))
        }
    }

    /// The first line of each version. Finding them takes a second parse, so it waits for a problem.
    fn lines(&self) -> &[usize] {
        self.lines.get_or_init(|| {
            let versions = self.parse::<&RawValue>().ok().and_then(|file| file.0.versions);
            let (mut seen, mut line): (usize, usize) = (0, 1);
            let next = |raw: &&RawValue| {
                let start = offset_in(&self.text, raw.get());
                line += self.text[seen..start].matches('\n').count();
                seen = start;
                line
            };
            versions.unwrap_or_default().iter().map(next).collect()
        })
    }

    fn parse<'a, V: Deserialize<'a>>(&'a self) -> Result<Proofread<EntryJson<V>>> {
        serde_json::from_str(&self.text)
            .map_err(|error| json::problem(&error, 1).in_file(&*self.path))
    }

    pub fn entry<V: VersionJson>(&self) -> Result<Definition<V::Release>> {
        if let Ok(file) = self.parse::<Proofread<V>>() {
            return self.gather(file, |_, version| Ok(version));
        }
        // One version at a time, so that each fault is found and costs only its own version.
        self.gather(self.parse::<&RawValue>()?, |position, raw| {
            serde_json::from_str::<Proofread<V>>(raw.get())
                .map_err(|error| json::problem(&error, self.lines()[position]).in_file(&*self.path))
        })
    }

    fn gather<T, V: VersionJson>(
        &self,
        Proofread(file, typos): Proofread<EntryJson<T>>,
        parse: impl Fn(usize, T) -> Result<Proofread<V>>,
    ) -> Result<Definition<V::Release>> {
        let mut problems: Vec<Problem> =
            typos.into_iter().map(|typo| typo.in_file(&*self.path)).collect();
        let given = [
            ("tag_prefix", file.tag_prefix.0.is_some()),
            ("warnings", file.warnings.as_ref().is_some_and(|list| !list.is_empty())),
            ("keys", file.keys.as_ref().is_some_and(|list| !list.is_empty())),
        ];
        for (name, is_given) in given {
            if is_given && V::UNUSED_FIELDS.contains(&name) {
                problems.extend(super::misplaced::field(name).map(|p| p.in_file(&*self.path)));
            }
        }
        let mut versions: Vec<Listed<V::Release>> = Vec::new();
        for (position, item) in file.versions.into_iter().flatten().enumerate() {
            match parse(position, item).and_then(|item| self.listed(item, position, &mut problems))
            {
                Ok(listed) => versions.push(listed),
                Err(problem) => problems.push(problem),
            }
        }
        self.deduplicate(&mut versions, &mut problems);
        let mut warnings: Vec<Problem> = Vec::new();
        let notices =
            Notices::read(file.withdrawn, file.deprecated, &mut warnings).at(&self.path)?;
        problems.extend(warnings.into_iter().map(|warning| warning.in_file(&*self.path)));
        let is_withdrawn =
            |listed: &mut Listed<V::Release>| notices.withdrawn.contains_key(&listed.version);
        let withheld = versions.extract_if(.., is_withdrawn).collect();
        let mut keys: Vec<PublicKey> = Vec::new();
        for InlineKey::Armor(armor) | InlineKey::Described { ascii_armor: armor } in
            file.keys.into_iter().flatten()
        {
            keys.extend(
                PublicKey::parse_all(armor.as_bytes()).map_err(|p| p.on_line(0)).at(&self.path)?,
            );
        }
        problems
            .extend(keys.iter().filter_map(super::keys::warning).map(|p| p.in_file(&*self.path)));
        let mut bounded = |text: Text| Some(self.bounded(text.0?, &mut problems));
        Ok(Definition {
            description: bounded(file.description),
            repository: file.repository.0,
            tag_prefix: file.tag_prefix.0,
            warnings: file.warnings.into_iter().flatten().filter_map(bounded).collect(),
            keys,
            versions,
            withheld,
            notices,
            problems,
        })
    }

    /// Cuts a text that listings and clients show in full.
    fn bounded(&self, mut text: String, problems: &mut Vec<Problem>) -> String {
        if let Some((end, _)) = text.char_indices().nth(limits::DESCRIPTION) {
            // A key that is cut short would no longer be recognised as one.
            problems.extend(
                secrets::refuse_private_key(text.as_bytes())
                    .map_err(|p| p.on_line(0))
                    .at(&self.path)
                    .err(),
            );
            text = format!("{}…", &text[..end]);
            let message = format!(
                "a description or a warning is cut after {} characters",
                limits::DESCRIPTION
            );
            let problem =
                Problem::warning(Code::TooLarge, message).fix("move the rest to a README");
            problems.push(problem.in_file(&*self.path));
        }
        text
    }

    fn listed<V: VersionJson>(
        &self,
        Proofread(item, mut warnings): Proofread<V>,
        position: usize,
        problems: &mut Vec<Problem>,
    ) -> Result<Listed<V::Release>> {
        let spelling = Text(item.version().map(str::to_owned)).required("version");
        let parsed = spelling.and_then(|spelling| Ok((spelling.parse::<Version>()?, spelling)));
        let (version, spelling) = parsed.map_err(|problem| self.locate(problem, position, ""))?;
        let release = item.read(&mut warnings);
        problems.extend(warnings.into_iter().map(|p| self.locate(p, position, &spelling)));
        let release = release.map_err(|p| self.locate(p, position, &spelling))?;
        Ok(Listed { version, spelling, position, release })
    }

    /// Where two tags give one version, a three-part spelling wins, then the last in the file.
    fn deduplicate<R>(&self, versions: &mut Vec<Listed<R>>, problems: &mut Vec<Problem>) {
        let rank = |listed: &Listed<R>| {
            Reverse((Version::is_spelled_in_full(&listed.spelling), listed.position))
        };
        versions.sort_by(|a, b| b.version.cmp(&a.version).then_with(|| rank(a).cmp(&rank(b))));
        versions.dedup_by(|loser, winner| {
            let same = loser.version == winner.version;
            if same {
                let message =
                    format!("ignored, because {} is also {}", winner.spelling, winner.version);
                let problem =
                    Problem::warning(Code::DuplicateVersion, message).fix("remove one of the two");
                problems.push(self.locate(problem, loser.position, &loser.spelling));
            }
            same
        });
    }
}

/// Where `part`, which is a slice of `whole`, starts in it.
pub(super) fn offset_in(whole: &str, part: &str) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}
