//! The variables of an HDF5 file, which may be NetCDF-4 or MATLAB v7.3.

use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use hdf5::types::{TypeDescriptor, VarLenAscii, VarLenUnicode};
use hdf5::{Dataset, File, Hyperslab, Result, SliceOrIndex};
use ndarray::IxDyn;

use super::{Attribute, Storage, Stored, Variable};
use crate::output::raw::{read_fixed_text, reopen_with_cache, scale_of};

/// A file is searched for this many names, nearest its root first. A dataset that the case names is always found.
const MOST_MEMBERS: usize = 2000;
/// How NetCDF-4 marks the stand-in for a dimension without a variable.
const NO_VARIABLE: &str = "This is a netCDF dimension but not";

fn texts(attribute: &hdf5::Attribute) -> Result<Vec<String>> {
    Ok(match attribute.dtype()?.to_descriptor()? {
        TypeDescriptor::VarLenAscii => attribute
            .read_raw::<VarLenAscii>()?
            .iter()
            .map(|it| String::from_utf8_lossy(it.as_bytes()).into())
            .collect(),
        TypeDescriptor::VarLenUnicode => attribute
            .read_raw::<VarLenUnicode>()?
            .iter()
            .map(|it| String::from_utf8_lossy(it.as_bytes()).into())
            .collect(),
        TypeDescriptor::FixedAscii(_) | TypeDescriptor::FixedUnicode(_) => read_fixed_text(attribute)?,
        _ => return Err("it holds no text".into()),
    })
}

fn attribute(attribute: &hdf5::Attribute) -> Result<Attribute> {
    Ok(match attribute.dtype()?.to_descriptor()? {
        TypeDescriptor::Float(_) => Attribute::Floats(attribute.read_raw()?),
        TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_) => Attribute::Integers(attribute.read_raw()?),
        _ => Attribute::Text(texts(attribute)?.join(" ")),
    })
}

/// Opens a dataset again, with room for the chunks that a band uses at once. A compressed chunk is often far larger than
/// the pieces that are read from it, and one that does not fit the cache is inflated again for each.
fn with_chunk_cache(dataset: Dataset) -> Result<Dataset> {
    const LEAST_BYTES: usize = 64 << 20;
    const CHUNKS_PER_TIME: usize = 16;
    const TIMES: usize = 5;
    let Some(chunk) = dataset.chunk().filter(|_| !dataset.filters().is_empty()) else { return Ok(dataset) };
    let mut counts = dataset.shape().into_iter().zip(&chunk).map(|(size, chunk)| size.div_ceil(*chunk)).rev();
    let in_use = counts.by_ref().take(2).product::<usize>().min(CHUNKS_PER_TIME) * counts.product::<usize>().min(TIMES);
    let bytes = chunk.iter().fold(in_use * dataset.dtype()?.size(), |bytes, size| bytes.saturating_mul(*size));
    reopen_with_cache(dataset, bytes.max(LEAST_BYTES))
}

fn reader(dataset: Dataset) -> Result<Stored> {
    let (is_boolean, dataset) = (dataset.dtype()?.is::<bool>(), with_chunk_cache(dataset)?);
    Ok(Rc::new(move |ranges| {
        let slab = Hyperslab::from(ranges.iter().cloned().map(SliceOrIndex::from).collect::<Vec<_>>());
        let values = match is_boolean {
            true => dataset.read_slice::<bool, _, IxDyn>(slab).map(|values| values.mapv(f64::from)),
            false => dataset.read_slice::<f64, _, IxDyn>(slab),
        };
        values.map(|values| values.into_raw_vec_and_offset().0).map_err(|cause| cause.to_string())
    }))
}

/// Its root has x, y, time and the fields, among which a scalar may have any name.
fn is_our_result(file: &File) -> bool {
    file.attr("meniscus_version").is_ok()
}

