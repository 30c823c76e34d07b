//! The connected bodies of both fluids, with ids that last.
//!
//! A cell belongs to the fluid at its centre. Cells are joined by their open faces, and those of the outside fluid by their corners too.
//! A body takes the id of the largest one that it overlaps from the step before, and of several that do so the largest keeps it.

use std::hash::BuildHasher;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::walls::Walls;
use crate::fluid::mesh::{Dense, Mirror, Patch, sweep};
use crate::parallel::{BodySums, Contact, Exact, Group, Sets, Summand};
use crate::simd::Simd;

/// The rings of ghosts in which bodies are known.
const RINGS: usize = 3;

/// The number of a body's first cell in the grid, row by row, and its id.
pub type Name = [u64; 2];

#[derive(Clone, Copy)]
pub struct Body {
    /// Its key is the number of its first cell.
    pub group: Group,
    pub id: u64,
    pub is_inside: bool,
    pub cells: u64,
    /// The first of its cells whose centre is not covered. Without any, it is only ψ going on under a surface.
    pub center: Option<[usize; 2]>,
}

/// Cells of one fluid that follow each other in a row.
#[derive(Clone)]
pub struct Run {
    pub cells: Range<usize>,
    is_inside: bool,
    pub body: usize,
}

#[derive(Clone)]
pub struct Bodies {
    /// Those in this rank's cells and the ghosts around them.
    pub all: Vec<Body>,
    /// Each cell's number among those. It is negative where there is no fluid.
    pub numbers: Dense,
    /// This rank's, in order.
    pub runs: Vec<Run>,
    /// How many the inside fluid has on all ranks.
    pub count: u64,
    /// The sum of all their ids' hashes.
    checksum: Exact,
}

/// What the pieces of a body add up to.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Tally {
    first: u64,
    center: u64,
    cells: u64,
    is_inside: u64,
    ranks: [usize; 2],
    /// The best claim to an id: 2 if it overlaps that body and 1 if it only touches it, the body's cells, and the id.
    claim: [u64; 3],
}

/// The largest of the bodies that claim an id, by its cells and then its key.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Heir([u64; 2]);

impl Summand for Tally {
    fn add(&mut self, other: &Self) {
        (self.first, self.center, self.cells) =
            (self.first.min(other.first), self.center.min(other.center), self.cells + other.cells);
        self.ranks = [self.ranks[0].min(other.ranks[0]), self.ranks[1].max(other.ranks[1])];
        (self.is_inside, self.claim) = (self.is_inside | other.is_inside, self.claim.max(other.claim));
    }
}

impl Summand for Heir {
    fn add(&mut self, other: &Self) {
        self.0 = self.0.max(other.0);
    }
}

impl Tally {
    fn empty(rank: usize) -> Self {
        Self { first: u64::MAX, center: u64::MAX, ranks: [rank; 2], ..Self::zeroed() }
    }
}

fn hash(id: u64) -> Exact {
    Exact::from_steps(rustc_hash::FxBuildHasher.hash_one(id + 1).into())
}

/// Whether fluid passes from a cell to one of the eight around it, which holds the same fluid.
fn is_joined(walls: &Walls, (cell, up): (usize, usize), [i, j]: [isize; 2], is_inside: bool) -> bool {
    let corner = cell + usize::from(i > 0) + up * usize::from(j > 0);
    match [i, j] {
        [_, 0] => walls.aperture(0, corner) > 0.0,
        [0, _] => walls.aperture(1, corner) > 0.0,
        _ => {
            !is_inside
                && [(0, corner), (0, corner - up), (1, corner), (1, corner - 1)]
                    .iter()
                    .all(|it| walls.aperture(it.0, it.1) > 0.0)
        }
    }
}

