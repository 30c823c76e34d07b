//! A picture as a list of images, outlines and texts, which becomes pixels or SVG.

use std::io::{self, Write};
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use image::codecs::png::PngEncoder;
use image::{Rgb, RgbImage};
use plotters::prelude::{BitMapBackend, IntoDrawingArea};
use plotters::style::text_anchor::HPos;
use quick_xml::Writer;
use quick_xml::events::BytesText;
use tiny_skia::{Color, FillRule, IntSize, LineJoin, Paint, PathBuilder, Pixmap, Stroke, Transform};

use super::draw::{Drawn, register_font, text};
use crate::error::{Context, Result, refuse};

const BORDER: [u8; 3] = [170, 170, 170];
const LINE_WIDTH: f32 = 1.6;

/// Lengths are in pixels, from the upper left corner.
pub struct Scene<'a> {
    pub size: [u32; 2],
    pub tiles: Vec<Tile<'a>>,
    pub labels: Vec<Label>,
}

/// A rectangle with a border. Places within it are parts of its size, from its lower left corner.
pub struct Tile<'a> {
    pub corner: [u32; 2],
    pub size: [u32; 2],
    /// The colour at each place, if it is not white.
    pub ground: Option<Ground<'a>>,
    /// From the bottom up.
    pub layers: Vec<Layer<'a>>,
}

pub type Ground<'a> = Box<dyn Fn([f64; 2]) -> [u8; 3] + 'a>;

pub struct Layer<'a> {
    pub loops: &'a [Vec<[f64; 2]>],
    /// By the even-odd rule.
    pub fill: Option<[u8; 3]>,
    pub outline: [u8; 3],
}

pub struct Label {
    pub words: String,
    pub middle: [u32; 2],
    pub size: u32,
}

/// How a file's name says that a picture is to be stored.
pub enum Format {
    Png,
    Svg,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("png") => Ok(Self::Png),
            Some("svg") => Ok(Self::Svg),
            _ => refuse!("cannot draw {}: its name must end in .png or .svg", path.display()),
        }
    }
}

pub fn as_png(image: &RgbImage) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    image.write_with_encoder(PngEncoder::new(&mut bytes)).map_err(io::Error::other).map(|()| bytes)
}

fn hex([red, green, blue]: [u8; 3]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

impl Tile<'_> {
    /// The ground, with `scale` pixels to each of the tile's.
    fn sampled(&self, scale: u32) -> Option<RgbImage> {
        let (ground, [width, height]) = (self.ground.as_ref()?, self.size.map(|size| scale * size));
        let part = |pixel: u32, count: u32| (f64::from(pixel) + 0.5) / f64::from(count);
        Some(RgbImage::from_fn(width, height, |x, y| Rgb(ground([part(x, width), 1.0 - part(y, height)]))))
    }

    /// Each point of a layer in pixels, with whether a loop starts there.
    fn path(&self, layer: &Layer) -> impl Iterator<Item = (bool, [f32; 2])> {
        let [width, height] = self.size.map(f64::from);
        let points = layer.loops.iter().flat_map(|line| line.iter().enumerate());
        points.map(move |(k, [x, y])| (k == 0, [(x * width) as f32, ((1.0 - y) * height) as f32]))
    }

    fn pixels(&self) -> Option<RgbImage> {
        let [width, height] = self.size;
        let ground = self.sampled(1).unwrap_or_else(|| RgbImage::from_pixel(width, height, Rgb([255; 3])));
        let opaque = ground.pixels().flat_map(|&Rgb([red, green, blue])| [red, green, blue, 255]);
        let mut pixels = Pixmap::from_vec(opaque.collect(), IntSize::from_wh(width, height)?)?;
        let paint = |[red, green, blue]: [u8; 3]| {
            let mut paint = Paint::default();
            paint.set_color(Color::from_rgba8(red, green, blue, 255));
            paint
        };
        for layer in &self.layers {
            let mut path = PathBuilder::new();
            for (starts, [x, y]) in self.path(layer) {
                if starts { path.move_to(x, y) } else { path.line_to(x, y) }
            }
            let Some(path) = path.finish() else { continue };
            if let Some(fill) = layer.fill {
                pixels.fill_path(&path, &paint(fill), FillRule::EvenOdd, Transform::identity(), None);
            }
            let stroke = Stroke { width: LINE_WIDTH, line_join: LineJoin::Round, ..Stroke::default() };
            pixels.stroke_path(&path, &paint(layer.outline), &stroke, Transform::identity(), None);
        }
        RgbImage::from_vec(width, height, pixels.data().chunks(4).flat_map(|pixel| &pixel[..3]).copied().collect())
    }

    fn write_svg(&self, svg: &mut Writer<impl Write>) -> io::Result<()> {
        let [[x, y], [width, height]] = [self.corner, self.size].map(|pair| pair.map(|it| it.to_string()));
        let place = [("x", &*x), ("y", &y), ("width", &width), ("height", &height)];
        svg.create_element("svg").with_attributes(place).write_inner_content(|svg| {
            if let Some(ground) = self.sampled(2) {
                let data = format!("data:image/png;base64,{}", BASE64_STANDARD.encode(as_png(&ground)?));
                svg.create_element("image").with_attributes([place[2], place[3], ("href", &data)]).write_empty()?;
            }
            for layer in &self.layers {
                let points =
                    self.path(layer).map(|(starts, [x, y])| format!("{}{x:.2},{y:.2} ", ["", "M"][starts as usize]));
                let attributes = [
                    ("d", &*points.collect::<String>()),
                    ("fill", &layer.fill.map_or("none".into(), hex)),
                    ("fill-rule", "evenodd"),
                    ("stroke", &hex(layer.outline)),
                    ("stroke-width", &LINE_WIDTH.to_string()),
                    ("stroke-linejoin", "round"),
                ];
                svg.create_element("path").with_attributes(attributes).write_empty()?;
            }
            Ok(())
        })?;
        let border = [("fill", "none"), ("stroke", &hex(BORDER))];
        svg.create_element("rect").with_attributes(place).with_attributes(border).write_empty().map(drop)
    }
}

