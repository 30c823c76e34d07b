//! Snapshots side by side, on a canvas that fits the domain.

use plotters::prelude::RGBColor;

use super::Axis;
use super::draw::shade;
use super::figure::LEAST_MAP;
use super::scene::{Ground, Label, Layer, Scene, Tile};
use super::snapshot::Snapshot;
use super::view::Pictures;
use crate::error::Result;

const FILL: [u8; 3] = [158, 202, 225];
const OUTLINE: [u8; 3] = [8, 81, 156];
/// On a field.
const DARK_OUTLINE: [u8; 3] = [20, 20, 20];
const SOLID: [[u8; 3]; 2] = [[176, 168, 156], [96, 90, 82]];
/// In pixels: between the panels, for the label above each, for the colour bar with its labels, and for the caption.
const GAP: u32 = 10;
const LABEL: u32 = 26;
const BAR: [u32; 2] = [300, 44];
const CAPTION: u32 = 26;
/// The most pixels along a strip's width and a panel's height, and the best height over width of all panels.
const LARGEST: [f64; 2] = [1500.0, 600.0];
const BEST_ASPECT: f64 = 0.3;

pub struct Strip {
    snapshots: Vec<Snapshot>,
    columns: u32,
    /// Of one panel.
    panel: [u32; 2],
    range: Option<[f64; 2]>,
    caption: String,
}

impl Pictures<'_> {
    fn aspect(&self) -> f64 {
        let [lower, upper] = self.corners();
        (upper[1] - lower[1]) / (upper[0] - lower[0])
    }

    pub(super) fn strip(&self) -> Result<Strip> {
        let frames = match self.snapshots.is_empty() {
            true => self.frames(if self.aspect() > 2.5 { 11 } else { 6 }),
            false => self.snapshots.clone(),
        };
        let misfit = |&columns: &usize| {
            let (rows, gaps) = (frames.len().div_ceil(columns), frames.len().next_multiple_of(columns) - frames.len());
            (rows as f64 * self.aspect() / columns as f64 / BEST_ASPECT).ln().abs() + 0.3 * gaps as f64
        };
        let columns = (1..=frames.len().min(12)).min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(1);
        self.strip_of(&frames, (columns as u32, LARGEST), self.color_range(&frames)?)
    }

    pub(super) fn strip_of(
        &self,
        frames: &[usize],
        (columns, largest): (u32, [f64; 2]),
        range: Option<[f64; 2]>,
    ) -> Result<Strip> {
        let width = (largest[0] / f64::from(columns) - f64::from(GAP)).min(largest[1] / self.aspect());
        let short = |number: f64| format!("{number:.4e}").parse().unwrap_or(number);
        let [[left, bottom], [right, top]] = self.corners().map(|corner| corner.map(short));
        let name = range.map(|_| format!("{};  ", self.shown.name())).unwrap_or_default();
        Ok(Strip {
            snapshots: frames.iter().map(|&frame| self.snapshot(frame)).collect::<Result<_>>()?,
            columns,
            panel: [width, width * self.aspect()].map(|size| size.max(LEAST_MAP).round() as u32),
            range,
            caption: format!("{name}x: {left} to {right},  y: {bottom} to {top}"),
        })
    }
}

impl Strip {
    /// From one panel to the next. A narrow one still has room for its label.
    fn pitch(&self) -> [u32; 2] {
        [self.panel[0].max(90) + GAP, self.panel[1] + LABEL + GAP / 2]
    }

    fn height_of_panels(&self) -> u32 {
        (self.snapshots.len() as u32).div_ceil(self.columns) * self.pitch()[1]
    }

    /// It is even, as a film's must be.
    pub fn size(&self) -> [u32; 2] {
        let least = (7 * self.caption.len() as u32).max(self.range.map_or(0, |_| BAR[0] + 60));
        let width = (self.columns * self.pitch()[0] + GAP).max(least);
        [width, self.height_of_panels() + self.range.map_or(0, |_| BAR[1]) + CAPTION]
            .map(|size| size.next_multiple_of(2))
    }

    /// The upper left corner of a panel.
    fn corner(&self, number: usize) -> [u32; 2] {
        let (number, [across, down]) = (number as u32, self.pitch());
        let first = (self.size()[0] - (self.columns - 1) * across - self.panel[0]) / 2;
        [first + number % self.columns * across, number / self.columns * down + LABEL]
    }

    fn panel<'a>(&self, number: usize, snapshot: &'a Snapshot) -> Tile<'a> {
        let (fill, outline) = if snapshot.field.is_some() { (None, DARK_OUTLINE) } else { (Some(FILL), OUTLINE) };
        let mut layers = vec![Layer { loops: &snapshot.loops, fill, outline }];
        if !snapshot.solids.is_empty() {
            layers.push(Layer { loops: &snapshot.solids, fill: Some(SOLID[0]), outline: SOLID[1] });
        }
        let ground =
            snapshot.field.as_ref().zip(self.range).map(|(field, range)| shaded(range, |place| field.at(place)));
        Tile { corner: self.corner(number), size: self.panel, ground, layers }
    }

    fn add_color_bar(&self, range @ [low, high]: [f64; 2], scene: &mut Scene) {
        let corner @ [left, top] = [(self.size()[0] - BAR[0]) / 2, self.height_of_panels() + 6];
        let ground = Some(shaded(range, move |[part, _]| low + (high - low) * part));
        scene.tiles.push(Tile { corner, size: [BAR[0], 14], ground, layers: Vec::new() });
        let ticks = Axis::linear("").from_to(low, high).scale(std::iter::empty()).ticks;
        let place = |value: f64| left + ((value - low) / (high - low) * f64::from(BAR[0])) as u32;
        let needed: usize = ticks.iter().map(|tick| 8 * tick.1.len() + 6).sum();
        let ticks = ticks.into_iter().step_by(needed.div_ceil(BAR[0] as usize).max(1));
        scene.labels.extend(ticks.map(|(value, words)| Label { words, middle: [place(value), top + 26], size: 13 }));
    }

    pub fn scene(&self) -> Scene<'_> {
        let size @ [width, height] = self.size();
        let mut scene = Scene { size, tiles: Vec::new(), labels: Vec::new() };
        for (number, snapshot) in self.snapshots.iter().enumerate() {
            let tile @ Tile { corner: [x, y], .. } = self.panel(number, snapshot);
            scene.tiles.push(tile);
            let middle = [x + self.panel[0] / 2, y - LABEL / 2];
            scene.labels.push(Label { words: snapshot.label.clone(), middle, size: 15 });
        }
        if let Some(range) = self.range {
            self.add_color_bar(range, &mut scene);
        }
        scene.labels.push(Label { words: self.caption.clone(), middle: [width / 2, height - CAPTION / 2], size: 13 });
        scene
    }
}

fn shaded<'a>(range: [f64; 2], value: impl Fn([f64; 2]) -> f64 + 'a) -> Ground<'a> {
    Box::new(move |place| {
        let RGBColor(red, green, blue) = shade(range, value(place));
        [red, green, blue]
    })
}
