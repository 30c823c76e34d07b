//! Section 3.1: a 1D profile widens or narrows to its steady state, with LIS and with CIS.

use crate::error::Result;
use crate::grid::Window;
use crate::parallel::Team;
use crate::plot::{Axis, Figure, Mark, Panel, Series};
use crate::scheme::Quantity;
use crate::study::simulate;

const POSITION: f64 = 0.6;
const CELLS: usize = 128;
const QUANTITIES: [(Quantity, &str); 3] =
    [(Quantity::Alpha, "α"), (Quantity::GradAlphaX, "∂α/∂x"), (Quantity::LaplacianAlpha, "∂²α/∂x²")];

#[derive(Clone, Copy, PartialEq)]
pub struct Setup {
    pub widens: bool,
    pub is_cis: bool,
    /// Δτ = h/2 rather than h/4.
    pub has_long_step: bool,
}

impl Setup {
    /// In cells: the final ε, and the first.
    fn widths(self) -> [f64; 2] {
        if self.widens { [1.0, 0.25] } else { [0.25, 1.0] }
    }

    /// α and its two derivatives on the logistic profile.
    fn exact(self, x: f64) -> [f64; 3] {
        let width = self.widths()[0] / CELLS as f64;
        let [alpha, rest] = [POSITION - x, x - POSITION].map(|distance| 1.0 / (1.0 + (distance / width).exp()));
        [alpha, alpha * rest / width, alpha * rest * (rest - alpha) / (width * width)]
    }
}

pub struct Run {
    pub setup: Setup,
    /// (τ/h, L₁^τ).
    history: Vec<[f64; 2]>,
    /// As in [`QUANTITIES`].
    fields: [Vec<f64>; 3],
}

impl Run {
    pub fn last_change(&self) -> f64 {
        self.history[self.history.len() - 1][1]
    }

    pub fn diverges(&self) -> bool {
        self.last_change().is_nan() || self.last_change() > self.history[0][1]
    }

    /// The largest difference in α.
    pub fn distance_to(&self, other: &Self) -> f64 {
        self.fields[0].iter().zip(&other.fields[0]).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
    }

    fn series(&self, marks: [Mark; 2], points: impl IntoIterator<Item = [f64; 2]>) -> Series {
        let Setup { is_cis, has_long_step, .. } = self.setup;
        let label = format!("{}, Δτ = h/{}", if is_cis { "CIS" } else { "LIS" }, if has_long_step { 2 } else { 4 });
        Series::new(
            label,
            [[2, 4], [1, 3]][usize::from(is_cis)][usize::from(has_long_step)],
            marks[usize::from(has_long_step || !is_cis)],
            points,
        )
    }
}

pub struct Study(pub Vec<Run>);

impl Study {
    pub fn run(team: &Team) -> Result<Self> {
        let setups =
            (0..8).map(|bits| Setup { widens: bits & 4 == 0, is_cis: bits & 2 == 0, has_long_step: bits & 1 != 0 });
        let run = |team: &Team, setup: Setup| {
            let [width, first_width] = setup.widths();
            let settings = [
                format!("scheme.width={width}"),
                format!("scheme.initial_width={first_width}"),
                format!("scheme.interpolation={}", if setup.is_cis { "cis" } else { "lis" }),
                format!("scheme.pseudo_step={}", if setup.has_long_step { 0.5 } else { 0.25 }),
                // As in the paper, eq. 10 is solved on the whole line.
                "scheme.core=40".into(),
                "scheme.edge=40".into(),
            ];
            let (mut interface, history) = simulate(team, &super::case("reinitialization", &settings)?)?;
            let whole = Window::whole(interface.grid());
            let [alpha, slope, bend] = QUANTITIES
                .map(|(quantity, _)| interface.field(quantity, whole).map(|field| field.into_iter().collect()));
            Ok(Run {
                setup,
                history: history[1..].iter().map(|step| [step.time * CELLS as f64, step.l1_tau]).collect(),
                fields: [alpha?, slope?, bend?],
            })
        };
        super::each(team, setups.collect(), run).map(Self)
    }

    pub fn get(&self, widens: bool, is_cis: bool, has_long_step: bool) -> &Run {
        self.0.iter().find(|run| run.setup == Setup { widens, is_cis, has_long_step }).expect("all eight were run")
    }

    /// Figures 2 to 5.
    pub fn figures(&self) -> Vec<Figure<'static>> {
        let convergence = [true, false].map(|widens| {
            let series = self
                .0
                .iter()
                .filter(|run| run.setup.widens == widens)
                .map(|run| run.series([Mark::Line, Mark::Dashes], run.history.clone()));
            Panel::new(test_name(widens), Axis::linear("τ / h"), Axis::log("L₁ change of α in a step"), series)
        });
        let profiles = (0..3).map(|field| {
            let panels = (0..3).flat_map(|row| [true, false].map(|widens| self.profile_panel(field, row, widens)));
            Figure::new(format!("{} at the end, for the runs that converge", QUANTITIES[field].1), 2, panels)
        });
        [Figure::new("Convergence of re-initialization in 1D", 2, convergence)].into_iter().chain(profiles).collect()
    }

    /// Row 0 has the profile, row 1 the norm of eq. A3 and row 2 that of eq. A2.
    fn profile_panel(&self, field: usize, row: usize, widens: bool) -> Panel<'static> {
        let setup = self.get(widens, true, false).setup;
        let reach = if widens { 14.0 } else { 6.0 } / CELLS as f64;
        let centers =
            || (0..CELLS).map(|i| (i, (i as f64 + 0.5) / CELLS as f64)).filter(|(_, x)| (x - POSITION).abs() < reach);
        let largest = centers().map(|(_, x)| setup.exact(x)[field].abs()).fold(0.0, f64::max);
        let mut series = Vec::new();
        if row == 0 {
            let xs = (-200..=200).map(|k| POSITION + reach * f64::from(k) / 200.0);
            series.push(Series::new("exact", 0, Mark::Line, xs.map(|x| [x, setup.exact(x)[field]])));
        }
        for run in self.0.iter().filter(|run| run.setup.widens == widens && !run.diverges()) {
            let point = |(i, x): (usize, f64)| {
                let (found, exact) = (run.fields[field][i], setup.exact(x)[field]);
                [x, [found, (found - exact).abs() / largest, (found - exact).abs() / (exact.abs() + 5e-16)][row]]
            };
            series.push(run.series([Mark::Dots, Mark::Rings], centers().map(point)));
        }
        let (what, axis) = match row {
            0 => ("profile", Axis::linear(QUANTITIES[field].1)),
            1 => ("eq. A3", Axis::log("error / largest exact value")),
            _ => ("eq. A2", Axis::log("error / exact value")),
        };
        Panel::new(format!("{}: {what}", test_name(widens)), Axis::linear("x"), axis, series)
    }
}

fn test_name(widens: bool) -> &'static str {
    if widens { "Widening to ε = h" } else { "Narrowing to ε = h/4" }
}
