//! One Terragrunt file with those that it includes, and the variables that its expressions see.

use std::rc::Rc;

use super::paths;
use super::reader::{Defaults, Reader};
use crate::error::Problem;
use crate::terraform::boundary::Content;
use crate::terraform::configuration::FileLine;
use crate::terraform::hcl::{
    Attribute, Block, Budget, Expression, Memo, Outcome, Scope, Stop, Value, evaluate,
};

const VALUES_FILE: &str = "terragrunt.values.hcl";

pub(super) struct Config<'a> {
    pub reader: &'a Reader<'a>,
    pub file: String,
    pub body: Rc<Block>,
    /// `get_terragrunt_dir()`: for an included file, the folder of the file that includes it.
    pub folder: String,
    pub includes: Vec<Include<'a>>,
    memo: Memo,
}

pub(super) struct Include<'a> {
    /// Empty for a block with no label.
    pub label: String,
    pub merge: Merge,
    /// Or why it was not read.
    pub config: Outcome<Config<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Merge {
    Not,
    Shallow,
    Deep,
}

impl<'a> Config<'a> {
    pub fn open(reader: &'a Reader<'a>, file: &str) -> Outcome<Self> {
        let config = Self::alone(reader, file, paths::parent(file))?;
        let includes = config.include_blocks().iter().map(|block| config.include(block)).collect();
        Ok(Self { includes, memo: Memo::default(), ..config })
    }

    fn alone(reader: &'a Reader<'a>, file: &str, folder: String) -> Outcome<Self> {
        let broken = || Stop::unknown(format!("{} cannot be read", reader.shown(file)));
        let body = reader.parse(file).ok_or_else(broken)?;
        Ok(Self {
            reader,
            file: file.into(),
            body,
            folder,
            includes: Vec::new(),
            memo: Memo::default(),
        })
    }

    /// In JSON, only its content tells whether an `include` has a label.
    fn include_blocks(&self) -> Vec<Block> {
        let mut blocks: Vec<Block> = self.body.blocks("include").cloned().collect();
        for written in self.body.attributes.iter().filter(|each| each.name == "include") {
            let mut pending = vec![(Vec::new(), &written.value)];
            while let Some((labels, expression)) = pending.pop() {
                match expression {
                    Expression::Tuple(items) => {
                        let label_length = labels.iter().map(String::len).sum();
                        if let Err(stop) = self.reader.budget.spend_each(items.len(), label_length)
                        {
                            self.reader.not_followed(
                                &self.place(written.line),
                                "what this includes",
                                &stop,
                            );
                            return blocks;
                        }
                        pending.extend(items.iter().rev().map(|item| (labels.clone(), item)))
                    }
                    Expression::Object(fields) => {
                        let named = fields
                            .iter()
                            .filter_map(|(key, it)| Some((key.text()?.into_owned(), it)));
                        if expression.field("path").is_none() {
                            pending.extend(named.rev().map(|(label, inner)| (vec![label], inner)));
                            continue;
                        }
                        let attributes = named.map(|(name, value)| Attribute {
                            name,
                            value: value.clone(),
                            line: written.line,
                            written: String::new(),
                            span: 0..0,
                        });
                        let attributes = attributes.collect();
                        blocks.push(Block {
                            labels,
                            line: written.line,
                            attributes,
                            ..Block::default()
                        });
                    }
                    _ => {}
                }
            }
        }
        blocks
    }

