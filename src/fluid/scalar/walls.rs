//! What the sides and the solids hold a scalar to.

use super::cells::{Cells, face_of, is_passed};
use super::given::Scalar;
use super::share::Share;
use crate::boundary::{Boundary, Condition, Layout};
use crate::error::Result;
use crate::expression::Expression;
use crate::fluid::domain::Domain;
use crate::fluid::laws::Fault;
use crate::fluid::schedule::{Effect, Schedule};
use crate::grid::{Grid, Side};
use crate::solid::Solids;

#[derive(Clone)]
struct Rule {
    key: String,
    formula: Expression,
    is_flux: bool,
}

/// The rules of one scalar, for each part of each side and for each wall of the solids.
#[derive(Clone)]
pub struct Walls {
    sides: [(Layout, Vec<Option<Rule>>); 4],
    solids: Vec<Option<Rule>>,
}

/// What passes between a piece of a wall and a fluid in one of this rank's cells. It is weighted, and times h².
pub struct Exchange {
    pub cell: usize,
    pub fluid: usize,
    /// The number of its side, or 4 more than that of its body.
    pub owner: Option<usize>,
    /// Any φ that is given there, and the conductance to it.
    pub value: Option<f64>,
    pub conductance: f64,
    /// A flux that is given.
    pub flux: f64,
    /// On a side: its face, and the area of that which it stands for.
    pub opening: Option<(Side, usize, f64)>,
}

impl Exchange {
    /// What is conducted into the fluid.
    pub fn gain(&self, shares: &[Share; 2]) -> f64 {
        self.flux + self.value.map_or(0.0, |value| self.conductance * (value - shares[self.fluid].values[self.cell]))
    }
}

impl Walls {
    pub fn new(name: &str, (grid, boundaries, solids): (&Grid, &[Boundary; 4], Option<&Solids>)) -> Result<Self> {
        let rule = |owner: &str, conditions: &[Condition]| {
            let compile = |it: &Condition| {
                let key = format!("{owner}.{}.{name}", if it.is_flux { "fluxes" } else { "values" });
                Ok(Rule { key, formula: Expression::new(&it.formula)?, is_flux: it.is_flux })
            };
            conditions.iter().find(|it| it.scalar == name).map(compile).transpose()
        };
        let [left, right, bottom, top] = Side::ALL.map(|side| {
            let (boundary, owner) = (&boundaries[side.number()], format!("boundary.{}", side.name()));
            let rules = boundary.each_part().map(|part| rule(&owner, &part.conditions)).collect::<Result<_>>();
            rules.map(|rules| (Layout::new(boundary, grid, side), rules))
        });
        let solids = solids.into_iter().flat_map(|it| &it.walls).map(|wall| rule("solid", &wall.conditions));
        Ok(Self { sides: [left?, right?, bottom?, top?], solids: solids.collect::<Result<_>>()? })
    }

    fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.sides.iter().flat_map(|it| &it.1).chain(&self.solids).flatten()
    }

    pub fn has_rule_on(&self, side: Side) -> bool {
        self.sides[side.number()].1.iter().any(Option::is_some)
    }

    pub fn has_values(&self) -> bool {
        self.rules().any(|rule| !rule.is_flux)
    }

    pub fn has_fluxes(&self) -> bool {
        self.rules().any(|rule| rule.is_flux)
    }

    pub fn add_to(&self, schedule: &mut Schedule, grid: &Grid) {
        for side in Side::ALL {
            let ends = [0, grid.cells[1 - side.axis]].map(|along| side.point(grid, along as f64));
            self.sides[side.number()]
                .1
                .iter()
                .flatten()
                .for_each(|it| schedule.add(&it.formula, ends, Effect::Property));
        }
        let whole = [grid.lower, grid.upper()];
        self.solids.iter().flatten().for_each(|it| schedule.add(&it.formula, whole, Effect::Property));
    }

    /// Those of the walls that have a rule or that fluid may cross, at a time.
    pub fn exchanges(
        &self,
        (domain, cells): (Domain, &Cells),
        scalar: &Scalar,
        time: f64,
        fault: &mut Fault,
    ) -> Vec<Exchange> {
        let (patch, solubility, [_, conductivity]) = (domain.patch, scalar.solubility(), scalar.coefficients());
        let mut all = Vec::new();
        for rim in cells.rims.iter().filter(|rim| solubility[rim.fluid] > 0.0) {
            let mut add = |rule: &Option<Rule>, owner: Option<usize>, area: f64, middle: [f64; 2]| {
                let opening = rim
                    .side
                    .filter(|&side| is_passed(domain, side))
                    .map(|side| (side, face_of(patch, side, rim.cell), area));
                let (cell, fluid) = (rim.cell, rim.fluid);
                let mut exchange = Exchange { cell, fluid, owner, value: None, conductance: 0.0, flux: 0.0, opening };
                if let Some(Rule { key, formula, is_flux }) = rule {
                    let point = if *is_flux { middle } else { rim.foot };
                    let given = formula.at(patch.grid.to_world(point), time);
                    fault.check(key, (given, f64::MIN), || point);
                    match is_flux {
                        true => exchange.flux = given * area * patch.metric.spacing(),
                        false => exchange.value = Some(given / solubility[fluid]),
                    }
                    exchange.conductance = f64::from(!is_flux) * conductivity[fluid] * area / rim.distance;
                }
                all.extend((rule.is_some() || opening.is_some()).then_some(exchange));
            };
            let mut middle = [0, 1].map(|axis| rim.ends[0][axis].midpoint(rim.ends[1][axis]));
            match (rim.side, domain.solids) {
                (Some(side), _) => {
                    let ((layout, rules), [from, to]) =
                        (&self.sides[side.number()], rim.ends.map(|it| it[1 - side.axis]));
                    for piece in layout.on_face(patch.cell_at(rim.cell)[1 - side.axis]) {
                        let [first, last] = [piece.span[0].max(from.min(to)), piece.span[1].min(from.max(to))];
                        middle[1 - side.axis] = first.midpoint(last);
                        if first < last {
                            add(
                                &rules[piece.part],
                                Some(side.number()),
                                rim.area * (last - first) / (to - from).abs(),
                                middle,
                            );
                        }
                    }
                }
                (None, Some(embedded)) => {
                    let (wall, body) = embedded.solids.owners(middle);
                    add(&self.solids[wall], body.map(|body| 4 + body), rim.area, middle);
                }
                (None, None) => {}
            }
        }
        all
    }
}
