//! Drawing figures into PNG and SVG files.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::figure::{Figure, LEAST_MAP, Mark, Panel, Series, Shading};
use super::scale::{Axis, Scale};
use super::scene::{Format, as_png};
use crate::error::{Context, Result};

pub type Drawn<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;
type Pixel = (i32, i32);

pub trait Backend: DrawingBackend<ErrorType: 'static> {}

impl<B: DrawingBackend<ErrorType: 'static>> Backend for B {}

const FONT: &str = "sans-serif";
const TITLE_HEIGHT: u32 = 44;
const MARGIN: u32 = 10;
const LEGEND_ROW: u32 = 26;
/// Okabe and Ito's colours, which stay distinct for the colour-blind. Later indices run through a colour map.
const PALETTE: [RGBColor; 8] = [
    BLACK,
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(0, 114, 178),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(120, 120, 120),
];

impl Series {
    /// The index of the colour at `fraction` along a sequence, such as time.
    pub fn color_in_sequence(fraction: f64) -> usize {
        PALETTE.len() + (100.0 * fraction) as usize
    }

    fn rgb(&self) -> RGBColor {
        PALETTE
            .get(self.color)
            .copied()
            .unwrap_or_else(|| ViridisRGB::get_color((self.color - PALETTE.len()) as f64 * 0.009))
    }

    fn draw_through(&self, area: &DrawingArea<impl Backend, Shift>, pixels: &[Pixel], marked: &[Pixel]) -> Drawn {
        let style = self.rgb().stroke_width(if pixels.len() > 2000 || self.mark == Mark::Hairline { 1 } else { 2 });
        match self.mark {
            // Piece by piece, as the mitre of a sharp bend would stick far out.
            Mark::Line | Mark::Hairline | Mark::Dots => {
                pixels.windows(2).try_for_each(|ends| area.draw(&PathElement::new(ends, style)))?
            }
            Mark::Dashes | Mark::Rings => {
                area.draw(&plotters::element::DashedPathElement::new(pixels.iter().copied(), 7, 5, style))?
            }
        }
        for &pixel in marked {
            match self.mark {
                Mark::Dots => area.draw(&Circle::new(pixel, 4, style.filled()))?,
                Mark::Rings => area.draw(&Circle::new(pixel, 6, style.stroke_width(1)))?,
                _ => {}
            }
        }
        Ok(())
    }
}

/// The colour of a value in a [range](Shading::range).
pub fn shade([low, high]: [f64; 2], value: f64) -> RGBColor {
    if value.is_nan() {
        return RGBColor(170, 160, 150);
    }
    let fraction = if high > low { ((value - low) / (high - low)).clamp(0.0, 1.0) } else { 0.0 };
    let (white, blue, red) = (RGBColor(250, 250, 250), RGBColor(33, 102, 172), RGBColor(178, 24, 43));
    let stops: &[_] =
        if low < 0.0 && high > 0.0 { &[blue, white, red] } else { &[white, RGBColor(110, 175, 215), blue] };
    let position = fraction * (stops.len() - 1) as f64;
    let (from, to) = (stops[position as usize], stops[position.ceil() as usize]);
    let mix = |from: u8, to: u8| (f64::from(from) + position.fract() * (f64::from(to) - f64::from(from))) as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}

impl Shading<'_> {
    fn draw_bar(&self, area: &DrawingArea<impl Backend, Shift>, left: i32, top: i32, bottom: i32) -> Drawn {
        let [low, high] = self.range;
        for y in top..=bottom {
            let value = high + (low - high) * f64::from(y - top) / f64::from((bottom - top).max(1));
            area.draw(&PathElement::new([(left, y), (left + 14, y)], shade(self.range, value)))?;
        }
        let scale = Axis::linear("").from_to(low, high).scale(std::iter::empty());
        for (value, label) in
            scale.ticks.iter().step_by((16 * scale.ticks.len()).div_ceil((bottom - top + 16) as usize).max(1))
        {
            area.draw_text(label, &text(14, HPos::Left), (left + 19, scale.map(value, (bottom, top))))?;
        }
        Ok(())
    }
}

pub fn register_font() -> Drawn {
    Ok(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| "the built-in font is broken")?)
}

pub fn text(size: u32, anchor: HPos) -> TextStyle<'static> {
    TextStyle::from((FONT, f64::from(size) * 1.15)).pos(Pos::new(anchor, VPos::Center))
}

