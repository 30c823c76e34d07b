//! Section 3.2: one turn of a circle, by the Lagrangian and the Eulerian scheme.

use std::f64::consts::{PI, TAU};

use crate::error::Result;
use crate::geometry::Point;
use crate::interface::Diagnostics;
use crate::parallel::Team;
use crate::plot::{Axis, Figure, Mark, Panel, Series};
use crate::scheme::contour;
use crate::study::probe::Probe;
use crate::study::simulate;

const CENTER: Point = Point(0.65, 0.5);
const RADIUS: f64 = 0.15;
/// The contour κ = 1/R is sought within this many cells of the interface.
const CURVATURE_STRIP: f64 = 2.0;
pub const COURANTS: [f64; 3] = [0.35, 0.7, 1.4];
const NORMS: [&str; 4] = ["L₁ (eq. A5)", "L₂ (eq. A6)", "RMS", "L∞ (eq. A7)"];
const MEASURES: [&str; 3] = ["contour ψ = 0", "contour κ = 1/R", "|κR − 1| on ψ = 0"];

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Lagrangian,
    Eulerian,
}

impl Method {
    const BOTH: [Self; 2] = [Self::Eulerian, Self::Lagrangian];

    fn name(self) -> &'static str {
        if self == Self::Lagrangian { "Lagrangian" } else { "Eulerian" }
    }

    /// Orange and green, as in the paper.
    fn color(self) -> usize {
        1 + self as usize
    }
}

pub struct Run {
    method: Method,
    courant: f64,
    cells: usize,
    history: Vec<Diagnostics>,
    /// ψ = 0 and κ = 1/R.
    contours: [Vec<Vec<[f64; 2]>>; 2],
    /// By [`MEASURES`] and [`NORMS`].
    pub errors: [[f64; 4]; 3],
}

/// Eq. A6 divides by the count outside the root, which adds half an order; the RMS does not.
fn norms(errors: impl Iterator<Item = f64>) -> [f64; 4] {
    let errors: Vec<_> = errors.map(f64::abs).collect();
    let (count, root) = (errors.len() as f64, errors.iter().map(|error| error * error).sum::<f64>().sqrt());
    [
        errors.iter().sum::<f64>() / count,
        root / count,
        root / count.sqrt(),
        errors.iter().copied().fold(f64::NAN, f64::max),
    ]
}

impl Run {
    fn new(team: &Team, (method, courant, cells): (Method, f64, usize)) -> Result<Self> {
        let settings = [
            format!("scheme={{preset='paper',advection='{}'}}", method.name().to_lowercase()),
            format!("time.courant={courant}"),
            format!("grid.cells=[{cells},{cells}]"),
            "output.frames=1".into(),
        ];
        let (mut interface, history) = simulate(team, &super::case("rotation", &settings)?)?;
        let (probe, grid) = (Probe::new(&mut interface)?, *interface.grid());
        // Further out, κ is disturbed by the band's skirt and then cut off.
        let is_in_core = |cell| probe.psi.value(cell).abs() < CURVATURE_STRIP * grid.spacing;
        let contours = [probe.contours.clone(), contour::of_sparse_field(&probe.kappa, 1.0 / RADIUS, is_in_core)];
        let probes = |k: usize| contours[k].iter().flat_map(|line| &line[1..]).map(|&point| Point::from(point));
        let distances = |k: usize| norms(probes(k).map(|point| (point - CENTER).length() - RADIUS));
        let errors = [distances(0), distances(1), norms(probes(0).map(|point| probe.curvature(point) * RADIUS - 1.0))];
        log::info!("{} scheme, Cu {courant}, {cells} x {cells} cells: done", method.name());
        Ok(Self { method, courant, cells, history, contours, errors })
    }

    /// E_S in per cent (eq. A8) after each step, in region R₁ or R₂.
    pub fn mass_errors(&self, region: usize) -> impl Iterator<Item = [f64; 2]> {
        self.history[1..]
            .iter()
            .map(move |step| [step.time, 100.0 * (1.0 - step.region_volumes[region] / (PI * RADIUS * RADIUS)).abs()])
    }

