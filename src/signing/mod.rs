//! Signs an index as cosign would, and decides whether an index may be used.

mod formats;
mod key;
mod policy;
mod sealed;
mod signature;

pub use formats::sign;
pub use key::SigningKey;
pub use policy::Policy;
pub use signature::Signatures;
