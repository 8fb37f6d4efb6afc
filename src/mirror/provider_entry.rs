//! Writes a provider's versions, checksum lists and keys into the tree.

use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::{Value, json};

use super::signing::{self, TeamKey};
use super::{Job, trust, wait};
use crate::author::tree::Definition;
use crate::author::tree::edit::EntryEditor;
use crate::author::tree::items::{ChecksumLocations, ProviderItem, TargetItem};
use crate::author::tree::writer::EntryWriter;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::kinds;
use crate::kinds::provider::artifacts::list_name;
use crate::kinds::provider::file::{DEFAULT_PROTOCOL, Location, ProviderRelease};
use crate::model::{Address, Digest, Version};
use crate::net::parse_url;
use crate::signing::checksums::Checksums;
use crate::signing::openpgp::PublicKey;
use crate::system::disk;
use crate::upstream::package::Offer;

pub(super) struct ProviderEntry<'a> {
    job: &'a Job<'a>,
    address: &'a Address,
    pub writer: EntryWriter<'a>,
    /// Those in the tree. The lock is also held while the entry is written.
    keys: Mutex<Vec<PublicKey>>,
}

impl<'a> ProviderEntry<'a> {
    pub fn open(job: &'a Job<'a>, address: &'a Address) -> Result<Self> {
        let writer = EntryWriter::new(&job.tree, address);
        let inline = writer.read(kinds::provider::file::read)?.keys;
        let keys = job.tree.keys.of(address, &inline).into_iter().cloned().collect();
        Ok(Self { job, address, writer, keys: Mutex::new(keys) })
    }

    pub fn read(&self) -> Result<Definition<ProviderRelease>> {
        self.writer.read(kinds::provider::file::read)
    }

    fn keys(&self) -> MutexGuard<'_, Vec<PublicKey>> {
        self.keys.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn filed_keys(&self) -> Vec<PublicKey> {
        self.keys().clone()
    }

    /// The checksum list of a version in the tree, checked with `keys`.
    pub fn stored(&self, release: &ProviderRelease, keys: &[PublicKey]) -> Result<Checksums> {
        let read = |location: &Location| match location {
            Location::Path(path) => disk::read(&self.writer.resolve(path)?, limits::SMALL_FILE),
            Location::Url(url) => {
                wait(self.job.downloader.bytes(&parse_url(url)?, limits::SMALL_FILE))
            }
        };
        let signature = release.signature.as_ref().map(read).transpose()?;
        Checksums::check(&PublicKey::distinct(keys), read(&release.shasums)?, signature)
    }

    /// Gives a warning if the version is left with no key.
    pub fn add(
        &self,
        version: &Version,
        offer: &Offer,
        checksums: &Checksums,
        targets: Vec<TargetItem>,
    ) -> Result<Option<Problem>> {
        let mut keys = self.keys();
        match &checksums.signer {
            // Once a provider has a key, `build` refuses the versions that no key has signed.
            Some(key) if !keys.is_empty() || self.has_signed_all(key)? => {
                trust::file(self.job, self.address, key, &mut keys)?;
            }
            Some(_) => {}
            None => {
                let keys = PublicKey::distinct(keys.iter());
                Checksums::check(&keys, checksums.list.clone(), checksums.signature.clone())?;
            }
        }
        let protocols = match offer.protocols.as_slice() {
            [] => vec![DEFAULT_PROTOCOL.to_owned()],
            protocols => protocols.to_vec(),
        };
        let locations = self.put_list(version, &list_name(self.address, version), checksums)?;
        let item =
            ProviderItem { version: version.clone(), protocols, checksums: locations, targets };
        self.writer.add(version, &item, &[])?;
        if keys.is_empty() && checksums.signer.is_none() && offer.checksums.is_none() {
            self.job.report([signing::unsigned(self.address)]);
            return Ok(None);
        }
        let message = "mirrored with no signing key, as some of its versions have none";
        let fix = "pin its hashes in a lock file, which is then the only check";
        Ok(keys.is_empty().then(|| Problem::warning(Code::NoKey, message).fix(fix)))
    }

