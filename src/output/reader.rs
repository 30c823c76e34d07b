//! Reading a result of either layout, in one process.

use std::path::{Path, PathBuf};

use hdf5::File;
use ndarray::{Array2, ArrayView2, Ix3, s};
use rustc_hash::FxHashMap;

use super::migration::{OLD_DELTA, rename_delta};
use super::{FORMAT_VERSION, Header, Layout, RESULT_FILE, STEP_SCALE};
use crate::error::{Context, Result, refuse};
use crate::fluid::{Follower, SOLID_NAME};
use crate::grid::{Cells, Grading, Grid, Landmark, Place, Plateaus, SIDE, SparseField, Window};
use crate::scheme::{Quantity, contour};

type Blocks = FxHashMap<Place, Cells>;

pub struct Reader {
    pub path: PathBuf,
    file: File,
    pub header: Header,
    pub times: Vec<f64>,
    has_old_delta: bool,
    /// It tells a resume to leave these frames alone. The command has HDF5 take no lock of its own.
    _lock: std::fs::File,
}

fn cells_of(values: ArrayView2<f64>) -> Cells {
    Cells::from_fn(|[i, j]| values.get([j, i]).copied().unwrap_or(0.0))
}

/// How far a grid that follows had moved at some `times`.
pub fn displacements(file: &File, times: &[f64]) -> hdf5::Result<Vec<[f64; 2]>> {
    let series = |name: &str| file.dataset(&format!("diagnostics/{name}"))?.read_raw::<f64>();
    let (steps, moved) = (series("time")?, [series(Follower::NAMES[0])?, series(Follower::NAMES[1])?]);
    let at = |&time: &f64| {
        moved.each_ref().map(|it| it.get(steps.partition_point(|&step| step < time)).copied().unwrap_or(0.0))
    };
    Ok(times.iter().map(at).collect())
}

fn stored_name(quantity: Quantity, has_old_delta: bool) -> &'static str {
    if has_old_delta && quantity == Quantity::Delta { OLD_DELTA } else { quantity.name() }
}