/// This rank's runs. Those that are joined within it have the same `body`, which counts from 0.
fn find_runs(patch: &Patch, psi: &Dense, walls: &Walls) -> Vec<Run> {
    let (mut starts, up) = (Vec::new(), patch.frame.stride);
    sweep!(patch.cells(), [psi], [], |at| {
        let mut changes = at.bits(at.get(psi).above(0.0)) ^ at.bits(at.by(0, -1).get(psi).above(0.0));
        if let Some(it) = &walls.openings {
            changes = (changes | !at.simd.bits(at.get(&it.apertures[0]).above(0.0)))
                & at.bits(at.between(&it.open, 0).above(0.0));
        }
        starts.extend(at.indices(changes | u8::from(at.column == 0)));
    });
    let (first, columns) = (patch.index(patch.window.lower()), patch.window.size()[0]);
    let run = |(k, &start): (usize, &usize)| {
        let end = (start - (start - first) % up + columns).min(starts.get(k + 1).copied().unwrap_or(usize::MAX));
        Run { cells: start..end, is_inside: psi[start] > 0.0, body: 0 }
    };
    let mut runs = Vec::from_iter(starts.iter().enumerate().filter(|it| walls.open(*it.1) > 0.0).map(run));
    let (mut sets, mut below, mut count) = (Sets::default(), 0, 0);
    sets.reset(runs.len());
    for (k, Run { cells, is_inside, .. }) in runs.iter().enumerate() {
        below += runs[below..].iter().take_while(|it| it.cells.end + up < cells.start).count();
        for (n, other) in runs.iter().enumerate().skip(below).take_while(|it| it.1.cells.start + up <= cells.end) {
            let [from, to] = [cells.start.max(other.cells.start + up), cells.end.min(other.cells.end + up)];
            let joins = |cell: usize, step: isize| is_joined(walls, (cell, up), [step, -1], *is_inside);
            let at_corner = || from == to && if to == cells.start { joins(to, -1) } else { joins(to - 1, 1) };
            if other.is_inside == *is_inside && ((from..to).any(|cell| joins(cell, 0)) || at_corner()) {
                sets.join(k, n);
            }
        }
    }
    for k in 0..runs.len() {
        runs[k].body = if sets.root(k) == k { count } else { runs[sets.root(k)].body };
        count += usize::from(sets.root(k) == k);
    }
    runs
}

/// Joins the `pieces` of some `runs` to those beyond this rank's edges. Returns the piece of each open ghost. Collective among neighbours.
fn join_across_edges(
    patch: &Patch,
    (psi, walls): (&Dense, &Walls),
    runs: &[Run],
    (pieces, own): (&mut BodySums<Tally>, usize),
) -> Vec<(usize, usize)> {
    let (rank, up, [keys]) = (patch.team.rank, patch.frame.stride, &mut *patch.lend());
    let (inner, mut is_on_edge) = (
        [0, 1].map(|k| patch.span(k, [0; 2])).map(|it| it.start + RINGS as isize..it.end - RINGS as isize),
        vec![false; own],
    );
    for Run { cells, body, .. } in runs {
        let [i, j] = patch.cell_at(cells.start);
        let skipped =
            [inner[0].start, inner[0].end].map(|it| cells.start + ((it - i).max(0) as usize).min(cells.len()));
        let skipped = if inner[1].contains(&j) { skipped } else { [cells.end; 2] };
        for part in [cells.start..skipped[0], skipped[1]..cells.end].into_iter().filter(|it| !it.is_empty()) {
            keys[part].fill((rank << 32 | body) as f64);
            is_on_edge[*body] = true;
        }
    }
    patch.fill_ghosts([keys], (RINGS, [Mirror::NONE]));
    let spans = [0, 1].map(|k| patch.span(k, [RINGS; 2])).map(|it| [it.start, it.end - 1]);
    let around =
        patch.tiling.owners_within(spans, patch.grid.periodic).fold([rank; 2], |[a, b], it| [a.min(it), b.max(it)]);
    let on_edge = (0..own).filter(|&piece| is_on_edge[piece] && around != [rank; 2]);
    pieces.contacts.extend(on_edge.map(|piece| Contact::by_key((rank << 32 | piece) as u64, around, piece)));

    let (mut foreign, mut ghosts, mut last) = (FxHashMap::default(), Vec::new(), [usize::MAX; 2]);
    for (place, cell) in patch.ghosts(RINGS).map(|it| (it, patch.frame.index(it))).filter(|it| walls.open(it.1) > 0.0) {
        let (key, next, is_inside) = (keys[cell] as usize, own + foreign.len(), psi[cell] > 0.0);
        let piece = if key >> 32 == rank { key as u32 as usize } else { *foreign.entry(key).or_insert(next) };
        if piece == next {
            pieces.add_piece(Tally::empty(rank));
            pieces.contacts.push(Contact::by_key(key as u64, [key >> 32; 2], piece));
        }
        ghosts.push((cell, piece));
        let [across, along] = [0, 1]
            .map(|k| (patch.span(k, [0; 2]).start - place[k]).max(-1)..(patch.span(k, [0; 2]).end - place[k]).min(2));
        for steps @ [i, j] in along.flat_map(|j| across.clone().map(move |i| [i, j])) {
            let other = cell.wrapping_add_signed(i + j * up as isize);
            let pair = [piece, keys[other] as usize as u32 as usize];
            if pair != last && (psi[other] > 0.0) == is_inside && is_joined(walls, (cell, up), steps, is_inside) {
                pieces.join(pair[0], pair[1]);
                last = pair;
            }
        }
    }
    ghosts
}

