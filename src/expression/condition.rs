//! Conditions: formulas that hold where they are positive.

use super::graph::{Graph, Id, Node};
use super::operator::Operator::*;

impl Graph {
    /// A formula with the same sign in which comparisons have become differences. It has a slope, by which its contour is found.
    pub fn level_of(&mut self, root: Id) -> Id {
        let mut levels: Vec<Id> = Vec::new();
        for id in 0..=root {
            let Node::Apply(operator, a, b) = self.nodes[id] else {
                levels.push(id);
                continue;
            };
            levels.push(match (operator, self.value(a), self.value(b)) {
                (Less, Some(0.0), _) => levels[b],
                (AtMost, _, Some(0.0)) => self.negate(levels[a]),
                (Less | AtMost, ..) => self.binary(Sub, b, a),
                (Min | Max, ..) => self.binary(operator, levels[a], levels[b]),
                (Mul, ..) if self.is_comparison(a) && self.is_comparison(b) => self.binary(Min, levels[a], levels[b]),
                _ => id,
            });
        }
        levels[root]
    }

    fn is_comparison(&self, id: Id) -> bool {
        matches!(self.nodes[id], Node::Apply(Less | AtMost, ..))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expression::{Program, Variable, constant};

    #[test]
    fn comparisons_bind_as_in_python() {
        for (text, value) in [
            ("1 + 1 > 1.5", 1.0),
            ("1 < 2 < 2", 0.0),
            ("1 < 2 <= 2", 1.0),
            ("2 == 2 and 3 != 3 or 4 >= 4", 1.0),
            ("1 or 0 and 0", 1.0),
            ("not 1 > 2 and not not 3", 1.0),
            ("5 * (2 > 1) + (0 > 1)", 5.0),
            ("max(1 > 2, 0.5)", 0.5),
        ] {
            assert_eq!(constant(text), Ok(value), "{text}");
        }
        assert!(constant("1 = 1").is_err() && constant("1 andy").is_err() && constant(&"not ".repeat(2000)).is_err());
    }

    #[test]
    fn a_missing_number_fails_only_its_own_comparison() {
        let names = ["height".to_owned(), "order".to_owned()];
        let holds = |text: &str| {
            crate::expression::Formula::new(text, names.iter().map(String::as_str).zip(0..))
                .unwrap()
                .at(|k| [f64::NAN, 2.0][k])
                > 0.0
        };
        assert!(holds("height > 1 or order > 1") && !holds("height < 1 and order > 1") && holds("height or order"));
    }

    #[test]
    fn a_condition_has_a_level_with_a_slope() {
        let mut graph = Graph::default();
        let root = graph.parse("x < 3 and not (y > 2 or x < 0)", &[Variable::X, Variable::Y]).unwrap();
        let level = graph.level_of(root);
        let at = |point| Program::new(&graph, &[level]).at(point, 0.0);
        assert_eq!([at([2.5, 0.0]), at([1.0, 2.25]), at([-1.0, 0.0])], [0.5, -0.25, -1.0]);
    }
}
