//! Signing keys, zips and whole provider releases, made on the spot.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};

use pgp::composed::{DetachedSignature, KeyType, SecretKeyParamsBuilder, SignedSecretKey};
use pgp::crypto::hash::HashAlgorithm;
use pgp::ser::Serialize;
use pgp::types::{KeyDetails, Password};
use rand::rngs::StdRng;
use rand::{RngCore, SeedableRng};
use serde_json::{Value, json};

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(ring::digest::digest(&ring::digest::SHA256, bytes.as_ref()))
}

/// Bytes that do not compress, the same for the same seed.
pub fn noise(seed: u64, size: usize) -> Vec<u8> {
    let mut bytes = vec![0; size];
    blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof().fill(&mut bytes);
    bytes
}

/// Such as `linux_amd64`.
pub fn host_platform() -> String {
    let os = std::env::consts::OS.replace("macos", "darwin");
    format!(
        "{os}_{}",
        std::env::consts::ARCH.replace("x86_64", "amd64").replace("aarch64", "arm64")
    )
}

/// A zip of executable files, stored without compression.
pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default().unix_permissions(0o755);
    for (name, content) in files {
        zip.start_file(name, options.compression_method(zip::CompressionMethod::Stored)).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub struct Key(SignedSecretKey);

impl Key {
    pub fn new() -> Self {
        let mut parameters = SecretKeyParamsBuilder::default();
        parameters
            .key_type(KeyType::Ed25519Legacy)
            .can_certify(true)
            .can_sign(true)
            .primary_user_id("Linkspan test key".into());
        Self(parameters.build().unwrap().generate(StdRng::from_entropy()).unwrap())
    }

    pub fn id(&self) -> String {
        hex::encode_upper(self.0.legacy_key_id())
    }

    pub fn armor(&self) -> String {
        self.0.to_public_key().to_armored_string(Default::default()).unwrap()
    }

    pub fn binary(&self) -> Vec<u8> {
        self.0.to_public_key().to_bytes().unwrap()
    }

    pub fn private_armor(&self) -> String {
        self.0.to_armored_string(Default::default()).unwrap()
    }

    /// A binary detached signature.
    pub fn sign(&self, document: &[u8]) -> Vec<u8> {
        let (key, hash) = (&self.0.primary_key, HashAlgorithm::Sha256);
        let signature = DetachedSignature::sign_binary_data(
            StdRng::from_entropy(),
            key,
            &Password::empty(),
            hash,
            document,
        );
        signature.unwrap().to_bytes().unwrap()
    }
}

/// One provider version's files, named as GoReleaser names them.
pub struct Release {
    pub version: String,
    /// `terraform-provider-<type>_<version>`
    pub stem: String,
    pub platforms: Vec<String>,
    pub files: BTreeMap<String, Vec<u8>>,
}

impl Release {
    /// For this machine's platform and `freebsd_arm`.
    pub fn new(name: &str, version: &str, key: &Key) -> Self {
        Self::sized(name, version, key, 0)
    }

    /// Each zip holds `size` bytes of noise as well.
    pub fn sized(name: &str, version: &str, key: &Key, size: usize) -> Self {
        let stem = format!("terraform-provider-{name}_{version}");
        let platforms = vec!["freebsd_arm".to_owned(), host_platform()];
        let mut files = BTreeMap::new();
        for platform in &platforms {
            let seed =
                StdRng::from_seed(*blake3::hash(format!("{stem}{platform}").as_bytes()).as_bytes())
                    .next_u64();
            let program = [format!("{stem} {platform}\n").into_bytes(), noise(seed, size)].concat();
            files.insert(
                format!("{stem}_{platform}.zip"),
                zip(&[(&format!("terraform-provider-{name}_v{version}"), &program)]),
            );
        }
        let list: String =
            files.iter().map(|(name, bytes)| format!("{}  {name}\n", sha256(bytes))).collect();
        Self { version: version.into(), stem, platforms, files }.with_list(list.as_bytes(), key)
    }

    pub fn list(&self) -> String {
        String::from_utf8(self.files[&format!("{}_SHA256SUMS", self.stem)].clone()).unwrap()
    }

    /// Replaces `SHA256SUMS` and signs it.
    pub fn with_list(mut self, list: &[u8], key: &Key) -> Self {
        self.files.insert(format!("{}_SHA256SUMS.sig", self.stem), key.sign(list));
        self.files.insert(format!("{}_SHA256SUMS", self.stem), list.to_vec());
        self
    }

    pub fn zip_name(&self, platform: &str) -> String {
        format!("{}_{platform}.zip", self.stem)
    }

    /// Its item in a provider's file, with the files under `base`, a URL or a relative path.
    pub fn item(&self, base: &str) -> Value {
        let target = |platform: &String| {
            let ((os, arch), name) = (platform.split_once('_').unwrap(), self.zip_name(platform));
            json!({"os": os, "arch": arch, "filename": name, "download_url": format!("{base}/{name}"), "shasum": sha256(&self.files[&name])})
        };
        json!({
            "version": self.version,
            "protocols": ["5.0"],
            "shasums_url": format!("{base}/{}_SHA256SUMS", self.stem),
            "shasums_signature_url": format!("{base}/{}_SHA256SUMS.sig", self.stem),
            "targets": self.platforms.iter().map(target).collect::<Vec<_>>(),
        })
    }
}
