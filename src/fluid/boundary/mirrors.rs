//! The ghosts of the velocity beyond the sides.

use super::Sides;
use super::part::Part;
use crate::boundary::Kind;
use crate::fluid::mesh::{GHOSTS, Mirror, Node, Patch};
use crate::grid::Side;

/// Where the fluid sticks, the velocity along a side is odd and that across it even; elsewhere the reverse. An outflow's faces
/// are unknowns of the coupled system, and that `is_coupled` has them even.
fn factor(part: &Part, is_across: bool, is_coupled: bool) -> f64 {
    match (part.kind, is_across) {
        (Kind::Outflow, _) if is_coupled => f64::from(is_across) * 2.0 - 1.0,
        (Kind::Slip | Kind::Outflow, true) => -1.0,
        (_, true) => 1.0,
        (_, false) => part.slip,
    }
}

/// The factors node by node on this rank's sides that have parts: by whether they are coupled, by component and by side.
#[derive(Clone, Default)]
pub struct Factors([[[Vec<f64>; 4]; 2]; 2]);

impl Factors {
    pub fn new(patch: &Patch, sides: &Sides) -> Self {
        let of_side = |side: Side, is_across: bool, is_coupled: bool| {
            let at = |cell: isize| factor(sides.part_at(side, cell), is_across, is_coupled);
            let nodes = patch.span(1 - side.axis, [GHOSTS; 2]).filter(|_| sides.parts[side.number()].len() > 1);
            nodes.map(|node| if is_across { at(node) } else { at(node).min(at(node - 1)) }).collect()
        };
        Self(
            [false, true]
                .map(|is_coupled| [0, 1].map(|axis| Side::ALL.map(|it| of_side(it, it.axis == axis, is_coupled)))),
        )
    }
}

impl Sides {
    /// The mirrors for the two components of a change of the velocity, which leaves that of the sides as it is.
    pub fn mirrors_of_change(&self, is_coupled: bool) -> [Mirror<'_>; 2] {
        [0, 1].map(|axis| Mirror {
            factors: Side::ALL.map(|side| factor(&self.parts[side.number()][0], side.axis == axis, is_coupled)),
            varying: self.factors.0[usize::from(is_coupled)][axis].each_ref().map(|it| &it[..]),
            ..Mirror::even(Node::Face(axis))
        })
    }

    /// The mirrors for the two components of the velocity.
    pub fn mirrors(&self) -> [Mirror<'_>; 2] {
        self.mirrors_of_change(false).map(|mirror| Mirror { values: self.along.each_ref().map(|it| &it[..]), ..mirror })
    }
}