    /// Eq. A9.
    pub fn mean_mass_error(&self, region: usize) -> f64 {
        self.mass_errors(region).map(|point| point[1]).sum::<f64>() / (self.history.len() - 1) as f64
    }

    /// ⟨L₁^τ⟩, eq. A4.
    pub fn mean_change(&self) -> f64 {
        self.history[1..].iter().map(|step| step.l1_tau).sum::<f64>() / (self.history.len() - 1) as f64
    }
}

pub struct Study {
    grids: [usize; 4],
    runs: Vec<Run>,
}

fn courant_color(courant: f64) -> usize {
    3 + COURANTS.iter().position(|&known| known == courant).unwrap_or(0)
}

/// The mean of each of about 400 runs of points, as a history has more than a panel can show.
fn thinned(points: impl Iterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
    let points: Vec<_> = points.collect();
    points
        .chunks(points.len().div_ceil(400).max(1))
        .map(|run| [0, 1].map(|axis| run.iter().map(|point| point[axis]).sum::<f64>() / run.len() as f64))
        .collect()
}

impl Study {
    pub fn run(team: &Team, grids: [usize; 4]) -> Result<Self> {
        let tasks = grids.into_iter().rev().flat_map(|cells| {
            Method::BOTH.into_iter().flat_map(move |method| COURANTS.map(|courant| (method, courant, cells)))
        });
        Ok(Self { grids, runs: super::each(team, tasks.collect(), Run::new)? })
    }

    fn get(&self, method: Method, courant: f64, cells: usize) -> &Run {
        self.runs
            .iter()
            .find(|run| (run.method, run.courant, run.cells) == (method, courant, cells))
            .expect("all were run")
    }

    pub fn finest(&self, method: Method, courant: f64) -> &Run {
        self.get(method, courant, self.grids[3])
    }

    /// (cells, value) over the grids.
    pub fn over_grids(&self, method: Method, courant: f64, value: impl Fn(&Run) -> f64) -> [[f64; 2]; 4] {
        self.grids.map(|cells| [cells as f64, value(self.get(method, courant, cells))])
    }