    fn include(&self, block: &Block) -> Include<'a> {
        let place = self.place(block.line);
        let config = self.required_text(block, "path").and_then(|path| {
            let file = paths::join(&self.folder, &path);
            self.reader.admit(&file, Content::Terragrunt)?;
            if self.reader.is_file(&file) {
                let included = Self::alone(self.reader, &file, self.folder.clone())?;
                // One file may be included any number of times, and is walked each time.
                self.reader.budget.spend(size(&included.body))?;
                return Ok(included);
            }
            let message = format!("the included file {} does not exist", self.reader.shown(&file));
            let problem = Problem::file_error(&message).fix("correct the `path`");
            self.reader.note(place.blame(problem));
            Err(Stop::unknown(message))
        });
        if let Err(stop) = &config {
            self.reader.not_followed(&place, "what this includes", stop);
        }
        let merge = match self.required_text(block, "merge_strategy").as_deref() {
            Ok("no_merge") => Merge::Not,
            Ok("deep") => Merge::Deep,
            _ => Merge::Shallow,
        };
        Include { label: block.label(0).to_owned(), merge, config }
    }

    pub fn place(&self, line: usize) -> FileLine {
        FileLine { file: self.reader.shown(&self.file), line }
    }

    /// The merged files and then this one. What a later one sets counts.
    pub fn layers(&self) -> impl DoubleEndedIterator<Item = &Self> {
        let merged = self.includes.iter().filter(|include| include.merge != Merge::Not);
        merged.filter_map(|include| include.config.as_ref().ok()).chain([self])
    }

    /// Null if the block has no such attribute.
    pub fn value(&self, block: &Block, name: &str) -> Outcome {
        block.attribute(name).map_or(Ok(Value::Null), |attribute| evaluate(&attribute.value, self))
    }

    pub fn required_text(&self, block: &Block, name: &str) -> Outcome<String> {
        match self.value(block, name)? {
            Value::Null => Err(Stop::invalid(format!("`{name}` is not set"))),
            value => Ok(value.text()?.to_string()),
        }
    }

    /// Every attribute of a block; one that fails is unknown by itself.
    pub fn attributes(&self, block: &Block) -> Value {
        let value = |it: &Attribute| evaluate(&it.value, self).unwrap_or_else(Stop::into_value);
        block.attributes.iter().map(|each| (each.name.clone(), value(each))).collect()
    }

    /// `terraform.source`, from the last layer that sets it.
    pub fn source(&self) -> Option<(Outcome<String>, FileLine)> {
        self.layers().rev().find_map(|layer| {
            let source = layer.body.blocks("terraform").find_map(|it| it.attribute("source"))?;
            let text = match evaluate(&source.value, layer) {
                Ok(Value::Null) => return None,
                value => value.and_then(|value| Ok(value.text()?.to_string())),
            };
            Some((text, layer.place(source.line)))
        })
    }

    pub fn locals(&self) -> Value {
        let all = self.body.blocks("locals").flat_map(|block| &block.attributes);
        all.map(|it| (it.name.clone(), self.local(it).unwrap_or_else(Stop::into_value))).collect()
    }

    fn local(&self, local: &Attribute) -> Outcome {
        self.memo.get(format!("local.{}", local.name), || evaluate(&local.value, self))
    }

    fn exposed(&self, include: &Include<'_>) -> Outcome {
        let export = || include.config.as_ref().map(Config::export).map_err(Stop::clone);
        self.memo.get(format!("include.{}", include.label), export)
    }

    fn feature(&self, name: &str) -> Outcome {
        let declared = self.layers().rev().find_map(|layer| {
            Some((layer, layer.body.blocks("feature").find(|block| block.label(0) == name)?))
        });
        let missing = || Stop::unknown(format!("the feature {name:?} is not declared here"));
        let (layer, block) = declared.ok_or_else(missing)?;
        self.reader.assume(format!("`--feature` can set {name:?}"))?;
        Ok([("value".to_owned(), layer.value(block, "default")?)].into_iter().collect())
    }

    /// What the stack gives, or else what `terragrunt stack generate` has left in the folder.
    fn values(&self) -> Outcome {
        let given = match self.reader.defaults {
            Defaults::Taken => &self.reader.folder.values.with_defaults,
            Defaults::Unknown => &self.reader.folder.values.certain,
        };
        let file = paths::join(&self.folder, VALUES_FILE);
        match given.as_ref().filter(|_| self.folder == self.reader.path) {
            Some(values) => Ok(values.clone()),
            None if self.reader.is_file(&file) => {
                self.memo.get("values".into(), || self.assignments(&file))
            }
            None => Err(Stop::invalid("it needs the `values` that a stack gives")),
        }
    }

    /// Of a file that holds only attributes.
    pub fn assignments(&self, file: &str) -> Outcome {
        self.reader.admit(file, Content::Data)?;
        let config = Self::alone(self.reader, file, self.folder.clone())?;
        Ok(config.attributes(&config.body))
    }
}

impl Scope for Config<'_> {
    fn variable(&self, root: &str, name: Option<&str>) -> Outcome {
        // Finding a name is a search through the blocks and the local values.
        let blocks: usize = self.layers().map(|layer| layer.body.blocks.len()).sum();
        let locals: usize = self.body.blocks("locals").map(|it| it.attributes.len()).sum();
        self.reader.budget.spend(4 * blocks + 2 * locals)?;
        let whole = match (root, name, self.includes.as_slice()) {
            ("local", Some(name), _) => {
                let local = self.body.blocks("locals").find_map(|block| block.attribute(name));
                let missing = || Stop::invalid(format!("there is no local.{name}"));
                return self.local(local.ok_or_else(missing)?);
            }
            ("local", None, _) => self.locals(),
            ("include", _, [only]) if only.label.is_empty() => self.exposed(only)?,
            ("include", _, includes) => {
                let named = includes.iter().filter(|it| name.is_none_or(|name| it.label == name));
                let exposed = |it: &Include<'_>| self.exposed(it).unwrap_or_else(Stop::into_value);
                named.map(|include| (include.label.clone(), exposed(include))).collect()
            }
            ("feature", Some(name), _) => return self.feature(name),
            ("values", ..) => self.values()?,
            ("dependency", ..) => {
                return Err(Stop::unknown("it depends on another unit's outputs"));
            }
            _ => return Err(Stop::unknown(format!("it depends on `{root}`"))),
        };
        match name {
            Some(name) => whole.get(&name.into()),
            None => Ok(whole),
        }
    }

    fn call(&self, name: &str, arguments: &[Value]) -> Option<Outcome> {
        self.function(name, arguments).transpose()
    }

    fn budget(&self) -> &Budget {
        &self.reader.budget
    }
}

/// What it costs to walk a file's blocks and attributes, and to copy their names and text.
fn size(block: &Block) -> usize {
    let attributes = block.attributes.iter().map(|it| 256 + it.name.len() + it.written.len());
    let names = block.labels.iter().chain([&block.kind]).map(|name| 512 + name.len());
    attributes.chain(names).chain(block.blocks.iter().map(size)).sum()
}
