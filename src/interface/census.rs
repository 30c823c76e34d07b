//! Counting the regions where ψ > 0, from the loops that bound them.
//!
//! Each rank joins its part of the contour into chains, of which only the ends, the shift between them and an area are
//! kept. They are joined further up the tree of the ranks, and at its root along the walls. With the phase on its left,
//! a loop with a positive area is the rim of a body, and two loops that wrap a period bound one between them.

use rustc_hash::FxHashMap;

use super::Interface;
use crate::grid::{Block, Grid, Side, Tile, set_bits};
use crate::scheme::survey::Masks;

/// A point in half cells from the lower corner.
type Spot = [i64; 2];

/// A path along the faces between inside and outside cells.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Chain {
    from: Spot,
    /// To its end, which may lie in another period.
    shift: Spot,
    /// ∫ (x − x₀) dy. It may overflow on the way, but not for a whole loop.
    area: i64,
}

/// As long as a [`Chain`], so that it can travel behind some.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Loops {
    rims: i64,
    wrapping: i64,
    /// Of those that do not wrap.
    area: i64,
    padding: [i64; 2],
}

fn wrapped(grid: &Grid, spot: Spot) -> Spot {
    [0, 1].map(|axis| if grid.periodic[axis] { spot[axis].rem_euclid(2 * grid.cells[axis] as i64) } else { spot[axis] })
}

impl Chain {
    /// Along one axis.
    fn straight(grid: &Grid, from: Spot, to: Spot) -> Self {
        Self { from: wrapped(grid, from), shift: [to[0] - from[0], to[1] - from[1]], area: 0 }
    }

    fn then(self, next: Self) -> Self {
        let area = self.area.wrapping_add(next.area).wrapping_add(self.shift[0].wrapping_mul(next.shift[1]));
        Self { shift: [0, 1].map(|axis| self.shift[axis] + next.shift[axis]), area, ..self }
    }

    fn end(&self, grid: &Grid) -> Spot {
        wrapped(grid, [0, 1].map(|axis| self.from[axis] + self.shift[axis]))
    }
}

/// Adds the contour's turn at each corner of a block's cells, and its last half cell up to any wall.
fn trace(grid: &Grid, block: &Block, masks: &Masks, tile: &Tile, chains: &mut Vec<Chain>) {
    const CORNERS: [[isize; 2]; 4] = [[0, 0], [1, 0], [1, 1], [0, 1]];
    /// From a vertex to the middle of the face between each of its cells and the next.
    const FACES: [Spot; 4] = [[0, -1], [1, 0], [0, 1], [-1, 0]];
    let vertex_of = |cell| block.global(cell).map(|index| 2 * index as i64 + 2);
    let is_off_walls = |spot: Spot| (0..2).all(|axis| grid.periodic[axis] || spot[axis] < 2 * grid.cells[axis] as i64);
    for cell in masks.cut.cells().filter(|&cell| is_off_walls(vertex_of(cell))) {
        let (vertex, inside) = (vertex_of(cell), CORNERS.map(|[right, up]| tile.near(cell, right, up) > 0.0));
        let face = |k: usize| [0, 1].map(|axis| vertex[axis] + FACES[k % 4][axis]);
        for entry in (0..4).filter(|&k| inside[k] && !inside[(k + 1) % 4]) {
            // It keeps to the cell on its left, as cells that only share a corner are not joined.
            let exit = (entry + 1..entry + 4).rfind(|k| !inside[k % 4]).unwrap_or(entry);
            chains.push(Chain::straight(grid, face(entry), vertex).then(Chain::straight(grid, vertex, face(exit))));
        }
    }
    for side in Side::ALL.into_iter().filter(|&side| !grid.periodic[side.axis] && block.is_at(grid, side)) {
        for along in set_bits(block.on_side(&masks.crossings[1 - side.axis], side)) {
            let cell = block.cell_from(side, along as isize, 0).map(|index| index as usize);
            let [mut face, mut wall] = [vertex_of(cell); 2];
            face[side.axis] -= 1;
            wall[side.axis] -= if side.is_upper { 0 } else { 2 };
            let leaves_wall = masks.inside.contains(cell) == (heading(side) > 0);
            chains.push(if leaves_wall {
                Chain::straight(grid, wall, face)
            } else {
                Chain::straight(grid, face, wall)
            });
        }
    }
}

