//! The web pages.

use std::sync::Arc;

use axum::Router;

use super::App;

#[derive(Default)]
pub struct Pages {}

pub fn routes() -> Router<Arc<App>> {
    Router::new()
}
