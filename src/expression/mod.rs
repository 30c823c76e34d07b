//! Formulas in x, y and t, as users type them in a case.

mod compiled;
mod condition;
mod formula;
mod graph;
mod interval;
mod operator;
mod parse;
mod program;
mod rectangle;
mod separation;

pub use compiled::Expression;
pub use formula::Formula;
pub use graph::{Graph, Id, Variable};
pub use interval::Interval;
pub use parse::{MAX_LENGTH, is_reserved};
pub use program::Program;

/// The value of a formula without variables.
pub fn constant(text: &str) -> Result<f64, String> {
    let mut graph = Graph::default();
    let root = graph.parse(text, &[])?;
    Ok(Program::new(&graph, &[root]).at([0.0; 2], 0.0))
}