fn variable(file: &File, name: &str) -> Result<Variable> {
    let dataset = file.dataset(name)?;
    let read = |name: String| attribute(&dataset.attr(&name).ok()?).ok().map(|value| (name, value));
    let kind = dataset.dtype()?;
    let storage = match kind.to_descriptor() {
        Ok(TypeDescriptor::Integer(_)) => Storage::Signed(8 * kind.size() as u32),
        Ok(TypeDescriptor::Unsigned(_)) => Storage::Unsigned(8 * kind.size() as u32),
        _ => Storage::Float,
    };
    let labels = dataset.attr("DIMENSION_LABELS").and_then(|labels| texts(&labels)).unwrap_or_default();
    let is_scale = dataset.ndim() == 1 && dataset.attr("CLASS").is_ok();
    let dimension = |k: usize| {
        let scale = if is_scale { Some(name.to_owned()) } else { scale_of(&dataset, k) };
        let label = labels.get(k).filter(|label| !label.is_empty()).cloned();
        scale.map(|scale| scale.trim_start_matches('/').to_owned()).or(label)
    };
    let is_field = is_our_result(file) && dataset.ndim() == 3;
    let (file, path) = (file.clone(), name.to_owned());
    let variable = Variable {
        name: name.to_owned(),
        shape: dataset.shape(),
        dimensions: (0..dataset.ndim()).map(dimension).collect(),
        attributes: dataset.attr_names()?.into_iter().filter_map(read).collect(),
        storage,
        is_field,
        open: Box::new(move || file.dataset(&path).and_then(reader).map_err(|cause| cause.to_string())),
    };
    if variable.text("NAME").is_some_and(|name| name.starts_with(NO_VARIABLE)) {
        Err(NO_VARIABLE.into())
    } else {
        Ok(variable)
    }
}

/// The `wanted` names, and then those that a search finds.
fn members(file: &File, wanted: &[&str]) -> Result<Vec<String>> {
    let mut names: Vec<_> = wanted.iter().map(|name| name.trim_start_matches('/').to_owned()).collect();
    let mut groups = VecDeque::from([String::new()]);
    while let Some(group) = groups.pop_front().filter(|_| names.len() < MOST_MEMBERS) {
        for member in file.group(&format!("/{group}"))?.member_names()?.into_iter().take(MOST_MEMBERS) {
            let name = format!("{group}{member}");
            // MATLAB keeps the contents of its cells there.
            let is_searched = member != "#refs#" && !is_our_result(file);
            groups.extend((is_searched && file.group(&name).is_ok()).then(|| format!("{name}/")));
            names.extend((!wanted.iter().any(|it| it.trim_start_matches('/') == name)).then_some(name));
        }
    }
    names.dedup();
    Ok(names)
}

/// Also tells whether the file is NetCDF-4.
pub fn variables(path: &Path, wanted: &[&str]) -> Result<(Vec<Variable>, bool)> {
    let file = File::open(path)?;
    let variables: Vec<_> = members(&file, wanted)?.iter().filter_map(|name| variable(&file, name).ok()).collect();
    let is_netcdf = file.attr("_NCProperties").is_ok() || path.extension().is_some_and(|it| it == "nc" || it == "nc4");
    Ok((variables, is_netcdf))
}

/// The other files in which its datasets keep their values: behind links, as virtual sources, or raw.
pub fn linked_files(path: &Path) -> BTreeSet<PathBuf> {
    let Ok(path) = path.canonicalize() else { return BTreeSet::new() };
    let (mut found, mut waiting) = (BTreeSet::from([path.clone()]), vec![path.clone()]);
    while let Some(holder) = waiting.pop() {
        let Ok(file) = File::open(&holder) else { continue };
        for dataset in members(&file, &[]).unwrap_or_default().iter().filter_map(|name| file.dataset(name).ok()) {
            let own = PathBuf::from(dataset.filename());
            let sources = dataset.dcpl().map(|it| {
                let raw = it.external().into_iter().map(|file| file.name);
                Vec::from_iter(it.virtual_map().into_iter().map(|map| map.src_filename).chain(raw))
            });
            // HDF5 looks both beside the file and in the working folder.
            let places = sources.into_iter().flatten().flat_map(|name| [own.with_file_name(&name), name.into()]);
            for other in places.chain([own.clone()]).filter_map(|it| it.canonicalize().ok()).filter(|it| it.is_file()) {
                waiting.extend(found.insert(other.clone()).then_some(other));
            }
        }
    }
    found.remove(&path);
    found
}
