//! From other registries into `mirrors/`.
