//! A V-cycle in single precision, as the preconditioner of a five-point system on any counts of cells.
//!
//! The system is Σ link·(x − x_neighbour) + reaction·x = b in each cell.
//! Each level keeps every second cell of the one before, down to a single cell. No value depends on the ranks.

mod coarsen;
mod colours;
mod level;
mod operator;
mod seams;
mod spread;

use self::level::{GHOSTS, Level};
use self::spread::{Gathering, Meaning, Spread, Spreading, drop_diagonals};
use crate::fluid::mesh::{Dense, Number, Patch, Scaled};
use crate::grid::Window;
use crate::parallel::{Team, Transfer};

#[derive(Clone)]
struct Stage {
    level: Level,
    /// These copy values from the level before, or from the caller's fields, and back.
    down: Transfer,
    up: Transfer,
    spares: Option<Spares>,
    /// Whether the last system had a reaction term.
    has_reactions: bool,
}

/// Of a level that has spare cells.
#[derive(Clone, Copy)]
struct Spares {
    spreads: [Spread; 2],
    /// The cells that this rank has of the level before, and [the stored ones](Gathering::held) that it takes back.
    window: Window,
    held: [[isize; 2]; 2],
}

/// Every method is collective.
#[derive(Clone)]
pub struct Multigrid(Vec<Stage>);

impl Multigrid {
    pub fn new(patch: &Patch) -> Self {
        let (on, periodic) = ((&patch.team, patch.simd), patch.grid.periodic);
        let (mut stages, mut source) = (Vec::new(), patch.tiling.clone());
        let mut widths = patch.grid.is_graded().then(|| [0, 1].map(|axis| Spread::first_widths(&patch.grid, axis)));
        loop {
            let (is_finest, window) = (stages.is_empty(), source.window(patch.team.rank));
            let mut ghosts = if is_finest { 0 } else { GHOSTS / 2 };
            let spreads = widths.as_mut().map(|widths| widths.each_mut().map(Spread::of));
            let spares = spreads.filter(|spreads| spreads.iter().any(|it| it.has_spares())).map(|spreads| {
                let with_ghosts = |axis: usize| {
                    [window.along(axis).start as isize - ghosts as isize, (window.along(axis).end + ghosts) as isize]
                };
                Spares { spreads, window, held: [0, 1].map(|axis| spreads[axis].stored_range(with_ghosts(axis))) }
            });
            if let Some(Spares { spreads, .. }) = spares {
                (source, ghosts) = (source.moved(|axis, cut| spreads[axis].stored(cut)), 2 * ghosts);
            }
            let (cells, tiling) = (source.extent(), source.for_coarsening());
            let wraps = stages.last().map(|finer: &Stage| Level::periods(finer.level.cells, periodic));
            let periods = [0, 1].map(|axis| wraps.and_then(|wraps| wraps[axis]).map(|_| cells[axis]));
            stages.push(Stage {
                level: Level::new(on, &tiling, cells, periodic, if is_finest { 2 } else { 4 }),
                spares,
                has_reactions: false,
                down: Transfer::new(on, [&source, &tiling], GHOSTS, Level::periods(cells, periodic)),
                up: Transfer::new(on, [&tiling.ending_at(cells), &source], ghosts, periods),
            });
            if cells == [1, 1] {
                return Self(stages);
            }
            source = tiling.halved();
        }
    }

    /// Sets up all levels. `system` has each cell's link to the next along x and along y, and its reaction coefficient,
    /// which is read only if it `has_reactions`. `scale` must bring the strongest link near 1.
    pub fn prepare(&mut self, team: &Team, system: [&Dense; 3], scale: f64, has_reactions: bool) {
        let Some((first, rest)) = self.0.split_first_mut() else { return };
        first.prepare(team, &system.map(|field| Scaled(field, scale)), has_reactions);
        let mut finer = first;
        for stage in rest {
            stage.spares.iter().for_each(|it| drop_diagonals(it.spreads, it.window, &mut finer.level.coarse));
            stage.prepare(team, &finer.level.coarse.each_ref().map(|plane| Scaled(plane, 1.0)), has_reactions);
            finer = stage;
        }
    }

    /// Roughly solves for `rhs`, whose factor must bring it near 1. The result is right only up to a factor.
    pub fn apply(&mut self, team: &Team, rhs: Scaled<f64>, result: &mut Dense) {
        cycle(&mut self.0, team, rhs);
        self.0[0].hand_up(team, result);
    }
}

impl Stage {
    fn prepare<T: Number>(&mut self, team: &Team, system: &[Scaled<T>], has_reactions: bool) {
        let operator = &mut self.level.operator;
        if std::mem::replace(&mut self.has_reactions, has_reactions) && !has_reactions {
            operator.reaction.0.iter_mut().for_each(|plane| plane.fill(0.0));
        }
        let mut targets: Vec<_> =
            operator.links.iter_mut().chain(has_reactions.then_some(&mut operator.reaction)).collect();
        match self.spares {
            None => self.down.copy(team, &system[..targets.len()], &mut targets),
            Some(Spares { spreads, .. }) => {
                let meaning = |k: usize| match k {
                    0 | 1 => Meaning::Link(k),
                    _ if k + 1 == system.len() => Meaning::OfCell,
                    _ => Meaning::Diagonal,
                };
                let fields = system[..targets.len()].iter().enumerate();
                let fields = fields.map(|(k, field)| Spreading(Scaled(field.0, field.1), spreads, meaning(k)));
                self.down.copy(team, &Vec::from_iter(fields), &mut targets);
            }
        }
        self.level.close_seams(team);
        self.level.prepare(has_reactions);
    }

    fn hand_up<T: Number>(&mut self, team: &Team, result: &mut Dense<T>) {
        match self.spares {
            None => self.up.copy(team, &[&mut self.level.solution], &mut [result]),
            Some(Spares { spreads, held, .. }) => {
                self.up.copy(team, &[&mut self.level.solution], &mut [&mut Gathering { field: result, spreads, held }]);
            }
        }
    }
}

fn cycle<T: Number>(stages: &mut [Stage], team: &Team, rhs: Scaled<T>) {
    let Some((Stage { level, down, spares, .. }, coarser)) = stages.split_first_mut() else { return };
    match spares {
        None => down.copy(team, &[rhs], &mut [&mut level.rhs]),
        Some(spares) => down.copy(team, &[Spreading(rhs, spares.spreads, Meaning::OfCell)], &mut [&mut level.rhs]),
    }
    if coarser.is_empty() {
        return level.solve();
    }
    level.go_down();
    level.halos.refresh(team, &mut [&mut level.solution], &mut |_| {});
    cycle::<f32>(coarser, team, Scaled(&level.coarse[0], 1.0));
    coarser[0].hand_up(team, &mut level.coarse[0]);
    level.go_up();
}
