//! The client side of the provider and module registry protocols.
