//! A progress bar, which draws only on a terminal.

use std::sync::Arc;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::store::push::Progress;

impl Progress for ProgressBar {
    fn advance(&self, bytes: u64) {
        self.inc(bytes);
    }
}

/// The bar clears itself when it is dropped.
pub fn bytes(verb: &'static str, total: u64) -> Arc<dyn Progress> {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {bytes}/{total_bytes}, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    Arc::new(
        ProgressBar::new(total)
            .with_style(style)
            .with_message(verb)
            .with_finish(ProgressFinish::AndClear),
    )
}