/// The direction along a wall that has the domain on its left.
fn heading(side: Side) -> i64 {
    if side.is_upper == (side.axis == 0) { 1 } else { -1 }
}

/// Joins the chains that meet, and moves those that close to `loops`.
fn join(grid: &Grid, chains: &mut Vec<Chain>, loops: &mut Loops) {
    let mut by_start = FxHashMap::with_capacity_and_hasher(chains.len(), Default::default());
    by_start.extend(chains.iter().map(|chain| (chain.from, *chain)));
    for start in chains.drain(..).map(|chain| chain.from) {
        let Some(mut chain) = by_start.remove(&start) else { continue };
        while let Some(next) = by_start.remove(&chain.end(grid)) {
            chain = chain.then(next);
        }
        if chain.end(grid) != start {
            by_start.insert(start, chain);
        } else if chain.shift == [0; 2] {
            (loops.rims, loops.area) = (loops.rims + i64::from(chain.area > 0), loops.area + chain.area);
        } else {
            loops.wrapping += 1;
        }
    }
    chains.extend(by_start.into_values());
}

/// The stretches of wall that the phase covers, from where a chain ends to where the next starts.
fn along_walls(grid: &Grid, chains: &[Chain]) -> Vec<Chain> {
    let size = grid.cells.map(|count| 2 * count as i64);
    // The points of a wall in order, each with whether the phase covers what follows; a corner leaves that as it is.
    let stops = |side: Side| {
        let (along, across) = (1 - side.axis, if side.is_upper { size[side.axis] } else { 0 });
        let ends = chains.iter().flat_map(|chain| [(chain.from, Some(false)), (chain.end(grid), Some(true))]);
        let mut stops: Vec<_> = ends.filter(|(spot, _)| spot[side.axis] == across).collect();
        let mut corner = [across; 2];
        corner[along] = if heading(side) > 0 { 0 } else { size[along] };
        stops.extend((!grid.periodic[along]).then_some((corner, None)));
        stops.sort_unstable_by_key(|(spot, _)| heading(side) * spot[along]);
        stops.into_iter().map(move |(spot, covers)| (side, spot, covers))
    };
    let [left, right, bottom, top] = Side::ALL;
    let walls = [bottom, right, top, left].into_iter().filter(|side| !grid.periodic[side.axis]);
    let circuits: Vec<Vec<_>> = match grid.periodic {
        [false, false] => vec![walls.flat_map(stops).collect()],
        _ => walls.map(|side| stops(side).collect()).collect(),
    };
    let mut stretches = Vec::new();
    for circuit in circuits {
        let mut is_covered = circuit.iter().rev().find_map(|stop| stop.2).unwrap_or(false);
        for (&(side, from, covers), &(_, mut to, _)) in circuit.iter().zip(circuit.iter().cycle().skip(1)) {
            let along = 1 - side.axis;
            if heading(side) * (to[along] - from[along]) < 0 {
                to[along] += heading(side) * size[along];
            }
            is_covered = covers.unwrap_or(is_covered);
            stretches.extend(is_covered.then(|| Chain::straight(grid, from, to)));
        }
    }
    stretches
}

/// Takes the loops from behind some chains.
fn split(message: &[Chain]) -> (&[Chain], Loops) {
    message.split_last().map_or((&[], Loops::default()), |(&loops, chains)| (chains, bytemuck::cast(loops)))
}

