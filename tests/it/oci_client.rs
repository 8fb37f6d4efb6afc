//! Our artifacts, as a plain `oci-client` pulls them.

use oci_client::client::{ClientConfig, ClientProtocol};
use oci_client::manifest::OciManifest;
use oci_client::secrets::RegistryAuth;
use oci_client::{Client, Reference};

use crate::support::{Registry, Resolver, Sandbox, project, sha256};

/// Pulls the example's module, and each platform of its provider, from under `prefix`.
async fn pull(prefix: &str, index: &serde_json::Value) {
    let config = ClientConfig { protocol: ClientProtocol::Http, ..ClientConfig::default() };
    let (client, auth) = (Client::try_from(config).unwrap(), RegistryAuth::Anonymous);
    let mut zips = 0;
    for element in index.as_array().unwrap().iter().filter(|each| each["links"]["self"].is_string())
    {
        let (repository, _) = element["links"]["self"].as_str().unwrap().split_once(':').unwrap();
        for (version, digest) in element["packages"].as_object().unwrap() {
            let tagged: Reference = format!("{prefix}/{repository}:{version}").parse().unwrap();
            let (manifest, found) = client.pull_manifest(&tagged, &auth).await.unwrap();
            assert_eq!(digest, &found);
            let images = match manifest {
                OciManifest::Image(_) => vec![found],
                OciManifest::ImageIndex(list) => {
                    list.manifests.into_iter().map(|each| each.digest).collect()
                }
            };
            for digest in images {
                let image = tagged.clone_with_digest(digest);
                for layer in client.pull_image_manifest(&image, &auth).await.unwrap().0.layers {
                    let mut bytes = Vec::new();
                    client.pull_blob(&image, &layer, &mut bytes).await.unwrap();
                    assert_eq!(layer.digest, format!("sha256:{}", sha256(&bytes)));
                    zips +=
                        usize::from(layer.media_type == "archive/zip" && bytes.starts_with(b"PK"));
                }
            }
        }
    }
    assert!(zips >= 2, "{zips}");
}

#[test]
#[ignore = "needs a real registry"]
fn oci_client_pulls_from_a_registry_and_from_the_resolver() {
    #[allow(deprecated)]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    sandbox.linkspan(&format!("build {}", project("stacks-example").display())).ok();
    sandbox.linkspan(&format!("push dist {}", registry.tofu())).ok();
    let resolver = Resolver::start(&sandbox, &registry.tofu());

    let runtime = tokio::runtime::Runtime::new().unwrap();
    for prefix in [format!("{}/tofu", registry.host), resolver.host.clone()] {
        runtime.block_on(pull(&prefix, &sandbox.json("dist/index.json")));
    }
}
