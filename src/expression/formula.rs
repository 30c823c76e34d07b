//! A formula in any named numbers.

use std::cell::RefCell;

use super::graph::{Graph, Id, Node};

#[derive(Clone)]
pub struct Formula {
    /// Those that the last one needs, in order.
    nodes: Vec<(Id, Node)>,
    /// Each node's values, by its id.
    rows: RefCell<Vec<Vec<f64>>>,
    values: RefCell<Vec<f64>>,
}

impl Formula {
    /// Each of the `names` comes with the number by which its value will be asked for.
    pub fn new<'a>(text: &str, names: impl Iterator<Item = (&'a str, usize)>) -> Result<Self, String> {
        let mut graph = Graph::default();
        let inputs = names.map(|(name, number)| (name, graph.input(number))).collect();
        let root = graph.parse_in(text, inputs)?;
        let mut is_needed = Vec::from_iter((0..=root).map(|id| id == root));
        for id in (0..=root).rev() {
            if let (true, Node::Apply(_, a, b)) = (is_needed[id], graph.nodes[id]) {
                (is_needed[a], is_needed[b]) = (true, true);
            }
        }
        let nodes = (0..=root).filter(|&id| is_needed[id]).map(|id| (id, graph.nodes[id])).collect();
        Ok(Self { nodes, rows: vec![Vec::new(); root + 1].into(), values: vec![0.0; root + 1].into() })
    }

    /// Whether it reads the name that has this number.
    pub fn uses(&self, number: usize) -> bool {
        self.nodes.iter().any(|it| it.1 == Node::Input(number))
    }

    /// `input` gives the value of a name by its number.
    pub fn at(&self, mut input: impl FnMut(usize) -> f64) -> f64 {
        let values = &mut *self.values.borrow_mut();
        for &(id, node) in &self.nodes {
            values[id] = match node {
                Node::Number(bits) => f64::from_bits(bits),
                Node::Input(number) => input(number),
                Node::Apply(operator, a, b) => operator.apply(values[a], values[b]),
                Node::Variable(_) => f64::NAN,
            };
        }
        values[values.len() - 1]
    }

    /// The same at many points, for which `input` writes the values of a name.
    pub fn over(&self, mut input: impl FnMut(usize, &mut [f64]), result: &mut [f64]) {
        let rows = &mut *self.rows.borrow_mut();
        for &(id, node) in &self.nodes {
            let (earlier, later) = rows.split_at_mut(id);
            later[0].resize(result.len(), 0.0);
            match node {
                Node::Number(bits) => later[0].fill(f64::from_bits(bits)),
                Node::Input(number) => input(number, &mut later[0]),
                Node::Apply(operator, a, b) => operator.apply_to_rows(&earlier[a], &earlier[b], &mut later[0]),
                Node::Variable(_) => later[0].fill(f64::NAN),
            }
        }
        result.copy_from_slice(&rows[rows.len() - 1]);
    }
}
