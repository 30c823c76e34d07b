//! What kind of flow a case is, and whether its grid can hold it.

use super::Case;
use crate::boundary::Kind;
use crate::fluid::{Fluids, Scales, Sides};
use crate::grid::Side;
use crate::interface::Interface;

/// With fewer cells across, a drop's curvature is off by percents.
const FEWEST_CELLS: f64 = 10.0;

/// The scales of a flow at its start.
pub struct Regime {
    /// With the method that they start by.
    pub fluids: Fluids,
    spacing: f64,
    /// Of a drop with the mean area of the bodies, but at most the domain's shorter side.
    pub diameter: f64,
    /// The largest that is given, or that of a body rising or falling freely.
    pub speed: f64,
}

impl Regime {
    /// Collective.
    pub fn of(case: &Case, interface: &Interface) -> Option<Self> {
        let ((fluids, _), grid) = (case.flow?, &case.grid);
        let sides = Sides::new(&case.boundaries, grid).ok()?;
        let given = (0..8)
            .map(|k| sides.fastest_given(case.timing.start + case.timing.duration() * f64::from(k) / 7.3))
            .fold(0.0, f64::max);
        let scales = Scales::new(
            &fluids,
            interface,
            given.max(case.motion.fastest_at(interface.team(), grid, case.timing.start)),
        );
        let fluids = Fluids { is_sharp: scales.call_for_sharp(&fluids, interface, case.forces.laws.vary()), ..fluids };
        Some(Self { fluids, spacing: grid.spacing, diameter: scales.diameter, speed: scales.speed })
    }

    /// Reynolds's, Weber's and Bond's, of the denser fluid.
    fn numbers(&self) -> [f64; 3] {
        let Self { fluids, diameter, speed, .. } = *self;
        let dense = fluids.on_side(fluids.inside.density > fluids.outside.density);
        let ratio = |above: f64, below: f64| if above == 0.0 { 0.0 } else { above / below };
        [
            ratio(dense.density * speed * diameter, dense.viscosity),
            ratio(dense.density * speed * speed * diameter, fluids.surface_tension),
            ratio(fluids.buoyancy() * diameter * diameter, fluids.surface_tension),
        ]
    }

    pub fn describe(&self) -> String {
        let short =
            |number: f64| format!("{:?}", format!("{number:.2e}").parse::<f64>().unwrap_or(number)).replace(".0e", "e");
        let [reynolds, weber, bond] = self.numbers().map(short);
        format!(
            "# With a diameter of {} and a speed of {}, in the denser fluid:\n# Reynolds number: {reynolds}\n\
             # Weber number: {weber}\n# Bond number: {bond}\n# cells per diameter: {:.1}\n# method: {}\n",
            short(self.diameter),
            short(self.speed),
            self.diameter / self.spacing,
            self.fluids.method_name()
        )
    }

    fn shortfalls(&self, has_contour: bool) -> Vec<String> {
        let (cells, [reynolds, weber, _], mut reasons) = (self.diameter / self.spacing, self.numbers(), Vec::new());
        if has_contour && cells < FEWEST_CELLS {
            reasons.push(format!("a diameter has {cells:.1} cells, and needs {FEWEST_CELLS}"));
        }
        if reynolds.is_finite() && reynolds.sqrt() > cells {
            let thickness = cells / reynolds.sqrt();
            reasons.push(format!(
                "at a Reynolds number of {reynolds:.1e} the boundary layers are {thickness:.2} cells thick"
            ));
        }
        if has_contour && weber.is_finite() && weber > 10.0 * cells {
            reasons.push(format!("at a Weber number of {weber:.1e} the flow can make drops smaller than a cell"));
        }
        reasons.iter().map(|reason| format!("the case is under-resolved: {reason}")).collect()
    }
}

/// Collective.
pub fn warnings(case: &Case, interface: &Interface) -> Vec<String> {
    let Some(regime) = Regime::of(case, interface) else { return Vec::new() };
    let holds = |side: Side| {
        case.boundaries.given[side.number()].each_part().any(|part| matches!(part.kind, Kind::Wall | Kind::Inflow))
    };
    let falls = |axis: usize| {
        let is_borne = regime.fluids.pressure_gradient[axis] != 0.0
            || Side::ALL.into_iter().any(holds)
            || interface.solids().is_some();
        case.grid.periodic[axis] && regime.fluids.gravity[axis] != 0.0 && !is_borne
    };
    let free_fall = "gravity acts along a periodic axis and nothing bears the weight, so all falls freely; set \
                     fluids.pressure_gradient to the mean density times gravity";
    let shortfalls = regime.shortfalls(interface.diagnostics().perimeter > 0.0);
    super::plausibility::wrong_unit(case)
        .into_iter()
        .chain(shortfalls)
        .chain((0..2).any(falls).then(|| free_fall.into()))
        .collect()
}
