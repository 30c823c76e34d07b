//! Appending frames and diagnostics to a result file, collectively.

use std::path::Path;

use hdf5::{Dataset, File, H5Type};
use ndarray::ArrayViewMut2;

use super::raw::{Slab, write_slabs, write_text};
use super::skeleton::{self, chunk_side};
use super::{Header, Layout, xdmf};
use crate::error::{Context, Result};
use crate::grid::{Mosaic, SIDE, Window};
use crate::parallel::{Team, job};
use crate::scheme::Quantity;
use crate::solver::Interface;

/// A rank lays out at most about this many cells of a dense field at once.
const CELLS_PER_WRITE: usize = 1 << 23;

pub struct Writer<'a> {
    team: &'a Team,
    pub header: Header,
    file: File,
    /// Whether HDF5 reported every write of a field as collective.
    pub was_collective: bool,
}

impl<'a> Writer<'a> {
    /// Collective.
    pub fn create(team: &'a Team, path: &Path, header: Header, mostly_inside: bool) -> Result<Self> {
        team.on_root(|| {
            skeleton::create(path, &header, mostly_inside).or_fail(format_args!("cannot create {}", path.display()))
        })?;
        Self::open(team, path, header)
    }

    /// Records the case of a run that goes on in an existing file. For one rank, before [`Self::open`].
    pub fn replace_case(path: &Path, case: &str) -> Result<()> {
        let replace = |run: hdf5::Group| run.unlink("case").and_then(|()| write_text(&run, "case", case));
        File::open_rw(path)
            .and_then(|file| replace(file.group("run")?))
            .or_fail(format_args!("cannot write to {}", path.display()))
    }

    /// Collective.
    pub fn open(team: &'a Team, path: &Path, header: Header) -> Result<Self> {
        let mut options = File::with_options();
        if let Some(communicator) = team.raw() {
            options.with_fapl(|access| {
                access.mpio(communicator, None).all_coll_metadata_ops(true).coll_metadata_write(true)
            });
        }
        let file = team.agree(options.open_rw(path).or_fail(format_args!("cannot open {}", path.display())))?;
        Ok(Self { team, header, file, was_collective: true })
    }

    /// Collective.
    pub fn close(self) -> Result<()> {
        let (name, times) = (self.file.filename(), self.file.dataset("time").and_then(|times| times.read_raw()));
        let times = self.team.agree(self.file.close().and(times).or_fail(format_args!("cannot finish {name}")))?;
        self.team.on_root(|| xdmf::write_beside(Path::new(&name), &self.header, &times))
    }

    /// After a failure inside a collective call the other ranks may wait for ever, so the job is aborted.
    fn collectively(&mut self, write: impl FnOnce(&mut Self) -> hdf5::Result<()>) -> Result<()> {
        let outcome = write(self).or_fail(format_args!("cannot write to {}", self.file.filename()));
        match outcome {
            Err(error) if self.team.size > 1 => job::abort(format_args!("rank {}: {error}", self.team.rank)),
            outcome => outcome,
        }
    }

    /// Adds `count` entries to a dataset, and returns it with its old length.
    fn grow(&self, name: &str, count: usize) -> hdf5::Result<(Dataset, usize)> {
        let dataset = self.file.dataset(name)?;
        let mut shape = dataset.shape();
        let length = shape[0];
        shape[0] += count;
        dataset.resize(shape)?;
        Ok((dataset, length))
    }

    /// Appends `total` entries, of which this rank has those in `mine` from number `offset` on.
    fn append<T: H5Type>(&self, name: &str, mine: &[T], (offset, total): (usize, usize)) -> hdf5::Result<bool> {
        let (dataset, length) = self.grow(name, total)?;
        let mut count = [1; 3];
        count[1..dataset.ndim()].copy_from_slice(&dataset.shape()[1..]);
        count[0] = mine.len() / (count[1] * count[2]);
        let slab = Some(Slab { start: [length + offset, 0, 0], count }).filter(|_| !mine.is_empty());
        if total == 0 { Ok(true) } else { write_slabs(&dataset, slab.as_slice(), mine, self.team.size > 1) }
    }

    /// Appends values that every rank knows.
    fn append_common<T: H5Type>(&self, name: &str, values: &[T]) -> hdf5::Result<()> {
        self.append(name, if self.team.is_root() { values } else { &[] }, (0, values.len())).map(drop)
    }

    /// `rows` holds a value for each of the header's series, step after step. They reach the disk with the
    /// next frame or flush.
    pub fn append_series(&mut self, rows: &[f64]) -> Result<()> {
        let names = self.header.series();
        self.collectively(|writer| {
            names.iter().enumerate().try_for_each(|(column, name)| {
                let values: Vec<_> = rows.iter().skip(column).step_by(names.len()).copied().collect();
                writer.append_common(&format!("diagnostics/{name}"), &values)
            })
        })
    }

    pub fn flush(&mut self) -> Result<()> {
        self.collectively(|writer| writer.file.flush())
    }

