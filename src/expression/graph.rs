//! Formulas as a graph in which equal parts are one node, and the algebra on it.
//!
//! A node comes after its arguments, so every pass is a loop and no formula can overflow the stack.

use rustc_hash::FxHashMap;

use super::operator::Operator::{self, *};

pub type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    X = 1,
    Y = 2,
    T = 4,
}

/// The bits of [`Variable::X`] and [`Variable::Y`].
pub(super) const SPACE: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of an f64.
    Number(u64),
    Variable(Variable),
    /// A number that a [formula](super::Formula) is given.
    Input(usize),
    /// A function of one argument has it twice.
    Apply(Operator, Id, Id),
}

#[derive(Clone, Default)]
pub struct Graph {
    pub(super) nodes: Vec<Node>,
    /// For each node, the bits of the variables that it depends on.
    pub(super) depends: Vec<u8>,
    known: FxHashMap<Node, Id>,
}

impl Graph {
    fn add(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            self.depends.push(match node {
                Node::Number(_) => 0,
                Node::Variable(variable) => variable as u8,
                Node::Input(_) => Variable::T as u8,
                Node::Apply(_, a, b) => self.depends[a] | self.depends[b],
            });
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.add(Node::Number(value.to_bits()))
    }

    pub(super) fn variable(&mut self, variable: Variable) -> Id {
        self.add(Node::Variable(variable))
    }

    pub(super) fn input(&mut self, number: usize) -> Id {
        self.add(Node::Input(number))
    }

    pub(super) fn value(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.nodes[id] { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn depends_on(&self, id: Id, variable: Variable) -> bool {
        self.depends[id] & variable as u8 != 0
    }

    pub fn negate(&mut self, a: Id) -> Id {
        self.unary(Neg, a)
    }

    pub fn over_x(&mut self, a: Id) -> Id {
        let x = self.add(Node::Variable(Variable::X));
        self.binary(Div, a, x)
    }

    pub(super) fn unary(&mut self, operator: Operator, a: Id) -> Id {
        self.binary(operator, a, a)
    }

    pub(super) fn binary(&mut self, operator: Operator, a: Id, b: Id) -> Id {
        match (operator, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.number(operator.apply(a, b)),
            (Add | Sub, _, Some(0.0)) | (Mul | Div | Pow, _, Some(1.0)) => a,
            (Add, Some(0.0), _) | (Mul, Some(1.0), _) => b,
            (Pow, _, Some(power)) if power.fract() == 0.0 && (2.0..=16.0).contains(&power) => {
                let half = self.number((power / 2.0).floor());
                let root = self.binary(Pow, a, half);
                let square = self.binary(Mul, root, root);
                if power % 2.0 == 0.0 { square } else { self.binary(Mul, square, a) }
            }
            (Add | Mul, ..) => self.add(Node::Apply(operator, a.min(b), a.max(b))),
            _ => self.add(Node::Apply(operator, a, b)),
        }
    }

    /// Joins the terms of a sum or the factors of a product, those in the same variables first,
    /// so that the parts in t, x or y alone are lifted out of the work per cell.
    pub(super) fn join(&mut self, mut parts: Vec<(Operator, Id)>, neutral: f64) -> Id {
        let forward = parts[0].0;
        parts.sort_by_key(|&(_, id)| self.depends[id].reverse_bits());
        let depends = self.depends.clone();
        let mut whole = self.number(neutral);
        for group in parts.chunk_by(|a, b| depends[a.1] == depends[b.1]) {
            let start = self.number(neutral);
            let joined = group.iter().fold(start, |so_far, &(operator, id)| self.binary(operator, so_far, id));
            whole = self.binary(forward, whole, joined);
        }
        whole
    }

    pub fn derivative(&mut self, root: Id, variable: Variable) -> Id {
        let mut slopes: Vec<Option<Id>> = Vec::new();
        for id in 0..=root {
            let slope = match self.nodes[id] {
                _ if !self.depends_on(id, variable) => None,
                Node::Apply(operator, a, b) => {
                    let partials = self.partials(operator, a, b, id);
                    let terms = [0, 1].map(|k| Some(self.binary(Mul, partials[k]?, slopes[[a, b][k]]?)));
                    terms.into_iter().flatten().reduce(|a, b| self.binary(Add, a, b))
                }
                _ => Some(self.number(1.0)),
            };
            slopes.push(slope);
        }
        slopes[root].unwrap_or_else(|| self.number(0.0))
    }

    /// The derivatives of `value`, which is `operator(a, b)`, by each argument; `None` is zero.
    fn partials(&mut self, operator: Operator, a: Id, b: Id, value: Id) -> [Option<Id>; 2] {
        let [by_a, by_b] = match operator {
            Add => ["1", "1"],
            Sub => ["1", "-1"],
            Mul => ["b", "a"],
            Div => ["1/b", "-f/b"],
            Pow => ["b*a^(b-1)", "f*ln(a)"],
            Min => ["step(b-a)", "step(a-b)"],
            Max => ["step(a-b)", "step(b-a)"],
            Atan2 => ["b/(a^2+b^2)", "-a/(a^2+b^2)"],
            Hypot => ["a/max(f,1e-150)", "b/max(f,1e-150)"],
            Neg => ["-1", ""],
            Sin => ["cos(a)", ""],
            Cos => ["-sin(a)", ""],
            Tan => ["1+f^2", ""],
            Asin => ["1/sqrt(1-a^2)", ""],
            Acos => ["-1/sqrt(1-a^2)", ""],
            Atan => ["1/(1+a^2)", ""],
            Sinh => ["cosh(a)", ""],
            Cosh => ["sinh(a)", ""],
            Tanh => ["1-f^2", ""],
            Exp => ["f", ""],
            Ln => ["1/a", ""],
            Log10 => ["1/(a*ln(10))", ""],
            // The floor makes the slope of a radius 0, not NaN, at its centre.
            Sqrt => ["0.5/max(f,1e-150)", ""],
            Abs => ["sign(a)", ""],
            Floor | Sign | Step | Less | AtMost => ["", ""],
        };
        [by_a, by_b].map(|rule| self.parse_with(rule, &[("a", a), ("b", b), ("f", value)]).ok())
    }

    /// Whether a formula has no poles, cuts or kinks in space, so that a few samples speak for all of it.
    pub fn is_analytic(&self, root: Id) -> bool {
        let mut analytic = Vec::new();
        for id in 0..=root {
            analytic.push(match self.nodes[id] {
                Node::Apply(operator, a, b) if self.depends[id] & SPACE != 0 => match operator {
                    Add | Sub | Mul | Neg | Sin | Cos | Exp | Sinh | Cosh | Tanh | Atan => analytic[a] && analytic[b],
                    Div => analytic[a] && self.depends[b] & SPACE == 0,
                    _ => false,
                },
                _ => true,
            });
        }
        analytic[root]
    }
}
