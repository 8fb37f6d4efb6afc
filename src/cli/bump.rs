//! `linkspan bump`

use super::report::Outcome;

#[derive(clap::Args)]
pub struct Args {}

pub async fn run(_: Args) -> Outcome {
    Err(crate::model::Problem::error("usage", "not built yet").into())
}
