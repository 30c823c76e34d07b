//! Snapshots side by side, on a canvas that fits the domain.

use std::fmt::Write;
use std::io::Cursor;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use image::{ImageFormat, Rgb, RgbImage};
use plotters::prelude::{BitMapBackend, IntoDrawingArea, RGBColor};
use plotters::style::text_anchor::HPos;
use tiny_skia::{Color, FillRule, IntSize, LineJoin, Paint, PathBuilder, Pixmap, Stroke, Transform};

use super::Axis;
use super::draw::{Drawn, is_svg, register_font, shade, text};
use super::figure::LEAST_MAP;
use super::snapshot::Snapshot;
use super::view::Pictures;
use crate::error::{Context, Result};

const FILL: [u8; 3] = [158, 202, 225];
const OUTLINE: [u8; 3] = [8, 81, 156];
/// On a field.
const DARK_OUTLINE: [u8; 3] = [20, 20, 20];
const SOLID: [[u8; 3]; 2] = [[176, 168, 156], [96, 90, 82]];
const BORDER: [u8; 3] = [170, 170, 170];
const LINE_WIDTH: f32 = 1.6;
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

    /// The upper left corner of the colour bar, and its picture.
    fn bar(&self) -> Option<([u32; 2], RgbImage)> {
        let range @ [low, high] = self.range?;
        let bar = RgbImage::from_fn(BAR[0], 14, |x, _| {
            rgb(shade(range, low + (high - low) * f64::from(x) / f64::from(BAR[0] - 1)))
        });
        Some(([(self.size()[0] - BAR[0]) / 2, self.height_of_panels() + 6], bar))
    }

    /// Each text with its middle and its size.
    fn texts(&self) -> Vec<(String, [u32; 2], u32)> {
        let label =
            |(it, [x, y]): (&Snapshot, [u32; 2])| (it.label.clone(), [x + self.panel[0] / 2, y - LABEL / 2], 15);
        let mut texts: Vec<_> = self.snapshots.iter().zip((0..).map(|k| self.corner(k))).map(label).collect();
        if let Some(([low, high], ([left, top], _))) = self.range.zip(self.bar()) {
            let ticks = Axis::linear("").from_to(low, high).scale(std::iter::empty()).ticks;
            let place = |value: f64| left + ((value - low) / (high - low) * f64::from(BAR[0])) as u32;
            let needed: usize = ticks.iter().map(|tick| 8 * tick.1.len() + 6).sum();
            let ticks = ticks.into_iter().step_by(needed.div_ceil(BAR[0] as usize).max(1));
            texts.extend(ticks.map(|(value, label)| (label, [place(value), top + 26], 13)));
        }
        texts.push((self.caption.clone(), [self.size()[0] / 2, self.size()[1] - CAPTION / 2], 13));
        texts
    }

    fn in_pixels(&self, [x, y]: [f64; 2]) -> [f32; 2] {
        [(x * f64::from(self.panel[0])) as f32, ((1.0 - y) * f64::from(self.panel[1])) as f32]
    }

    /// A snapshot's field, with `scale` pixels to each of a panel's.
    fn shading(&self, snapshot: &Snapshot, scale: u32) -> Option<RgbImage> {
        let ((field, range), [width, height]) =
            (snapshot.field.as_ref().zip(self.range)?, self.panel.map(|size| scale * size));
        let part = |pixel: u32, count: u32| (f64::from(pixel) + 0.5) / f64::from(count);
        Some(RgbImage::from_fn(width, height, |x, y| {
            rgb(shade(range, field.at([part(x, width), 1.0 - part(y, height)])))
        }))
    }

    fn draw_panel(&self, snapshot: &Snapshot) -> Option<RgbImage> {
        let ([width, height], shading) = (self.panel, self.shading(snapshot, 1));
        let ground = shading.unwrap_or_else(|| RgbImage::from_pixel(width, height, Rgb([255; 3])));
        let opaque = ground.pixels().flat_map(|&Rgb([red, green, blue])| [red, green, blue, 255]);
        let mut pixels = Pixmap::from_vec(opaque.collect(), IntSize::from_wh(width, height)?)?;
        let paint = |[red, green, blue]: [u8; 3]| {
            let mut paint = Paint::default();
            paint.set_color(Color::from_rgba8(red, green, blue, 255));
            paint
        };
        for (loops, fill, outline) in layers(snapshot) {
            let mut path = PathBuilder::new();
            for (k, [x, y]) in loops.iter().flat_map(|line| line.iter().map(|&it| self.in_pixels(it)).enumerate()) {
                if k == 0 { path.move_to(x, y) } else { path.line_to(x, y) }
            }
            let Some(path) = path.finish() else { continue };
            fill.into_iter()
                .for_each(|it| pixels.fill_path(&path, &paint(it), FillRule::EvenOdd, Transform::identity(), None));
            let stroke = Stroke { width: LINE_WIDTH, line_join: LineJoin::Round, ..Stroke::default() };
            pixels.stroke_path(&path, &paint(outline), &stroke, Transform::identity(), None);
        }
        RgbImage::from_vec(width, height, pixels.data().chunks(4).flat_map(|pixel| &pixel[..3]).copied().collect())
    }

    pub fn image(&self) -> std::result::Result<RgbImage, Box<dyn std::error::Error>> {
        let [width, height] = self.size();
        let mut page = RgbImage::from_pixel(width, height, Rgb([255; 3]));
        let mut put = |[x, y]: [u32; 2], picture: &RgbImage| {
            let border = RgbImage::from_pixel(picture.width() + 2, picture.height() + 2, Rgb(BORDER));
            image::imageops::replace(&mut page, &border, i64::from(x) - 1, i64::from(y) - 1);
            image::imageops::replace(&mut page, picture, x.into(), y.into());
        };
        for (number, snapshot) in self.snapshots.iter().enumerate() {
            put(self.corner(number), &self.draw_panel(snapshot).ok_or("a panel has no size")?);
        }
        self.bar().into_iter().for_each(|(corner, bar)| put(corner, &bar));
        register_font()?;
        let area = BitMapBackend::with_buffer(&mut page, (width, height)).into_drawing_area();
        for (words, [x, y], size) in self.texts() {
            area.draw_text(&words, &text(size, HPos::Center), (x as i32, y as i32))?;
        }
        drop(area);
        Ok(page)
    }

    /// The outlines and texts are vectors, and a field is an image within it. It holds no text of the user's.
    fn write_svg(&self, svg: &mut String) -> Drawn {
        let color = |[red, green, blue]: [u8; 3]| format!("#{red:02x}{green:02x}{blue:02x}");
        let embedded = |picture: RgbImage, [x, y]: [u32; 2], [width, height]: [u32; 2]| {
            let mut bytes = Cursor::new(Vec::new());
            let data = picture.write_to(&mut bytes, ImageFormat::Png).map(|()| BASE64_STANDARD.encode(bytes.get_ref()));
            data.map(|data| {
                format!(
                    r#"<image x="{x}" y="{y}" width="{width}" height="{height}" href="data:image/png;base64,{data}"/>"#
                )
            })
        };
        let ([page_width, page_height], [width, height]) = (self.size(), self.panel);
        writeln!(
            svg,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{page_width}" height="{page_height}" viewBox="0 0 {page_width} {page_height}">"#
        )?;
        writeln!(svg, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        for (snapshot, [x, y]) in self.snapshots.iter().zip((0..).map(|k| self.corner(k))) {
            let shading = self.shading(snapshot, 2).map(|it| embedded(it, [0; 2], self.panel)).transpose()?;
            write!(svg, r#"<svg x="{x}" y="{y}" width="{width}" height="{height}">{}"#, shading.unwrap_or_default())?;
            for (loops, fill, outline) in layers(snapshot) {
                *svg += r#"<path d=""#;
                for (k, [x, y]) in loops.iter().flat_map(|line| line.iter().map(|&it| self.in_pixels(it)).enumerate()) {
                    write!(svg, "{}{x:.2},{y:.2} ", if k == 0 { "M" } else { "" })?;
                }
                let (fill, outline) = (fill.map_or("none".into(), color), color(outline));
                write!(
                    svg,
                    r#"" fill="{fill}" fill-rule="evenodd" stroke="{outline}" stroke-width="{LINE_WIDTH}" stroke-linejoin="round"/>"#
                )?;
            }
            let border = color(BORDER);
            writeln!(svg, "</svg>")?;
            writeln!(
                svg,
                r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="none" stroke="{border}"/>"#
            )?;
        }
        if let Some((corner, bar)) = self.bar() {
            let size = bar.dimensions().into();
            *svg += &embedded(bar, corner, size)?;
        }
        for (words, [x, y], size) in self.texts() {
            writeln!(
                svg,
                r#"<text x="{x}" y="{y}" dy="0.35em" font-family="sans-serif" font-size="{size}" text-anchor="middle">{words}</text>"#
            )?;
        }
        Ok(writeln!(svg, "</svg>")?)
    }

    /// As SVG if the path ends so, and otherwise as an image.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut svg = String::new();
        let saved = match is_svg(path) {
            true => self.write_svg(&mut svg).and_then(|()| Ok(std::fs::write(path, svg)?)),
            false => self.image().and_then(|image| Ok(image.save(path)?)),
        };
        saved.or_fail(format_args!("cannot draw {}", path.display()))
    }
}

/// Some loops, with any fill and with their outline.
type Layer<'a> = (&'a [Vec<[f64; 2]>], Option<[u8; 3]>, [u8; 3]);

/// From the bottom up.
fn layers(snapshot: &Snapshot) -> impl Iterator<Item = Layer<'_>> {
    let (fill, outline) = if snapshot.field.is_some() { (None, DARK_OUTLINE) } else { (Some(FILL), OUTLINE) };
    let solids = (!snapshot.solids.is_empty()).then_some((&snapshot.solids[..], Some(SOLID[0]), SOLID[1]));
    std::iter::once((&snapshot.loops[..], fill, outline)).chain(solids)
}

fn rgb(RGBColor(red, green, blue): RGBColor) -> Rgb<u8> {
    Rgb([red, green, blue])
}
