//! Search over every entry, and the home page that shows it.
//!
//! A static site has no server to ask, so `search.js` ranks there as [`SearchIndex::search`] does here.

mod home;
mod topics;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

pub use home::{exported_pages, home};
use serde::Serialize;
use strum::VariantArray;
use topics::Topic;
pub use topics::{TopicLists, Topics};

use super::layout::counted;
use crate::entry;
use crate::model::{Address, Digest, Element, Hostname, Kind, json};
use crate::oci::Repository;
use crate::serve::resolve::{Catalog, Found};

/// The listing as a static site holds it, in [`super::FOLDER`].
pub const DATA: &str = "search.json";
/// The value of `origin` that picks the entries that are not mirrored.
const OWN: &str = "own";
const PAGE_SIZE: usize = 24;
/// Each word costs a pass over the listing.
const MOST_WORDS: usize = 8;

/// Every kind, in the order of the filters and of results that match equally well.
fn kinds_in_order() -> impl Iterator<Item = Kind> {
    const FIRST: [Kind; 4] = [Kind::Provider, Kind::Module, Kind::Git, Kind::Stack];
    FIRST.into_iter().chain(Kind::VARIANTS.iter().copied().filter(|kind| !FIRST.contains(kind)))
}

#[derive(Clone, Default)]
pub struct Query {
    words: String,
    kind: Option<Kind>,
    /// A hostname, [`OWN`], or empty for any.
    origin: String,
    /// From 1.
    page: usize,
}

impl Query {
    /// Reads a URL's query. What makes no sense is ignored, since people edit these by hand.
    pub fn parse(query: &str) -> Self {
        let mut parsed = Self::default();
        for (name, value) in url::form_urlencoded::parse(query.as_bytes()) {
            match &*name {
                "q" => parsed.words = value.trim().into(),
                "type" => parsed.kind = kinds_in_order().find(|kind| kind.as_str() == value),
                "origin" => parsed.origin = value.into(),
                "page" => parsed.page = value.parse().unwrap_or_default(),
                _ => {}
            }
        }
        parsed
    }

    pub fn has_words(&self) -> bool {
        !self.words.is_empty()
    }
}

/// A pasted source address is looked for without its host and its `//folder`.
fn bare(word: &str) -> &str {
    let word = word.trim_matches('"').split("//").next().unwrap_or_default();
    match word.split_once('/') {
        Some((host, name)) if host.contains(['.', ':']) && name.contains('/') => name,
        _ => word,
    }
}

/// What a result shows of an entry.
struct Card {
    address: Address,
    description: Box<str>,
    latest: Box<str>,
    carried: usize,
    linked: usize,
    /// Where in the name a provider's type, a module's name or a stack's is.
    short: Range<usize>,
    /// What is searched besides the name, in lower case.
    keywords: Box<str>,
    /// Its key in [`TopicLists`], if it may have documentation.
    manual: Option<Digest>,
}

impl Card {
    fn of(element: &Element) -> Self {
        let description = element.description.as_deref().unwrap_or_default();
        let fields = ["displayName", "language", "tags"].map(|name| element.devfile.get(name));
        let values = fields
            .into_iter()
            .flatten()
            .flat_map(|value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice));
        let name = element.address.kind.is_devfile().then(|| element.address.name());
        let keywords: Vec<&str> =
            values.filter_map(|value| value.as_str()).chain(name).chain([description]).collect();
        let mut parts = element.address.parts().map(str::len);
        let first = parts.next().unwrap_or_default();
        Self {
            short: parts.next().map_or(0..first, |second| first + 1..first + 1 + second),
            manual: topics::key(element),
            address: element.address.clone(),
            description: description.into(),
            latest: element.latest.as_ref().map(ToString::to_string).unwrap_or_default().into(),
            carried: entry::kind::of(element.address.kind).carried(element).len(),
            linked: element.linked.unwrap_or_default(),
            keywords: keywords.join(" ").to_lowercase().into(),
        }
    }

    fn origin(&self) -> &str {
        self.address.origin.as_ref().map_or("", Hostname::as_str)
    }

    fn topics<'a>(&self, lists: &'a TopicLists) -> &'a [Topic] {
        self.manual.and_then(|key| lists.get(&key)).map_or(&[], |topics| topics)
    }

    fn versions(&self) -> String {
        match (self.carried, self.linked) {
            (0, 0) => String::new(),
            (carried, 0) if self.address.kind == Kind::Git => counted(carried, "ref"),
            (carried, 0) => counted(carried, "version"),
            (0, linked) => counted(linked, "linked version"),
            (carried, linked) => {
                format!("{}, {linked} linked", counted(carried + linked, "version"))
            }
        }
    }

    /// How far this is from what `word` asks for; `None` if it does not match at all.
    fn distance(&self, word: &str) -> Option<u8> {
        let name = self.address.name();
        if !name.contains(word) {
            return self.keywords.contains(word).then_some(5);
        }
        let (before, short, after) =
            (&name[..self.short.start], &name[self.short.clone()], &name[self.short.end..]);
        Some(match word {
            _ if word == name => 0,
            _ if word == short => 1,
            _ if before.strip_suffix('/') == Some(word)
                || after.strip_prefix('/') == Some(word) =>
            {
                2
            }
            _ if short.starts_with(word) || name.starts_with(word) => 3,
            _ => 4,
        })
    }
}

