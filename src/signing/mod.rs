//! Signatures: cosign's on an index, and OpenPGP's on a provider's checksum list.

pub mod checksums;
mod formats;
mod key;
pub mod openpgp;
mod policy;
mod sealed;
pub mod shasums;
mod signature;

pub use formats::sign;
pub use key::SigningKey;
pub use policy::Policy;
pub use signature::Signatures;
