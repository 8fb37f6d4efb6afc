//! Checks a stored module version's zip.

use super::metadata::ModuleVersion;
use crate::archive::Files;
use crate::entry::verify::Inspection;
use crate::error::Result;

pub async fn verify(inspection: &mut Inspection<'_>, release: &ModuleVersion) -> Result<()> {
    let Some(zip) = release.content.carried() else { return Ok(()) };
    inspection.zip(zip, release.h1, |zip| Files::unpack(zip)?.h1()).await
}