    /// Adds platforms to a version, with a `new_list` if the one that it has lacks them.
    pub fn extend(
        &self,
        version: &Version,
        held: &ProviderRelease,
        targets: Vec<TargetItem>,
        new_list: Option<&Checksums>,
    ) -> Result<()> {
        let _writing = self.keys();
        let mut paths = ChecksumLocations::default();
        if let Some(checksums) = new_list {
            // Under a new name, the list and its signature take effect together with the entry.
            let name = format!(
                "{}-{}",
                list_name(self.address, version),
                Digest::of(&checksums.list).short()
            );
            paths = self.put_list(version, &name, checksums)?;
        }
        self.change(version, &paths, targets)?;
        for location in new_list.iter().flat_map(|_| held.signature.iter().chain([&held.shasums])) {
            if let Location::Path(path) = location {
                let path = self.writer.resolve(path)?;
                std::fs::remove_file(&path).at(&path)?;
            }
        }
        Ok(())
    }

    /// Signs the versions that earlier runs left unsigned. The key is filed after the last of
    /// them, since a provider with a key and an unsigned version does not build.
    pub fn sign_unsigned(&self, key: &TeamKey) -> Result<()> {
        let mut keys = self.keys();
        let versions = self.read()?.versions;
        if versions.is_empty() || !keys.is_empty() {
            return Ok(());
        }
        for listed in &versions {
            let (version, release) = (&listed.version, &listed.release);
            if release.signature.is_none() && matches!(release.shasums, Location::Path(_)) {
                let signed = key.sign(self.stored(release, &[])?.list)?;
                let name = format!("{}.sig", list_name(self.address, version));
                let signature = signed.signature.unwrap_or_default();
                let path = self.writer.put(version, &name, signature.as_slice())?;
                let paths =
                    ChecksumLocations { shasums_url: None, shasums_signature_url: Some(path) };
                self.change(version, &paths, Vec::new())?;
                self.job.signed(self.address, version);
            }
        }
        if self.has_signed_all(&key.public)? {
            return trust::file(self.job, self.address, &key.public, &mut keys);
        }
        let message = "your key is not filed, as some versions in the tree are not signed with it";
        let warning = Problem::warning(Code::NoKey, message).in_file(&self.writer.file);
        self.job.report([warning.fix("add the key that signed those too, or remove them")]);
        Ok(())
    }

    fn has_signed_all(&self, key: &PublicKey) -> Result<bool> {
        let keys = std::slice::from_ref(key);
        Ok(self.read()?.versions.iter().all(|listed| self.stored(&listed.release, keys).is_ok()))
    }

    /// Writes a checksum list and its signature into the tree.
    fn put_list(
        &self,
        version: &Version,
        name: &str,
        checksums: &Checksums,
    ) -> Result<ChecksumLocations> {
        let put_signature =
            |signature: &[u8]| self.writer.put(version, &format!("{name}.sig"), signature);
        Ok(ChecksumLocations {
            shasums_url: Some(self.writer.put(version, name, checksums.list.as_slice())?),
            shasums_signature_url: checksums.signature.as_deref().map(put_signature).transpose()?,
        })
    }

    /// Sets fields of a version to `paths`, and adds `targets` to it.
    fn change(
        &self,
        version: &Version,
        paths: &ChecksumLocations,
        targets: Vec<TargetItem>,
    ) -> Result<()> {
        // Other versions may have been added since the entry was first read.
        let position = self.read()?.find(version).map(|listed| listed.position);
        let mut editor = EntryEditor::open(&self.writer.file, &[])?;
        editor.change(version, position, |item| {
            let Some(fields) = item.as_object_mut() else { return };
            if let Value::Object(paths) = json!(paths) {
                fields.extend(paths);
            }
            let list =
                fields.iter_mut().find(|(name, _)| name.trim().eq_ignore_ascii_case("targets"));
            if let Some((_, Value::Array(list))) = list {
                list.extend(targets.iter().map(|target| json!(target)));
                list.sort_by_key(|target| [&target["os"], &target["arch"]].map(Value::to_string));
            }
        })?;
        editor.save().map(drop)
    }
}
