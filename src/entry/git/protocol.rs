//! The server's side of git's smart HTTP protocol, version 0, for fetching only.
//!
//! There is no negotiation: a client gets the whole history of what it wants, whatever it has and
//! whatever depth it asks for. Git accepts that, and no object has to be read here.

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::metadata::{History, Pack};
use super::object::ObjectId;
use crate::error::{Code, Problem, Result};
use crate::system::stream::ByteStream;

pub const SERVICE: &str = "git-upload-pack";
const CAPABILITIES: &str = "side-band-64k ofs-delta shallow no-progress allow-tip-sha1-in-want";
const FLUSH: &str = "0000";
/// The most data in one packet of a side band.
const BAND_DATA: usize = 65_515;

fn packet(line: &str) -> String {
    format!("{:04x}{line}", line.len() + 4)
}

/// Each ref's id and name, with an annotated tag's commit after it.
pub fn listed_refs(history: &History) -> Vec<(ObjectId, String)> {
    let mut lines: Vec<(ObjectId, String)> = Vec::new();
    for (name, each) in &history.refs {
        lines.push((each.id, name.clone()));
        if each.id != each.commit {
            lines.push((each.commit, format!("{name}^{{}}")));
        }
    }
    lines
}

/// The answer to `info/refs?service=git-upload-pack`.
pub fn advertisement(history: &History) -> String {
    let head = history.head.as_ref().and_then(|name| Some((name, history.refs.get(name)?.id)));
    let symref = head.map(|(name, _)| format!(" symref=HEAD:{name}")).unwrap_or_default();
    let lines = head.map(|(_, id)| (id, "HEAD".to_owned())).into_iter().chain(listed_refs(history));
    let mut body = packet(&format!("# service={SERVICE}\n")) + FLUSH;
    for (position, (id, name)) in lines.enumerate() {
        body += &match position {
            0 => packet(&format!("{id} {name}\0{CAPABILITIES}{symref}\n")),
            _ => packet(&format!("{id} {name}\n")),
        };
    }
    body + FLUSH
}

/// One `POST` to `git-upload-pack`.
#[derive(Debug, Default)]
pub struct FetchRequest {
    wants: Vec<ObjectId>,
    has_side_band: bool,
    deepens: bool,
    has_haves: bool,
    /// Whether the client is ready for the pack.
    pub is_done: bool,
}

impl FetchRequest {
    pub fn parse(mut body: &[u8]) -> Result<Self> {
        let bad = || Problem::error(Code::BadQuery, "this is not a request of git's protocol 0");
        let mut request = Self::default();
        while !body.is_empty() {
            let digits = body.get(..4).and_then(|digits| str::from_utf8(digits).ok());
            let length = match digits.and_then(|digits| usize::from_str_radix(digits, 16).ok()) {
                Some(0) => 4,
                Some(length @ 4..) if length <= body.len() => length,
                _ => return Err(bad()),
            };
            let mut words = str::from_utf8(&body[4..length]).map_err(|_| bad())?.split_whitespace();
            match words.next() {
                Some("want") => {
                    request
                        .wants
                        .push(words.next().and_then(|id| id.parse().ok()).ok_or_else(bad)?);
                    request.has_side_band |= words.any(|word| word == "side-band-64k");
                }
                Some("deepen") => request.deepens = true,
                Some("have") => request.has_haves = true,
                Some("done") => request.is_done = true,
                Some("shallow") | None => {}
                Some(_) => return Err(bad()),
            }
            body = &body[length..];
        }
        Ok(request)
    }

    /// The packs that hold all that is wanted, unless something is that no ref is at.
    pub fn packs<'a>(&self, history: &'a History) -> Option<&'a [Pack]> {
        let needed: std::collections::HashMap<ObjectId, usize> = history
            .refs
            .values()
            .flat_map(|each| [(each.commit, each.packs), (each.id, each.packs)])
            .collect();
        let count = self.wants.iter().try_fold(0, |count, id| Some(count.max(*needed.get(id)?)))?;
        history.packs.get(..count)
    }

    /// All of the answer that comes before the pack: that no commit is cut off, and that none of
    /// the client's is known here.
    pub fn preamble(&self) -> String {
        let shallow = if self.deepens { FLUSH } else { "" };
        let nothing_common =
            if self.has_haves || self.is_done { packet("NAK\n") } else { String::new() };
        format!("{shallow}{nothing_common}")
    }

    /// The whole answer to a request that [is done](Self::is_done).
    pub fn answer(&self, pack: ByteStream) -> ByteStream {
        let preamble = stream::iter([Ok(Bytes::from(self.preamble()))]);
        if !self.has_side_band {
            return preamble.chain(pack).boxed();
        }
        let packets = pack.map_ok(|chunk| stream::iter(in_side_band(&chunk).into_iter().map(Ok)));
        preamble.chain(packets.try_flatten()).chain(stream::iter([Ok(Bytes::from(FLUSH))])).boxed()
    }
}

/// The answer to a client that wants what no ref is at.
pub fn not_our_ref() -> String {
    packet(
        "ERR this commit was not mirrored; run `linkspan mirror` on the configuration that needs it\n",
    )
}

fn in_side_band(chunk: &Bytes) -> Vec<Bytes> {
    let packets = chunk.chunks(BAND_DATA);
    packets
        .flat_map(|data| [format!("{:04x}\x01", data.len() + 5).into(), chunk.slice_ref(data)])
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_shallow_clone_is_answered_in_two_rounds() {
        let first = packet(&format!("want {} side-band-64k\n", "a".repeat(40)))
            + &packet("deepen 1")
            + FLUSH;
        assert_eq!(FetchRequest::parse(first.as_bytes()).unwrap().preamble(), "0000");
        let second = FetchRequest::parse((first + &packet("done\n")).as_bytes()).unwrap();
        assert_eq!((second.preamble().as_str(), second.is_done), ("00000008NAK\n", true));
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn a_request_that_is_cut_short_is_refused(cut in 1..50_usize) {
            let whole = packet(&format!("want {}\n", "a".repeat(40)));
            prop_assert!(FetchRequest::parse(&whole.as_bytes()[..cut]).is_err());
        }
    }
}
