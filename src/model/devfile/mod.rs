//! The entries of a devfile index.
