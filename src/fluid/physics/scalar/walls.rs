//! What the walls hold a scalar to, and what passes through them.

use super::cells::{Cells, LEAST_GAP};
use super::share::Share;
use crate::boundary::Condition;
use crate::error::Result;
use crate::expression::Expression;
use crate::fluid::cut::{Facet, Wall};
use crate::fluid::domain::Domain;
use crate::fluid::laws::{Fault, Scalar};
use crate::fluid::mesh::{Dense, Node};
use crate::fluid::time::{Effect, Schedule, Step};
use crate::grid::{Grid, Side};

#[derive(Clone)]
struct Rule {
    key: String,
    side: Option<Side>,
    formula: Expression,
    is_flux: bool,
}

/// Those of one scalar, for each kind of wall.
#[derive(Clone)]
pub struct Rules(Vec<Option<Rule>>);

/// One fluid at a facet of a wall.
pub struct Rim<'a> {
    facet: &'a Facet,
    fluid: usize,
    /// What it wets, and the middle of that from the cell's centre.
    area: f64,
    middle: [f64; 2],
    /// The rate at which its weighted volume enters, and at which that of both fluids passes either way.
    inflow: f64,
    passing: f64,
    /// Whether it enters where it has no body yet, and so no value to go on with.
    is_new: bool,
}

/// What passes there. It is weighted, and what is conducted is times h².
pub struct Exchange {
    pub cell: usize,
    pub fluid: usize,
    /// As that of the facet.
    pub owner: Option<usize>,
    /// Any φ that is given there, and the conductance to it.
    pub value: Option<f64>,
    pub conductance: f64,
    /// A flux that is given.
    pub flux: f64,
    /// As those of its rim.
    pub inflow: f64,
    pub passing: f64,
}

impl Exchange {
    /// What is conducted into the fluid.
    pub fn gain(&self, shares: &[Share; 2]) -> f64 {
        self.flux + self.value.map_or(0.0, |value| self.conductance * (value - shares[self.fluid].values[self.cell]))
    }

    /// φ of what flows through, from its `own` in the fluid.
    pub fn carried(&self, own: &Dense) -> f64 {
        self.value.filter(|_| self.inflow >= 0.0).unwrap_or(own[self.cell])
    }
}

/// The rims on the walls that fluid passes, and on those that `are_ruled`. An inlet's rule holds only for the fluid that enters there.
/// `velocity` is that of the step's middle.
pub fn rims<'a>(
    (Domain { patch, sides, cut, walls, .. }, [old, new]): (Domain<'a>, [&Cells; 2]),
    (step, velocity): (&Step, &[Dense; 2]),
    first_phases: [Option<bool>; 4],
    are_ruled: &[bool],
) -> Vec<Rim<'a>> {
    let (mut all, is_open) = (Vec::new(), |facet: &Facet| walls.kinds[facet.wall].is_open);
    for same in walls.facets.chunk_by(|a, b| (a.cell, a.owner) == (b.cell, b.owner)) {
        for facet in same
            .iter()
            .filter(|it| are_ruled[it.wall] || is_open(it) || it.side().is_some_and(|side| sides.moves[side.axis]))
        {
            let ((wet, middles), cell, [from, to]) = (cut.wet_part(patch, facet), facet.cell, facet.ends);
            let (mut passing, mut entering) = (0.0, None);
            if let Some(side) = facet.side() {
                let (face, open) = (
                    cell.wrapping_add_signed(-patch.inwards(side).min(0)),
                    same.iter().filter(|it| is_open(it)).map(Facet::size),
                );
                let speed = if is_open(facet) {
                    velocity[side.axis][face] * patch.area(side.axis, face) / open.sum::<f64>()
                } else {
                    0.0
                };
                passing = -facet.area[side.axis] * (speed - step.drift[side.axis]) * patch.metric.per_spacing();
                let told = || {
                    sides.entering_fraction(side, patch.cell_at(cell)[1 - side.axis], [step.end - step.size, step.end])
                };
                entering = (passing > 0.0).then(|| told().or(first_phases[side.number()].map(f64::from))).flatten();
            }
            for (fluid, wet, share) in
                [(0, wet, entering.unwrap_or(wet)), (1, 1.0 - wet, 1.0 - entering.unwrap_or(wet))]
            {
                if old.volumes[fluid][cell] + new.volumes[fluid][cell] > 0.0 && (entering.is_none() || share > 0.0) {
                    let area = if new.volumes[fluid][cell] > 0.0 { wet * facet.size() } else { 0.0 };
                    let middle = [0, 1].map(|axis| from[axis] + middles[fluid] * (to[axis] - from[axis]));
                    let has_body = old.volumes[1 - fluid][cell] == 0.0 || old.bodies[0][cell] != old.bodies[1][cell];
                    all.push(Rim {
                        facet,
                        fluid,
                        area,
                        middle,
                        inflow: share * passing,
                        passing: passing.abs(),
                        is_new: entering.is_some() && !has_body,
                    });
                }
            }
        }
    }
    all
}