/// Every entry, in the order that settles ties: by type, then the most versions first.
pub struct SearchIndex(Vec<Card>);

/// An entry, or a page of its documentation.
type Match<'a> = (&'a Card, Option<&'a Topic>);

pub struct Results<'a> {
    /// With its page brought into range.
    query: Query,
    /// Best first.
    matches: Vec<Match<'a>>,
    /// How many providers' resources were left out, since their documentation has not been read.
    unread: usize,
    /// For each type that the caller may see, how many would match with it as the filter.
    kinds: BTreeMap<Kind, usize>,
    /// All that the caller may see; `""` for entries that are not mirrored.
    origins: BTreeSet<&'a str>,
}

impl Results<'_> {
    fn pages(&self) -> usize {
        self.matches.len().div_ceil(PAGE_SIZE).max(1)
    }
}

impl SearchIndex {
    pub fn of(catalog: &Catalog) -> Self {
        let mut cards: Vec<Card> = catalog.all().iter().map(Found::element).map(Card::of).collect();
        cards.sort_by_cached_key(|card| {
            let kind = kinds_in_order().position(|kind| kind == card.address.kind);
            (kind, Reverse(card.carried + card.linked))
        });
        Self(cards)
    }

    /// Every word must match. What is not `visible` leaves no trace, in the counts either.
    pub fn search<'a>(
        &'a self,
        query: Query,
        topics: &'a TopicLists,
        visible: impl Fn(&Address) -> bool,
    ) -> Results<'a> {
        let lower = query.words.to_lowercase();
        let words: Vec<&str> = lower.split_whitespace().take(MOST_WORDS).map(bare).collect();
        let origin = Some(query.origin.as_str()).filter(|origin| !origin.is_empty());
        let origin = origin.map(|origin| if origin == OWN { "" } else { origin });
        let (mut kinds, mut origins) = (BTreeMap::new(), BTreeSet::new());
        let mut ranked: Vec<(u8, Match<'a>)> = Vec::new();
        let mut unread: usize = 0;
        // Neighbours mostly share their type and origin, so the maps are touched once a run.
        let alike = |a: &Card, b: &Card| {
            a.address.kind == b.address.kind && a.address.origin == b.address.origin
        };
        for run in self.0.chunk_by(alike) {
            let mut cards = run.iter().filter(|card| visible(&card.address)).peekable();
            let Some(&first) = cards.peek() else { continue };
            origins.insert(first.origin());
            let count: &mut usize = kinds.entry(first.address.kind).or_default();
            if origin.is_some_and(|origin| origin != first.origin()) {
                continue;
            }
            let is_wanted = query.kind.is_none_or(|kind| kind == first.address.kind);
            for card in cards {
                let mut add = |distance: Option<u8>, topic: Option<&'a Topic>| {
                    let Some(distance) = distance else { return };
                    *count += 1;
                    ranked.extend(is_wanted.then_some((distance, (card, topic))));
                };
                add(words.iter().map(|word| card.distance(word)).sum(), None);
                // Words that only name the provider find it, and not each of its resources.
                let Some(key) = card.manual else { continue };
                if words.iter().all(|word| card.address.name().contains(word)) {
                    continue;
                }
                unread += usize::from(!topics.contains_key(&key));
                for topic in card.topics(topics) {
                    let distances = words.iter().map(|word| topic.distance(&card.address, word));
                    add(distances.sum(), Some(topic));
                }
            }
        }
        ranked.sort_by_key(|(distance, _)| *distance);
        let matches = ranked.into_iter().map(|(_, found)| found).collect();
        let mut results = Results { query, matches, unread, kinds, origins };
        results.query.page = results.query.page.clamp(1, results.pages());
        results
    }

    /// Whether `topics` has those of every provider.
    pub fn is_covered_by(&self, topics: &TopicLists) -> bool {
        self.0.iter().filter_map(|card| card.manual).all(|key| topics.contains_key(&key))
    }

    /// The content of [`DATA`].
    pub fn to_json(&self, topics: &TopicLists) -> Vec<u8> {
        /// Type, name, origin, repository, newest version, versions, description, keywords and topics.
        #[derive(Serialize)]
        struct Row<'a>(
            Kind,
            &'a str,
            &'a str,
            String,
            &'a str,
            String,
            &'a str,
            &'a str,
            &'a [Topic],
        );
        let rows = self.0.iter().map(|card| {
            let Card { address, description, latest, keywords, .. } = card;
            let (kind, name, path) = (address.kind, address.name(), Repository::of(address));
            let (origin, versions) = (card.origin(), card.versions());
            Row(
                kind,
                name,
                origin,
                path.to_string(),
                latest,
                versions,
                description,
                keywords,
                card.topics(topics),
            )
        });
        json::compact(&rows.collect::<Vec<Row<'_>>>())
    }
}
