//! One scalar's step: advection, and then conduction by the backward rule of second order.

use serde::{Deserialize, Serialize};

use super::advection::Motion;
use super::books::{Accounts, Books};
use super::cells::Cells;
use super::diffusion::Conduction;
use super::handover::{self, Swept};
use super::share::{Share, find_centers};
use super::solvers::Solvers;
use super::walls::{Exchange, Rules};
use crate::expression::Expression;
use crate::fluid::domain::Domain;
use crate::fluid::laws::{Fault, Law, Scalar, Variable};
use crate::fluid::linear::Breakdown;
use crate::fluid::mesh::{GHOSTS, Mirror, Node, Patch, sweep};
use crate::fluid::mesh::{GroupSums, Lent};
use crate::grid::Side;
use crate::parallel::LongSum;
use crate::simd::Simd;

/// What a scalar remembers besides its fields. Amounts are weighted sums.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ledger {
    /// What each fluid holds, and its least and largest φ.
    pub totals: [f64; 2],
    pub ranges: [[f64; 2]; 2],
    /// What the walls and the sources have added since the start, less what specks have taken along.
    pub entered: f64,
    /// The rate at which the given fluxes and the sources added to each fluid in the last step.
    gains: [f64; 2],
    /// The rate at which it passed into the inside fluid at the contour, and into the fluids at each side and each body.
    pub across_contour: f64,
    pub fluxes: Vec<f64>,
}

/// The sources at the end of a step, and whether any is negative or positive on this rank.
pub struct Sources {
    /// Each is valid in its fluid's cover.
    pub fields: [Option<Lent<1>>; 2],
    pub signs: [bool; 2],
}

#[derive(Clone)]
pub struct Carried {
    pub given: Scalar,
    pub initial: [Expression; 2],
    pub sources: [Option<Law>; 2],
    pub rules: Rules,
    pub shares: [Share; 2],
    pub ledger: Ledger,
}

