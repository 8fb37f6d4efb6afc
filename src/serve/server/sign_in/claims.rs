//! An issuer's claims, in the flat form that rules are matched against.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Every claim is a list of texts. The names of nested claims are joined with dots, so
/// `kubernetes.io.namespace` is found however its dots came about.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Claims(BTreeMap<String, Vec<String>>);

impl Claims {
    pub fn flatten(object: &Map<String, Value>) -> Self {
        let mut claims = Self::default();
        for (name, value) in object {
            claims.add(name, value);
        }
        claims
    }

    /// The claims of a token or of user info. A user may have typed anyone's address into `email`, so
    /// it counts only if the issuer says that it is verified. Entra ID says so in `xms_edov`.
    pub fn from_issuer(object: &Map<String, Value>) -> Self {
        let mut claims = Self::flatten(object);
        let is_true = |name: &&str| matches!(claims.first(name), Some("true" | "True" | "1"));
        if !["email_verified", "xms_edov"].iter().any(is_true) {
            claims.0.remove("email");
        }
        claims
    }

    fn add(&mut self, name: &str, value: &Value) {
        match value {
            Value::Object(fields) if !fields.is_empty() => {
                for (field, value) in fields {
                    self.add(&format!("{name}.{field}"), value);
                }
            }
            Value::Array(items) if !items.is_empty() => {
                // Fields of different items must not together fit a rule that no one item fits.
                self.push(name, None);
                for item in items.iter().filter(|item| !item.is_object()) {
                    self.add(name, item);
                }
            }
            // The name stays, or a rule with an empty list would lose a condition.
            Value::Null | Value::Object(_) | Value::Array(_) => self.push(name, None),
            Value::String(text) => self.push(name, Some(text.clone())),
            Value::Bool(_) | Value::Number(_) => self.push(name, Some(value.to_string())),
        }
    }

    fn push(&mut self, name: &str, value: Option<String>) {
        self.0.entry(name.to_owned()).or_default().extend(value);
    }

    /// Adds the claims that are not here yet.
    pub fn complete_with(&mut self, others: Self) {
        for (name, values) in others.0 {
            self.0.entry(name).or_insert(values);
        }
    }

    pub fn values(&self, name: &str) -> &[String] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn first(&self, name: &str) -> Option<&str> {
        self.values(name).first().map(String::as_str).filter(|value| !value.is_empty())
    }

    /// Sorted by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[String])> {
        self.0.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }
}
