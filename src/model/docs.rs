//! What the pages show of a module version, as `module-docs.json` holds it.
