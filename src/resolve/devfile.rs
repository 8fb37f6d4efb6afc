//! The answers of the devfile registry API.
