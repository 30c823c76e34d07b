//! Appending frames and diagnostics to a result file.
//!
//! The ranks compress a frame's chunks and write them side by side, in one collective call. Rank 0 then has HDF5 add
//! them to its index. HDF5's own parallel writes would take over a hundred collectives, and index every chunk on every
//! rank.

use std::path::{Path, PathBuf};

use hdf5::{Dataset, File, H5Type, Hyperslab, SliceOrIndex};
use ndarray::ArrayViewD;

use super::chunks::{self, Chunk, Chunks};
use super::edit::Edit;
use super::guard::{Guard, fingerprint};
use super::inventory::Inventory;
use super::undo::UndoLog;
use super::{Header, Layout, STEP_SCALE, driver, skeleton, xdmf};
use crate::drops::{COLUMNS, Row};
use crate::error::{Context, Result};
use crate::fluid::Fragment;
use crate::grid::SparseField;
use crate::interface::Interface;
use crate::output::migration::OLD_DELTA;
use crate::output::reader::displacements;
use crate::parallel::{Part, SharedFile, Team, sync, write_failure};
use crate::scheme::Quantity;

/// Every method is collective, unless it says otherwise.
pub struct Writer<'a> {
    team: &'a Team,
    pub header: Header,
    path: PathBuf,
    file: SharedFile<'a>,
    /// Only rank 0 keeps its count of bytes up.
    pub stored: Inventory,
    waiting_rows: Vec<f64>,
    /// On rank 0: the rows of the table of drops that go with the next frame.
    pub waiting_drops: Vec<Row>,
    /// On rank 0, once there is a checkpoint to go back to.
    pub undo_log: Option<UndoLog>,
    /// On rank 0.
    guard: Option<Guard>,
    /// On rank 0: that of the file as this writer last left it, or `None` once another has changed it. Nothing more is then added.
    pub fingerprint: Option<u32>,
}

/// Adds `count` entries to a dataset.
fn grow(file: &File, name: &str, count: usize) -> hdf5::Result<Dataset> {
    let dataset = file.dataset(name)?;
    let mut shape = dataset.shape();
    shape[0] += count;
    dataset.resize(shape).map(|()| dataset)
}

/// Writes whole entries, from number `first` on.
fn write_entries<T: H5Type>(dataset: &Dataset, first: usize, values: &[T]) -> hdf5::Result<()> {
    let mut shape = dataset.shape();
    shape[0] = values.len() / shape[1..].iter().product::<usize>();
    let mut slab = vec![SliceOrIndex::from(..); shape.len()];
    slab[0] = (first..first + shape[0]).into();
    dataset.write_slice(ArrayViewD::from_shape(shape, values)?, Hyperslab::from(slab))
}

fn append<T: H5Type>(file: &File, name: &str, count: usize, values: &[T]) -> hdf5::Result<()> {
    let dataset = grow(file, name, count)?;
    if count == 0 { Ok(()) } else { write_entries(&dataset, dataset.shape()[0] - count, values) }
}

/// Lets HDF5 change a file of `length` bytes, allocating from `floor` on. Returns its new length.
fn change(
    path: &Path,
    [length, floor]: [u64; 2],
    (undo_log, is_untouched): (Option<&mut UndoLog>, &dyn Fn() -> bool),
    work: impl FnOnce(&File) -> hdf5::Result<()>,
) -> Result<u64> {
    let failure = |cause| write_failure(path, cause);
    let file = std::fs::File::options().read(true).write(true).create(true).truncate(length == 0).open(path);
    let edit = driver::apply(Edit::new(file.map_err(failure)?, length, floor), work);
    edit.or_fail(format_args!("cannot write to {}", path.display()))?.commit(undo_log, is_untouched).map_err(failure)
}

/// Gives the delta function today's name in a result that is to go on. For rank 0.
pub fn rename_old_delta(path: &Path, header: &Header, undo_log: Option<&mut UndoLog>) -> Result<()> {
    let group = if header.layout == Layout::Band { "band" } else { "" };
    let has_old_name = || File::open(path).is_ok_and(|file| file.link_exists(&format!("{group}/{OLD_DELTA}")));
    if !header.quantities.contains(&Quantity::Delta) || header.has_field(OLD_DELTA) || !has_old_name() {
        return Ok(());
    }
    let length = std::fs::metadata(path).map_err(|cause| write_failure(path, cause))?.len();
    let rename = |file: &File| {
        for group in [group, "VTKHDF/CellData"] {
            let [old, new] = [OLD_DELTA, Quantity::Delta.name()].map(|name| format!("{group}/{name}"));
            match [&old, &new].map(|link| file.link_exists(link)) {
                [true, false] => file.relink(&old, &new)?,
                [true, true] => file.unlink(&old)?,
                [false, _] => {}
            }
        }
        Ok(())
    };
    change(path, [length; 2], (undo_log, &|| true), rename).map(drop)
}