impl Scene<'_> {
    pub fn pixels(&self) -> Drawn<RgbImage> {
        let [width, height] = self.size;
        let mut page = RgbImage::from_pixel(width, height, Rgb([255; 3]));
        for tile in &self.tiles {
            let ([x, y], [across, down]) = (tile.corner.map(i64::from), tile.size);
            image::imageops::replace(&mut page, &RgbImage::from_pixel(across + 2, down + 2, Rgb(BORDER)), x - 1, y - 1);
            image::imageops::replace(&mut page, &tile.pixels().ok_or("a panel has no size")?, x, y);
        }
        register_font()?;
        let area = BitMapBackend::with_buffer(&mut page, (width, height)).into_drawing_area();
        for Label { words, middle: [x, y], size } in &self.labels {
            area.draw_text(words, &text(*size, HPos::Center), (*x as i32, *y as i32))?;
        }
        drop(area);
        Ok(page)
    }

    fn as_svg(&self) -> io::Result<Vec<u8>> {
        let ([width, height], mut svg) =
            (self.size.map(|it| it.to_string()), Writer::new_with_indent(Vec::new(), ' ', 0));
        let page = [
            ("xmlns", "http://www.w3.org/2000/svg"),
            ("width", &width),
            ("height", &height),
            ("viewBox", &format!("0 0 {width} {height}")),
        ];
        svg.create_element("svg").with_attributes(page).write_inner_content(|svg| {
            svg.create_element("rect").with_attributes([page[1], page[2], ("fill", "white")]).write_empty()?;
            self.tiles.iter().try_for_each(|tile| tile.write_svg(svg))?;
            for Label { words, middle: [x, y], size } in &self.labels {
                let [x, y, size] = [x, y, size].map(u32::to_string);
                svg.create_element("text")
                    .with_attributes([("x", &*x), ("y", &y), ("dy", "0.35em"), ("font-size", &size)])
                    .with_attributes([("font-family", "sans-serif"), ("text-anchor", "middle")])
                    .write_text_content(BytesText::new(words))?;
            }
            Ok(())
        })?;
        Ok(svg.into_inner())
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let bytes = match Format::of(path)? {
            Format::Png => self.pixels().and_then(|pixels| Ok(as_png(&pixels)?)),
            Format::Svg => self.as_svg().map_err(Into::into),
        };
        bytes.and_then(|bytes| Ok(std::fs::write(path, bytes)?)).or_fail(format_args!("cannot draw {}", path.display()))
    }
}
