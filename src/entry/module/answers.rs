//! The answers of the module registry protocol.

use serde_json::{Value, json};

use super::metadata::Module;
use crate::entry::Question;
use crate::entry::answer::{Answer, Urls};
use crate::model::Version;
use crate::model::json::compact;

pub(in crate::entry) fn answer(
    module: &Module,
    question: &Question,
    urls: Urls<'_>,
) -> Option<Answer> {
    match question {
        Question::Versions => Some(Answer { json: versions(Some(module), &[]), location: None }),
        Question::Location(version) => {
            let release = module.find(version)?;
            Some(Answer::location(&urls.content(&release.content, release.subdir.as_deref())))
        }
        Question::LatestLocation => {
            let newest = Version::newest(module.versions.iter().map(|release| &release.version))?;
            answer(module, &Question::Location(newest.clone()), urls)
        }
        Question::Package(..) | Question::MirrorVersions | Question::MirrorArchives(_) => None,
    }
}

/// The versions of `module`, and then those `added`.
pub(in crate::entry) fn versions(module: Option<&Module>, added: &[Version]) -> Vec<u8> {
    let own = module.iter().flat_map(|module| &module.versions).map(|release| {
        let mut item = json!({"version": release.version});
        if let Some(reason) = module.and_then(|module| module.deprecation(Some(&release.version))) {
            item["deprecation"] = json!({"reason": reason, "link": ""});
        }
        item
    });
    let versions: Vec<Value> =
        own.chain(added.iter().map(|each| json!({"version": each}))).collect();
    let mut listed = json!({"versions": versions});
    if let Some(url) = module.and_then(Module::web_url) {
        listed["source"] = url.into();
    }
    compact(&json!({"modules": [listed]}))
}

pub(in crate::entry) fn questions(module: &Module) -> Vec<Question> {
    let locations =
        module.versions.iter().map(|release| Question::Location(release.version.clone()));
    locations.chain([Question::Versions]).collect()
}
