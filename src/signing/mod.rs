//! Signs an index as cosign would, and decides whether an index may be used.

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
