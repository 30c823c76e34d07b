//! The pictures of a result.

use std::path::Path;

use clap::ValueEnum;

use super::figure::Shading;
use super::view::{Picture, Pictures};
use super::{Axis, Figure, Mark, Panel, Series};
use crate::error::Result;
use crate::grid::SparseField;
use crate::scheme::Quantity;

const MOST_CONTOURS: usize = 9;

impl Pictures<'_> {
    /// Draws all kinds of picture, or `only` some. Returns the names of the files.
    pub fn save(&self, folder: &Path, only: &[Picture]) -> Result<Vec<String>> {
        let mut names = Vec::new();
        let mut path = |name: &str, kind: &str| {
            names.push(format!("{name}.{kind}"));
            folder.join(format!("{name}.{kind}"))
        };
        let kinds = if self.has_svg { &["png", "svg"][..] } else { &["png"] };
        for picture in Picture::value_variants().iter().filter(|it| only.is_empty() || only.contains(it)) {
            match picture {
                Picture::Snapshots => {
                    let strip = self.strip()?;
                    kinds.iter().try_for_each(|kind| strip.scene().save(&path("snapshots", kind)))?;
                }
                Picture::Contours => {
                    kinds.iter().try_for_each(|kind| self.contours()?.save(&path("contours", kind)))?
                }
                Picture::Fields => self.fields()?.save(&path("fields", "png"))?,
                Picture::Diagnostics => {
                    kinds.iter().try_for_each(|kind| self.diagnostics()?.save(&path("diagnostics", kind)))?
                }
                Picture::Animation => {
                    if self.animate(&path("animation", "gif"))? {
                        path("animation", "mp4");
                    }
                }
            }
        }
        Ok(names)
    }

    fn fields(&self) -> Result<Figure<'static>> {
        let (outline, mut panels) = (self.outline(self.frame)?, Vec::new());
        if self.result.header.has_flow() {
            panels.extend([super::flow::velocity(self, self.frame, &outline)?, super::flow::pressure(self, &outline)?]);
        }
        for &quantity in &self.result.header.quantities {
            panels.push(self.field(self.frame, quantity, outline.clone())?);
        }
        Ok(Figure::new(format!("Fields at {}", self.time_label(self.frame)), 3, panels))
    }

    fn contours(&self) -> Result<Figure<'static>> {
        let times = &self.result.times;
        let series = self.frames(MOST_CONTOURS).into_iter().map(|frame| {
            let (color, mark) = if frame == 0 {
                (0, Mark::Dashes)
            } else {
                (Series::color_in_sequence(frame as f64 / (times.len() - 1) as f64), Mark::Line)
            };
            Ok(Series::of_lines(self.time_label(frame), color, mark, &self.lines(frame)?))
        });
        let mut series = series.collect::<Result<Vec<_>>>()?;
        // The first goes on top, as a shape often returns to it.
        series.push(series[0].clone());
        Ok(Figure::new("The interface, ψ = 0", 1, [self.map("", series)]))
    }

    fn field(&self, frame: usize, quantity: Quantity, outline: Series) -> Result<Panel<'static>> {
        let (field, grid) = (self.result.sparse_field(frame, quantity)?, self.result.header.grid);
        if let Some(along) = grid.cells.iter().position(|&count| count == 1).map(|flat| 1 - flat) {
            let profile = Series::new(
                "",
                3,
                Mark::Line,
                self.window.cells().map(|cell| [grid.center(cell)[along], field.value(cell)]),
            );
            return Ok(Panel::new(
                quantity.name(),
                Axis::linear(["x", "y"][along]),
                Axis::linear(quantity.name()),
                [profile],
            ));
        }
        let range = color_range(&field, quantity);
        let (locate, components) =
            (self.locator(), [[Quantity::NormalX, Quantity::GradAlphaX], [Quantity::NormalY, Quantity::GradAlphaY]]);
        let odd_axis = components.iter().position(|along| along.contains(&quantity));
        let value = move |point: [f64; 2]| {
            let [position, signs] = locate(point);
            let sign = odd_axis.map_or(1.0, |axis| signs[axis]);
            sign * field.value([0, 1].map(|axis| (position[axis] as usize).min(grid.cells[axis] - 1)))
        };
        Ok(Panel {
            shading: Some(Shading { value: Box::new(value), range }),
            ..self.map(quantity.name(), vec![outline])
        })
    }

    fn diagnostics(&self) -> Result<Figure<'static>> {
        let times = self.result.series("time")?;
        let panel = |name: &str| {
            let mut values = self.result.series(name)?;
            let first = values.first().copied().unwrap_or(0.0);
            let axis = match name {
                "volume" | "area" | "sharp_volume" if first > 0.0 => {
                    values.iter_mut().for_each(|value| *value = *value / first - 1.0);
                    Axis::linear("relative change")
                }
                "l1_tau" | "gradient_error" | "volume_correction" if values.iter().any(|&value| value > 0.0) => {
                    Axis::log(name)
                }
                _ => Axis::linear(name),
            };
            // No step leads to the first row.
            let points =
                times.iter().zip(values).map(|(&time, value)| [time, value]).skip(usize::from(name == "time_step"));
            Ok(Panel::new(name, Axis::linear("t"), axis, [Series::new("", 3, Mark::Line, points)]))
        };
        let names = self
            .result
            .header
            .series()
            .into_iter()
            .filter(|name| !["time", "courant", "mass_r1", "mass_r2"].contains(name));
        let budgets =
            if self.result.header.has_budgets { super::flow::budgets(self.result)?.into() } else { Vec::new() };
        let panels = budgets.into_iter().map(Ok).chain(names.map(panel));
        Ok(Figure::new("Diagnostics", 3, panels.collect::<Result<Vec<_>>>()?))
    }
}

/// Leaves out the largest values of a derivative, which belong to corners and ridges.
fn color_range(field: &SparseField, quantity: Quantity) -> [f64; 2] {
    if field.on_plateau[1] > 0.0 {
        return field.on_plateau;
    }
    let values = field.blocks.values().flat_map(|cells| cells.0.as_flattened()).filter(|value| **value != 0.0);
    let mut sizes: Vec<_> = values.map(|value| value.abs()).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    let share = if quantity == Quantity::Kappa { 0.95 } else { 0.999 };
    let most = sizes.get((share * sizes.len() as f64) as usize).copied().unwrap_or(1.0);
    [if matches!(quantity, Quantity::Delta | Quantity::Energy) { 0.0 } else { -most }, most]
}
