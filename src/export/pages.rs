//! The web pages, as files.

use super::Export;
use crate::model::Result;
use crate::resolve::Found;
use crate::store::Entry;

pub(super) fn entry(_: &Export<'_>, _: &Found, _: &Entry) -> Result<()> {
    Ok(())
}

pub(super) fn finish(_: &Export<'_>) -> Result<()> {
    Ok(())
}
