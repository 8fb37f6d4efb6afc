//! Keeps the JSON Schemas in `index/` equal to the types that they describe.

use std::path::Path;

use crate::kinds;
use crate::model::Element;

#[test]
fn the_published_schemas_are_current() {
    for (name, title, mut schema) in [
        ("index", "A Linkspan index.json", schemars::schema_for!(Vec<Element>)),
        ("provider", "A provider's file in a Linkspan tree", kinds::provider::file::schema()),
        (
            "git",
            "A git repository's file in a Linkspan tree",
            schemars::schema_for!(kinds::git::file::GitFile),
        ),
        ("module", "A module's file in a Linkspan tree", kinds::module::file::schema()),
    ] {
        schema.insert("title".to_owned(), title.into());
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("index/{name}.schema.json"));
        let generated = format!("{:#}\n", schema.as_value());
        if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
            std::fs::write(&path, &generated).unwrap();
        }
        assert!(
            std::fs::read_to_string(&path).unwrap() == generated,
            "run INSTA_UPDATE=always cargo test"
        );
    }
}
