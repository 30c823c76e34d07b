//! Rewriting formulas as products of parts in fewer variables, which are cheaper on a grid.

use super::graph::{Graph, Id, Node, SPACE, Variable};
use super::operator::Operator::{self, *};

/// A sum of a part without y and a part without x.
#[derive(Clone, Copy)]
struct Sum {
    parts: [Id; 2],
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Squares,
    /// A multiple of a sum of squares, so that its parts have one sign.
    Multiple,
    Any,
}

impl Graph {
    /// Writes both formulas as g(t) times a function of x and y, if their products show that they are.
    pub fn separate_time(&mut self, roots: [Id; 2]) -> Option<(Id, [Id; 2])> {
        let one = self.number(1.0);
        let mut factors: Vec<Option<(Id, Id)>> = Vec::new();
        for id in 0..=roots[0].max(roots[1]) {
            let parts = match self.nodes[id] {
                Node::Apply(operator, a, b) => factors[a].zip(factors[b]).map(|(a, b)| (operator, a, b)),
                _ => None,
            };
            factors.push(match parts {
                _ if !self.depends_on(id, Variable::T) => Some((one, id)),
                Some((operator @ (Mul | Div), a, b)) => {
                    Some((self.binary(operator, a.0, b.0), self.binary(operator, a.1, b.1)))
                }
                Some((operator @ (Add | Sub | Neg), a, b)) if a.0 == b.0 => {
                    Some((a.0, self.binary(operator, a.1, b.1)))
                }
                Some((Sub, _, b)) if matches!(self.nodes[id], Node::Apply(_, a, _) if self.value(a) == Some(0.0)) => {
                    Some((b.0, self.negate(b.1)))
                }
                _ if self.depends[id] & SPACE == 0 => Some((id, one)),
                _ => None,
            });
        }
        let (u, v) = (factors[roots[0]]?, factors[roots[1]]?);
        let is_zero = |part: (Id, Id)| self.value(part.1) == Some(0.0);
        let time = if is_zero(u) { v.0 } else { u.0 };
        (is_zero(v) || v.0 == time).then_some((time, [u.1, v.1]))
    }

    /// The same formulas, with their plane waves and Gaussians as products of functions of x and of y.
    pub fn separate_axes(&mut self, roots: [Id; 2]) -> [Id; 2] {
        let (mut rewritten, mut sums): (Vec<Id>, Vec<Option<Sum>>) = Default::default();
        for id in 0..=roots[0].max(roots[1]) {
            sums.push(self.as_sum(id, &sums));
            rewritten.push(match self.nodes[id] {
                Node::Apply(operator, a, b) if self.depends[id] & SPACE == SPACE => sums[a]
                    .and_then(|sum| self.of_sum(operator, sum))
                    .unwrap_or_else(|| self.binary(operator, rewritten[a], rewritten[b])),
                _ => id,
            });
        }
        roots.map(|root| rewritten[root])
    }

    fn as_sum(&mut self, id: Id, earlier: &[Option<Sum>]) -> Option<Sum> {
        let (zero, is_uniform) = (self.number(0.0), |graph: &Self, id: Id| graph.depends[id] & SPACE == 0);
        let (operator, a, b) = match self.nodes[id] {
            Node::Apply(operator, a, b) if self.depends[id] & SPACE == SPACE => (operator, a, b),
            node => {
                let kind = if matches!(node, Node::Apply(Mul, a, b) if a == b) { Kind::Squares } else { Kind::Any };
                return Some(Sum {
                    parts: if self.depends_on(id, Variable::Y) { [zero, id] } else { [id, zero] },
                    kind,
                });
            }
        };
        let (a, b) = if operator == Mul && is_uniform(self, a) { (b, a) } else { (a, b) };
        let (first, second) = (earlier[a]?, earlier[b]?);
        let multiple = if first.kind == Kind::Any { Kind::Any } else { Kind::Multiple };
        let (others, kind) = match operator {
            Add if [first.kind, second.kind] == [Kind::Squares; 2] => (second.parts, Kind::Squares),
            Add | Sub => (second.parts, Kind::Any),
            Neg => (first.parts, multiple),
            Mul | Div if is_uniform(self, b) => ([b; 2], multiple),
            _ => return None,
        };
        Some(Sum { parts: [0, 1].map(|k| self.binary(operator, first.parts[k], others[k])), kind })
    }

    fn of_sum(&mut self, operator: Operator, Sum { parts: [a, b], kind }: Sum) -> Option<Id> {
        let rule = match operator {
            Sin => "sin(a)*cos(b) + cos(a)*sin(b)",
            Cos => "cos(a)*cos(b) - sin(a)*sin(b)",
            // With unlike signs, one factor might overflow alone.
            Exp if kind != Kind::Any => "exp(a)*exp(b)",
            _ => return None,
        };
        self.parse_with(rule, &[("a", a), ("b", b)]).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expression::Program;

    /// The formula's values before and after, and whether it changed.
    fn separated(text: &str) -> ([f64; 2], bool) {
        let mut graph = Graph::default();
        let root = graph.parse(text, &[Variable::X, Variable::Y, Variable::T]).unwrap();
        let [rewritten, _] = graph.separate_axes([root; 2]);
        (Program::new(&graph, &[root, rewritten]).all_at([0.9, 0.91], 0.7), rewritten != root)
    }

    #[test]
    fn waves_and_gaussians_are_separated_and_keep_their_values() {
        for text in ["sin(2*pi*(x - y/3) - t)", "x*cos((t - x + y^2)/(1 + t))", "exp(-((x - t)^2 + y^2)/0.3)*y"] {
            let ([before, after], has_changed) = separated(text);
            assert!(has_changed && (before - after).abs() < 1e-14, "{text}: {before}, {after}");
        }
    }

    #[test]
    fn other_formulas_are_left_alone() {
        for text in ["sin(x*y - t)", "exp(1000*(x - y))", "exp(1000*(x^2 - y^2))", "cos(t/(x + y))", "tan(x + y)"] {
            assert!(!separated(text).1, "{text}");
        }
    }
}