impl Rules {
    pub fn new(name: &str, walls: &[Wall]) -> Result<Self> {
        let rule = |wall: &Wall| {
            let compile = |it: &Condition| {
                let key = format!("{}.{}.{name}", wall.key, if it.is_flux { "fluxes" } else { "values" });
                Ok(Rule { key, side: wall.side, formula: Expression::new(&it.formula)?, is_flux: it.is_flux })
            };
            wall.conditions.iter().find(|it| it.scalar == name).map(compile).transpose()
        };
        walls.iter().map(rule).collect::<Result<_>>().map(Self)
    }

    pub fn has_values(&self) -> bool {
        self.0.iter().flatten().any(|rule| !rule.is_flux)
    }

    pub fn has_fluxes(&self) -> bool {
        self.0.iter().flatten().any(|rule| rule.is_flux)
    }

    pub fn add_to(&self, schedule: &mut Schedule, grid: &Grid) {
        for Rule { side, formula, .. } in self.0.iter().flatten() {
            let ends = side.map(|side| [0, grid.cells[1 - side.axis]].map(|along| side.point(grid, along as f64)));
            schedule.add(formula, ends.unwrap_or([grid.lower, grid.upper()]), Effect::Property);
        }
    }

    /// On those `rims` that have a rule or that fluid crosses, at a time.
    pub fn exchanges(
        &self,
        (Domain { patch, .. }, cells): (Domain, &Cells),
        (scalar, initial, rims): (&Scalar, &[Expression; 2], &[Rim]),
        time: f64,
        fault: &mut Fault,
    ) -> Vec<Exchange> {
        let (solubility, [_, conductivity], mut all) = (scalar.solubility(), scalar.coefficients(), Vec::new());
        for &Rim { facet, fluid, area, middle, inflow, passing, is_new } in
            rims.iter().filter(|rim| solubility[rim.fluid] > 0.0)
        {
            let (cell, rule) = (facet.cell, &self.0[facet.wall]);
            let mut exchange =
                Exchange { cell, fluid, owner: facet.owner, value: None, conductance: 0.0, flux: 0.0, inflow, passing };
            if let Some(Rule { key, formula, is_flux, .. }) = rule {
                let (normal, per_widths) =
                    (facet.area.map(|it| it / facet.size()), [0, 1].map(|k| patch.per_width(Node::Center, k, cell)));
                let offset = [0, 1].map(|k| cells.offsets[fluid][k][cell]);
                let distance = (0..2).map(|k| (middle[k] / per_widths[k] - offset[k]) * normal[k]).sum::<f64>().abs();
                // A value is taken where the wall is nearest to the centroid, unless that lies on another part of a side.
                let is_whole =
                    facet.side().is_none_or(|side| facet.ends.iter().all(|end| end[1 - side.axis].abs() == 0.5));
                let from_center = if *is_flux || !is_whole {
                    middle
                } else {
                    [0, 1].map(|k| (offset[k] + distance * normal[k]) * per_widths[k])
                };
                let point = [0, 1].map(|k| Node::Center.of(patch.cell_at(cell))[k] + from_center[k]);
                let given = formula.at(patch.grid.to_world(point), time);
                fault.check(key, (given, f64::MIN), || point);
                match is_flux {
                    true => exchange.flux = given * area * patch.metric.spacing(),
                    false => exchange.value = Some(given / solubility[fluid]),
                }
                exchange.conductance =
                    f64::from(!is_flux) * conductivity[fluid] * area / distance.max(LEAST_GAP / 10.0);
            }
            if is_new && exchange.value.is_none() {
                exchange.value =
                    Some(initial[fluid].at(patch.grid.to_world(facet.middle(patch)), time) / solubility[fluid]);
            }
            all.extend((rule.is_some() && area > 0.0 || passing > 0.0).then_some(exchange));
        }
        all
    }
}
