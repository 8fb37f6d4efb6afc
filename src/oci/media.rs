//! The media types, layer titles and annotations of format 1.

pub const MANIFEST: &str = oci_client::manifest::OCI_IMAGE_MEDIA_TYPE;
pub const MANIFEST_LIST: &str = oci_client::manifest::OCI_IMAGE_INDEX_MEDIA_TYPE;
pub const DOCKER_MANIFEST: &str = oci_client::manifest::IMAGE_MANIFEST_MEDIA_TYPE;
pub const DOCKER_MANIFEST_LIST: &str = oci_client::manifest::IMAGE_MANIFEST_LIST_MEDIA_TYPE;
pub const IMAGE_CONFIG: &str = oci_client::manifest::IMAGE_CONFIG_MEDIA_TYPE;
pub const EMPTY: &str = "application/vnd.oci.empty.v1+json";

/// What the artifact type of an index starts with, in every format.
pub const INDEX_FAMILY: &str = "application/vnd.linkspan.index.";
pub const INDEX: &str = "application/vnd.linkspan.index.v1";
pub const PROVIDER_ENTRY: &str = "application/vnd.linkspan.provider.v1";
pub const MODULE_ENTRY: &str = "application/vnd.linkspan.module.v1";
pub const PULLED: &str = "application/vnd.linkspan.pulled.v1";
pub const GIT_ENTRY: &str = "application/vnd.linkspan.git.v1";
pub const GIT_HISTORY: &str = "application/vnd.linkspan.git-history.v1";
pub const PROVIDER_VERSION: &str = "application/vnd.opentofu.provider";
pub const PROVIDER_TARGET: &str = "application/vnd.opentofu.provider-target";
pub const MODULE_VERSION: &str = "application/vnd.opentofu.modulepkg";

pub const INDEX_JSON: &str = "application/vnd.linkspan.index.v1+json";
pub const METADATA: &str = "application/vnd.linkspan.metadata.v1+json";
pub const ADDRESS: &str = "application/vnd.linkspan.address.v1+json";
pub const SIGNING_KEY: &str = "application/vnd.linkspan.signing-key.v1.asc";
pub const EXTRAS: &str = "application/vnd.linkspan.archive.v1.tar+gzip";
pub const SHASUMS: &str = "application/vnd.linkspan.shasums.v1";
pub const SHASUMS_SIGNATURE: &str = "application/vnd.linkspan.shasums-signature.v1";
pub const MODULE_DOCS: &str = "application/vnd.linkspan.module-docs.v1+json";
pub const GIT_PACK: &str = "application/vnd.linkspan.git-pack.v1";
pub const ZIP: &str = "archive/zip";

/// The files that are layers of their own, with their media types.
pub const LOGOS: [(&str, &str); 2] = [("logo.svg", "image/svg+xml"), ("logo.png", "image/png")];

pub mod title {
    pub const INDEX: &str = "index.json";
    pub const METADATA: &str = "metadata.json";
    pub const EXTRAS: &str = "archive.tar.gz";
    pub const ADDRESS: &str = "address.json";
    pub const MODULE: &str = "module.zip";
    pub const MODULE_DOCS: &str = "module-docs.json";

    pub fn key(id: &str) -> String {
        format!("keys/{id}.asc")
    }
}

pub mod annotation {
    use oci_client::annotations;

    pub const TITLE: &str = annotations::ORG_OPENCONTAINERS_IMAGE_TITLE;
    pub const SOURCE: &str = annotations::ORG_OPENCONTAINERS_IMAGE_SOURCE;
    pub const VERSION: &str = annotations::ORG_OPENCONTAINERS_IMAGE_VERSION;
    pub const REFERENCE: &str = annotations::ORG_OPENCONTAINERS_IMAGE_REF_NAME;

    pub const ADDRESS: &str = "dev.linkspan.address";
    pub const PLATFORM: &str = "dev.linkspan.platform";
    /// On an index: the tree's `hostname` setting.
    pub const HOSTNAME: &str = "dev.linkspan.hostname";
    /// On a bundle's layout: the digest of the `index.json` whose content it leaves out.
    pub const SINCE: &str = "dev.linkspan.since";
}
