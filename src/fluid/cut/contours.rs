//! The contours, each of which parts one body from another.

use rustc_hash::FxHashMap;

use super::mesh::CutMesh;
use crate::parallel::Group;

/// Those that this rank has met so far.
#[derive(Clone, Default)]
pub struct Contours {
    pub groups: Vec<Group>,
    /// The inside and the outside body of each. They are the same where a film has lost its contour.
    pub bodies: Vec<[usize; 2]>,
    numbers: FxHashMap<[usize; 2], usize>,
}

impl Contours {
    /// The number of the one that is nearest to an open cell beside it.
    #[inline]
    pub fn add(&mut self, cut: &CutMesh, cell: usize) -> usize {
        let pair = [0, 1].map(|fluid| cut.body_near(cell, fluid));
        *self.numbers.entry(pair).or_insert_with(|| {
            let [inside, outside] = pair.map(|body| cut.bodies.all[body].group);
            let ranks = [inside.ranks[0].max(outside.ranks[0]), inside.ranks[1].min(outside.ranks[1])];
            self.groups.push(Group { key: inside.key << 32 | outside.key, ranks });
            self.bodies.push(pair);
            self.groups.len() - 1
        })
    }

    /// The same, if it has been added.
    pub fn at(&self, cut: &CutMesh, cell: usize) -> Option<usize> {
        self.numbers.get(&[0, 1].map(|fluid| cut.body_near(cell, fluid))).copied()
    }
}
