//! What the sources add to a scalar, and how long a step may be to follow them.

use super::carried::{Carried, Sources};
use super::cells::Cells;
use crate::fluid::laws::{Fault, Law, Seen, Variable, Variables};
use crate::fluid::mesh::{Largest, Lent, Node, Patch, sweep};

/// In a step, a source that depends on its own scalar changes that by at most this part of the way to its rest.
const MOST_REACTED: f64 = 0.05;

/// Moves the `variables` on by their rates, if a source reads them.
pub fn look_ahead(patch: &Patch, all: &[Carried], variables: &mut [Variable], duration: f64) {
    let is_read =
        |number: usize| all.iter().flat_map(|it| &it.sources).flatten().any(|source| source.uses_scalar(number));
    for (_, (scalar, variable)) in all.iter().zip(variables).enumerate().filter(|it| is_read(it.0)) {
        for (centers, rates) in variable.centers.iter_mut().flatten().zip(scalar.shares.iter().map(|it| &it.rates)) {
            sweep!(patch.cells(), [rates], [centers], |at| at.add(centers, at.get(rates) * duration));
        }
    }
}

/// A `law` in the cover of a `fluid`.
fn evaluate((variables, cells): (Variables, &Cells), law: &Law, (fluid, seen): (usize, Seen)) -> Lent<1> {
    let mut field = variables.patch.lend::<1>();
    for window in &cells.cover.windows[fluid] {
        let spans = [0, 1].map(|axis| window.along(axis)).map(|it| it.start as isize..it.end as isize);
        law.over((variables, seen), (Node::Center, spans), &[], &mut field[0]);
    }
    field
}

pub fn of(scalar: &Carried, on @ (Variables { patch, .. }, cells): (Variables, &Cells), fault: &mut Fault) -> Sources {
    let mut signs = [0; 2];
    let fields = [0, 1].map(|fluid| {
        let law = scalar.sources[fluid].as_ref().filter(|_| scalar.given.solubility()[fluid] > 0.0)?;
        let (field, mut unfit) = (evaluate(on, law, (fluid, Seen::Of(fluid))), Vec::new());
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
pub fn reacting_step(all: &[Carried], on @ (Variables { patch, .. }, cells): (Variables, &Cells)) -> f64 {
    let mut fastest = None;
    for (own, scalar) in all.iter().enumerate() {
        for (fluid, law) in (0..2).filter_map(|fluid| Some((fluid, scalar.sources[fluid].as_ref()?))) {
            let mut present = None;
            for (number, other) in all.iter().enumerate().filter(|it| law.uses_scalar(it.0)) {
                let size = other.ledger.ranges[fluid].iter().fold(1e-30, |most: f64, it| most.max(it.abs()));
                let by = 1e-6 * size * other.given.solubility()[fluid];
                let own_size = scalar.ledger.ranges[fluid]
                    .iter()
                    .fold(size * f64::from(number == own), |most, it| most.max(it.abs()));
                // Another scalar counts by the change that all of it would make, against the larger of their sizes.
                let unit = size / own_size.max(size) / (by * scalar.given.capacity[fluid]);
                let [now] = &**present.get_or_insert_with(|| evaluate(on, law, (fluid, Seen::Of(fluid))));
                let [nudged] = &*evaluate(on, law, (fluid, Seen::Nudged { fluid, number, by }));
                let most = fastest.get_or_insert_with(Largest::default);
                let volumes = &cells.volumes[fluid];
                sweep!(in (patch, &cells.cover.windows[fluid]), [now, nudged, volumes], [], |at| {
                    most.add(at, ((at.get(nudged) - at.get(now)) * unit).only(at.get(volumes).above(0.0), 0.0));
                });
            }
        }
    }
    fastest.map_or(f64::INFINITY, |most| MOST_REACTED / patch.team.max([most.value().min(f64::MAX)])[0])
}
