//! The ghosts of the velocity beyond the sides.

use super::part::Part;
use super::{Factors, Sides};
use crate::boundary::Kind;
use crate::fluid::mesh::{GHOSTS, Mirror, Node, Patch};
use crate::grid::Side;

/// Where the fluid sticks, the velocity along a side is odd and that across it even; elsewhere the reverse. An outflow that
/// `is_implicit` counts as a side that sticks.
fn factor(part: &Part, is_across: bool, is_implicit: bool) -> f64 {
    match (part.kind, is_across) {
        (Kind::Outflow, _) if is_implicit => f64::from(is_across) * 2.0 - 1.0,
        (Kind::Slip | Kind::Outflow, true) => -1.0,
        (_, true) => 1.0,
        (_, false) => part.slip,
    }
}

impl Factors {
    /// A face `is_narrowed` if a wall cuts it, or one of those behind it. Beyond an outflow lies that wall's mirror image, and only the
    /// image of the flux fits through it.
    pub fn new(patch: &Patch, sides: &Sides, is_narrowed: impl Fn(Side, usize) -> bool) -> Self {
        let of_side = |side: Side, is_across: bool| {
            let nodes = patch
                .span(1 - side.axis, [GHOSTS; 2])
                .zip(patch.faces_on(side, GHOSTS))
                .filter(|_| patch.touches(side));
            let all = Vec::from_iter(nodes.map(|(node, face)| match is_across {
                true => factor(sides.part_at(side, node), true, is_narrowed(side, face)),
                false => sides.slip_at(side, node, false),
            }));
            let usual = factor(&sides.parts[side.number()][0], is_across, false);
            if all.iter().all(|&it| it == usual) { Vec::new() } else { all }
        };
        Self([0, 1].map(|axis| Side::ALL.map(|it| of_side(it, it.axis == axis))))
    }
}

impl Sides {
    /// The factor from the velocity along a side to its ghost, at the corner before a cell.
    pub fn slip_at(&self, side: Side, corner: isize, is_implicit: bool) -> f64 {
        let [before, after] = [corner - 1, corner].map(|cell| factor(self.part_at(side, cell), false, is_implicit));
        before.min(after)
    }

    /// The mirrors for the two components of a change of the velocity, which leaves that of the sides as it is.
    pub fn mirrors_of_change(&self) -> [Mirror<'_>; 2] {
        [0, 1].map(|axis| Mirror {
            factors: Side::ALL.map(|side| factor(&self.parts[side.number()][0], side.axis == axis, false)),
            varying: self.factors.0[axis].each_ref().map(|it| &it[..]),
            ..Mirror::even(Node::Face(axis))
        })
    }

    /// The mirrors for the two components of the velocity.
    pub fn mirrors(&self) -> [Mirror<'_>; 2] {
        self.mirrors_of_change().map(|mirror| Mirror { values: self.along.each_ref().map(|it| &it[..]), ..mirror })
    }
}
