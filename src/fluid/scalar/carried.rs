//! One scalar's step: advection, and then conduction by the backward rule of second order.

use serde::{Deserialize, Serialize};

use super::advection::Motion;
use super::books::Books;
use super::cells::Cells;
use super::diffusion::{Conduction, Solvers};
use super::given::Scalar;
use super::share::{Share, find_centers};
use super::sources::Sources;
use super::walls::{Exchange, Walls};
use crate::expression::Expression;
use crate::fluid::domain::Domain;
use crate::fluid::laws::{Fault, Law};
use crate::fluid::linear::Breakdown;
use crate::fluid::mesh::{Dense, GHOSTS, Mirror, Node, Patch, Sums, sweep};
use crate::grid::Side;
use crate::parallel::LongSum;

/// What a scalar remembers besides its fields. Amounts are weighted sums.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ledger {
    /// What each fluid holds, and its least and largest φ.
    pub totals: [f64; 2],
    pub ranges: [[f64; 2]; 2],
    /// What the walls and the sources have added since the start.
    pub entered: f64,
    /// The rate at which the given fluxes and the sources added to each fluid in the last step.
    gains: [f64; 2],
    /// The rate at which it passed into the inside fluid at the contour, and into the fluids at each side and each body.
    pub across_contour: f64,
    pub fluxes: Vec<f64>,
}

#[derive(Clone)]
pub struct Carried {
    pub given: Scalar,
    pub initial: [Expression; 2],
    pub sources: [Option<Law>; 2],
    pub walls: Walls,
    pub shares: [Share; 2],
    /// Each fluid's φ at the centres, with all ghosts. It is kept only if a formula or a probe reads it.
    pub centers: Option<[Dense; 2]>,
    pub ledger: Ledger,
}

impl Carried {
    fn books<'a>(&self, patch: &'a Patch, cells: &'a Cells) -> Books<'a> {
        Books { patch, cells, capacity: self.given.coefficients()[0] }
    }

    /// φ at a point in cells, as the case gives it for a `time`.
    fn first_value(&self, patch: &Patch, fluid: usize, point: [f64; 2], time: f64) -> f64 {
        let (point, solubility) = (patch.grid.to_world(point), self.given.solubility()[fluid]);
        let value = self.given.earlier.as_ref().and_then(|it| it.at(fluid, point));
        if solubility > 0.0 { value.unwrap_or_else(|| self.initial[fluid].at(point, time)) / solubility } else { 0.0 }
    }

    /// Collective.
    pub fn start(&mut self, (domain, cells): (Domain, &Cells), time: f64, fault: &mut Fault) {
        let (patch, key) = (domain.patch, format!("scalar.{}.initial", self.given.name));
        for (fluid, cell) in (0..2).flat_map(|fluid| patch.window.cells().map(move |it| (fluid, patch.index(it)))) {
            if cells.volumes[fluid][cell] > 0.0 {
                let point = cells.centroid(patch, fluid, cell);
                self.shares[fluid].values[cell] = self.first_value(patch, fluid, point, time);
                fault.check(&key, (self.shares[fluid].values[cell], f64::MIN), || point);
            }
        }
        self.given.earlier = None;
        (self.ledger.totals, self.ledger.ranges) = self.books(patch, cells).survey(&self.shares);
        self.ledger.fluxes = vec![0.0; 4 + domain.solids.map_or(0, |it| it.solids.bodies.len())];
    }