    pub fn append_frame(&mut self, interface: &Interface) -> Result<()> {
        if self.header.layout == Layout::Band {
            return self.collectively(|writer| {
                writer.append_blocks(interface).and_then(|()| writer.count_frame(interface.time()))
            });
        }
        let (strips, ranks) = (self.strips(), self.team.size);
        self.append_dense_frame(interface.time(), [0, 0], |quantity| {
            Ok(interface.mosaic(quantity, &strips, |strip| strip % ranks))
        })
    }

    /// The rows of chunks. They are dealt to the ranks in turn, so that all share the compression.
    fn strips(&self) -> Vec<Window> {
        let ([nx, ny], side) = (self.header.grid.cells, chunk_side(&self.header.grid));
        (0..ny).step_by(side).map(|bottom| Window::new(0..nx, bottom..ny.min(bottom + side))).collect()
    }

    /// Appends a frame whose first cell is cell `first` of the fields that `source` gives.
    pub fn append_dense_frame(
        &mut self,
        time: f64,
        first: [usize; 2],
        mut source: impl FnMut(Quantity) -> Result<Mosaic>,
    ) -> Result<()> {
        for quantity in self.header.quantities.clone() {
            let mosaic = source(quantity)?;
            self.collectively(|writer| writer.append_dense_field(quantity, &mosaic, first))?;
        }
        self.collectively(|writer| writer.count_frame(time))
    }

    fn append_dense_field(&mut self, quantity: Quantity, mosaic: &Mosaic, first: [usize; 2]) -> hdf5::Result<()> {
        let (dataset, frame) = self.grow(quantity.name(), 1)?;
        let fill = dataset.dcpl()?.fill_value_as::<f64>().unwrap_or(f64::NAN);
        let (nx, side, team) = (self.header.grid.cells[0], chunk_side(&self.header.grid), self.team);
        let in_source =
            |window: Window| Window::at([0, 1].map(|axis| window.lower()[axis] + first[axis]), window.size());
        for round in self.strips().chunks(team.size * (CELLS_PER_WRITE / (side * nx)).max(1)) {
            let (mut slabs, mut values) = (Vec::new(), Vec::new());
            for strip in round.iter().skip(team.rank).step_by(team.size) {
                let chunks = (0..nx).step_by(side).map(|left| Window::new(left..nx.min(left + side), strip.along(1)));
                let chunks: Vec<_> = chunks.filter(|&chunk| !mosaic.is_uniformly(in_source(chunk), fill)).collect();
                let (height, width, start) =
                    (strip.size()[1], chunks.iter().map(|chunk| chunk.size()[0]).sum(), values.len());
                values.resize(start + height * width, 0.0);
                let mut rest = ArrayViewMut2::from_shape((height, width), &mut values[start..])?;
                for neighbours in chunks.chunk_by(|a, b| a.along(0).end == b.along(0).start) {
                    let run = neighbours[0].hull(neighbours[neighbours.len() - 1]);
                    let (target, later) = rest.split_at(ndarray::Axis(1), run.size()[0]);
                    mosaic.paint(in_source(run), target);
                    slabs.push(Slab {
                        start: [frame, run.lower()[1], run.lower()[0]],
                        count: [1, height, run.size()[0]],
                    });
                    rest = later;
                }
            }
            if team.offset_and_total(slabs.len()).1 > 0 {
                self.was_collective &= write_slabs(&dataset, &slabs, &values, team.size > 1)?;
            }
        }
        Ok(())
    }

    fn append_blocks(&mut self, interface: &Interface) -> hdf5::Result<()> {
        let blocks = || interface.band_blocks().map(|index| (index, &interface.layout.blocks[index]));
        let place = self.team.offset_and_total(blocks().count());
        self.append_common("band/first", &[self.file.dataset("band/cells")?.shape()[0] as i64])?;
        self.append_common("band/count", &[place.1 as i64])?;
        self.append_common("band/corner_inside", &[i64::from(interface.state.corner_inside)])?;
        let cells: Vec<_> =
            blocks().flat_map(|(_, block)| [block.origin, block.size]).flatten().map(|number| number as i64).collect();
        self.append("band/cells", &cells, place)?;
        for quantity in self.header.quantities.clone() {
            let mut values = Vec::with_capacity(blocks().count() * SIDE * SIDE);
            for (index, block) in blocks() {
                let mut cells = interface.on_block(quantity, index);
                (!block.cells).cells().for_each(|cell| cells[cell] = 0.0);
                values.extend_from_slice(cells.0.as_flattened());
            }
            self.was_collective &= self.append(&format!("band/{}", quantity.name()), &values, place)?;
        }
        Ok(())
    }

    /// The fields reach the disk before the counters do, so a killed run never lists a frame it lacks.
    fn count_frame(&mut self, time: f64) -> hdf5::Result<()> {
        self.file.flush()?;
        self.append_common("time", &[time])?;
        if self.header.layout == Layout::Dense {
            let frames = self.file.dataset("time")?.size() as i64;
            self.file.group("VTKHDF/Steps")?.attr("NSteps")?.write_scalar(&frames)?;
        }
        self.file.flush()
    }
}
