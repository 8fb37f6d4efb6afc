//! The smallest kind of entry, which shows that a kind needs only its own code and its rows of the
//! table. A toy's file maps each version to a line of text.

use std::collections::BTreeMap;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::author::packing::Packed;
use crate::author::packing::packer::Packer;
use crate::author::tree::{Document, EntryFile, json};
use crate::entry::inventory::Item;
use crate::entry::kind::EntryKind;
use crate::entry::{Details, Loader};
use crate::error::Result;
use crate::model::json::compact;
use crate::model::{Element, File, KindSpec, Naming};
use crate::oci::media::{self, title};
use crate::oci::{Manifest, Repository, Tag};

const ARTIFACT_TYPE: &str = "application/vnd.linkspan.toy";

pub const SPEC: KindSpec = KindSpec {
    name: "toy",
    plural: "toys",
    repository_folder: "toys",
    name_pattern: "NAMESPACE/NAME",
    parts: 2..=2,
    naming: Naming::Registry,
};

/// The file of each version.
#[derive(Default, Serialize, Deserialize)]
struct Toy(BTreeMap<String, File>);

pub fn pack(packer: &Packer<'_>, file: &EntryFile, document: &Document) -> Result<Packed> {
    let texts: BTreeMap<String, String> =
        serde_json::from_str(document.text()).map_err(|error| json::problem(&error, 1))?;
    let repository = Repository::of(&file.address);
    let store = |tag: Tag, layer| {
        packer.manifest(&repository, &tag, Manifest::artifact(ARTIFACT_TYPE, vec![layer]), None)
    };
    let (mut element, mut toy) = (Element::new(file.address.clone()), Toy::default());
    for (version, text) in texts {
        let layer = packer.bytes("text/plain", "toy.txt", text.as_bytes())?;
        toy.0.insert(version.clone(), layer.file());
        element.packages.insert(version.clone(), store(Tag::version(&version)?, layer)?.digest);
    }
    let metadata = packer.bytes(media::METADATA, title::METADATA, &compact(&toy))?;
    element.digest = Some(store(Tag::entry(), metadata)?.digest);
    Ok(Packed::new(Ok(element), Vec::new(), file))
}

pub struct Toys;

#[async_trait]
impl EntryKind for Toys {
    async fn load(&self, loader: &mut Loader<'_>) -> Result<Box<dyn Details>> {
        Ok(Box::new(loader.metadata::<Toy>().await?))
    }
}

impl Details for Toy {
    fn inventory(&self) -> Vec<Item> {
        let item = |(version, file): (&String, &File)| {
            Item::version(version, file.digest.to_string(), vec![file.clone()])
        };
        self.0.iter().map(item).collect()
    }

    fn retain(&mut self, keep: &dyn Fn(&str) -> bool) {
        self.0.retain(|version, _| keep(version));
    }
}

mod tests {
    use std::sync::Arc;
    use std::time::Duration;

    use axum::body::{Body, to_bytes};
    use serde_json::{Value, json};
    use tempfile::TempDir;

    use super::*;
    use crate::entry::{diff, sbom};
    use crate::model::Digest;
    use crate::publish::push::Consent;
    use crate::publish::tests::{PRUNE, build_folder, is_whole, offline, push};
    use crate::serve::resolve::Watch;
    use crate::serve::server::{App, Handle, Settings};
    use crate::signing::Policy;
    use crate::source::Source;
    use crate::store::memory::Memory;
    use crate::store::{Destination, Snapshot};
    use crate::system::disk;

    fn tree(versions: Value) -> TempDir {
        let folder = tempfile::tempdir().unwrap();
        disk::write(&folder.path().join("toys/a/acme/top.json"), &compact(&versions)).unwrap();
        folder
    }

    async fn built(versions: Value) -> Snapshot {
        build_folder(tree(versions).path()).await
    }

    #[tokio::test]
    async fn a_toy_is_built_pushed_verified_and_pruned() {
        let registry = Arc::new(Memory::default());
        let both = built(json!({"1.0.0": "red", "2.0.0": "blue"})).await;
        push(&both, &registry, Consent::default()).await.unwrap();
        assert!(is_whole(&registry, &both).await);

        let (one, changed) = (json!({"2.0.0": "blue"}), json!({"1.0.0": "red", "2.0.0": "green"}));
        let (one, changed) = (built(one).await, built(changed).await);
        for (snapshot, loss) in [(&one, "toy acme/top 1.0.0"), (&changed, "toy acme/top 2.0.0: ")] {
            let refusal = push(snapshot, &registry, Consent::default()).await.err().unwrap();
            assert!(refusal[0].message.contains(loss), "{refusal:?}");
        }

        push(&one, &registry, PRUNE).await.unwrap();
        let name = registry.name(&Repository::of(&one.index.elements()[0].address));
        let tags = registry.raw_tags(&name).await.unwrap();
        let has = |wanted: &str| tags.iter().any(|tag| tag == wanted);
        assert!(has("2.0.0") && !has("1.0.0"), "{tags:?}");
        assert!(is_whole(&registry, &one).await);
    }

    #[tokio::test]
    async fn a_toy_is_listed_in_a_diff_and_in_a_bill_of_materials() {
        let old = built(json!({"1.0.0": "red"})).await;
        let new = built(json!({"1.0.0": "red", "2.0.0": "blue"})).await;
        let differences = diff::diff(&old, &new).await.unwrap();
        let added: Vec<_> = differences.iter().map(|each| (&*each.part, &each.new)).collect();
        assert_eq!(added, [("2.0.0", &Some(Digest::of("blue").to_string()))]);

        let component = &sbom::cyclonedx(&new).await.unwrap()["components"][1];
        assert_eq!(component["bom-ref"], "toys/acme/top@2.0.0");
        assert_eq!(
            component["components"][0]["hashes"][0]["content"],
            Digest::of("blue").hex().to_string()
        );
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn the_resolver_shows_a_toy_and_serves_its_file() {
        let folder = tree(json!({"1.0.0": "red"}));
        let sources = vec![(Source::Tree(folder.path().into(), offline()), None)];
        let watch = Watch::start(
            sources,
            Duration::from_secs(60),
            Policy::read(Vec::new(), Vec::new()).unwrap(),
            &[],
        );
        tokio::time::timeout(Duration::from_secs(60), watch.ready()).await.unwrap();
        let app = App::new(watch, Settings::loopback());
        let get = async |path: &str| {
            let request = http::Request::get(path).header("host", "localhost");
            let response = app.handle(request.body(Body::empty()).unwrap()).await;
            assert_eq!(response.status(), 200, "{path}");
            String::from_utf8(to_bytes(response.into_body(), usize::MAX).await.unwrap().into())
                .unwrap()
        };
        let digest = Digest::of("red");
        assert!(get("/").await.contains("acme/top"));
        assert!(get("/browse/toys/acme/top/").await.contains(&digest.to_string()));
        assert_eq!(get(&format!("/files/toys/acme/top/{}/toy.txt", digest.hex())).await, "red");
    }
}
