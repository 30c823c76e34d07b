//! Heat, species and any other scalars that the fluids carry. docs/scalars.md has the method.
//!
//! In each fluid C(∂c/∂t + u·∇c) = ∇·(k∇c) + S. At the contour the flux is continuous, and so is the *potential* φ, which is c inside
//! and c over the partition outside. A cut cell has one φ for each fluid, at that fluid's centroid.

mod advection;
mod books;
mod carried;
mod cells;
mod diffusion;
mod given;
mod polygon;
mod readings;
mod share;
mod walls;

pub use carried::Ledger;
pub use given::{Scalar, Stored};
pub use readings::series_names;

use self::advection::{Motion, TRACED};
use self::carried::{Carried, Sources, centroid};
use self::cells::Cells;
use self::share::Share;
use self::walls::Walls;
use super::domain::Domain;
use super::failure::Failure;
use super::laws::{Fault, Laws, Seen, Variables};
use super::linear::Multigrid;
use super::mesh::{Dense, Fragment, Node, Patch, sweep};
use super::schedule::Schedule;
use super::time_step::Step;
use crate::container::Items;
use crate::error::Result;
use crate::expression::Expression;
use crate::interface::Interface;
use crate::parallel::Outbox;

/// The number in a checkpoint of the first scalar's first field.
const FIRST_FIELD: usize = 1 << 10;
/// In a step, a source that depends on its own scalar changes that by at most this part of the way to its rest.
const MOST_REACTED: f64 = 0.05;

#[derive(Clone, Default)]
pub struct Scalars {
    all: Vec<Carried>,
    /// Before the last step and after it. There are none without scalars.
    cells: Vec<Cells>,
    /// The cells that were near the contour or a solid after the last step.
    near: Vec<usize>,
    multigrid: Option<Multigrid>,
}

impl Scalars {
    /// They have no values until they [start](Self::start) or are [loaded](Self::load). Collective.
    pub fn new(domain @ Domain { patch, .. }: Domain, laws: &Laws, interface: &Interface) -> Result<Self> {
        if laws.scalars.is_empty() {
            return Ok(Self::default());
        }
        let carry = |given: &Scalar| {
            let key = format!("scalar.{}.source", given.name);
            let [inside, outside] =
                given.source.each_ref().map(|it| it.as_ref().map(|text| laws.law(&key, text)).transpose());
            let solids = interface.solids().map(|it| &**it);
            Ok(Carried {
                given: given.clone(),
                initial: [Expression::new(&given.initial[0])?, Expression::new(&given.initial[1])?],
                sources: [inside?, outside?],
                walls: Walls::new(&given.name, (&patch.grid, interface.boundaries(), solids))?,
                shares: [Share::new(patch), Share::new(patch)],
                ledger: Ledger::default(),
            })
        };
        let (all, mut cells) = (laws.scalars.iter().map(carry).collect::<Result<_>>()?, vec![Cells::new(patch); 2]);
        cells[1].update(domain, interface.diagnostics().sharp_volume);
        Ok(Self { all, cells, near: cells::within(domain, TRACED), multigrid: None })
    }

    /// Collective.
    pub fn start(&mut self, domain: Domain, time: f64) -> Result<()> {
        let Some(cells) = self.cells.last() else { return Ok(()) };
        let mut fault = Fault::default();
        self.all.iter_mut().for_each(|it| it.start((domain, cells), time, &mut fault));
        fault.stop(domain.patch, time)?;
        self.all.iter_mut().for_each(|it| it.follow(domain.patch, cells));
        Ok(())
    }

    pub fn add_to(&self, schedule: &mut Schedule, patch: &Patch) {
        for Carried { given, walls, sources, .. } in &self.all {
            walls.add_to(schedule, &patch.grid);
            sources.iter().flatten().for_each(|source| source.add_to(schedule, &patch.grid));
            let diffusivities = (0..2).map(|fluid| given.conductivity[fluid] / given.capacity[fluid]);
            schedule.diffusivities.extend(diffusivities.filter(|&it| it > 0.0));
        }
    }

    /// Brings them to the end of a step, as the `domain` is. `velocity` is that of its middle, and `volume` that of the inside fluid.
    /// Collective.
    pub fn step(&mut self, domain: Domain, step: &Step, (velocity, volume): (&[Dense; 2], f64)) -> Result<()> {
        if self.all.is_empty() {
            return Ok(());
        }
        let mut fault = Fault::default();
        // All sources see the values of the step's start, brought on by their last rates.
        self.look_ahead(domain.patch, step.size);
        self.cells.swap(0, 1);
        self.cells[1].update(domain, volume);
        let near = cells::within(domain, TRACED);
        let mut traced = [std::mem::replace(&mut self.near, near), self.near.clone()].concat();
        traced.sort();
        traced.dedup();
        let sources: Vec<_> =
            (0..self.all.len()).map(|k| self.sources(domain.patch, k, step.end, &mut fault)).collect();
        let cells = &self.cells[1];
        let exchanges = self.all.iter().map(|it| it.walls.exchanges((domain, cells), &it.given, step.end, &mut fault));
        let exchanges: Vec<_> = exchanges.collect();
        fault.stop(domain.patch, step.end)?;
        let motion = Motion { domain, step, velocity, cells: [&self.cells[0], cells], traced: &traced };
        for (scalar, (exchanges, sources)) in self.all.iter_mut().zip(exchanges.iter().zip(sources)) {
            let outcome = scalar.step(motion, (exchanges, sources), &mut self.multigrid);
            outcome.map_err(|cause| Failure::of("scalar", cause).explain(domain, step.end, step.number))?;
        }
        Ok(())
    }

