//! Reads a unit.

use super::config::Config;
use super::reader::{Defaults, Environment, Reader};
use super::{Folder, Unit, generated};
use crate::error::Problem;
use crate::terraform::configuration::{Configuration, FileLine, is_configuration};
use crate::terraform::hcl::{Outcome, Stop, Value, clean_path};

pub(super) fn read(folder: &Folder<'_>, environment: Environment<'_>) -> Unit {
    let reader = Reader::new(folder, environment, Defaults::Taken);
    let file = reader.unit_file(&reader.path);
    let mut unit = Unit::default();
    if let Ok(config) = Config::open(&reader, &file) {
        unit.source = source(&config);
        for (block, place) in config.generate_blocks().into_values() {
            match generated_file(&reader, &block, &place) {
                Ok(file) => unit.generated.extend(file.map(|(name, text)| (name, text, place))),
                Err(stop) => reader.not_followed(&place, "this generated file", &stop),
            }
        }
        let binary = |layer: &Config<'_>| layer.required_text(&layer.body, "terraform_binary").ok();
        let sets_binary = |layer: &&Config<'_>| layer.body.attribute("terraform_binary").is_some();
        unit.binary = config.layers().rfind(sets_binary).and_then(binary);
        // Any local value or input may read another file, which is then no unit.
        let included = config.includes.iter().filter_map(|include| include.config.as_ref().ok());
        for each in included.chain([&config]) {
            each.export();
        }
    }
    let others = reader.parsed_files().into_iter().filter(|other| *other != file);
    unit.includes = others.map(|other| reader.shown(&other).into()).collect();
    unit.problems = reader.take_problems();
    unit
}

fn source(config: &Config<'_>) -> Option<(String, FileLine)> {
    let (source, place) = config.source()?;
    let source = match source {
        Ok(source) => source,
        Err(stop) => {
            config.reader.not_followed(&place, "this source", &stop);
            return None;
        }
    };
    if let Some(strict) = config.reader.without_defaults()
        && let Err(stop) = certain_source(&strict, &config.file, &place)
    {
        config.reader.assumed(&place, &stop);
    }
    (!source.is_empty()).then_some((source, place))
}

/// Fails if a default decided the source, or decided which file gives it.
fn certain_source(reader: &Reader<'_>, file: &str, place: &FileLine) -> Outcome<()> {
    let config = Config::open(reader, file)?;
    match config.source() {
        Some((source, found)) if found == *place => source.map(drop),
        _ => config
            .includes
            .iter()
            .try_for_each(|it| it.config.as_ref().map(drop).map_err(Stop::clone)),
    }
}

/// `None` if the block writes no configuration.
fn generated_file(
    reader: &Reader<'_>,
    block: &Value,
    place: &FileLine,
) -> Outcome<Option<(String, Vec<u8>)>> {
    let field = |name: &str| block.get(&name.into());
    // If `disable` is unknown, the file may be written, and then it is needed.
    if field("disable").and_then(|disable| disable.flag()).is_ok_and(|disable| disable) {
        return Ok(None);
    }
    let path = field("path")?.text()?;
    reader.budget.spend_each(path.len(), 32)?;
    let name = clean_path(&path);
    if !is_configuration(name.rsplit('/').next().unwrap_or(&name)) {
        return Ok(None);
    }
    let contents = field("contents")?;
    // The text is copied several times, and grows where its gaps are filled.
    reader.budget.spend_each(contents.size(), 8)?;
    let text = match contents {
        Value::Unknown(unknown) => {
            let stop = Stop::Unknown(unknown.clone());
            let filled = unknown
                .sketch
                .as_ref()
                .and_then(|sketch| generated::fill(&name, sketch, &reader.budget));
            let filled = filled.ok_or_else(|| stop.clone())?;
            if !filled.is_complete {
                reader.not_followed(place, &format!("part of the generated {name}"), &stop);
            }
            filled.text
        }
        contents => contents.text()?.to_string(),
    };
    let problems =
        Configuration::read_within([(name.as_str(), text.as_bytes())], &reader.budget).problems;
    if let Some(broken) = problems.into_iter().find(Problem::is_error) {
        reader.note(place.blame(broken).fix("correct the `contents` of this block"));
        return Ok(None);
    }
    Ok(Some((name, text.into_bytes())))
}
