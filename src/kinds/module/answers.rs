//! The answers of the module registry protocol.

use percent_encoding::{CONTROLS, utf8_percent_encode};
use serde_json::{Value, json};

use super::metadata::Module;
use crate::kinds::Question;
use crate::kinds::answer::{Answer, Urls};
use crate::model::Version;
use crate::model::json::compact;

pub(in crate::kinds) fn answer(
    module: &Module,
    question: &Question,
    urls: Urls<'_>,
) -> Option<Answer> {
    match question {
        Question::Versions => {
            let versions = module.versions.iter().map(|release| {
                let mut item = json!({"version": release.version});
                if let Some(reason) = module.deprecation(Some(&release.version)) {
                    item["deprecation"] = json!({"reason": reason, "link": ""});
                }
                item
            });
            let mut listed = json!({"versions": versions.collect::<Vec<Value>>()});
            if let Some(url) = module.web_url() {
                listed["source"] = url.into();
            }
            let body = json!({"modules": [listed]});
            Some(Answer { json: compact(&body), location: None })
        }
        Question::Location(version) => {
            let release = module.find(version)?;
            let location = urls.content(&release.content, release.subdir.as_deref());
            // The location also goes into a header, which takes no control characters.
            let location = utf8_percent_encode(&location, CONTROLS).to_string();
            Some(Answer { json: compact(&json!({"location": location})), location: Some(location) })
        }
        Question::LatestLocation => {
            let newest = Version::newest(module.versions.iter().map(|release| &release.version))?;
            answer(module, &Question::Location(newest.clone()), urls)
        }
        Question::Package(..) | Question::MirrorVersions | Question::MirrorArchives(_) => None,
    }
}

pub(in crate::kinds) fn questions(module: &Module) -> Vec<Question> {
    let locations =
        module.versions.iter().map(|release| Question::Location(release.version.clone()));
    locations.chain([Question::Versions]).collect()
}