impl Panel<'_> {
    fn draw(&self, area: &DrawingArea<impl Backend, Shift>) -> Drawn {
        let [mut x, mut y] = [0, 1].map(|axis| {
            self.axes[axis].scale(self.series.iter().flat_map(|series| &series.points).map(|point| point[axis]))
        });
        let widest_tick = y.ticks.iter().map(|tick| tick.1.len()).max().unwrap_or(0) as u32;
        let (left, right, top, bottom) =
            (MARGIN + 40 + 9 * widest_tick.max(4), if self.shading.is_some() { 92 } else { 24 }, 32, 52);
        let (mut width, mut height) =
            (area.dim_in_pixel().0.saturating_sub(left + right).max(8), area.dim_in_pixel().1 - top - bottom);
        if self.is_map {
            let aspect = (y.range.end - y.range.start) / (x.range.end - x.range.start);
            let fit = |size: u32, most: f64| size.min(most.max(LEAST_MAP) as u32);
            (width, height) = (fit(width, f64::from(height) / aspect), fit(height, f64::from(width) * aspect));
        }
        // On a narrow map the labels would overlap.
        let needed: usize = x.ticks.iter().map(|tick| 9 * tick.1.len() + 8).sum();
        x.ticks = x.ticks.into_iter().step_by(needed.div_ceil(width.max(1) as usize).max(1)).collect();
        let needed = 20 * y.ticks.len();
        y.ticks = y.ticks.into_iter().step_by(needed.div_ceil(height as usize + 20).max(1)).collect();
        area.draw_text(&self.title, &text(16, HPos::Center), ((left + width / 2) as i32, 17))?;
        let framed = area.clone().shrink((MARGIN, top), (left - MARGIN + width, height + bottom));
        let mut chart = ChartBuilder::on(&framed)
            .x_label_area_size(bottom)
            .y_label_area_size(left - MARGIN)
            .build_cartesian_2d(x.clone(), y.clone())?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.axes[0].label)
            .y_desc(&self.axes[1].label)
            .label_style((FONT, 16))
            .axis_desc_style((FONT, 18));
        mesh.light_line_style(TRANSPARENT).bold_line_style(RGBColor(225, 225, 225)).draw()?;

        let inner = chart.plotting_area().strip_coord_spec();
        let size = (inner.dim_in_pixel().0 as i32 - 1, inner.dim_in_pixel().1 as i32 - 1);
        if let Some(shading) = &self.shading {
            let at = |scale: &Scale, pixel: i32, count: i32| {
                scale.range.start
                    + (scale.range.end - scale.range.start) * (f64::from(pixel) + 0.5) / f64::from(count + 1)
            };
            for (i, j) in (0..=size.0).flat_map(|i| (0..=size.1).map(move |j| (i, j))) {
                inner.draw_pixel(
                    (i, size.1 - j),
                    &shade(shading.range, (shading.value)([at(&x, i, size.0), at(&y, j, size.1)])),
                )?;
            }
            shading.draw_bar(area, (left + width) as i32 + 12, top as i32, top as i32 + size.1)?;
        }
        let pixel = |place: [f64; 2]| (x.map(&place[0], (0, size.0)), y.map(&place[1], (size.1, 0)));
        for series in &self.series {
            let places: Vec<_> =
                series.points.iter().map(|point| [0, 1].map(|axis| self.axes[axis].place(point[axis]))).collect();
            let is_shown = |place: &[f64; 2]| {
                (x.range.start..=x.range.end).contains(&place[0]) && (y.range.start..=y.range.end).contains(&place[1])
            };
            for piece in places.split(|place| !is_shown(place)).filter(|piece| !piece.is_empty()) {
                let mut pixels: Vec<_> = piece.iter().copied().map(pixel).collect();
                // Steps of a pixel would make a thick line ragged.
                let last = pixels[pixels.len() - 1];
                pixels.dedup_by(|next, kept| (next.0 - kept.0).abs().max((next.1 - kept.1).abs()) < 4);
                let marked = pixels.clone();
                pixels.extend(Some(last).filter(|last| Some(last) != marked.last()));
                series.draw_through(&inner, &pixels, &marked)?;
            }
        }
        self.draw_slopes(&inner, [&x, &y], pixel)?;
        Ok(inner.draw(&Rectangle::new([(0, 0), size], BLACK))?)
    }

    /// A fan of reference lines in the lower corner that falling or rising data leave free.
    fn draw_slopes(
        &self,
        area: &DrawingArea<impl Backend, Shift>,
        [x, y]: [&Scale; 2],
        pixel: impl Fn([f64; 2]) -> Pixel,
    ) -> Drawn {
        let (width, height) = (x.range.end - x.range.start, y.range.end - y.range.start);
        let steepest = f64::from(self.slopes.iter().map(|slope| slope.abs()).max().unwrap_or(1));
        let run = (0.2 * width).min(0.3 * height / steepest);
        let left = if self.slopes.iter().any(|&slope| slope < 0) {
            x.range.start + 0.03 * width
        } else {
            x.range.end - 0.2 * width - run
        };
        let grey = RGBColor(90, 90, 90);
        let mut slopes = self.slopes.clone();
        slopes.sort_unstable();
        let mut free_above = i32::MAX;
        for slope in slopes {
            let start = [left, y.range.start + 0.05 * height + if slope < 0 { run * steepest } else { 0.0 }];
            let end = pixel([left + run, start[1] + run * f64::from(slope)]);
            let row = end.1.min(free_above);
            free_above = row - 14;
            area.draw(&PathElement::new([pixel(start), end], grey))?;
            area.draw_text(&format!("order {}", slope.abs()), &text(13, HPos::Left).color(&grey), (end.0 + 4, row))?;
        }
        Ok(())
    }
}

