//! The `withdrawn` and `deprecated` fields of an entry's file: a reason for each version.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::entry::metadata::EVERY_VERSION;
use crate::error::{Code, Problem, Result, limits};
use crate::model::Version;

pub const WITHDRAWN: &str = "withdrawn";
pub const DEPRECATED: &str = "deprecated";

#[derive(Debug, Default)]
pub struct Notices {
    pub withdrawn: BTreeMap<Version, String>,
    /// By a version in its normal spelling, or by [`EVERY_VERSION`].
    pub deprecated: BTreeMap<String, String>,
}

impl Notices {
    /// A withdrawal that cannot be read fails the whole entry, which would otherwise publish it.
    pub(super) fn read(
        withdrawn: Option<Value>,
        deprecated: Option<Value>,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self> {
        let mut notices = Self::default();
        for (name, reason) in reasons(WITHDRAWN, withdrawn, warnings)? {
            notices.withdrawn.insert(version(WITHDRAWN, &name)?, reason);
        }
        for (name, reason) in reasons(DEPRECATED, deprecated, warnings)? {
            let scope = match name.as_str() {
                EVERY_VERSION => name,
                name => version(DEPRECATED, name)?.to_string(),
            };
            notices.deprecated.insert(scope, reason);
        }
        Ok(notices)
    }
}

fn version(field: &str, name: &str) -> Result<Version> {
    name.trim().parse().map_err(|problem: Problem| problem.about(format_args!("`{field}`")))
}

fn reasons(
    field: &str,
    value: Option<Value>,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<(String, String)>> {
    let fix = format!(r#"write it like "{field}": {{"1.2.3": "the reason"}}"#);
    let reasons = match value {
        None => return Ok(Vec::new()),
        Some(Value::Object(reasons)) => reasons,
        // Trees may have had a field of this name for their own use.
        Some(_) => {
            let message = format!("the field `{field}` is ignored, because it is not an object");
            warnings.push(Problem::warning(Code::UnknownField, message).fix(fix));
            return Ok(Vec::new());
        }
    };
    let read = |(name, reason): (String, Value)| match reason.as_str().map(str::trim) {
        Some(reason) if (1..=limits::DESCRIPTION).contains(&reason.chars().count()) => {
            Ok((name, reason.to_owned()))
        }
        _ => {
            let most = limits::DESCRIPTION;
            let message =
                format!("`{field}` needs a reason of 1 to {most} characters for {name:?}");
            Err(Problem::error(Code::MissingField, message).fix(&fix))
        }
    };
    reasons.into_iter().map(read).collect()
}
