//! The four models on a drop at rest.

use std::f64::consts::PI;

use crate::error::Result;
use crate::geometry::Point;
use crate::interface::Diagnostics;
use crate::parallel::Team;
use crate::plot::{Axis, Figure, Mark, Panel, Series};
use crate::study::probe::Probe;
use crate::study::simulate;

const RADIUS: f64 = 0.25;
const CELLS: usize = 128;
/// ε in cells, wide enough for the Allen-Cahn profile to be resolved.
const WIDTH: f64 = 1.5;
const MODELS: [(&str, &str); 4] = [
    ("conservative", "eq. 10, CIS"),
    ("olsson_kreiss", "Olsson-Kreiss, eq. 5"),
    ("signed_distance", "signed distance, eq. 3"),
    ("allen_cahn", "Allen-Cahn, eq. 4"),
];

pub struct Run {
    history: Vec<Diagnostics>,
    /// (degrees, distance from the circle in cells) along the final contour.
    displacement: Vec<[f64; 2]>,
}

impl Run {
    fn last(&self) -> &Diagnostics {
        &self.history[self.history.len() - 1]
    }

    pub fn volume_change(&self) -> f64 {
        (self.last().volume / self.history[0].volume - 1.0).abs()
    }

    pub fn largest_displacement(&self) -> f64 {
        self.displacement.iter().fold(0.0, |most, point| point[1].abs().max(most))
    }

    /// −d(R²)/dτ in units of D.
    pub fn shrinking_rate(&self) -> f64 {
        (self.history[0].area - self.last().area) / (PI * self.last().time * WIDTH / CELLS as f64)
    }
}

/// In the order of [`MODELS`].
pub struct Study(pub Vec<Run>);

impl Study {
    pub fn run(team: &Team) -> Result<Self> {
        let run = |team: &Team, (model, _): (&str, &str)| {
            let settings = [
                format!("grid.cells=[{CELLS},{CELLS}]"),
                format!("shape={{kind='circle',center=[0.5,0.5],radius={RADIUS}}}"),
                "velocity={}".into(),
                format!("scheme={{preset='paper',advection='none',model='{model}',width={WIDTH}}}"),
                "time.end=0.8".into(),
            ];
            let (mut interface, history) = simulate(team, &super::case("rotation", &settings)?)?;
            let probe = Probe::new(&mut interface)?;
            let polar = |Point(x, y)| {
                [(y - 0.5).atan2(x - 0.5).to_degrees(), ((x - 0.5).hypot(y - 0.5) - RADIUS) * CELLS as f64]
            };
            let mut displacement: Vec<_> =
                probe.contours.concat().into_iter().map(|point| polar(probe.nearest(point.into()))).collect();
            displacement.sort_by(|a, b| a[0].total_cmp(&b[0]));
            Ok(Run { history, displacement })
        };
        super::each(team, MODELS.to_vec(), run).map(Self)
    }

    pub fn figure(&self) -> Figure<'static> {
        let series = |points: &dyn Fn(&Run) -> Vec<[f64; 2]>| -> Vec<_> {
            self.0
                .iter()
                .zip(MODELS)
                .zip(1..)
                .map(|((run, (_, label)), color)| Series::new(label, color, Mark::Line, points(run)))
                .collect()
        };
        let mut radii = series(&|run| run.history.iter().map(|step| [step.time, step.area / PI]).collect());
        let law = [0.0, self.0[0].last().time].map(|time| [time, RADIUS * RADIUS - 4.0 * WIDTH / CELLS as f64 * time]);
        radii.push(Series::new("R₀² − 4Dτ", 0, Mark::Dashes, law));
        let volumes = series(&|run| {
            run.history
                .iter()
                .map(|step| [step.time, (step.volume / run.history[0].volume - 1.0).abs().max(1e-16)])
                .skip(1)
                .collect()
        });
        let mut shapes =
            series(&|run| run.displacement.iter().copied().filter(|point| (0.0..=90.0).contains(&point[0])).collect());
        shapes.pop();
        let panels = [
            Panel::new("Radius (three models coincide)", Axis::linear("τ"), Axis::linear("R²"), radii),
            Panel::new("Volume", Axis::linear("τ"), Axis::log("relative change of Σα"), volumes),
            Panel::new(
                "Final shape, without Allen-Cahn",
                Axis::linear("angle in degrees"),
                Axis::linear("distance from the circle / h"),
                shapes,
            ),
        ];
        Figure::new(format!("Four models on a drop at rest: {CELLS}² cells, ε = {WIDTH}h"), 3, panels)
    }
}
