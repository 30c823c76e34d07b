//! What a figure shows, apart from how it is drawn.

use std::path::Path;

use super::Axis;
use crate::error::{Context, Result};

/// The fewest pixels along a side of a map, however narrow that is.
pub const LEAST_MAP: f64 = 16.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Line,
    Hairline,
    Dashes,
    /// A line through dots.
    Dots,
    /// A dashed line through rings.
    Rings,
}

#[derive(Clone)]
pub struct Series {
    /// Series with one label share an entry in the legend. An empty label gets none.
    pub label: String,
    /// An index into the palette, whose first colour is black.
    pub color: usize,
    pub mark: Mark,
    /// A point that is not finite breaks the line.
    pub points: Vec<[f64; 2]>,
}

impl Series {
    pub fn new(label: impl Into<String>, color: usize, mark: Mark, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { label: label.into(), color, mark, points: points.into_iter().collect() }
    }

    pub fn of_lines(label: impl Into<String>, color: usize, mark: Mark, lines: &[Vec<[f64; 2]>]) -> Self {
        Self::new(label, color, mark, lines.join(&[f64::NAN; 2]))
    }
}

/// A field in colours, behind a panel's lines. It is grey where it is NaN.
pub struct Shading<'a> {
    pub value: Box<dyn Fn([f64; 2]) -> f64 + 'a>,
    /// From the first colour to the last. A range that holds both signs gets a diverging map.
    pub range: [f64; 2],
}

pub struct Panel<'a> {
    pub title: String,
    pub axes: [Axis; 2],
    pub series: Vec<Series>,
    /// For a convergence plot: the powers of x drawn beside the data.
    pub slopes: Vec<i32>,
    /// Whether both axes have one scale. They must then have given ranges.
    pub is_map: bool,
    pub shading: Option<Shading<'a>>,
}

impl Panel<'_> {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis, series: impl IntoIterator<Item = Series>) -> Self {
        Self {
            title: title.into(),
            axes: [x, y],
            series: series.into_iter().collect(),
            slopes: Vec::new(),
            is_map: false,
            shading: None,
        }
    }

    pub fn map(
        title: impl Into<String>,
        lower: [f64; 2],
        upper: [f64; 2],
        series: impl IntoIterator<Item = Series>,
    ) -> Self {
        let [x, y] = [(0, "x"), (1, "y")].map(|(axis, label)| Axis::linear(label).from_to(lower[axis], upper[axis]));
        Self { is_map: true, ..Self::new(title, x, y, series) }
    }

    pub fn with_slopes(self, slopes: &[i32]) -> Self {
        Self { slopes: slopes.to_vec(), ..self }
    }
}

pub struct Figure<'a> {
    pub title: String,
    pub columns: usize,
    pub panels: Vec<Panel<'a>>,
    /// Of one panel, in pixels.
    pub panel_size: [u32; 2],
}

impl<'a> Figure<'a> {
    pub fn new(title: impl Into<String>, columns: usize, panels: impl IntoIterator<Item = Panel<'a>>) -> Self {
        let panels: Vec<_> = panels.into_iter().collect();
        let (mut columns, mut panel_size) = (columns, if panels.len() == 1 { [820, 540] } else { [540, 370] });
        let map = panels.iter().find(|panel| panel.is_map);
        if let Some(([Some(x), Some(y)], is_shaded)) =
            map.map(|map| (map.axes.each_ref().map(|it| it.range), map.shading.is_some()))
        {
            // Wide maps go below each other, and tall ones side by side.
            let aspect = (y[1] - y[0]) / (x[1] - x[0]);
            let most: [f64; 2];
            (columns, most) = match aspect {
                _ if panels.len() == 1 => (1, [1100.0, 640.0]),
                ..0.3 => (1, [1100.0, 330.0]),
                2.0.. => (6, [320.0, 640.0]),
                _ => (columns, [360.0, 440.0]),
            };
            let width = most[0].min(most[1] / aspect);
            let inner = [width, width * aspect].map(|size| size.max(LEAST_MAP) as u32);
            // The rest is for the labels, the title and any colour bar.
            panel_size = [(inner[0] + 110 + if is_shaded { 92 } else { 24 }).max(280), inner[1] + 84];
        }
        Self { title: title.into(), columns: columns.min(panels.len()).max(1), panels, panel_size }
    }

    /// Writes `NAME.png` and its data, `NAME.csv`.
    pub fn save_with_data(&self, folder: &Path, name: &str) -> Result<()> {
        let path = folder.join(format!("{name}.csv"));
        let write = || {
            let mut table = csv::Writer::from_path(&path)?;
            table.write_record(["panel", "series", "x", "y"])?;
            for (panel, series) in
                self.panels.iter().flat_map(|panel| panel.series.iter().map(move |series| (panel, series)))
            {
                series.points.iter().try_for_each(|&[x, y]| table.serialize((&panel.title, &series.label, x, y)))?;
            }
            table.flush()
        };
        write().or_fail(format_args!("cannot write {}", path.display()))?;
        self.save(&folder.join(format!("{name}.png")))
    }
}