    /// The groups of fluids that share their bounds and their total.
    fn groups(&self) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
        let first = if self.given.crosses() { 0..2 } else { 0..1 };
        [first.clone(), first.end..2].into_iter().filter(|group| !group.is_empty())
    }

    /// Finds all that follows from the values. Collective among neighbours.
    pub fn follow(&mut self, patch: &Patch, cells: &Cells) {
        self.shares.iter_mut().enumerate().for_each(|(fluid, share)| share.fit(patch, (cells, fluid)));
        if let Some(centers) = &mut self.centers {
            find_centers((patch, cells), &self.shares, self.ledger.ranges, centers);
            patch.fill_ghosts(centers.each_mut(), (GHOSTS, [Mirror::even(Node::Center); 2]));
        }
    }

    pub fn centers(&self) -> &[Dense; 2] {
        self.centers.as_ref().expect("a scalar that is read has centres")
    }

    /// Collective.
    pub fn step(
        &mut self,
        motion: Motion,
        (exchanges, sources): (&[Exchange], Sources),
        solvers: &mut Solvers,
    ) -> Result<(), Breakdown> {
        let (patch, cells) = (motion.domain.patch, motion.cells[1]);
        let mut fluxes = vec![LongSum::ZERO; self.ledger.fluxes.len() + 1];
        let mut bounds = self.bounds(patch, exchanges);
        let totals = self.advect(motion, exchanges, bounds, &mut fluxes);
        // A fluid that has just entered brings its own values.
        if (0..2).any(|fluid| motion.cells[0].totals[fluid] == 0.0 && cells.totals[fluid] > 0.0) {
            self.ledger.ranges = self.books(patch, cells).survey(&self.shares).1;
            bounds = self.bounds(patch, exchanges);
        }
        if self.given.conductivity != [0.0; 2] || self.sources.iter().any(Option::is_some) || self.walls.has_fluxes() {
            self.conduct(motion, (exchanges, sources), (totals, bounds), (solvers, &mut fluxes))?;
        }
        let (before, books) = (self.ledger.totals, self.books(patch, cells));
        (self.ledger.totals, self.ledger.ranges) = books.survey(&self.shares);
        if self.walls.has_values() {
            // What a wall conducts is known only as well as the solve, so the change of the total tells it.
            self.ledger.entered += (self.ledger.totals[0] - totals[0]) + (self.ledger.totals[1] - totals[1]);
        }
        self.ledger.entered += (totals[0] - before[0]) + (totals[1] - before[1]);
        self.ledger.fluxes = patch.team.long_sums_each(&fluxes);
        self.ledger.across_contour = self.ledger.fluxes.pop().unwrap_or(0.0);
        self.follow(patch, cells);
        if self.ledger.totals.iter().all(|it| it.is_finite()) { Ok(()) } else { Err(Breakdown::NotFinite) }
    }

    /// Each fluid's range of φ, with what the walls and the other fluid can bring to it. Collective.
    fn bounds(&self, patch: &Patch, exchanges: &[Exchange]) -> [[f64; 2]; 2] {
        let mut most = self.ledger.ranges.map(|[least, most]| [-least, most]);
        for (fluid, value) in exchanges.iter().filter_map(|it| Some((it.fluid, it.value?))) {
            most[fluid] = [most[fluid][0].max(-value), most[fluid][1].max(value)];
        }
        let [a, b, c, d] = patch.team.max([most[0][0], most[0][1], most[1][0], most[1][1]]);
        let own = [[-a, b], [-c, d]].map(|it| if it[0] <= it[1] { it } else { [f64::MIN, f64::MAX] });
        let both = [own[0][0].min(own[1][0]), own[0][1].max(own[1][1])];
        let is_absent = (0..2).find(|&fluid| own[fluid][1] == f64::MAX);
        match (self.given.crosses(), is_absent) {
            (true, None) => [both; 2],
            _ => own,
        }
    }

    /// Returns what each fluid then has to hold. Collective.
    fn advect(
        &mut self,
        motion: Motion,
        exchanges: &[Exchange],
        bounds: [[f64; 2]; 2],
        fluxes: &mut [LongSum],
    ) -> [f64; 2] {
        let (Motion { domain: domain @ Domain { patch, .. }, step, cells: [old, new], .. }, mut totals) =
            (motion, self.ledger.totals);
        let (books, mut before) = (self.books(patch, new), patch.lend::<2>());
        for fluid in (0..2).filter(|&fluid| books.capacity[fluid] > 0.0 && old.totals[fluid] + new.totals[fluid] > 0.0)
        {
            let ([middle], mut sums) = (&mut *patch.lend(), [LongSum::ZERO; 4]);
            // Fluid that appears from nowhere has come through a side.
            let own = exchanges.iter().filter(|it| it.fluid == fluid);
            let (initial, solubility) = (&self.initial[fluid], self.given.solubility()[fluid]);
            let unknown = |cell: usize| {
                let given = own.clone().find(|it| it.cell == cell).and_then(|it| it.value);
                given.unwrap_or_else(|| {
                    initial.at(patch.grid.to_world(new.centroid(patch, fluid, cell)), step.end) / solubility
                })
            };
            motion.carry((&mut self.shares[fluid], fluid), [&mut before[fluid], middle], unknown);
            for (exchange @ &Exchange { cell, .. }, (side, face, area)) in
                own.clone().filter_map(|it| Some((it, it.opening?)))
            {
                let speed = motion.velocity[side.axis][face] / domain.aperture(side.axis, face).max(1e-9)
                    - step.drift[side.axis];
                let rate = -side.outwards() * speed * area * patch.metric.per_spacing();
                let value = exchange.value.filter(|_| rate > 0.0).unwrap_or(middle[cell]);
                let renewed = (rate * step.size / new.volumes[fluid][cell]).min(1.0);
                self.shares[fluid].values[cell] += renewed * (value - middle[cell]);
                let doubt = rate.abs() * if new.part(fluid, cell) < 1.0 { 1.0 } else { 1e-6 };
                sums.iter_mut().zip([rate, rate * value, doubt, doubt * value]).for_each(|(sum, term)| *sum += term);
                fluxes[side.number()] += books.capacity[fluid] * rate * value;
            }
            // The volume that really crosses where the contour meets a side is the one that the interface has booked.
            let [volume, amount, doubt, doubted] = patch.team.long_sums(&sums);
            let unbooked = new.totals[fluid] - old.totals[fluid] - volume * step.size;
            totals[fluid] += books.capacity[fluid]
                * (amount * step.size + if doubt > 0.0 { unbooked * doubted / doubt } else { 0.0 });
            let is_gone = new.totals[fluid] == 0.0 && Side::ALL.iter().any(|&side| domain.sides.is_open(side));
            totals[fluid] = if is_gone { 0.0 } else { totals[fluid] };
            books.settle((&mut self.shares, fluid..fluid + 1), &before, bounds[fluid], Some(totals[fluid]));
        }
        totals
    }

    /// Solves (1 + b)·rate − b·(last rate) = gains(φ)/capacity. Collective.
    fn conduct(
        &mut self,
        Motion { domain: Domain { patch, material, .. }, step, cells: [_, cells], .. }: Motion,
        (exchanges, sources): (&[Exchange], Sources),
        (totals, mut bounds): ([f64; 2], [[f64; 2]; 2]),
        (solvers, fluxes): (&mut Solvers, &mut [LongSum]),
    ) -> Result<(), Breakdown> {
        let (books, area) = (self.books(patch, cells), patch.metric.cell_area());
        let lag = if step.number > 1 { step.size / (step.size + step.last_size) } else { 0.0 };
        let (mut before, mut residual, mut given) =
            (patch.lend::<2>(), patch.lend::<2>(), [(); 2].map(|()| Sums::new(patch.cells())));
        for (fluid, Share { values, rates, .. }) in self.shares.iter_mut().enumerate() {
            let (volumes, before, residual) = (&cells.volumes[fluid], &mut before[fluid], &mut residual[fluid]);
            let (source, capacity) = (sources.fields[fluid].as_ref().map(|it| &it[0][..]), books.capacity[fluid]);
            sweep!(in (patch, books.windows(fluid)), [volumes, rates], [values, before, residual], |at| {
                let (volume, mut gain) = (at.get(volumes), at.get(rates) * -capacity);
                if let Some(source) = source {
                    let source = at.get(source).only(volume.above(0.0), 0.0);
                    given[fluid].add(at, [source * volume]);
                    gain += source;
                }
                at.set(before, at.get(values));
                at.set(values, at.get(rates).mul_add(step.size, at.get(values)).only(volume.above(0.0), 0.0));
                at.set(residual, gain * volume * area);
            });
        }
        let conduction = Conduction::new(&books, (&self.given, exchanges), (1.0 + lag) * area / step.size);
        conduction.add_gains(&mut self.shares, &mut residual);
        let size = self
            .ledger
            .ranges
            .iter()
            .flatten()
            .filter(|it| it.abs() < f64::MAX)
            .fold(0.0, |most, it| it.abs().max(most));
        let mut solution = self.shares.each_mut().map(|share| std::mem::take(&mut share.values));
        let outcome = conduction.solve(solvers, residual, &mut solution, (size, 5 * material.fluids.max_iterations));
        self.shares.iter_mut().zip(solution).for_each(|(share, values)| share.values = values);
        outcome?;
        conduction.across_contour(&self.shares).for_each(|(_, flux)| fluxes[fluxes.len() - 1] += flux / area);
        let mut signs = sources.signs;
        for exchange in exchanges {
            exchange.owner.into_iter().for_each(|owner| fluxes[owner] += exchange.gain(&self.shares) / area);
            given[exchange.fluid].add_term(0, exchange.flux / area);
            signs = [signs[0] || exchange.flux < 0.0, signs[1] || exchange.flux > 0.0];
        }
        drop(conduction);
        // The rule goes on with a part of what was given in the steps before.
        let gains =
            [0, 1].map(|fluid| (given[fluid].total(&patch.team)[0] + lag * self.ledger.gains[fluid]) / (1.0 + lag));
        let [falls, rises] = patch.team.max(signs.map(f64::from)).map(|it| it > 0.0);
        for (bounds, gain) in bounds.iter_mut().zip([gains[0] + gains[1]; 2]) {
            *bounds = [
                if falls || gain < 0.0 { f64::MIN } else { bounds[0] },
                if rises || gain > 0.0 { f64::MAX } else { bounds[1] },
            ];
        }
        for group in self.groups() {
            let target = group.clone().map(|fluid| totals[fluid] + gains[fluid] * step.size).sum();
            let within = group.clone().map(|fluid| bounds[fluid]).reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])]);
            books.settle(
                (&mut self.shares, group),
                &before,
                within.unwrap_or_default(),
                Some(target).filter(|_| !self.walls.has_values()),
            );
        }
        for (fluid, (Share { values, rates, .. }, before)) in self.shares.iter_mut().zip(&*before).enumerate() {
            sweep!(in (patch, books.windows(fluid)), [values, before], [rates], |at| {
                at.set(rates, (at.get(values) - at.get(before)) * (1.0 / step.size));
            });
        }
        self.ledger.entered += if self.walls.has_values() { 0.0 } else { (gains[0] + gains[1]) * step.size };
        self.ledger.gains = gains;
        Ok(())
    }
}