impl Bodies {
    pub fn new(patch: &Patch) -> Self {
        let [mut numbers] = patch.zeros();
        numbers.fill(-1.0);
        Self { all: Vec::new(), numbers, runs: Vec::new(), count: 0, checksum: Exact::default() }
    }

    /// Follows ψ after some `steps`. Collective.
    pub fn label(&mut self, patch: &Patch, (psi, walls): (&Dense, &Walls), steps: u64, names: &[Name]) {
        let (mut runs, mut pieces) = (find_runs(patch, psi, walls), BodySums::default());
        let tallies = self.tally(patch, (&runs, walls), names);
        tallies.iter().for_each(|&tally| pieces.add_piece(tally));
        let has_ghosts = patch.team.size > 1 || patch.grid.periodic != [false; 2];
        let ghosts = if has_ghosts {
            join_across_edges(patch, (psi, walls), &runs, (&mut pieces, tallies.len()))
        } else {
            Vec::new()
        };
        let born = |tally: &Tally| steps << 30 | tally.first;
        let id = |tally: &Tally| if tally.claim[0] > 0 { tally.claim[2] } else { born(tally) };
        let [count, checksum] = pieces.add_up(&patch.team, |it| {
            [Exact::from_steps((it.is_inside > 0 && it.center < u64::MAX).into()), hash(id(it))]
        });

        let (mut numbers, mut totals) = (FxHashMap::default(), Vec::new());
        let number = |piece: usize| {
            let (total, next) = (pieces.total(piece).0, totals.len());
            let number = *numbers.entry(total.first).or_insert(next);
            totals.extend((number == next).then_some(total));
            number
        };
        let of_pieces =
            Vec::from_iter((0..ghosts.iter().fold(tallies.len(), |count, it| count.max(it.1 + 1))).map(number));
        for Run { cells, body, .. } in &mut runs {
            *body = of_pieces[*body];
            self.numbers[cells.clone()].fill(*body as f64);
        }
        ghosts.into_iter().for_each(|(cell, piece)| self.numbers[cell] = of_pieces[piece] as f64);
        let columns = patch.grid.cells[0] as u64;
        let body = |it: &Tally| Body {
            group: Group { key: it.first, ranks: it.ranks },
            id: id(it),
            is_inside: it.is_inside > 0,
            cells: it.cells,
            center: (it.center < u64::MAX).then(|| [it.center % columns, it.center / columns].map(|it| it as usize)),
        };
        let earlier = std::mem::replace(&mut self.all, totals.iter().map(body).collect());
        (self.runs, self.count) = (runs, count.steps() as u64);
        if std::mem::replace(&mut self.checksum, checksum) != checksum {
            self.settle_claims(patch, &earlier, |number| born(&totals[number]));
        }
    }

