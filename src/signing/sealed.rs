//! Decrypts the private key that `cosign generate-key-pair` writes: scrypt, then NaCl's secretbox.

use base64::prelude::{BASE64_STANDARD, Engine};
use crypto_secretbox::XSalsa20Poly1305;
use crypto_secretbox::aead::{Aead, KeyInit};
use serde::Deserialize;

use super::key::damaged;
use crate::error::{Code, Problem, Result};

/// Twice the work of cosign's strongest setting, so that a damaged file cannot take all memory.
const MOST_WORK: u64 = 1 << 21;

#[derive(Deserialize)]
struct Sealed {
    kdf: Derivation,
    cipher: Cipher,
    ciphertext: String,
}

#[derive(Deserialize)]
struct Derivation {
    name: String,
    params: Cost,
    salt: String,
}

#[derive(Deserialize)]
struct Cost {
    #[serde(rename = "N")]
    n: u64,
    r: u32,
    p: u32,
}

#[derive(Deserialize)]
struct Cipher {
    name: String,
    nonce: String,
}

/// Gives the key as PKCS#8. Having no password is the same as an empty one, which cosign allows.
pub(super) fn open(json: &[u8], password: Option<&[u8]>) -> Result<Vec<u8>> {
    let Sealed { kdf, cipher, ciphertext } = serde_json::from_slice(json).map_err(damaged)?;
    let Cost { n, r, p } = kdf.params;
    let work = n.saturating_mul(r.into()).saturating_mul(p.into());
    let is_known = kdf.name == "scrypt" && cipher.name == "nacl/secretbox";
    if !is_known || !n.is_power_of_two() || work > MOST_WORK {
        return Err(damaged("it is not encrypted as cosign does it"));
    }
    let decode = |text: &str| BASE64_STANDARD.decode(text).map_err(damaged);
    let nonce: [u8; 24] =
        decode(&cipher.nonce)?.try_into().map_err(|_| damaged("its nonce is not 24 bytes"))?;
    let mut secret: [u8; 32] = [0; _];
    let cost = scrypt::Params::new(n.ilog2() as u8, r, p, secret.len()).map_err(damaged)?;
    scrypt::scrypt(password.unwrap_or_default(), &decode(&kdf.salt)?, &cost, &mut secret)
        .map_err(damaged)?;
    let opened = XSalsa20Poly1305::new(&secret.into())
        .decrypt(&nonce.into(), decode(&ciphertext)?.as_slice());
    opened.map_err(|_| {
        let cause = match password {
            Some(_) => "the password does not open this key",
            None => "this key needs a password",
        };
        Problem::error(Code::WrongPassword, cause).fix("put the key's password in COSIGN_PASSWORD")
    })
}
