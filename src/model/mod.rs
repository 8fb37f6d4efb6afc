//! Plain data with no I/O: addresses, versions, platforms, digests and the index.

mod address;
mod client;
mod digest;
mod file;
mod index;
pub mod json;
mod kind;
mod platform;
pub mod quote;
pub mod text;
mod version;
mod version_list;
pub mod wildcard;

pub use address::{Address, Hostname};
pub use client::Client;
pub use digest::{Digest, H1, Hasher};
pub use file::File;
pub use index::{Element, Index};
#[cfg(test)]
pub use kind::KindSpec;
pub use kind::{Kind, Naming};
pub use platform::Platform;
pub use version::Version;
pub use version_list::{Support, VersionList};

/// Stores a type as a JSON string, through its `Display` and `FromStr`.
macro_rules! string_form {
    ($type:ty) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                to.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                from.deserialize_str($crate::model::json::Parsed(std::marker::PhantomData))
            }
        }

        #[cfg(test)]
        impl schemars::JsonSchema for $type {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($type).into()
            }

            fn inline_schema() -> bool {
                true
            }

            fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
                String::json_schema(generator)
            }
        }
    };
}
pub(crate) use string_form;

/// The settings of every property test: the same cases on each run.
#[cfg(test)]
pub fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
