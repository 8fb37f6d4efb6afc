//! The web pages, made from the artifacts alone.