impl<'a> Writer<'a> {
    pub fn create(team: &'a Team, path: &Path, header: Header, mostly_inside: bool) -> Result<Self> {
        team.on_root(|| change(path, [0, 0], (None, &|| true), |file| skeleton::create(file, &header, mostly_inside)))?;
        Self::open(team, path, header)
    }

    pub fn open(team: &'a Team, path: &Path, header: Header) -> Result<Self> {
        let (guard, stored, fingerprint) = team.on_root(|| {
            let (guard, stored) = (Guard::take(path)?, Inventory::of(path, &header));
            Ok((Some(guard), stored.or_fail(format_args!("cannot open {}", path.display()))?, fingerprint(path).ok()))
        })?;
        let stored = team.gather(team.is_root().then_some(stored).as_slice())[0];
        let hinders_mpi = team.any(guard.as_ref().is_some_and(|guard| guard.hinders_mpi));
        let file = if hinders_mpi { SharedFile::without_mpi(team, path) } else { SharedFile::open(team, path)? };
        let path = path.to_owned();
        let (waiting_rows, waiting_drops) = (Vec::new(), Vec::new());
        Ok(Self { team, header, path, file, stored, waiting_rows, waiting_drops, undo_log: None, guard, fingerprint })
    }

    /// Whether the fields go through MPI-IO's collective calls. Not collective.
    pub fn is_collective(&self) -> bool {
        self.file.is_collective()
    }

    /// Whether another program has written to the file.
    pub fn is_spoiled(&self) -> bool {
        self.team.any(self.team.is_root() && self.fingerprint.is_none())
    }

    pub fn close(self) -> Result<()> {
        self.sync()?;
        self.team.on_root(|| {
            let frames = File::open(&self.path).and_then(|file| {
                let times = file.dataset("time")?.read_raw()?;
                let moved =
                    if self.header.follows() { displacements(&file, &times)? } else { vec![[0.0; 2]; times.len()] };
                Ok(Vec::from_iter(times.into_iter().zip(moved)))
            });
            xdmf::write_beside(
                &self.path,
                &self.header,
                &frames.or_fail(format_args!("cannot read {}", self.path.display()))?,
            )
        })
    }

    /// Makes the bytes that were changed in place last through a crash, as the others do.
    pub fn sync(&self) -> Result<()> {
        let synced = || sync(&std::fs::File::open(&self.path)?);
        self.team.on_root(|| synced().map_err(|cause| write_failure(&self.path, cause)))
    }

    /// Has rank 0 add the waiting rows and do `work`, all or nothing. The ranks' chunks end at `chunks_end`.
    fn commit(&mut self, chunks_end: u64, work: impl FnOnce(&File, &Header) -> hdf5::Result<()>) -> Result<()> {
        let names = self.header.series();
        let count = self.waiting_rows.len() / names.len();
        let work = |file: &File| {
            for (column, name) in names.iter().enumerate() {
                let values: Vec<_> = self.waiting_rows.iter().skip(column).step_by(names.len()).copied().collect();
                append(file, &format!("diagnostics/{name}"), count, &values)?;
                // A result of an earlier version goes on without it.
                let scale = format!("diagnostics/{STEP_SCALE}");
                if *name == "time" && file.link_exists(&scale) {
                    append(file, &scale, count, &values)?;
                }
            }
            work(file, &self.header)
        };
        let extent = [self.stored.bytes, self.stored.bytes.max(chunks_end)];
        (self.stored.bytes, self.fingerprint) = self.team.on_root(|| {
            self.guard.iter().try_for_each(Guard::lock)?;
            let is_untouched = || self.fingerprint.is_some() && self.fingerprint == fingerprint(&self.path).ok();
            let is_cut = |length: u64| std::fs::metadata(&self.path).is_ok_and(|it| it.len() < length);
            // Another writer may also close the file, and so cut it off, at any moment of the change.
            match is_untouched().then(|| change(&self.path, extent, (self.undo_log.as_mut(), &is_untouched), work)) {
                Some(Ok(length)) if !is_cut(length) => Ok((length, fingerprint(&self.path).ok())),
                Some(Err(error)) if is_untouched() => Err(error),
                _ => Ok((extent[1], None)),
            }
        })?;
        self.waiting_rows.clear();
        Ok(())
    }

    /// Records the header's case, for a run that goes on in an existing file.
    pub fn replace_case(&mut self) -> Result<()> {
        self.commit(0, |file, header| {
            let mut texts = ["run/case", "run/provenance"].into_iter().filter(|name| file.link_exists(name));
            texts
                .try_for_each(|name| file.unlink(name))
                .and_then(|()| skeleton::describe_run(&file.group("run")?, header))
        })
    }

    /// `rows` holds a value for each of the header's series, step after step. Only rank 0's count, and they reach the
    /// disk with the next frame or flush. Not collective.
    pub fn append_series(&mut self, rows: &[f64]) {
        self.waiting_rows.extend_from_slice(rows);
    }

    pub fn flush(&mut self) -> Result<()> {
        self.commit(0, |_, _| Ok(()))
    }

