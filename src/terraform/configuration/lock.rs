//! A dependency lock file.

use super::FileLine;
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::{Address, Digest, H1, Kind, Version};
use crate::terraform::hcl::{Block, Expression};

pub const FILE_NAME: &str = ".terraform.lock.hcl";

/// One provider's block.
#[derive(Clone, Debug)]
pub struct Locked {
    pub address: Address,
    pub version: Version,
    /// The `zh:` hashes.
    zips: Vec<Digest>,
    contents: Vec<H1>,
    pub place: FileLine,
}

/// `file` only names the file in messages.
pub fn parse(file: &str, bytes: &[u8]) -> Result<Vec<Locked>> {
    let read = |block: &Block| {
        let place = FileLine { file: file.to_owned(), line: block.line };
        Locked::read(block, place.clone()).map_err(|problem| {
            place.blame(problem).fix("restore the lock file, or write it again with `init`")
        })
    };
    // A lock file that is passed over would let any download through, so this is never a warning.
    let body = Block::from_hcl(bytes).map_err(|problem| match problem.is_error() {
        true => problem,
        false => Problem::error(Code::TooLarge, "this is too large to be a lock file")
            .fix("restore the lock file, or write it again with `init`"),
    });
    body.at(file)?.blocks("provider").map(read).collect()
}

impl Locked {
    fn read(block: &Block, place: FileLine) -> Result<Self> {
        let bad = |cause: &str| Problem::error(Code::BadLockFile, cause);
        let address = Address::parse(Kind::Provider, block.label(0))?;
        if address.origin.is_none() {
            return Err(bad("the provider's address has no hostname"));
        }
        let version = block.text("version").ok_or_else(|| bad("`version` is missing"))?.parse()?;
        let mut locked = Self { address, version, zips: Vec::new(), contents: Vec::new(), place };
        let hashes = match block.attribute("hashes").map(|hashes| &hashes.value) {
            Some(Expression::Tuple(hashes)) => hashes.as_slice(),
            Some(_) => return Err(bad("`hashes` is not a list")),
            None => &[],
        };
        for hash in hashes {
            match hash.text().as_deref().and_then(|text| text.split_once(':')) {
                Some(("zh", hex)) => locked.zips.push(Digest::from_hex(hex)?),
                Some(("h1", base64)) => locked.contents.push(base64.parse()?),
                // A scheme of some later client.
                Some(_) => {}
                None => return Err(bad("a hash does not start with a scheme, such as `h1:`")),
            }
        }
        if !hashes.is_empty() && locked.zips.is_empty() && locked.contents.is_empty() {
            return Err(bad("there is no `h1:` or `zh:` hash to check downloads with"));
        }
        Ok(locked)
    }

    /// Whether a client would install this zip. Until its `h1` is known, whether one might.
    pub fn accepts(&self, zip: Digest, h1: Option<H1>) -> bool {
        let by_content = h1.map_or(!self.contents.is_empty(), |h1| self.contents.contains(&h1));
        by_content || self.zips.contains(&zip) || self.zips.is_empty() && self.contents.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn locked(body: &str) -> Result<Locked> {
        let text = format!("# A comment\nprovider \"a.test/acme/demo\" {{\n{body}\n}}");
        parse("lock", text.as_bytes()).map(|mut all| all.remove(0))
    }

    #[test]
    fn a_zip_is_accepted_by_either_kind_of_hash() {
        let (zip, other) = (Digest::of("zip"), Digest::of("other"));
        let (h1, other_h1) = (H1::of(vec![("a".into(), zip)]), H1::of(Vec::new()));
        let with = |hashes: String| locked(&format!("version = \"1.0.0\"\n{hashes}")).unwrap();
        let by_zip = with(format!("hashes = [\"zh:{}\"]", zip.hex()));
        assert!(by_zip.accepts(zip, Some(h1)) && !by_zip.accepts(other, None));
        let by_content = with(format!("hashes = [\"{h1}\", \"h9:x\"]"));
        assert!(by_content.accepts(other, None) && by_content.accepts(other, Some(h1)));
        assert!(!by_content.accepts(other, Some(other_h1)));
        assert!(with(String::new()).accepts(other, Some(other_h1)));
    }

    #[test]
    fn hashes_that_cannot_be_read_are_never_taken_for_none() {
        for hashes in ["\"zh:00\"", "[\"zh:00\"]", "[\"00\"]", "[\"h9:x\"]", "[var.a]"] {
            let problem = locked(&format!("version = \"1.0.0\"\nhashes = {hashes}")).unwrap_err();
            assert_eq!(problem.line, Some(2), "{hashes}");
        }
    }
}
