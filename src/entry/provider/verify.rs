//! Checks a stored provider version's signature, checksums and zips.

use super::metadata::ProviderVersion;
use super::zip::hash_provider_zip;
use crate::entry::metadata::Key;
use crate::entry::verify::Inspection;
use crate::error::Result;
use crate::signing::openpgp;
use crate::signing::openpgp::PublicKey;
use crate::signing::shasums::Shasums;

pub async fn verify(
    inspection: &mut Inspection<'_>,
    release: &ProviderVersion,
    keys: &[Key],
) -> Result<()> {
    let list = inspection.document(Some(&release.shasums)).await?;
    if !keys.is_empty() {
        let signature = inspection.document(release.signature.as_ref()).await?;
        check_signature(keys, &list, &signature).map_err(|problem| inspection.finding(problem))?;
        inspection.signatures += 1;
    }
    let shasums = Shasums::parse(&list).map_err(|problem| inspection.finding(problem))?;
    for target in &release.targets {
        shasums
            .confirm(&target.filename, target.digest)
            .map_err(|problem| inspection.finding(problem))?;
        if let Some(zip) = target.carried() {
            inspection.zip(&zip, target.h1, hash_provider_zip).await?;
        }
    }
    Ok(())
}

fn check_signature(keys: &[Key], list: &[u8], signature: &[u8]) -> Result<()> {
    let keys = keys.iter().map(|key| PublicKey::parse_all(key.armor.as_bytes()));
    let keys: Vec<Vec<PublicKey>> = keys.collect::<Result<_>>()?;
    openpgp::verify(&keys.iter().flatten().collect::<Vec<_>>(), list, signature).map(drop)
}