    /// `flow` is any share of the fragments of a flow's fields.
    pub fn append_frame(&mut self, interface: &Interface, flow: &[Fragment]) -> Result<()> {
        if self.header.layout == Layout::Dense {
            let (strips, ranks) = (chunks::strips(&self.header), self.team.size);
            let fields = interface.sparse_fields(&self.header.quantities, &strips, |strip| strip % ranks);
            return self.append_dense_frame(interface.time(), [0, 0], &fields, flow);
        }
        let ([counts], stored) = (self.team.scan([interface.band_blocks().count()]), self.stored.blocks);
        let chunks = Chunks::band(self.team, &self.header, interface, stored, counts);
        let blocks = interface.band_blocks().map(|at| at.block);
        let cells = blocks.flat_map(|block| [block.origin, block.size]).flatten().map(|number| number as i64);
        let cells = self.team.gather_on_root(cells.collect());
        self.append_chunks(interface.time(), counts.total, (chunks, flow), |file| {
            append(file, "band/cells", counts.total, &cells)?;
            append(file, "band/first", 1, &[stored as i64])?;
            append(file, "band/count", 1, &[counts.total as i64])?;
            append(file, "band/corner_inside", 1, &[i64::from(interface.state().corner_inside)])
        })?;
        self.stored.blocks += counts.total;
        Ok(())
    }

    /// Appends a frame whose first cell is cell `first` of the `fields`, which are the header's.
    pub fn append_dense_frame(
        &mut self,
        time: f64,
        first: [usize; 2],
        fields: &[SparseField],
        flow: &[Fragment],
    ) -> Result<()> {
        let Inventory { frames, fills_inside, .. } = self.stored;
        let chunks = Chunks::dense(self.team, &self.header, frames, fields, first, fills_inside);
        let grid = self.header.grid;
        self.append_chunks(time, 1, (chunks, flow), |file| {
            if file.link_exists("VTKHDF/Steps/XCoordinatesOffsets") {
                let moved = displacements(file, &[time])?[0];
                for (axis, name) in ["X", "Y"].into_iter().enumerate() {
                    let edges = Vec::from_iter(grid.edges(axis).iter().map(|edge| edge + moved[axis]));
                    append(file, &format!("VTKHDF/{name}Coordinates"), edges.len(), &edges)?;
                    append(
                        file,
                        &format!("VTKHDF/Steps/{name}CoordinatesOffsets"),
                        1,
                        &[(frames * edges.len()) as i64],
                    )?;
                }
                append(file, "VTKHDF/Steps/ZCoordinatesOffsets", 1, &[0i64])?;
            }
            file.group("VTKHDF/Steps")?.attr("NSteps")?.write_scalar(&(frames as i64 + 1))
        })
    }

    /// Lengthens each field by a frame, which in the band has `entries`.
    fn append_chunks(
        &mut self,
        time: f64,
        entries: usize,
        (mut chunks, flow): (Chunks, &[Fragment]),
        describe: impl FnOnce(&File) -> hdf5::Result<()>,
    ) -> Result<()> {
        if self.header.has_flow() {
            chunks.add_flow(self.team, &self.header, self.stored.frames, flow);
        }
        // NFS writes whole pages back, so rank 0's own writes must share none with the other nodes'.
        let page = if self.team.size > 1 { rustix::param::page_size() } else { 1 };
        let start = if self.team.is_root() { (self.stored.bytes as usize).next_multiple_of(page) } else { 0 };
        let room = chunks.bytes.len().next_multiple_of(if self.is_collective() { 1 } else { page });
        let [sizes, start] = self.team.scan([room, start]);
        let [position, end] = [sizes.before, sizes.total].map(|offset| (start.total + offset) as u64);
        self.file.append(Part { position, bytes: &chunks.bytes, longest: sizes.most, end })?;
        let list = chunks.list.iter().map(|&chunk| Chunk { start: position + chunk.start, ..chunk });
        let list = self.team.gather_on_root(list.collect());
        let drops = std::mem::take(&mut self.waiting_drops);
        self.commit(end.next_multiple_of(page as u64), |file, header| {
            let fields = header
                .fields()
                .map(|(path, layout)| grow(file, &path, if layout == Layout::Band { entries } else { 1 }));
            let (fields, mut stand_in) = (fields.collect::<hdf5::Result<Vec<_>>>()?, Vec::new());
            for Chunk { field, first, start, size } in list {
                driver::adopt_chunk(&fields[field], first, start..start + size, &mut stand_in)?;
            }
            for (field, first, values) in &chunks.leftovers {
                write_entries(&fields[*field], *first, values)?;
            }
            for (column, name) in COLUMNS.into_iter().enumerate().filter(|_| header.has_drops) {
                append(
                    file,
                    &format!("drops/{name}"),
                    drops.len(),
                    &Vec::from_iter(drops.iter().map(|row| row[column])),
                )?;
            }
            // The fields reach the disk before the counters do, so a reader never finds a frame listed that is not there.
            file.flush()?;
            describe(file)?;
            append(file, "time", 1, &[time])
        })?;
        self.stored.frames += 1;
        Ok(())
    }
}
