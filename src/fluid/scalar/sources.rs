//! What the sources add to a scalar, and how long a step may be to follow them.

use super::Scalars;
use super::carried::Carried;
use super::share::Share;
use crate::fluid::laws::{Fault, Law, Seen, Variables};
use crate::fluid::mesh::{Largest, Lent, Node, Patch, sweep};

/// In a step, a source that depends on its own scalar changes that by at most this part of the way to its rest.
const MOST_REACTED: f64 = 0.05;

/// The sources at the end of a step, and whether any is negative or positive on this rank.
pub struct Sources {
    /// Each is valid in its fluid's cover.
    pub fields: [Option<Lent<1>>; 2],
    pub signs: [bool; 2],
}

impl Scalars {
    /// Moves the values at the centres on by their rates, if a source reads them.
    pub(super) fn look_ahead(&mut self, patch: &Patch, duration: f64) {
        for number in 0..self.all.len() {
            if self.all.iter().flat_map(|it| &it.sources).flatten().any(|source| source.uses_scalar(number)) {
                let Carried { centers, shares, .. } = &mut self.all[number];
                for (centers, Share { rates, .. }) in centers.iter_mut().flatten().zip(&*shares) {
                    sweep!(patch.cells(), [rates], [centers], |at| at.add(centers, at.get(rates) * duration));
                }
            }
        }
    }

    /// A `law` in the cover of a `fluid`.
    fn evaluate(&self, (patch, time): (&Patch, f64), law: &Law, (fluid, seen): (usize, Seen)) -> Lent<1> {
        let mut field = patch.lend::<1>();
        for window in &self.cells[1].cover.windows[fluid] {
            let spans = [0, 1].map(|axis| window.along(axis)).map(|it| it.start as isize..it.end as isize);
            law.over((Variables { patch, time, scalars: self }, seen), (Node::Center, spans), &[], &mut field[0]);
        }
        field
    }

    pub(super) fn sources(&self, patch: &Patch, number: usize, time: f64, fault: &mut Fault) -> Sources {
        let (scalar, cells, mut signs) = (&self.all[number], &self.cells[1], [0; 2]);
        let fields = [0, 1].map(|fluid| {
            let law = scalar.sources[fluid].as_ref().filter(|_| scalar.given.solubility()[fluid] > 0.0)?;
            let (field, mut unfit) = (self.evaluate((patch, time), law, (fluid, Seen::Of(fluid))), Vec::new());
            let (source, volumes) = (&field[0], &cells.volumes[fluid]);
            sweep!(in (patch, &cells.cover.windows[fluid]), [source, volumes], [], |at| {
                let (value, present) = (at.get(source), at.bits(at.get(volumes).above(0.0)));
                signs = [signs[0] | present & at.bits(value.below(0.0)), signs[1] | present & at.bits(value.above(0.0))];
                unfit.extend(at.indices(present & !at.bits(value.abs().below(f64::INFINITY))));
            });
            for cell in unfit {
                fault.check(&law.key, (source[cell], f64::MIN), || cells.centroid(patch, fluid, cell));
            }
            Some(field)
        });
        Sources { fields, signs: signs.map(|bits| bits != 0) }
    }

    /// The longest step that follows the sources which depend on the scalars. Collective.
    pub(super) fn reacting_step(&self, patch: &Patch, time: f64) -> f64 {
        let mut fastest = None;
        for (own, scalar) in self.all.iter().enumerate() {
            for (fluid, law) in (0..2).filter_map(|fluid| Some((fluid, scalar.sources[fluid].as_ref()?))) {
                let mut present = None;
                for (number, other) in self.all.iter().enumerate().filter(|it| law.uses_scalar(it.0)) {
                    let size = other.ledger.ranges[fluid].iter().fold(1e-30, |most: f64, it| most.max(it.abs()));
                    let by = 1e-6 * size * other.given.solubility()[fluid];
                    let own_size = scalar.ledger.ranges[fluid]
                        .iter()
                        .fold(size * f64::from(number == own), |most, it| most.max(it.abs()));
                    // Another scalar counts by the change that all of it would make, against the larger of their sizes.
                    let unit = size / own_size.max(size) / (by * scalar.given.capacity[fluid]);
                    let [now] =
                        &**present.get_or_insert_with(|| self.evaluate((patch, time), law, (fluid, Seen::Of(fluid))));
                    let [nudged] = &*self.evaluate((patch, time), law, (fluid, Seen::Nudged { fluid, number, by }));
                    let (cells, most) = (&self.cells[1], fastest.get_or_insert_with(Largest::default));
                    let volumes = &cells.volumes[fluid];
                    sweep!(in (patch, &cells.cover.windows[fluid]), [now, nudged, volumes], [], |at| {
                        most.add(at, ((at.get(nudged) - at.get(now)) * unit).only(at.get(volumes).above(0.0), 0.0));
                    });
                }
            }
        }
        fastest.map_or(f64::INFINITY, |most| MOST_REACTED / patch.team.max([most.value().min(f64::MAX)])[0])
    }
}
