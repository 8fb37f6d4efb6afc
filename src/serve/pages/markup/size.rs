//! Bounds the time and memory that one document may take to render.
//!
//! Memory goes by the number of elements and not by bytes: a megabyte of table cells takes a
//! hundred times its size.

use std::sync::{Mutex, MutexGuard, PoisonError};

use pulldown_cmark::{Event, Options, Parser};

/// An HTML parser's time grows with the square of the nesting, so past these it is not asked.
const DEEPEST: usize = 100;
const MOST_TAGS: usize = 20_000;
/// The most marks, and the most events, in a document that is rendered.
const LARGEST: usize = 500_000;
/// Documents with more marks or events than this are rendered one at a time.
const LARGE: usize = 30_000;

static LARGE_TURN: Mutex<()> = Mutex::new(());

/// Leave to render a document, to be held until that is done.
pub(super) struct Permit {
    _turn: Option<MutexGuard<'static, ()>>,
}

/// The characters that may start an element. The parser's own memory goes by their number.
fn marks(text: &str) -> usize {
    text.bytes().filter(|byte| b"\n|*_~`[]<>&!\\-+#".contains(byte)).count()
}

/// Whether parsing the text at any time costs little.
pub(super) fn is_small(text: &str) -> bool {
    marks(text) <= LARGE
}

/// `None` if the text is too large or too deeply nested to be rendered.
pub(super) fn permit(text: &str, options: Options) -> Option<Permit> {
    if marks(text) > LARGEST {
        return None;
    }
    // A few rows under a wide heading stand for many cells, so events are counted too.
    let is_large = !is_small(text) || Parser::new_ext(text, options).nth(LARGE).is_some();
    let turn = is_large.then(|| LARGE_TURN.lock().unwrap_or_else(PoisonError::into_inner));
    let (mut depth, mut tags): (usize, usize) = (0, 0);
    for (count, event) in Parser::new_ext(text, options).enumerate() {
        match event {
            Event::Start(_) => depth += 1,
            Event::End(_) => depth -= 1,
            Event::Html(raw) | Event::InlineHtml(raw) => tags += raw.matches('<').count(),
            _ => {}
        }
        if depth > DEEPEST || tags > MOST_TAGS || count > LARGEST {
            return None;
        }
    }
    Some(Permit { _turn: turn })
}
