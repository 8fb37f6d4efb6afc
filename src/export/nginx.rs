//! The two maps that `deploy/nginx.conf` includes. They give what files alone cannot: the
//! `X-Terraform-Get` header, and module addresses in any letter case.

use std::collections::HashSet;

use super::Site;
use crate::error::Result;
use crate::model::quote;

/// One module's lines of the maps.
#[derive(Default)]
pub(super) struct Lines {
    paths: String,
    locations: String,
    /// nginx compares keys in lower case, and refuses to start on a repeated one.
    seen: HashSet<String>,
}

impl Lines {
    pub fn add(&mut self, path: &str, location: Option<&str>) {
        let key = quote::nginx_url(&format!("/{path}"));
        match location {
            _ if !self.seen.insert(path.to_ascii_lowercase()) => {}
            Some(location) => self.locations += &format!("{key} {};\n", quote::nginx_url(location)),
            None => {
                self.paths += &format!("{key} {key};\n");
                // The list of versions comes last.
                self.seen = HashSet::new();
            }
        }
    }
}

pub(super) fn write(site: &Site, modules: &[Lines]) -> Result<()> {
    let joined = |part: fn(&Lines) -> &str| modules.iter().map(part).collect::<String>();
    site.put(".nginx/module-paths.map", joined(|lines| &lines.paths).as_bytes())?;
    site.put(".nginx/module-locations.map", joined(|lines| &lines.locations).as_bytes())
}
