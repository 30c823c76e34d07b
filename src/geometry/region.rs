//! Unions, differences and intersections of simple shapes.

use std::sync::Arc;

use super::{Boundary, Foot, Point};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Operation {
    Union,
    Subtract,
    Intersect,
}

/// A simple shape, or one of its periodic images.
#[derive(Clone)]
pub(super) struct Leaf {
    pub boundary: Arc<dyn Boundary>,
    pub shift: Point,
}

impl Leaf {
    pub fn foot(&self, from: Point) -> Foot {
        let foot = self.boundary.foot(from - self.shift);
        Foot { point: foot.point + self.shift, ..foot }
    }
}

#[derive(Clone)]
pub(super) enum Region {
    Uniform {
        inside: bool,
    },
    Leaf(Leaf),
    /// Applied in order, to an empty plane.
    Sequence(Vec<(Operation, Region)>),
}

impl Region {
    /// The foot on the leaf that decides the sign at a point. Its distance has the right sign and is
    /// never too large, but its point may lie where another leaf hides the boundary.
    pub fn foot(&self, from: Point) -> Foot {
        match self {
            Self::Uniform { inside } => Foot::far(from, *inside),
            Self::Leaf(leaf) => leaf.foot(from),
            Self::Sequence(steps) => steps.iter().fold(Foot::far(from, false), |so_far, (operation, region)| {
                let mut foot = region.foot(from);
                if *operation == Operation::Subtract {
                    foot.distance = -foot.distance;
                }
                if (foot.distance > so_far.distance) == (*operation == Operation::Union) { foot } else { so_far }
            }),
        }
    }

    pub fn contains(&self, point: Point) -> bool {
        self.foot(point).distance > 0.0
    }

    /// The same region within a circle, without the leaves whose boundary stays outside it.
    pub fn within(&self, center: Point, radius: f64) -> Self {
        match self {
            Self::Uniform { .. } => self.clone(),
            Self::Leaf(leaf) => match leaf.boundary.side_of(center - leaf.shift, radius) {
                Some(inside) => Self::Uniform { inside },
                None => self.clone(),
            },
            Self::Sequence(steps) => {
                let mut kept = Vec::new();
                for (operation, region) in steps {
                    match (operation, region.within(center, radius)) {
                        (Operation::Union, full @ Self::Uniform { inside: true }) => {
                            kept = vec![(Operation::Union, full)]
                        }
                        (Operation::Subtract, Self::Uniform { inside: true })
                        | (Operation::Intersect, Self::Uniform { inside: false }) => kept.clear(),
                        (_, Self::Uniform { .. }) => {}
                        (Operation::Union, _) if matches!(kept[..], [(_, Self::Uniform { .. })]) => {}
                        (Operation::Subtract | Operation::Intersect, _) if kept.is_empty() => {}
                        (&operation, region) => kept.push((operation, region)),
                    }
                }
                match kept.len() {
                    0 => Self::Uniform { inside: false },
                    1 => kept.swap_remove(0).1,
                    _ => Self::Sequence(kept),
                }
            }
        }
    }

    pub fn leaves(&self) -> Vec<&Leaf> {
        match self {
            Self::Uniform { .. } => Vec::new(),
            Self::Leaf(leaf) => vec![leaf],
            Self::Sequence(steps) => steps.iter().flat_map(|(_, region)| region.leaves()).collect(),
        }
    }
}
