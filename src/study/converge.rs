//! A case on several grids: its errors and their observed orders.

use std::path::Path;
use std::time::Instant;

use super::markers::{self, Marker};
use super::probe::Probe;
use super::{order, simulate};
use crate::case::Case;
use crate::error::{Context, Result, refuse};
use crate::geometry::Point;
use crate::grid::Grid;
use crate::parallel::Team;
use crate::plot::{Axis, Figure, Mark, Panel, Series};
use crate::scheme::Model;

const ERRORS: [&str; 3] = ["E", "max_distance", "curvature"];

struct Row {
    cells: usize,
    steps: usize,
    seconds: f64,
    volume_drift: f64,
    bodies: u64,
    /// As named in [`ERRORS`]; `None` for the grid that is the reference.
    errors: Option<[f64; 3]>,
}

pub struct Study {
    rows: Vec<Row>,
    is_traced: bool,
}

/// The settings that put a case on `count` cells along x, or along y if it is 1D that way.
pub fn refinement(case: &Case, count: usize) -> Result<Vec<String>> {
    let cells = case.grid.ungraded().cells;
    let along = cells[usize::from(cells[0] == 1)];
    if cells.iter().any(|&cells| cells > 1 && !(cells as u128 * count as u128).is_multiple_of(along as u128)) {
        refuse!(
            "--cells {count} gives no whole number of square cells in the case's proportions of {} to {}",
            cells[0],
            cells[1]
        );
    }
    let [nx, ny] = cells.map(|cells| if cells == 1 { 1 } else { cells as u128 * count as u128 / along as u128 });
    let step = case.resolved["time"]
        .get("step")
        .and_then(toml::Value::as_float)
        .map(|step| format!("time.step={:e}", step * along as f64 / count as f64));
    // The cells then grow as much over the same length, so that all of them are refined.
    let growth = case.resolved["grid"].get("growth").and_then(toml::Value::as_float);
    let growth =
        growth.map(|it| format!("grid.growth={:?}", it.powf(along as f64 / count as f64).min(Grid::MOST_GROWTH)));
    Ok([format!("grid.cells=[{nx},{ny}]")].into_iter().chain(step).chain(growth).collect())
}

fn errors(probe: &Probe, reference: &[Marker], coarsest_cell: f64) -> [f64; 3] {
    let (mut area, mut farthest, mut curvature, mut smooth_length) = (0.0, 0.0f64, 0.0, 0.0);
    for marker in reference {
        let nearest = probe.nearest(marker.point.into());
        let distance = (nearest - Point::from(marker.point)).length();
        (area, farthest) = (
            area + distance * marker.length,
            if distance > farthest || distance.is_nan() { distance } else { farthest },
        );
        // A corner has no curvature to converge to.
        if marker.curvature.abs() * coarsest_cell < 1.0 && distance.is_finite() {
            curvature += (probe.curvature(nearest) - marker.curvature).abs() * marker.length;
            smooth_length += marker.length;
        }
    }
    [area, farthest, curvature / smooth_length]
}

impl Study {
    /// `cases` go from coarse to fine, each with its count of cells. Collective.
    pub fn run(team: &Team, cases: &[(usize, Case)]) -> Result<Self> {
        let (mut rows, mut probes, mut times) = (Vec::new(), Vec::new(), Vec::new());
        for (cells, case) in cases {
            log::info!("running {} x {} cells", case.grid.cells[0], case.grid.cells[1]);
            let started = Instant::now();
            let (mut interface, history) = simulate(team, case)?;
            let (first, last) = (history[0], history[history.len() - 1]);
            if first.perimeter == 0.0 {
                refuse!("there is no interface on {cells} cells, so there is no error to measure");
            }
            let seconds = started.elapsed().as_secs_f64();
            rows.push(Row {
                cells: *cells,
                steps: history.len() - 1,
                seconds,
                volume_drift: last.volume / first.volume - 1.0,
                bodies: last.bodies,
                errors: None,
            });
            probes.push(Probe::new(&mut interface)?);
            times = history.iter().map(|step| step.time).collect();
        }
        let (coarsest, finest) = (&cases[0].1, &cases[cases.len() - 1].1);
        // Under Allen-Cahn the interface moves by its curvature too.
        let traced = if finest.scheme.model == Model::AllenCahn || finest.flow.is_some() {
            None
        } else {
            markers::traced(team, finest, &times)?
        };
        let is_traced = traced.is_some();
        let reference = traced.or_else(|| probes.pop().map(|finest| markers::of_run(&finest))).unwrap_or_default();
        for (row, probe) in rows.iter_mut().zip(&probes) {
            row.errors = Some(errors(probe, &reference, coarsest.grid.spacing));
        }
        Ok(Self { rows, is_traced })
    }

    fn reference(&self) -> &'static str {
        if self.is_traced { "the exact interface, traced through the flow by markers" } else { "the finest grid" }
    }

    fn points(&self, error: usize) -> Vec<[f64; 2]> {
        self.rows.iter().filter_map(|row| Some([row.cells as f64, row.errors?[error]])).collect()
    }

    /// The headings, then a line for each grid.
    fn cells(&self) -> Vec<Vec<String>> {
        let headings = ["cells", "steps", "seconds"]
            .map(String::from)
            .into_iter()
            .chain(ERRORS.iter().flat_map(|name| [name.to_string(), format!("{name}_order")]));
        let mut lines = vec![headings.chain(["volume_drift".into(), "bodies".into()]).collect()];
        for (k, row) in self.rows.iter().enumerate() {
            let mut line = vec![row.cells.to_string(), row.steps.to_string(), format!("{:.2}", row.seconds)];
            for points in (0..ERRORS.len()).map(|error| self.points(error)) {
                let observed = k
                    .checked_sub(1)
                    .and_then(|before| points.get(before..=k))
                    .map(order)
                    .filter(|order| order.is_finite());
                line.extend(
                    [
                        points.get(k).map(|point| format!("{:.3e}", point[1])),
                        observed.map(|order| format!("{order:.2}")),
                    ]
                    .map(Option::unwrap_or_default),
                );
            }
            lines.push([line, vec![format!("{:.1e}", row.volume_drift), row.bodies.to_string()]].concat());
        }
        lines
    }

    pub fn table(&self) -> String {
        let aligned = |cell: &String| match cell.as_str() {
            "" => format!("{:>13}", "-"),
            heading if heading.ends_with("_order") => format!("{:>13}", "order"),
            text => format!("{text:>13}"),
        };
        let lines: String = self
            .cells()
            .iter()
            .map(|line| line.iter().map(aligned).collect::<String>()[6..].to_owned() + "\n")
            .collect();
        format!(
            "Errors against {}.\nE is the area between the two interfaces, and curvature the mean |error| along them.\n\n{lines}",
            self.reference()
        )
    }

    pub fn save(&self, folder: &Path) -> Result<()> {
        let table: String = self.cells().iter().map(|line| line.join(",") + "\n").collect();
        std::fs::write(folder.join("convergence.csv"), table)
            .or_fail(format_args!("cannot write to {}", folder.display()))?;
        let panel = |(error, name)| {
            Panel::new(
                name,
                Axis::log("cells"),
                Axis::log("error"),
                [Series::new("", 3, Mark::Dots, self.points(error))],
            )
            .with_slopes(&[-1, -2, -4])
        };
        Figure::new(format!("Errors against {}", self.reference()), 3, ERRORS.into_iter().enumerate().map(panel))
            .save(&folder.join("convergence.png"))
    }
}