impl Interface {
    /// Collective.
    pub(super) fn count_bodies(&self, inside_cells: i64) -> u64 {
        let (grid, mut tile, mut chains) = (&self.grid, Tile::ZERO, Vec::new());
        let blocks = self.band.subdomain.blocks.iter().zip(&self.band.masks);
        for (block, masks) in blocks.filter(|(_, masks)| !masks.cut.is_empty()) {
            tile.gather(&self.band.psi, block, 1);
            trace(grid, block, masks, &tile, &mut chains);
        }
        let joined = |mut chains, mut loops| {
            join(grid, &mut chains, &mut loops);
            chains.push(bytemuck::cast(loops));
            chains
        };
        let merge = |mine: &mut Vec<Chain>, theirs: &[Chain]| {
            let ((chains, a), (more, b)) = (split(mine), split(theirs));
            let loops = Loops { rims: a.rims + b.rims, wrapping: a.wrapping + b.wrapping, area: a.area + b.area, ..a };
            *mine = joined([chains, more].concat(), loops);
        };
        let finish = |all: Vec<Chain>| {
            let (open, mut loops) = split(&all);
            join(grid, &mut [open, &along_walls(grid, open)].concat(), &mut loops);
            let is_whole_wall = |axis: usize| open.iter().all(|chain| chain.from[axis] < 2 * grid.cells[axis] as i64);
            let upper_wall_wraps =
                self.state.corner_inside && (0..2).any(|axis| !grid.periodic[axis] && is_whole_wall(axis));
            let without_rim = match loops.wrapping {
                0 => i64::from(4 * inside_cells > loops.area),
                // They come in pairs, so an odd count tells that the lower wall is one too.
                wrapping => (wrapping + i64::from(upper_wall_wraps) + 1) / 2,
            };
            vec![(loops.rims + without_rim) as u64]
        };
        self.team.fold(joined(chains, Loops::default()), merge, finish)[0]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::grid::{Cells, Window};
    use crate::interface::tally::Tally;
    use crate::interface::{BlockData, Boundaries, State};
    use crate::parallel::Team;
    use crate::scheme::Scheme;

    fn by_flood_fill(grid: &Grid, is_inside: impl Fn([usize; 2]) -> bool) -> u64 {
        let mut unseen: Vec<_> = Window::whole(grid).cells().filter(|&cell| is_inside(cell)).collect();
        let gap = |a: [usize; 2], b: [usize; 2], axis: usize| match a[axis].abs_diff(b[axis]) {
            gap if grid.periodic[axis] => gap.min(grid.cells[axis] - gap),
            gap => gap,
        };
        let mut count = 0;
        while let Some(seed) = unseen.pop() {
            let mut front = vec![seed];
            while let Some(cell) = front.pop() {
                front.extend(unseen.extract_if(.., |other| gap(cell, *other, 0) + gap(cell, *other, 1) == 1));
            }
            count += 1;
        }
        count
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn any_pattern_has_the_bodies_that_a_flood_fill_finds(
            cells in [1usize..21, 1usize..21],
            periodic: [bool; 2],
            grain in [1usize..6, 1usize..6],
            noise: [[u8; 20]; 20],
            level: u8,
        ) {
            let grid = Grid::new(cells, [0.0; 2], cells.map(|count| count as f64)).unwrap().periodic(periodic);
            let is_inside = |[i, j]: [usize; 2]| noise[j / grain[1] % 20][i / grain[0] % 20] < level;
            let data = |place| {
                let block = Block::new(&grid, place);
                BlockData::new(place, Cells::from_fn(|cell| if is_inside(block.global(cell)) { 0.5 } else { -0.5 }))
            };
            let arrivals: Vec<_> = Window::whole(&grid).places(&grid).map(data).collect();
            let (scheme, boundaries, state) = (Scheme::paper().for_grid(&grid), Boundaries::default(), State::default());
            let mut interface = Interface::from_blocks(Team::alone(), grid, scheme, boundaries, state, &arrivals).unwrap();
            interface.measure(Tally::default()).unwrap();
            prop_assert_eq!(interface.diagnostics().bodies, by_flood_fill(&grid, is_inside));
        }
    }
}
