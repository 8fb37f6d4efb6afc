//! Asks a registry's referrers API, if it has one.

use std::collections::BTreeSet;

use http::Method;

use super::{Registry, accept};
use crate::error::{Class, Problem, Result, limits};
use crate::model::Digest;
use crate::oci::{Manifest, Repository};
use crate::store::Destination;

impl Registry {
    /// A registry without the API should answer 404, but may refuse or send something else.
    pub(super) async fn ask_referrers(&self, subject: Digest) -> Result<Vec<Digest>> {
        let name = self.name(&Repository::index());
        let mut call = self.call(Method::GET, &name, &format!("referrers/{subject}"));
        let mut digests: BTreeSet<Digest> = BTreeSet::new();
        loop {
            let read = || async {
                let reply = self.send(&call, accept).await?;
                let next = reply.next_page();
                Ok((next, Manifest::parse_list(&reply.bytes(limits::SMALL_FILE).await?)?))
            };
            let (next, page) = match self.0.http.retry(read).await {
                Err(Problem {
                    class: Class::Missing | Class::Refused(_) | Class::Corrupt, ..
                }) if digests.is_empty() => break,
                page => page?,
            };
            let before = digests.len();
            digests.extend(page.manifests.iter().map(|referrer| referrer.digest));
            match next {
                Some(next) if digests.len() > before => call.url = next,
                _ => break,
            }
        }
        Ok(digests.into_iter().collect())
    }
}