impl Reader {
    /// `path` is a result's folder or its file.
    pub fn open(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join(RESULT_FILE) } else { path.to_owned() };
        if !path.is_file() {
            refuse!("there is no result at {}", path.display());
        }
        let not_a_result = format!("{} is not a readable meniscus result", path.display());
        let lock = std::fs::File::open(&path).or_refuse(&not_a_result)?;
        // Some file systems have no locks.
        let _ = lock.try_lock_shared();
        let file = File::open(&path).or_refuse(&not_a_result)?;
        let version: i64 =
            file.attr("format_version").and_then(|version| version.read_scalar()).or_refuse(&not_a_result)?;
        if version > FORMAT_VERSION {
            refuse!(
                "{} has format version {version}, and this meniscus reads up to {FORMAT_VERSION}; use a newer one",
                path.display()
            );
        }
        Self::read_header(path, file, lock).or_refuse(&not_a_result)
    }

    fn read_header(path: PathBuf, file: File, lock: std::fs::File) -> hdf5::Result<Self> {
        let number = |name| file.attr(name)?.read_scalar::<f64>();
        let pair = |name| {
            file.attr(name)?
                .read_raw::<f64>()?
                .try_into()
                .map_err(|_| hdf5::Error::from(format!("`{name}` is not a pair")))
        };
        let (lower, periodic): ([f64; 2], [f64; 2]) = (pair("lower")?, pair("periodic")?);
        let cells = [file.dataset("x")?.size(), file.dataset("y")?.size()];
        let four = |name| {
            file.attr(name).and_then(|it| it.read_raw::<f64>()).ok().and_then(|it| <[f64; 4]>::try_from(it).ok())
        };
        let grading = four("fine").zip(four("rates")).map(|(fine, rates)| {
            [0, 2].map(|k| Grading::new([fine[k], fine[k + 1]], [rates[k], rates[k + 1]], cells[k / 2]))
        });
        let grid = Grid {
            grading,
            cells,
            lower,
            spacing: number("spacing")?,
            periodic: periodic.map(|flag| flag != 0.0),
            is_axisymmetric: file.attr("axisymmetric").is_ok(),
        };
        if !cells.iter().all(|count| (1..=Grid::MAX_CELLS).contains(count)) || !grid.spacing.is_normal() {
            return Err("it has no grid".into());
        }
        let (layout, fields) = if file.link_exists("band") {
            (Layout::Band, file.group("band")?)
        } else {
            (Layout::Dense, file.group("/")?)
        };
        let case = super::raw::read_text(&file.dataset("run/case")?)?;
        let mut tables = toml::Value::Table(case.parse().unwrap_or_default());
        let has_old_delta = rename_delta(&mut tables) && fields.link_exists(OLD_DELTA);
        let quantities = Quantity::ALL
            .into_iter()
            .map(|(quantity, _)| quantity)
            .filter(|&quantity| fields.link_exists(stored_name(quantity, has_old_delta)))
            .collect();
        let provenance = file.dataset("run/provenance").ok().map(|it| super::raw::read_text(&it)).transpose()?;
        let names = crate::fluid::output_names().into_iter().chain(crate::fluid::DERIVED_NAMES).chain([SOLID_NAME]);
        let mut header = Header {
            grid,
            layout,
            quantities,
            flow_fields: names
                .filter(|name| file.link_exists("p") && file.link_exists(name))
                .map(String::from)
                .collect(),
            readings: Vec::new(),
            has_drops: file.link_exists("drops"),
            has_journal: false,
            has_budgets: file.link_exists("diagnostics/sharp_volume"),
            epsilon: number("epsilon")?,
            plateau: number("plateau")?,
            case,
            provenance: provenance
                .map_or(Ok(Default::default()), |text| serde_json::from_str(&text))
                .map_err(|it| it.to_string())?,
        };
        let mut readings = file.group("diagnostics")?.member_names()?;
        let fixed = header.series();
        readings.retain(|name| !fixed.contains(&name.as_str()) && name != STEP_SCALE);
        let scalars = tables.get("scalar").and_then(toml::Value::as_array).into_iter().flatten();
        header.flow_fields.extend(scalars.filter_map(|it| it.get("name")?.as_str().map(String::from)));
        header.readings = readings;
        Ok(Self { times: file.dataset("time")?.read_raw()?, header, path, file, has_old_delta, _lock: lock })
    }

    pub fn folder(&self) -> PathBuf {
        self.path.parent().filter(|folder| folder.is_dir()).unwrap_or(Path::new(".")).to_owned()
    }

    /// One of `/diagnostics`.
    pub fn series(&self, name: &str) -> Result<Vec<f64>> {
        self.file
            .dataset(&format!("diagnostics/{name}"))
            .and_then(|values| values.read_raw())
            .or_refuse(format_args!("cannot read the diagnostic `{name}`"))
    }

    /// The last value of one of `/diagnostics`.
    pub fn last_of(&self, name: &str) -> Result<f64> {
        let last =
            |series: hdf5::Dataset| Ok(series.read_slice_1d(series.size().saturating_sub(1)..series.size().max(1))?[0]);
        self.file
            .dataset(&format!("diagnostics/{name}"))
            .and_then(last)
            .or_refuse(format_args!("cannot read the diagnostic `{name}`"))
    }

    /// How far the grid had moved at a time.
    pub fn displacement(&self, time: f64) -> [f64; 2] {
        displacements(&self.file, &[time]).ok().filter(|_| self.header.follows()).map_or([0.0; 2], |it| it[0])
    }

    /// One of the columns of `/drops`.
    pub fn drops(&self, name: &str) -> Result<Vec<f64>> {
        if !self.header.has_drops {
            refuse!(
                "{} has no table of drops: its run had output.drops = false, or began in an earlier release",
                self.path.display()
            );
        }
        let values = self.file.dataset(&format!("drops/{name}")).and_then(|values| values.read_raw());
        values.or_refuse(format_args!("cannot read the drops' `{name}`"))
    }

    /// A field of a frame. Its size follows the interface's length in either layout.
    pub fn sparse_field(&self, frame: usize, quantity: Quantity) -> Result<SparseField> {
        let grid = self.header.grid;
        let read = if self.header.layout == Layout::Band {
            self.band_blocks(frame, quantity)
        } else {
            self.dense_blocks(frame, quantity)
        };
        let (psi, blocks, corner_inside) =
            read.or_refuse(format_args!("cannot read `{}` of frame {frame}", quantity.name()))?;
        let landmarks = psi.iter().map(|(&place, psi)| Landmark::new(&grid, place, psi)).collect();
        Ok(SparseField {
            grid,
            blocks,
            plateaus: Plateaus::new(&grid, landmarks, corner_inside),
            on_plateau: self.header.on_plateau(quantity),
        })
    }

    /// One of a flow's fields in a window, at every `stride`th cell, indexed `[j, i]`.
    pub fn flow_field(&self, frame: usize, name: &str, window: Window, stride: usize) -> Result<Array2<f64>> {
        let part = s![frame, window.along(1);stride, window.along(0);stride];
        let values = self.file.dataset(name).and_then(|field| field.read_slice_2d(part));
        values.or_refuse(format_args!("cannot read `{name}` of frame {frame}"))
    }

    /// The signed distance to the solids at every cell, indexed `[j, i]`, if there are any.
    pub fn solid(&self) -> Result<Option<Array2<f64>>> {
        let has_solids = self.header.has_field(SOLID_NAME);
        has_solids.then(|| self.flow_field(0, SOLID_NAME, Window::whole(&self.header.grid), 1)).transpose()
    }

    /// The lines of ψ = 0 in a frame, as far as they lie in the fluids.
    pub fn contours(&self, frame: usize) -> Result<Vec<Vec<[f64; 2]>>> {
        let (grid, lines) =
            (&self.header.grid, contour::of_sparse_field(&self.sparse_field(frame, Quantity::Psi)?, 0.0, |_| true));
        let Some(solid) = self.solid()? else { return Ok(lines) };
        let depth = |point: [f64; 2]| {
            let [across, up] = [0, 1].map(|axis| {
                let (position, count) = ((grid.to_cells(point)[axis] - 0.5).max(0.0), grid.cells[axis]);
                [
                    (position as usize % count, 1.0 - position.fract()),
                    ((position as usize + 1) % count, position.fract()),
                ]
            });
            up.iter().flat_map(|&(j, a)| across.map(|(i, b)| a * b * solid[[j, i]])).sum::<f64>()
        };
        let segments = lines.iter().flat_map(|line| line.windows(2)).map(|ends| [ends[0], ends[1]]);
        Ok(contour::join(segments.filter_map(|ends| contour::outside_solid(ends, ends.map(depth))).collect()))
    }

    /// ψ, the field, and the side of the upper right cell.
    fn band_blocks(&self, frame: usize, quantity: Quantity) -> hdf5::Result<(Blocks, Blocks, bool)> {
        let (band, grid) = (self.file.group("band")?, &self.header.grid);
        let of_frame =
            |name| hdf5::Result::<_>::Ok(band.dataset(name)?.read_slice_1d::<u64, _>(frame..frame + 1)?[0] as usize);
        let (first, count) = (of_frame("first")?, of_frame("count")?);
        let blocks = |quantity: Quantity| {
            if count == 0 {
                return hdf5::Result::<_>::Ok(Blocks::default());
            }
            let cells = band.dataset("cells")?.read_slice_2d::<u64, _>(s![first..first + count, ..])?;
            let values = band.dataset(stored_name(quantity, self.has_old_delta))?.read_slice::<f64, _, Ix3>(s![
                first..first + count,
                ..,
                ..
            ])?;
            let places = cells
                .rows()
                .into_iter()
                .map(|row| grid.place_of([0, 1].map(|axis| (row[axis] as usize).min(grid.cells[axis] - 1))));
            Ok(places.zip(values.outer_iter().map(cells_of)).collect())
        };
        let psi = blocks(Quantity::Psi)?;
        let field = if quantity == Quantity::Psi { psi.clone() } else { blocks(quantity)? };
        Ok((psi, field, of_frame("corner_inside")? != 0))
    }

    fn dense_blocks(&self, frame: usize, quantity: Quantity) -> hdf5::Result<(Blocks, Blocks, bool)> {
        const BLOCK_ROWS_PER_READ: usize = 256 / SIDE;
        let (grid, mut psi_blocks, mut blocks, mut corner_inside) =
            (&self.header.grid, Blocks::default(), Blocks::default(), false);
        for first in (0..grid.blocks_along(1)).step_by(BLOCK_ROWS_PER_READ) {
            let strip = Window::new(
                0..grid.cells[0],
                grid.span(1, first).start..grid.span(1, first + BLOCK_ROWS_PER_READ - 1).end,
            );
            let read = |quantity: Quantity| {
                self.file.dataset(stored_name(quantity, self.has_old_delta))?.read_slice_2d::<f64, _>(s![
                    frame,
                    strip.along(1),
                    ..
                ])
            };
            let psi: Array2<f64> = read(Quantity::Psi)?;
            let other = (quantity != Quantity::Psi).then(|| read(quantity)).transpose()?;
            for place in strip.places(grid) {
                let window = grid.window_of(place);
                let ([i, j], [width, height]) = (strip.local(window.lower()), window.size());
                let part = s![j..j + height, i..i + width];
                if psi[[j, i]].abs() < self.header.plateau || psi.slice(part).iter().any(|&value| value != psi[[j, i]])
                {
                    psi_blocks.insert(place, cells_of(psi.slice(part)));
                    blocks.insert(place, cells_of(other.as_ref().unwrap_or(&psi).slice(part)));
                }
            }
            corner_inside = psi.last().is_some_and(|&corner| corner > 0.0);
        }
        Ok((psi_blocks, blocks, corner_inside))
    }
}
