//! HCL: its native and JSON syntaxes, and as much evaluation as needs no plan.

mod budget;
mod children;
mod evaluate;
mod functions;
mod json;
mod native;
mod scope;
mod size;
mod syntax;
mod template;
#[cfg(test)]
mod tests;
mod text;
mod value;

pub use budget::Budget;
pub use evaluate::evaluate;
pub use functions::clean_path;
pub use scope::{Inner, Memo, Scope};
pub use syntax::{Attribute, Block, Expression, Part, Step};
pub use value::{GAP, Outcome, Stop, Value};
