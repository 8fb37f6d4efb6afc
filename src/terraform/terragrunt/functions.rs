//! Terragrunt's own functions, and those that read files.

use std::path::Path;
use std::sync::Arc;

use super::config::Config;
use super::{UNIT_FILE, paths};
use crate::error::{Class, Problem};
use crate::terraform::boundary::Content;
use crate::terraform::hcl::{Block, Expression, Inner, Outcome, Stop, Value, evaluate};

impl Config<'_> {
    /// `None` for a function that is not one of these.
    pub fn function(&self, name: &str, arguments: &[Value]) -> Outcome<Option<Value>> {
        let folder = self.folder.as_str();
        Ok(Some(match (name, arguments) {
            ("get_env", [name, default @ ..]) => {
                self.environment(&name.text()?, default.first())?
            }
            ("get_terragrunt_dir", []) => folder.into(),
            ("get_original_terragrunt_dir", []) => self.reader.path.as_str().into(),
            ("get_parent_terragrunt_dir", label) => self.included_folder(label)?.into(),
            ("path_relative_to_include", label) => {
                paths::relative(&self.included_folder(label)?, folder).into()
            }
            ("path_relative_from_include", label) => {
                paths::relative(folder, &self.included_folder(label)?).into()
            }
            ("get_repo_root", []) => self.repository()?.into(),
            ("get_path_from_repo_root", []) => paths::relative(&self.repository()?, folder).into(),
            ("get_path_to_repo_root", []) => paths::relative(folder, &self.repository()?).into(),
            ("get_platform", []) => std::env::consts::OS.replace("macos", "darwin").into(),
            ("get_terragrunt_source_cli_flag", []) => "".into(),
            ("mark_as_read", [path]) => path.clone(),
            ("find_in_parent_folders", []) => self.find_above(UNIT_FILE, None)?,
            ("find_in_parent_folders", [name, fallback @ ..]) => {
                self.find_above(&name.text()?, fallback.first())?
            }
            ("read_terragrunt_config", [path, default @ ..]) => {
                self.other_config(&path.text()?, default.first())?
            }
            ("read_tfvars_file", [path]) => self.variables(&paths::join(folder, &path.text()?))?,
            ("abspath", [path]) => paths::join(folder, &path.text()?).into(),
            ("fileexists", [path]) => {
                let file = self.beside(path)?;
                self.reader.admit(&file, Content::Data)?;
                self.reader.is_file(&file).into()
            }
            ("file", [path]) => self.file_text(&self.beside(path)?)?.into(),
            ("templatefile", [path, variables]) => {
                let file = self.beside(path)?;
                let template =
                    Expression::parse_template_within(&self.file_text(&file)?, &self.reader.budget);
                let shown = self.reader.shown(&file);
                let template = template.map_err(|it| unparsed(it.in_file(shown)))?;
                let variables = variables.fields()?.iter().map(|(name, it)| (&**name, it.clone()));
                evaluate(&template, &Inner { outer: self, variables: variables.collect() })?
            }
            _ => return Ok(None),
        }))
    }

    fn environment(&self, name: &str, default: Option<&Value>) -> Outcome {
        if let Some(text) = (self.reader.environment)(name) {
            return Ok(text.into());
        }
        let unset = format!("the environment variable {name} is not set");
        self.reader.assume(unset.clone())?;
        Ok(Value::Text(default.ok_or_else(|| Stop::invalid(unset))?.text()?))
    }

    /// In an included file, and in one that includes nothing, that is its own folder.
    fn included_folder(&self, label: &[Value]) -> Outcome<String> {
        let include = match (self.includes.as_slice(), label) {
            ([], _) => return Ok(paths::parent(&self.file)),
            ([only], _) => Some(only),
            (several, [label]) => {
                let label = label.text()?;
                several.iter().find(|include| include.label == *label)
            }
            _ => None,
        };
        let include = include.ok_or_else(|| Stop::invalid("no one `include` is named"))?;
        Ok(paths::parent(&include.config.as_ref().map_err(Stop::clone)?.file))
    }

    fn repository(&self) -> Outcome<String> {
        let top = Path::new(&self.folder).ancestors().find(|folder| folder.join(".git").exists());
        top.map(paths::text).ok_or_else(|| Stop::invalid("the folder is not in a git repository"))
    }

    fn find_above(&self, name: &str, fallback: Option<&Value>) -> Outcome {
        for folder in Path::new(&self.folder).ancestors().skip(1).map(paths::text) {
            let path = match name {
                UNIT_FILE => self.reader.unit_file(&folder),
                name => paths::join(&folder, name),
            };
            let is_found = self.reader.is_file(&path) || Path::new(&path).is_dir();
            // A name with a slash could ask whether any file on this machine exists.
            if is_found || name.contains('/') {
                self.reader.admit(&path, Content::Terragrunt)?;
            }
            if is_found {
                return Ok(path.into());
            }
        }
        fallback.cloned().ok_or_else(|| Stop::invalid(format!("no folder above has {name}")))
    }

    fn other_config(&self, path: &str, default: Option<&Value>) -> Outcome {
        let mut file = paths::join(&self.folder, path);
        self.reader.admit(&file, Content::Data)?;
        if !self.reader.is_file(&file) {
            file = self.reader.unit_file(&file);
            self.reader.admit(&file, Content::Data)?;
        }
        if !self.reader.is_file(&file) {
            return default.cloned().ok_or_else(|| Stop::invalid(format!("{path} does not exist")));
        }
        let export = || match file.ends_with(".values.hcl") {
            true => self.assignments(&file),
            false => Ok(Config::open(self.reader, &file)?.export()),
        };
        self.reader.exports.get(self.reader.shown(&file), export)
    }

    /// As JSON.
    fn variables(&self, file: &str) -> Outcome {
        let text = self.file_text(file)?;
        if file.ends_with("json") {
            return Ok(text.into());
        }
        let body = Block::from_hcl_within(text.as_bytes(), &self.reader.budget);
        let body = body.map_err(|it| unparsed(it.in_file(self.reader.shown(file))))?;
        let variables = self.attributes(&body);
        self.reader.budget.spend_each(variables.size(), 8)?;
        Ok(variables.to_json()?.to_string().into())
    }

    /// The clients' own functions start from the file that calls them, even an included one.
    fn beside(&self, path: &Value) -> Outcome<String> {
        let path: Arc<str> = path.text()?;
        Ok(paths::join(&paths::parent(&self.file), &path))
    }

    fn file_text(&self, file: &str) -> Outcome<String> {
        self.reader.admit(file, Content::Data)?;
        let bytes = self.reader.bytes(file, Content::Data);
        let bytes = bytes.map_err(|problem| {
            // A client would not meet our lack of descriptors or memory, so no `try` may hide it.
            if problem.class == Class::Machine {
                self.reader.note(problem.clone());
            }
            Stop::invalid(problem.headline())
        })?;
        self.reader.budget.spend(bytes.len())?;
        let not_text = |_| Stop::invalid(format!("{} is not UTF-8", self.reader.shown(file)));
        String::from_utf8(bytes).map_err(not_text)
    }
}

/// A client could parse a file that our budget does not cover, so `try` must not pass over it.
fn unparsed(problem: Problem) -> Stop {
    let reason = problem.headline();
    if problem.is_error() { Stop::invalid(reason) } else { Stop::unknown(reason) }
}
