//! Reads a stack.

use super::config::Config;
use super::reader::{Defaults, Environment, Reader};
use super::{Component, Folder, OwnFiles, STACK_FILE, Stack, Values, paths};
use crate::terraform::hcl::{Block, Outcome, Stop, Value};

const GENERATED_FOLDER: &str = ".terragrunt-stack";

pub(super) fn read(folder: &Folder<'_>, environment: Environment<'_>) -> Stack {
    let reader = Reader::new(folder, environment, Defaults::Taken);
    let strict = reader.strict();
    let file = paths::join(&reader.path, STACK_FILE);
    let mut components: Vec<Component> = Vec::new();
    if let (Ok(config), Ok(certain)) = (Config::open(&reader, &file), Config::open(&strict, &file))
    {
        for layer in config.layers() {
            let blocks = layer.body.blocks.iter();
            for block in blocks.filter(|block| matches!(&*block.kind, "unit" | "stack")) {
                // The blocks of an included file are evaluated as if they were written here.
                match component(layer, &config, &certain, block) {
                    Ok(component) => components.extend(component),
                    Err(stop) => {
                        let what = format!("{} {:?}", block.kind, block.label(0));
                        reader.not_followed(&layer.place(block.line), &what, &stop);
                    }
                }
            }
        }
    }
    Stack { components, problems: reader.take_problems() }
}

/// `certain` is `config` with defaults unknown. `None` for a block that is turned off.
fn component(
    written_in: &Config<'_>,
    config: &Config<'_>,
    certain: &Config<'_>,
    block: &Block,
) -> Outcome<Option<Component>> {
    let flag = |name: &str| config.value(block, name).and_then(|value| value.flag()).ok();
    if flag("enabled") == Some(false) {
        return Ok(None);
    }
    let source = config.required_text(block, "source")?;
    let parent = if flag("no_dot_terragrunt_stack") == Some(true) { "." } else { GENERATED_FOLDER };
    let path =
        paths::join(&paths::join(&config.folder, parent), &config.required_text(block, "path")?);
    let place = written_in.place(block.attribute("source").map_or(block.line, |it| it.line));
    if let Err(stop) = certain.required_text(block, "source") {
        config.reader.assumed(&place, &stop);
    }
    let values = |config: &Config<'_>| {
        let values = config.value(block, "values").unwrap_or_else(Stop::into_value);
        Some(values).filter(|values| *values != Value::Null)
    };
    let written_in = match config.reader.folder.own_files {
        OwnFiles::CopiedFrom(template) => template,
        OwnFiles::InPlace | OwnFiles::Fetched(_) => config.reader.folder.path,
    };
    Ok(Some(Component {
        is_stack: block.kind == "stack",
        source,
        written_in: written_in.to_owned(),
        path: config.reader.shown(&path).into(),
        values: Values { with_defaults: values(config), certain: values(certain) },
        place,
        depth: 0,
        budget: config.reader.folder.budget.clone(),
    }))
}