    fn convergence(&self, title: &str, label: &str, value: impl Fn(&Run) -> f64) -> Panel<'static> {
        let series = Method::BOTH.into_iter().flat_map(|method| {
            COURANTS.map(|courant| {
                let mark = if method == Method::Lagrangian { Mark::Dots } else { Mark::Rings };
                Series::new(
                    format!("{}, Cu {courant}", method.name()),
                    courant_color(courant),
                    mark,
                    self.over_grids(method, courant, &value),
                )
            })
        });
        Panel::new(title, Axis::log("cells along a side"), Axis::log(label), series)
    }

    fn histories(
        &self,
        method: Method,
        cells: usize,
        axis: Axis,
        points: impl Fn(&Run) -> Vec<[f64; 2]>,
    ) -> Panel<'static> {
        let series = COURANTS.map(|courant| {
            Series::new(
                format!("Cu {courant}"),
                courant_color(courant),
                Mark::Line,
                points(self.get(method, courant, cells)),
            )
        });
        Panel::new(format!("{}, {cells}²", method.name()), Axis::linear("t"), axis, series)
    }

    /// Figures 6 to 15.
    pub fn figures(&self) -> Vec<Figure<'static>> {
        let change = |run: &Run| thinned(run.history[1..].iter().map(|step| [step.time, step.l1_tau]));
        let changes = self.grids.into_iter().flat_map(|cells| {
            Method::BOTH.map(|method| {
                self.histories(method, cells, Axis::log("L₁ change of α in a Δτ").from_to(1e-12, 1e-3), change)
            })
        });
        let by_cells = self
            .convergence("Against the grid", "mean L₁ change of α in a Δτ", Run::mean_change)
            .with_slopes(&[-1, -2, -3]);
        let mut by_step = self
            .convergence("Against the time step", "mean L₁ change of α in a Δτ", Run::mean_change)
            .with_slopes(&[1, 2, 3]);
        by_step.axes[0] = Axis::log("Δt");
        for (series, courant) in by_step.series.iter_mut().zip(COURANTS.into_iter().cycle()) {
            series.points.iter_mut().for_each(|point| {
                point[0] = self.get(Method::Lagrangian, courant, point[0] as usize).history[1].time_step
            });
        }
        let masses = COURANTS.into_iter().flat_map(|courant| [0, 1].map(|region| self.mass_panel(courant, region)));
        let mean_masses = [0, 1].map(|region| {
            self.convergence(region_name(region), "mean mass error in %", |run| run.mean_mass_error(region))
                .with_slopes(&[-1, -2])
        });
        let finest_masses = Method::BOTH.map(|method| {
            self.histories(method, self.grids[3], Axis::linear("mass error in %"), |run| thinned(run.mass_errors(1)))
        });
        let mut figures = vec![
            Figure::new("What re-initialization has to repair during the turn (eq. A1)", 2, changes),
            Figure::new("The same, averaged over the turn (eq. A4)", 2, [by_cells, by_step]),
            Figure::new("The error in mass during the turn (eq. A8)", 2, masses),
            Figure::new("The error in mass, averaged over the turn (eq. A9)", 2, mean_masses),
            Figure::new("The error in mass in R₂ on the finest grid", 2, finest_masses),
        ];
        figures.extend(COURANTS.map(|courant| self.norms_figure(courant)));
        figures.extend([0, 1].map(|contour| self.contours_figure(contour)));
        figures
    }

    fn mass_panel(&self, courant: f64, region: usize) -> Panel<'static> {
        let series = self.grids.into_iter().zip(1..).flat_map(|(cells, color)| {
            [(Method::Lagrangian, color, Mark::Line), (Method::Eulerian, 0, Mark::Dashes)].map(
                |(method, color, mark)| {
                    let label =
                        if color == 0 { "Eulerian, same grids".to_owned() } else { format!("Lagrangian, {cells}²") };
                    Series::new(label, color, mark, thinned(self.get(method, courant, cells).mass_errors(region)))
                },
            )
        });
        Panel::new(
            format!("{}, Cu {courant}", region_name(region)),
            Axis::linear("t"),
            Axis::log("mass error in %"),
            series,
        )
    }

    fn norms_figure(&self, courant: f64) -> Figure<'static> {
        let panel = |norm: usize, measure: usize| {
            let series = Method::BOTH.map(|method| {
                Series::new(
                    method.name(),
                    method.color(),
                    Mark::Dots,
                    self.over_grids(method, courant, |run| run.errors[measure][norm]),
                )
            });
            Panel::new(
                format!("{}: {}", MEASURES[measure], NORMS[norm]),
                Axis::log("cells along a side"),
                Axis::log("error"),
                series,
            )
            .with_slopes(&[-1, -2])
        };
        Figure::new(
            format!("Shape and curvature after one turn, Cu {courant}"),
            3,
            (0..4).flat_map(|norm| [0, 1, 2].map(|measure| panel(norm, measure))),
        )
    }

    fn contours_figure(&self, contour: usize) -> Figure<'static> {
        let circle = (0..=180)
            .map(|k| (TAU * f64::from(k) / 180.0).sin_cos())
            .map(|(sin, cos)| (CENTER + Point(cos, sin) * RADIUS).into());
        let panel = |cells: usize, courant: f64| {
            let found = Method::BOTH.map(|method| {
                Series::of_lines(
                    method.name(),
                    method.color(),
                    Mark::Line,
                    &self.get(method, courant, cells).contours[contour],
                )
            });
            Panel::map(
                format!("{cells}², Cu {courant}"),
                [0.44, 0.29],
                [0.86, 0.71],
                found.into_iter().chain([Series::new("exact", 0, Mark::Dashes, circle.clone())]),
            )
        };
        let figure = Figure::new(
            format!("The {} after one turn", MEASURES[contour]),
            3,
            self.grids.into_iter().flat_map(|cells| COURANTS.map(|courant| panel(cells, courant))),
        );
        Figure { panel_size: [480, 460], ..figure }
    }
}

fn region_name(region: usize) -> &'static str {
    ["R₁, α ≥ ½", "R₂, ψ ≥ −8ε"][region]
}