    /// Moves the values at the centres on by their rates, if a source reads them.
    fn look_ahead(&mut self, patch: &Patch, duration: f64) {
        for number in 0..self.all.len() {
            if self.all.iter().flat_map(|it| &it.sources).flatten().any(|source| source.uses_scalar(number)) {
                for Share { centers, rates, .. } in &mut self.all[number].shares {
                    sweep!(patch.cells(), [rates], [centers], |at| at.add(centers, at.get(rates) * duration));
                }
            }
        }
    }

    fn sources(&self, patch: &Patch, number: usize, time: f64, fault: &mut Fault) -> Sources {
        let (scalar, cells, mut signs) = (&self.all[number], &self.cells[1], [false; 2]);
        let fields = [0, 1].map(|fluid| {
            let law = scalar.sources[fluid].as_ref().filter(|_| scalar.given.solubility()[fluid] > 0.0)?;
            let (mut field, own) = (patch.lend::<1>(), [0, 1].map(|axis| patch.span(axis, [0; 2])));
            law.over(
                (Variables { patch, time, scalars: self }, Seen::Of(fluid)),
                (Node::Center, own),
                &[],
                &mut field[0],
            );
            for cell in patch.window.cells().map(|cell| patch.index(cell)).filter(|&it| cells.volumes[fluid][it] > 0.0)
            {
                fault.check(&law.key, (field[0][cell], f64::MIN), || centroid(patch, (cells, fluid), cell));
                signs = [signs[0] || field[0][cell] < 0.0, signs[1] || field[0][cell] > 0.0];
            }
            Some(field)
        });
        Sources { fields, signs }
    }

    /// The longest step that follows the sources which depend on the scalars. Collective.
    pub fn longest_step(&self, patch: &Patch, time: f64) -> f64 {
        let mut fastest = None;
        for (number, scalar) in self.all.iter().enumerate() {
            for (fluid, law) in (0..2).filter_map(|fluid| Some((fluid, scalar.sources[fluid].as_ref()?))) {
                for (changed, other) in self.all.iter().enumerate().filter(|it| law.uses_scalar(it.0)) {
                    let size = other.ledger.ranges[fluid].iter().fold(1e-30, |most: f64, it| most.max(it.abs()));
                    let (nudge, most) = (1e-6 * size * other.given.solubility()[fluid], fastest.get_or_insert(0.0f64));
                    let own = scalar.ledger.ranges[fluid]
                        .iter()
                        .fold(size * f64::from(changed == number), |most, it| most.max(it.abs()));
                    // Another scalar counts by the change that all of it would make, against the larger of their sizes.
                    let unit = size / own.max(size) / (nudge * scalar.given.capacity[fluid]);
                    for cell in patch.window.cells().filter(|&it| self.cells[1].volumes[fluid][patch.index(it)] > 0.0) {
                        let value = |k: usize| self.at_centers(k, Seen::Of(fluid))(patch.index(cell));
                        let [now, nudged] = [0.0, nudge].map(|more| {
                            law.at(patch.grid.center(cell), [time, 0.0], |k| {
                                value(k) + if k == changed { more } else { 0.0 }
                            })
                        });
                        *most = most.max(((nudged - now) * unit).abs());
                    }
                }
            }
        }
        fastest.map_or(f64::INFINITY, |most| MOST_REACTED / patch.team.max([most.min(f64::MAX)])[0])
    }

    /// The value of the scalar with some `number` at any centre, also in the ghosts.
    #[inline]
    pub fn at_centers<'a>(&'a self, number: usize, seen: Seen<'a>) -> impl Fn(usize) -> f64 + 'a {
        let (shares, solubility) = (&self.all[number].shares, self.all[number].given.solubility());
        move |cell| {
            let fluid = match seen {
                Seen::Of(fluid) => fluid,
                Seen::Present(psi) => usize::from(psi[cell] <= 0.0),
            };
            shares[fluid].centers[cell] * solubility[fluid]
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all.iter().map(|it| it.given.name.as_str())
    }

    pub fn ledgers(&self) -> Vec<Ledger> {
        self.all.iter().map(|it| it.ledger.clone()).collect()
    }

    /// This rank's part of the fields that outlast a step.
    pub fn save(&self, patch: &Patch) -> impl Iterator<Item = Fragment> {
        let fields = self.all.iter().flat_map(|it| &it.shares).flat_map(|share| [&share.values, &share.rates]);
        fields.enumerate().flat_map(|(number, field)| Fragment::cut(FIRST_FIELD + number, patch.cells(), field))
    }

    /// Reads what [`Self::save`] gave on any number of ranks, from among other fields. Collective.
    pub fn load(&mut self, patch: &Patch, ledgers: Vec<Ledger>, items: &Items) -> Result<()> {
        let Some(cells) = self.cells.last() else { return Ok(()) };
        let shares = self.all.iter_mut().flat_map(|it| &mut it.shares);
        let (mut fields, mut outbox) =
            (Vec::from_iter(shares.flat_map(|it| [&mut it.values, &mut it.rates])), Outbox::default());
        for fragment in
            Fragment::unpack(items)?.filter(|it| (FIRST_FIELD..FIRST_FIELD + fields.len()).contains(&it.field))
        {
            outbox.post(patch.tiling.owner(fragment.window.lower()), fragment);
        }
        for fragment in patch.team.deliver(outbox) {
            let field = &mut fields[fragment.field - FIRST_FIELD];
            fragment.within(patch.window).for_each(|(cell, value)| field[patch.index(cell)] = value);
        }
        for (scalar, ledger) in self.all.iter_mut().zip(ledgers) {
            scalar.ledger = ledger;
            scalar.follow(patch, cells);
        }
        Ok(())
    }
}