    /// That of each piece that some `runs` make up, with its claim on the bodies as they still are.
    fn tally(&self, patch: &Patch, (runs, walls): (&[Run], &Walls), names: &[Name]) -> Vec<Tally> {
        let (up, columns, mut tallies, mut old) = (patch.frame.stride, patch.grid.cells[0], Vec::new(), &self.runs[..]);
        let claim = |rank: u64, body: usize| [rank, self.all[body].cells, self.all[body].id];
        for &Run { ref cells, is_inside, body } in runs {
            let [i, j] = patch.cell_at(cells.start).map(|it| it as usize);
            let first = (j * columns + i) as u64;
            let center = cells.clone().position(|cell| walls.depth(cell) < 0.0).map_or(u64::MAX, |k| first + k as u64);
            let mut tally = Tally {
                first,
                center,
                cells: cells.len() as u64,
                is_inside: is_inside.into(),
                ..Tally::empty(patch.team.rank)
            };
            old = &old[old.iter().take_while(|it| it.cells.end <= cells.start).count()..];
            for other in old.iter().take_while(|it| it.cells.start < cells.end) {
                if other.is_inside == is_inside {
                    tally.claim = tally.claim.max(claim(2, other.body));
                    continue;
                }
                // A speck may have moved on by all of its size.
                let swept = cells.start.max(other.cells.start)..cells.end.min(other.cells.end);
                let around = swept.flat_map(|it| {
                    [it - 1, it + 1, it - up, it + up, it - up - 1, it - up + 1, it + up - 1, it + up + 1]
                });
                for near in around
                    .map(|cell| self.numbers[cell])
                    .filter(|&it| it >= 0.0 && self.all[it as usize].is_inside == is_inside)
                {
                    tally.claim = tally.claim.max(claim(1, near as usize));
                }
            }
            if let Ok(k) = names.binary_search_by_key(&first, |name| name[0]) {
                tally.claim = [2, 0, names[k][1]];
            }
            match tallies.get_mut(body) {
                Some(sum) => Tally::add(sum, &tally),
                None => tallies.push(tally),
            }
        }
        tallies
    }

    /// Leaves each id of the `earlier` bodies to one of those that claim it. The others are `born` now. Collective.
    fn settle_claims(&mut self, patch: &Patch, earlier: &[Body], born: impl Fn(usize) -> u64) {
        let (mut heirs, seen) =
            (BodySums::default(), FxHashMap::from_iter(earlier.iter().map(|it| (it.id, it.group.ranks))));
        for (number, body) in self.all.iter().enumerate() {
            heirs.add_piece(Heir([body.cells, body.group.key]));
            heirs.contacts.push(Contact::by_key(2 * body.group.key, body.group.ranks, number));
            heirs.contacts.extend(seen.get(&body.id).map(|&ranks| Contact::by_key(2 * body.id + 1, ranks, number)));
        }
        heirs.add_up(&patch.team, |_| []);
        let mut checksum = Exact::default();
        for (number, body) in self.all.iter_mut().enumerate() {
            body.id = if heirs.total(number).0.0[1] == body.group.key { body.id } else { born(number) };
            checksum += if body.group.ranks[0] == patch.team.rank { hash(body.id) } else { Exact::default() };
        }
        [self.checksum] = patch.team.sum([checksum]);
    }

    pub fn groups(&self) -> Vec<Group> {
        self.all.iter().map(|body| body.group).collect()
    }

    /// Those of all ranks, in order. Collective.
    pub fn names(&self, patch: &Patch) -> Vec<Name> {
        let own = self.all.iter().filter(|it| it.group.ranks[0] == patch.team.rank).map(|it| [it.group.key, it.id]);
        let mut all = patch.team.gather(&Vec::from_iter(own));
        all.sort_unstable();
        all
    }
}
