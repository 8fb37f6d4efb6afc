//! Encrypts and authenticates what the resolver hands out and will be given back.

use std::marker::PhantomData;
use std::time::{Duration, SystemTime};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::hkdf::{HKDF_SHA256, Salt};
use ring::rand::{SystemRandom, generate};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The Unix time.
pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

/// Seals values of one type, with a key that opens nothing else.
pub struct Seal<T> {
    key: LessSafeKey,
    content: PhantomData<fn(T) -> T>,
}

pub struct Opened<T> {
    pub value: T,
    /// A Unix time.
    pub expires: u64,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Unopened {
    /// It was altered, or sealed with another secret or for another purpose.
    Foreign,
    Expired,
}

impl<T: Serialize + DeserializeOwned> Seal<T> {
    /// The key also depends on `realm`, so that nothing outlives a change of issuer.
    pub fn new(secret: &[u8], realm: &str, purpose: &str) -> Self {
        let material = Salt::new(HKDF_SHA256, b"linkspan sign-in 1").extract(secret);
        let context = [purpose.as_bytes(), b"\0", realm.as_bytes()];
        let key = material.expand(&context, &CHACHA20_POLY1305).expect("HKDF can give 32 bytes");
        Self { key: LessSafeKey::new(UnboundKey::from(key)), content: PhantomData }
    }

    /// The text needs no escaping in a URL, a cookie or a header.
    pub fn seal(&self, value: &T, lifetime: Duration) -> String {
        let nonce: [u8; NONCE_LEN] =
            generate(&SystemRandom::new()).expect("the system has random numbers").expose();
        let mut content = serde_json::to_vec(&(now() + lifetime.as_secs(), value))
            .expect("what is sealed is plain data");
        self.key
            .seal_in_place_append_tag(
                Nonce::assume_unique_for_key(nonce),
                Aad::empty(),
                &mut content,
            )
            .expect("what is sealed is small");
        BASE64_URL_SAFE_NO_PAD.encode([&nonce[..], &content].concat())
    }

    pub fn open(&self, sealed: &str) -> Result<Opened<T>, Unopened> {
        let (expires, value) = self.decrypt(sealed).ok_or(Unopened::Foreign)?;
        if now() < expires { Ok(Opened { value, expires }) } else { Err(Unopened::Expired) }
    }

    fn decrypt(&self, sealed: &str) -> Option<(u64, T)> {
        let mut bytes = BASE64_URL_SAFE_NO_PAD.decode(sealed).ok()?;
        let (nonce, content) = bytes.split_first_chunk_mut::<NONCE_LEN>()?;
        let nonce = Nonce::assume_unique_for_key(*nonce);
        serde_json::from_slice(self.key.open_in_place(nonce, Aad::empty(), content).ok()?).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_opens_only_with_its_secret_realm_and_purpose_and_only_in_time() {
        let seal =
            |secret: &str, realm, purpose| Seal::<u8>::new(secret.as_bytes(), realm, purpose);
        let ours = seal("secret", "realm", "code");
        let sealed = ours.seal(&7, Duration::from_secs(600));
        assert_eq!(seal("secret", "realm", "code").open(&sealed).unwrap().value, 7);
        for other in [
            seal("other", "realm", "code"),
            seal("secret", "other", "code"),
            seal("secret", "realm", "token"),
        ] {
            assert_eq!(other.open(&sealed).err(), Some(Unopened::Foreign));
        }
        for length in 0..sealed.len() {
            assert_eq!(ours.open(&sealed[..length]).err(), Some(Unopened::Foreign));
        }
        assert_eq!(ours.open(&ours.seal(&7, Duration::ZERO)).err(), Some(Unopened::Expired));
    }
}
