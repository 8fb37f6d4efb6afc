//! Holds what a server said with an error status, as the source of a problem.

use std::collections::BTreeMap;
use std::fmt;

use oci_client::errors::OciErrorCode;

use super::Problem;

#[derive(Debug, Default)]
pub struct ErrorBody {
    /// The OCI error codes, such as `MANIFEST_INVALID`.
    pub codes: Vec<OciErrorCode>,
    /// The messages and their details, on one line.
    pub text: String,
    /// The fields of those details that are objects, as Zot's are.
    pub details: BTreeMap<String, String>,
    /// The HTTP status that this came with.
    pub status: u16,
}

impl fmt::Display for ErrorBody {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "status {}: {}", self.status, self.text)
    }
}

impl std::error::Error for ErrorBody {}

impl Problem {
    /// What the server said, if it answered with an error status.
    pub fn error_body(&self) -> Option<&ErrorBody> {
        self.source.as_deref()?.downcast_ref()
    }

    pub fn status(&self) -> Option<u16> {
        self.error_body().map(|body| body.status)
    }

    pub fn has_oci_code(&self, code: &OciErrorCode) -> bool {
        self.error_body().is_some_and(|body| body.codes.contains(code))
    }

    /// A field of the error's `detail`, where that is an object.
    pub fn detail(&self, field: &str) -> Option<&str> {
        self.error_body()?.details.get(field).map(String::as_str)
    }

    /// Whether the server's own text has one of these lower-case phrases. Servers tell many causes
    /// apart in no other way.
    pub fn server_says(&self, phrases: &[&str]) -> bool {
        let text = self.error_body().map(|body| body.text.to_lowercase().replace('_', " "));
        text.is_some_and(|text| phrases.iter().any(|phrase| text.contains(phrase)))
    }
}