impl Figure<'_> {
    /// Each label's first series, with the left edge and row of its entry in the legend.
    fn legend(&self) -> Vec<(&Series, u32, u32)> {
        let (mut entries, mut left, mut row) = (Vec::<(&Series, u32, u32)>::new(), 30, 0);
        for series in self.panels.iter().flat_map(|panel| &panel.series) {
            if !series.label.is_empty() && entries.iter().all(|entry| entry.0.label != series.label) {
                let width = 64 + 9 * series.label.chars().count() as u32;
                if left + width > self.columns as u32 * self.panel_size[0] {
                    (left, row) = (30, row + 1);
                }
                entries.push((series, left, row));
                left += width;
            }
        }
        entries
    }

    fn panels_height(&self) -> u32 {
        self.panels.len().div_ceil(self.columns) as u32 * self.panel_size[1]
    }

    fn size(&self) -> (u32, u32) {
        let legend = self.legend().last().map_or(0, |entry| (entry.2 + 1) * LEGEND_ROW);
        (self.columns as u32 * self.panel_size[0], TITLE_HEIGHT + self.panels_height() + legend + 8)
    }

    fn draw(&self, page: &DrawingArea<impl Backend, Shift>) -> Drawn {
        register_font()?;
        page.fill(&WHITE)?;
        page.draw_text(&self.title, &text(19, HPos::Center), (self.size().0 as i32 / 2, 22))?;
        let [width, height] = self.panel_size;
        for (k, panel) in self.panels.iter().enumerate() {
            let corner = ((k % self.columns) as u32 * width, TITLE_HEIGHT + (k / self.columns) as u32 * height);
            panel.draw(&page.clone().shrink(corner, (width, height)))?;
        }
        for (series, left, row) in self.legend() {
            let (x, y) =
                (left as i32, (TITLE_HEIGHT + self.panels_height() + row * LEGEND_ROW + LEGEND_ROW / 2) as i32);
            series.draw_through(page, &[(x, y), (x + 34, y)], &[(x + 17, y)])?;
            page.draw_text(&series.label, &text(15, HPos::Left), (x + 42, y))?;
        }
        Ok(page.present()?)
    }

    fn save_as_png(&self, path: &Path) -> Drawn {
        let mut pixels = image::RgbImage::new(self.size().0, self.size().1);
        self.draw(&BitMapBackend::with_buffer(&mut pixels, self.size()).into_drawing_area())?;
        Ok(std::fs::write(path, as_png(&pixels)?)?)
    }

    /// As PNG or SVG, by the path's ending.
    pub fn save(&self, path: &Path) -> Result<()> {
        let drawn = match Format::of(path)? {
            Format::Png => self.save_as_png(path),
            Format::Svg => self.draw(&SVGBackend::new(path, self.size()).into_drawing_area()),
        };
        drawn.or_fail(format_args!("cannot draw {}", path.display()))
    }
}