fn bodies_of(cells: &Cells) -> Accounts<'_> {
    Accounts { groups: &cells.groups, labels: [0, 1].map(|fluid| cells.labels(fluid)) }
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
        self.ledger.fluxes = vec![0.0; 4 + domain.walls.names().count()];
    }

    /// About the largest size of φ.
    pub fn size(&self) -> f64 {
        self.ledger.ranges.iter().flatten().filter(|it| it.abs() < f64::MAX).fold(0.0, |most, it| it.abs().max(most))
    }

    /// Finds all that follows from the values. Collective among neighbours.
    pub fn follow(&mut self, patch: &Patch, cells: &Cells, variable: &mut Variable) {
        self.shares.iter_mut().enumerate().for_each(|(fluid, share)| share.fit(patch, (cells, fluid)));
        if let Some(centers) = &mut variable.centers {
            find_centers((patch, cells), &self.shares, self.ledger.ranges, centers);
            patch.fill_ghosts(centers.each_mut(), (GHOSTS, [Mirror::even(Node::Center); 2]));
        }
    }

    /// Collective.
    pub fn step(
        &mut self,
        motion: Motion,
        (exchanges, sources): (&[Exchange], Sources),
        (solvers, compartments): (&mut Solvers, Accounts),
    ) -> Result<(), Breakdown> {
        let (patch, cells) = (motion.domain.patch, motion.cells[1]);
        let mut fluxes = vec![LongSum::ZERO; self.ledger.fluxes.len() + 1];
        let mut bounds = self.bounds(patch, exchanges);
        let mut entered = self.advect(motion, exchanges, bounds, &mut fluxes);
        // A fluid that has just entered brings its own values.
        if (0..2).any(|fluid| motion.cells[0].totals[fluid] == 0.0 && cells.totals[fluid] > 0.0) {
            self.ledger.ranges = self.books(patch, cells).survey(&self.shares).1;
            bounds = self.bounds(patch, exchanges);
        }
        if self.given.conductivity != [0.0; 2] || self.sources.iter().any(Option::is_some) || self.rules.has_fluxes() {
            let accounts = if self.given.crosses() { compartments } else { bodies_of(cells) };
            entered += self.conduct(motion, (exchanges, sources), (accounts, bounds), (solvers, &mut fluxes))?;
        }
        let before = self.ledger.totals;
        (self.ledger.totals, self.ledger.ranges) = self.books(patch, cells).survey(&self.shares);
        // What a wall conducts is known only as well as the solve, so the change of the total tells it.
        let change = (self.ledger.totals[0] - before[0]) + (self.ledger.totals[1] - before[1]);
        self.ledger.entered += if self.rules.has_values() { change } else { entered };
        self.ledger.fluxes = patch.team.long_sums_each(&fluxes);
        self.ledger.across_contour = self.ledger.fluxes.pop().unwrap_or(0.0);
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

    /// Returns what the bodies have gained in all. Collective.
    fn advect(&mut self, motion: Motion, exchanges: &[Exchange], bounds: [[f64; 2]; 2], fluxes: &mut [LongSum]) -> f64 {
        let Motion { domain: domain @ Domain { patch, .. }, step, cells: [old, new], .. } = motion;
        let (books, mut before, mut sums) =
            (self.books(patch, new), patch.lend::<2>(), GroupSums::new(patch.cells(), new.groups.len()));
        // For each body: what passes the sides, that times its φ, and the part of the first that passes a cut cell.
        let mut on_sides = vec![[LongSum::ZERO; 3]; new.groups.len()];
        let mut passages = Vec::new();
        for fluid in (0..2).filter(|&fluid| books.capacity[fluid] > 0.0) {
            let ([middle], own) = (&mut *patch.lend(), exchanges.iter().filter(|it| it.fluid == fluid));
            // Fluid that appears from nowhere has come through a side.
            let (initial, solubility) = (&self.initial[fluid], self.given.solubility()[fluid]);
            let unknown = |cell: usize| {
                let given = own.clone().filter(|it| it.cell == cell).find_map(|it| it.value);
                given.unwrap_or_else(|| {
                    initial.at(patch.grid.to_world(new.centroid(patch, fluid, cell)), step.end) / solubility
                })
            };
            motion.carry(
                (&mut self.shares[fluid], fluid),
                [&mut before[fluid], middle],
                (exchanges, unknown),
                &mut sums,
            );
            for it in own.filter(|it| it.passing > 0.0) {
                // The volume that really crosses where the contour meets a side is the one that the interface has booked.
                let is_cut = old.volumes[1 - fluid][it.cell] + new.volumes[1 - fluid][it.cell] > 0.0;
                let weight = it.passing * if is_cut { 1.0 } else { 1e-6 };
                let terms = [weight, weight * it.carried(middle), f64::from(is_cut)];
                on_sides[new.labels(fluid).at(it.cell)].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                passages.extend(it.owner.map(|side| (side, new.labels(fluid).at(it.cell), weight)));
                it.owner
                    .into_iter()
                    .for_each(|side| fluxes[side] += books.capacity[fluid] * it.inflow * it.carried(middle));
            }
        }
        if Side::ALL.into_iter().any(|side| domain.sides.is_crossed(side)) {
            patch.team.add_by_group(&new.groups, &mut on_sides);
        }
        let swept = |([amount, volume, whole], on_sides): ([f64; 3], &[LongSum; 3])| {
            let [weight, sum, cut] = on_sides.each_ref().map(LongSum::value);
            Swept {
                amount,
                volume,
                gain: whole - volume,
                crossing: (weight > 0.0).then(|| sum / weight),
                is_cut_by_side: cut > 0.0,
            }
        };
        let bodies = Vec::from_iter(sums.total(&patch.team, &new.groups).into_iter().zip(&on_sides).map(swept));
        let amounts = handover::amounts(domain, motion.cells, &bodies).into_iter().enumerate();
        // What crosses a side with a contour is known only roughly, and so is whatever leaves the rest within its bounds.
        let target = |(group, amount): (usize, Option<f64>)| {
            let (body, [least, most]): (Swept, _) = (bodies[group], bounds[group % 2]);
            let volume = body.volume + body.gain;
            amount.map(|it| if body.is_cut_by_side { it.max(least * volume).min(most * volume) } else { it } * books.capacity[group % 2])
        };
        let targets = Vec::from_iter(amounts.map(target));
        let limits = (bounds, self.size());
        let totals = books.settle((&mut self.shares, &before), limits, bodies_of(new), &targets);
        // What the bodies hold beyond their fluxes has crossed the sides with a contour, if any lies there.
        let (more, mut sums) =
            (|group: usize| totals[group] - bodies[group].amount * books.capacity[group % 2], [LongSum::ZERO; 3]);
        for group in (0..bodies.len()).filter(|&group| new.groups[group].ranks[0] == patch.team.rank) {
            let terms =
                if bodies[group].is_cut_by_side { [0.0, on_sides[group][0].value()] } else { [more(group), 0.0] };
            sums.iter_mut().zip([totals[group], terms[0], terms[1]]).for_each(|(sum, term)| *sum += term);
        }
        let [total, of_others, weights] = patch.team.long_sums(&sums);
        for (side, group, weight) in passages.into_iter().filter(|it| bodies[it.1].is_cut_by_side) {
            fluxes[side] += (more(group) / on_sides[group][0].value() + of_others / weights) * weight / step.size;
        }
        total - (self.ledger.totals[0] + self.ledger.totals[1])
    }

    /// Solves (1 + b)·rate − b·(last rate) = gains(φ)/capacity. Returns what the sources and the given fluxes have added. Collective.
    fn conduct(
        &mut self,
        Motion { domain: Domain { patch, material, .. }, step, cells: [_, cells], .. }: Motion,
        (exchanges, sources): (&[Exchange], Sources),
        (accounts, mut bounds): (Accounts, [[f64; 2]; 2]),
        (solvers, fluxes): (&mut Solvers, &mut [LongSum]),
    ) -> Result<f64, Breakdown> {
        let (books, area) = (self.books(patch, cells), patch.metric.cell_area());
        let lag = if step.number > 1 { step.size / (step.size + step.last_size) } else { 0.0 };
        let (mut before, mut residual, mut sums) =
            (patch.lend::<2>(), patch.lend::<2>(), GroupSums::new(patch.cells(), accounts.groups.len()));
        for (fluid, Share { values, rates, .. }) in self.shares.iter_mut().enumerate() {
            let (volumes, before, residual) = (&cells.volumes[fluid], &mut before[fluid], &mut residual[fluid]);
            let (source, capacity) = (sources.fields[fluid].as_ref().map(|it| &it[0][..]), books.capacity[fluid]);
            sweep!(in (patch, books.windows(fluid)), [volumes, rates], [values, before, residual], |at| {
                            let (volume, mut given) = (at.get(volumes), at.simd.splat(0.0));
            if let Some(source) = source {
            given = at.get(source).only(volume.above(0.0), 0.0) * volume;
            }
            let (held, history) = (volume * capacity, at.get(rates) * volume * capacity);
            sums.add(at, (accounts.labels[fluid], at.bits(volume.above(0.0))), [held * at.get(values), history, given, given.abs(), at.simd.splat(0.0)]);
            at.set(before, at.get(values));
                            at.set(values, at.get(rates).mul_add(step.size, at.get(values)).only(volume.above(0.0), 0.0));
                            at.set(residual, (given - history) * area);
                        });
        }
        let conduction = Conduction::new(&books, (&self.given, exchanges), (1.0 + lag) * area / step.size);
        conduction.add_gains(&mut self.shares, &mut residual);
        let size = self.size();
        let mut solution = self.shares.each_mut().map(|share| std::mem::take(&mut share.values));
        let outcome = solvers.solve(&conduction, residual, &mut solution, (size, 5 * material.fluids.max_iterations));
        self.shares.iter_mut().zip(solution).for_each(|(share, values)| share.values = values);
        outcome?;
        conduction.across_contour(&self.shares).for_each(|(_, flux)| fluxes[fluxes.len() - 1] += flux / area);
        let mut signs = sources.signs;
        for exchange in exchanges {
            exchange.owner.into_iter().for_each(|owner| fluxes[owner] += exchange.gain(&self.shares) / area);
            let (own, flux) =
                (&mut sums.totals[accounts.labels[exchange.fluid].at(exchange.cell)], exchange.flux / area);
            own[2..].iter_mut().zip([flux, flux.abs(), exchange.conductance]).for_each(|(sum, term)| *sum += term);
            signs = [signs[0] || exchange.flux < 0.0, signs[1] || exchange.flux > 0.0];
        }
        drop(conduction);
        let sums = sums.total(&patch.team, accounts.groups);
        let rates = self.rates_of_gain(patch, accounts, &sums, lag);
        let gains = self.ledger.gains;
        let [falls, rises] = patch.team.max(signs.map(f64::from)).map(|it| it > 0.0);
        for (bounds, gain) in bounds.iter_mut().zip([gains[0] + gains[1]; 2]) {
            *bounds = [
                if falls || gain < 0.0 { f64::MIN } else { bounds[0] },
                if rises || gain > 0.0 { f64::MAX } else { bounds[1] },
            ];
        }
        if self.given.crosses() {
            bounds = [[bounds[0][0].max(bounds[1][0]), bounds[0][1].min(bounds[1][1])]; 2];
        }
        let targets = Vec::from_iter(sums.iter().zip(rates).map(|(sums, rate)| Some(sums[0] + rate? * step.size)));
        books.settle((&mut self.shares, &before), (bounds, size), accounts, &targets);
        for (fluid, (Share { values, rates, .. }, before)) in self.shares.iter_mut().zip(&*before).enumerate() {
            sweep!(in (patch, books.windows(fluid)), [values, before], [rates], |at| {
                at.set(rates, (at.get(values) - at.get(before)) * (1.0 / step.size));
            });
        }
        Ok((gains[0] + gains[1]) * step.size)
    }

    /// The rate at which each account gains, unless a wall with a value sets that. Its `sums` are its total, its last rate, what it is given
    /// and the sizes of that, and the conductance of such walls. Collective.
    fn rates_of_gain(&mut self, patch: &Patch, accounts: Accounts, sums: &[[f64; 5]], lag: f64) -> Vec<Option<f64>> {
        // The rule goes on with a part of the last rates. Advection has changed those a little, so they are brought to their known sum.
        let (kinds, mut all) = (accounts.labels[0].stride, [LongSum::ZERO; 10]);
        let own = sums
            .iter()
            .enumerate()
            .filter(|(group, sums)| sums[4] == 0.0 && accounts.groups[*group].ranks[0] == patch.team.rank);
        for (group, &[_, last, given, size, _]) in own {
            let terms = [given, size, if size > 0.0 { last } else { 0.0 }, last.abs(), last];
            all[5 * (group % kinds)..].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        let (all, [inside, outside]) = (patch.team.long_sums(&all), self.ledger.gains);
        let (all, known) =
            (all.as_chunks::<5>().0, if kinds == 1 { [inside + outside, 0.0] } else { [inside, outside] });
        let rate = |(group, &[_, last, given, size, conductance]): (usize, &[f64; 5])| {
            let ([_, sizes, of_fed, lasts, of_all], known) = (all[group % kinds], known[group % kinds]);
            // Once nothing is given any more, the rest goes to those that had changed.
            let (share, sum) = if sizes > 0.0 {
                (size / sizes, of_fed)
            } else {
                (f64::from(known != 0.0) * last.abs() / lasts, of_all)
            };
            let last = if share > 0.0 { last + share * (known - sum) } else { 0.0 };
            (conductance == 0.0).then_some((given + lag * last) / (1.0 + lag))
        };
        let rates = sums.iter().enumerate().map(rate).collect();
        self.ledger.gains = [0, 1].map(|kind| {
            (all[kind][0] + lag * known[kind] * f64::from(all[kind][1] + all[kind][3] > 0.0)) / (1.0 + lag)
        });
        rates
    }
}
