//! The two maps that `deploy/nginx.conf` includes. They give what files alone cannot: the
//! `X-Terraform-Get` header, and module addresses in any letter case.

use std::collections::HashSet;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::Site;
use crate::error::Result;

/// What nginx would read as a variable, an escape or the end of the string.
const SPECIAL: &AsciiSet = &CONTROLS.add(b'$').add(b'"').add(b'\\');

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
        match location {
            _ if !self.seen.insert(path.to_ascii_lowercase()) => {}
            Some(location) => {
                self.locations +=
                    &format!("/{path} \"{}\";\n", utf8_percent_encode(location, SPECIAL))
            }
            None => {
                self.paths += &format!("/{path} /{path};\n");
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
