//! Heat, species and any other scalars that the fluids carry. docs/scalars.md has the method.
//!
//! In each fluid C(∂c/∂t + u·∇c) = ∇·(k∇c) + S. At the contour the flux is continuous, and so is the *potential* φ, which is c inside
//! and c over the partition outside. A cut cell has one φ for each fluid, at that fluid's centroid.

mod advection;
mod books;
mod carried;
mod cells;
mod cover;
mod diffusion;
mod given;
mod polygon;
mod readings;
mod relaxation;
mod share;
mod sources;
mod stiff;
mod walls;

pub use carried::Ledger;
pub use given::{Scalar, Stored};
pub use readings::series_names;

use self::advection::Motion;
use self::carried::Carried;
use self::cells::Cells;
use self::diffusion::Solvers;
use self::share::Share;
use self::walls::Walls;
use super::domain::Domain;
use super::failure::Failure;
use super::laws::{Fault, Laws, Seen};
use super::mesh::{Dense, Fragment, Patch};
use super::schedule::Schedule;
use super::time_step::Step;
use crate::container::Items;
use crate::error::Result;
use crate::expression::Expression;
use crate::grid::Side;
use crate::interface::{Interface, Probe};
use crate::parallel::Outbox;

/// The number in a checkpoint of the first scalar's first field.
const FIRST_FIELD: usize = 1 << 10;

#[derive(Clone)]
pub struct Scalars {
    all: Vec<Carried>,
    /// Before the last step and after it. There are none without scalars.
    cells: Vec<Cells>,
    solvers: Solvers,
    /// Their series after the last step, in the order of [`series_names`].
    pub readings: Vec<f64>,
    /// The longest next step that their sources allow.
    pub longest_step: f64,
}

impl Scalars {
    /// They have no values until they [start](Self::start) or are [loaded](Self::load). Collective.
    pub fn new(domain @ Domain { patch, .. }: Domain, laws: &Laws, interface: &Interface) -> Result<Self> {
        let carry = |(number, given): (usize, &Scalar)| {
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
                centers: (laws.read(number) || !interface.probes().is_empty()).then(|| patch.zeros()),
                ledger: Ledger::default(),
            })
        };
        let (all, mut cells) = (laws.scalars.iter().enumerate().map(carry).collect::<Result<Vec<_>>>()?, Vec::new());
        if !all.is_empty() {
            let earlier = Cells::new(patch, Side::ALL.map(|side| all.iter().any(|it| it.walls.has_rule_on(side))));
            let mut present = earlier.clone();
            present.update(domain, &earlier, interface.diagnostics().sharp_volume);
            cells = vec![earlier, present];
        }
        Ok(Self { all, cells, solvers: Solvers::default(), readings: Vec::new(), longest_step: f64::INFINITY })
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
            schedule.diffusivities.extend(given.diffusivities());
        }
    }

    /// Brings them to the end of a step, as the `domain` is. `velocity` is that of its middle, and `volume` that of the inside fluid.
    /// Collective.
    pub fn step(&mut self, domain: Domain, step: &Step, (velocity, volume): (&[Dense; 2], f64)) -> Result<()> {
        let [old, new] = &mut self.cells[..] else { return Ok(()) };
        std::mem::swap(old, new);
        new.update(domain, old, volume);
        let mut fault = Fault::default();
        // All sources see the values of the step's start, brought on by their last rates.
        self.look_ahead(domain.patch, step.size);
        let sources: Vec<_> =
            (0..self.all.len()).map(|k| self.sources(domain.patch, k, step.end, &mut fault)).collect();
        let cells = &self.cells[1];
        let exchanges = self.all.iter().map(|it| it.walls.exchanges((domain, cells), &it.given, step.end, &mut fault));
        let exchanges: Vec<_> = exchanges.collect();
        fault.stop(domain.patch, step.end)?;
        let motion = Motion { domain, step, velocity, cells: [&self.cells[0], cells] };
        for (scalar, (exchanges, sources)) in self.all.iter_mut().zip(exchanges.iter().zip(sources)) {
            let outcome = scalar.step(motion, (exchanges, sources), &mut self.solvers);
            outcome.map_err(|cause| Failure::of("scalar", cause).explain(domain, step.end, step.number))?;
        }
        Ok(())
    }

    /// Finds the `readings` and the `longest_step`. Collective.
    pub fn read(&mut self, patch: &Patch, probes: &[Probe], time: f64) {
        (self.readings, self.longest_step) = (self.series(patch, probes), self.reacting_step(patch, time));
    }

    /// The value of the scalar with some `number` at any centre, also in the ghosts.
    #[inline]
    pub fn at_centers<'a>(&'a self, number: usize, seen: Seen<'a>) -> impl Fn(usize) -> f64 + 'a {
        let (centers, solubility) =
            (self.all[number].centers().each_ref().map(|it| &it[..]), self.all[number].given.solubility());
        move |cell| {
            let (fluid, more) = match seen {
                Seen::Of(fluid) => (fluid, 0.0),
                Seen::Nudged { fluid, number: nudged, by } => (fluid, if nudged == number { by } else { 0.0 }),
                Seen::Present(psi) => (usize::from(psi[cell] <= 0.0), 0.0),
            };
            centers[fluid][cell] * solubility[fluid] + more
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
