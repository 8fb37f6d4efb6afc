//! A file as other files see it, through an exposed `include` or `read_terragrunt_config`.

use std::collections::BTreeMap;

use super::config::{Config, Merge};
use crate::terraform::configuration::FileLine;
use crate::terraform::hcl::{Outcome, Stop, Value, evaluate};

/// The attributes that Terragrunt shows of a file, besides `inputs` and `generate`. A file with any
/// other is no Terragrunt configuration, and may be somebody's credentials.
const SETTINGS: [&str; 14] = [
    "download_dir",
    "iam_assume_role_duration",
    "iam_assume_role_session_name",
    "iam_role",
    "iam_web_identity_token",
    "prevent_destroy",
    "remote_state",
    "retry_max_attempts",
    "retry_sleep_interval_sec",
    "retryable_errors",
    "skip",
    "terraform_binary",
    "terraform_version_constraint",
    "terragrunt_version_constraint",
];

impl Config<'_> {
    pub fn export(&self) -> Value {
        let mut fields: BTreeMap<String, Value> = BTreeMap::new();
        for layer in self.layers() {
            for block in &layer.body.blocks {
                let unknown = Stop::unknown(format!("it depends on a `{}` block", block.kind));
                fields.insert(block.kind.clone(), unknown.into_value());
            }
            for attribute in
                layer.body.attributes.iter().filter(|each| SETTINGS.contains(&each.name.as_str()))
            {
                let value = evaluate(&attribute.value, layer).unwrap_or_else(Stop::into_value);
                fields.insert(attribute.name.clone(), value);
            }
        }
        if let Some((source, _)) = self.source() {
            let source = source.map_or_else(Stop::into_value, Value::from);
            fields.insert("terraform".into(), Value::from_iter([("source".to_owned(), source)]));
        }
        let generate = self.generate_blocks().into_iter().map(|(name, (block, _))| (name, block));
        fields.insert("generate".into(), generate.collect());
        fields.insert("locals".into(), self.locals());
        fields.insert("inputs".into(), self.inputs().unwrap_or_else(Stop::into_value));
        Value::Map(fields.into())
    }

    fn inputs(&self) -> Outcome {
        let mut inputs = self.value(&self.body, "inputs")?;
        for include in self.includes.iter().rev().filter(|each| each.merge != Merge::Not) {
            let parent = include.config.as_ref().map_err(Stop::clone)?;
            let base = parent.value(&parent.body, "inputs")?;
            self.reader.budget.spend(base.size().saturating_add(inputs.size()))?;
            inputs = merged(&base, &inputs, include.merge == Merge::Deep);
        }
        Ok(inputs)
    }

    /// By name, each as a map of its attributes. They may also be given as `generate = {…}`.
    pub fn generate_blocks(&self) -> BTreeMap<String, (Value, FileLine)> {
        let mut blocks: BTreeMap<String, (Value, FileLine)> = BTreeMap::new();
        for layer in self.layers() {
            for block in layer.body.blocks("generate") {
                let place = layer.place(block.line);
                blocks.insert(block.label(0).to_owned(), (layer.attributes(block), place));
            }
            let Some(attribute) = layer.body.attribute("generate") else { continue };
            let place = layer.place(attribute.line);
            match evaluate(&attribute.value, layer).and_then(|all| {
                self.reader.budget.spend(all.size())?;
                all.fields().cloned()
            }) {
                Ok(all) => {
                    blocks.extend(all.into_iter().map(|(name, it)| (name, (it, place.clone()))))
                }
                Err(stop) => drop(blocks.insert(String::new(), (stop.into_value(), place))),
            }
        }
        blocks
    }
}

/// A deep merge also merges the maps inside, and joins lists.
fn merged(base: &Value, over: &Value, is_deep: bool) -> Value {
    match (base, over) {
        (Value::Map(base), Value::Map(over)) => {
            let mut fields = (**base).clone();
            for (name, value) in over.iter() {
                let inner = base.get(name).filter(|_| is_deep);
                let value = inner.map_or_else(|| value.clone(), |inner| merged(inner, value, true));
                fields.insert(name.clone(), value);
            }
            Value::Map(fields.into())
        }
        (Value::List(base), Value::List(over)) => base.iter().chain(&**over).cloned().collect(),
        (_, Value::Null) | (Value::Unknown(_), Value::Map(_) | Value::List(_)) => base.clone(),
        _ => over.clone(),
    }
}
