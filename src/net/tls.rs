//! TLS settings for both ends of a connection.

use std::path::Path;
use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore, ServerConfig};

use super::self_signed::Verifier;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::system::disk;
use crate::system::text_file::pem::Blocks;

/// Where Linux systems keep their roots.
const SYSTEM_ROOTS: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

// Deprecated for having no post-quantum key exchange. The alternative, aws-lc, is a C build that
// takes longer than all else together.
#[allow(deprecated)]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn unusable(cause: impl std::fmt::Display) -> Problem {
    Problem::error(Code::BadCertificate, cause.to_string())
        .fix("give a PEM file, or a certificate in DER; a server's key must be unencrypted and match its certificate")
}

/// Reads PEM, or the one certificate in DER that Windows exports as `.cer`.
fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let bytes = CertificateDer::from(disk::read(path, limits::SMALL_FILE)?);
    if webpki::anchor_from_trusted_cert(&bytes).is_ok() {
        return Ok(vec![bytes]);
    }
    let blocks = Blocks::find(&bytes);
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(blocks.text.as_bytes()).collect();
    match found.map_err(unusable).at(path)? {
        none if none.is_empty() => Err(unusable("there is no certificate in it").in_file(path)),
        found => Ok(found),
    }
}

/// Trusts the system's roots, `SSL_CERT_FILE` and `ca_file`.
pub(super) fn client(ca_file: Option<&Path>) -> Result<ClientConfig> {
    let mut trusted = rustls_native_certs::load_native_certs().certs;
    // The loader reads SSL_CERT_FILE in place of the system's roots; here it adds to them.
    if let Some(file) = std::env::var_os("SSL_CERT_FILE") {
        // The loader takes only plain PEM. The variable is often meant for other programs, so a
        // file that cannot be used is no error.
        trusted.extend(certificates(Path::new(&file)).unwrap_or_default());
        let system = SYSTEM_ROOTS.iter().find_map(|path| certificates(Path::new(path)).ok());
        trusted.extend(system.unwrap_or_default());
    }
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(trusted.iter().cloned());
    if let Some(path) = ca_file {
        for certificate in certificates(path)? {
            roots.add(certificate.clone()).map_err(unusable).at(path)?;
            trusted.push(certificate);
        }
    }
    let versions = ClientConfig::builder_with_provider(provider());
    let builder = versions.with_safe_default_protocol_versions().map_err(unusable)?;
    // With no roots at all, plain HTTP must still work.
    let builder =
        match WebPkiServerVerifier::builder_with_provider(roots.into(), provider()).build() {
            Ok(usual) => builder
                .dangerous()
                .with_custom_certificate_verifier(Arc::new(Verifier { usual, trusted })),
            Err(_) => builder.with_root_certificates(RootCertStore::empty()),
        };
    Ok(builder.with_no_client_auth())
}

pub fn server(certificate: &Path, key: &Path) -> Result<ServerConfig> {
    let chain = certificates(certificate)?;
    let private = PrivateKeyDer::from_pem_slice(Blocks::read(key)?.text.as_bytes())
        .map_err(|_| unusable("there is no private key in it").in_file(key))?;
    ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, private))
        .map_err(|cause| unusable(cause).in_file(key))
}

/// Settings for a server on 127.0.0.1, and its new self-signed certificate in PEM. The key never
/// leaves this process.
pub fn loopback_server() -> Result<(ServerConfig, String)> {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).map_err(unusable)?;
    let key = PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into());
    let settings = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .and_then(|builder| {
            builder.with_no_client_auth().with_single_cert(vec![made.cert.der().clone()], key)
        })
        .map_err(unusable)?;
    Ok((settings, made.cert.pem()))
}
