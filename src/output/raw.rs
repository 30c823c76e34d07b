//! The calls into HDF5 that its safe wrapper lacks: collective writes, dimension scales and fixed text.

use std::ffi::{CString, c_char, c_int, c_uint};

use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, Dataspace, Datatype, Group, Location, PropertyList, Result, h5check};
use hdf5_sys::h5::{herr_t, htri_t};
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::{H5FD_mpio_xfer_t, H5P_CLS_DATASET_XFER, H5P_DEFAULT, H5Pcreate, H5Pset_dxpl_mpio};
use hdf5_sys::h5s::{H5S_ALL, H5S_seloper_t, H5Sselect_hyperslab, H5Sselect_none};

unsafe extern "C" {
    fn H5Pget_mpio_actual_io_mode(transfer: hid_t, mode: *mut c_int) -> herr_t;
    fn H5DSset_scale(scale: hid_t, name: *const c_char) -> herr_t;
    fn H5DSattach_scale(dataset: hid_t, scale: hid_t, dimension: c_uint) -> herr_t;
    fn H5DSis_attached(dataset: hid_t, scale: hid_t, dimension: c_uint) -> htri_t;
}

/// `H5D_MPIO_CHUNK_COLLECTIVE`.
const CHUNK_COLLECTIVE: c_int = 2;

/// Calls HDF5 under the wrapper's lock, and turns a failure into its error.
macro_rules! call {
    ($call:expr) => {
        // SAFETY: every id belongs to an object that outlives the call, and each pointer is
        // to as many values as the dataspace passed with it selects.
        hdf5::sync::sync(|| h5check(unsafe { $call }))
    };
}

/// A box in a dataset of up to three dimensions.
pub struct Slab {
    pub start: [usize; 3],
    pub count: [usize; 3],
}

/// Writes `values` to the union of `slabs`, in the order of the dataset's elements. Under MPI every
/// rank must call it, with or without slabs. Returns whether HDF5 made one collective write of it.
pub fn write_slabs<T: hdf5::H5Type>(
    dataset: &Dataset,
    slabs: &[Slab],
    values: &[T],
    is_parallel: bool,
) -> Result<bool> {
    let (in_file, in_memory) = (dataset.space()?, Dataspace::try_new(values.len().max(1))?);
    call!(H5Sselect_none(in_file.id()))?;
    for slab in slabs {
        let [start, count] = [slab.start, slab.count].map(|numbers| numbers.map(|number| number as _));
        call!(H5Sselect_hyperslab(
            in_file.id(),
            H5S_seloper_t::H5S_SELECT_OR,
            start.as_ptr(),
            std::ptr::null(),
            count.as_ptr(),
            std::ptr::null()
        ))?;
    }
    if values.is_empty() {
        call!(H5Sselect_none(in_memory.id()))?;
    }
    let transfer = call!(H5Pcreate(*H5P_CLS_DATASET_XFER))?;
    // SAFETY: the id was just made, and nothing else owns it.
    let transfer: PropertyList = unsafe { hdf5::from_id(transfer) }?;
    let (kind, mut mode) = (Datatype::from_type::<T>()?, 0);
    if is_parallel {
        call!(H5Pset_dxpl_mpio(transfer.id(), H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE))?;
    }
    call!(hdf5_sys::h5d::H5Dwrite(
        dataset.id(),
        kind.id(),
        in_memory.id(),
        in_file.id(),
        transfer.id(),
        values.as_ptr().cast()
    ))?;
    call!(H5Pget_mpio_actual_io_mode(transfer.id(), &mut mode))?;
    Ok(mode == CHUNK_COLLECTIVE)
}

pub fn make_scale(dataset: &Dataset, name: &str) -> Result<()> {
    let name = CString::new(name).unwrap_or_default();
    call!(H5DSset_scale(dataset.id(), name.as_ptr())).map(drop)
}

pub fn attach_scale(scale: &Dataset, dataset: &Dataset, dimension: usize) -> Result<()> {
    call!(H5DSattach_scale(dataset.id(), scale.id(), dimension as c_uint)).map(drop)
}

pub fn is_scale_of(scale: &Dataset, dataset: &Dataset, dimension: usize) -> bool {
    call!(H5DSis_attached(dataset.id(), scale.id(), dimension as c_uint)).is_ok_and(|attached| attached > 0)
}

/// Of fixed length, as VTK wants and as parallel HDF5 can write. `text` must be ASCII and not empty.
pub fn write_text_attribute(owner: &Location, name: &str, text: &str) -> Result<()> {
    let attribute = owner.new_attr_builder().empty_as(TypeDescriptor::FixedAscii(text.len())).create(name)?;
    let kind = attribute.dtype()?;
    call!(hdf5_sys::h5a::H5Awrite(attribute.id(), kind.id(), text.as_ptr().cast())).map(drop)
}

/// A dataset, since an attribute stops at 64 KiB. `text` must not be empty.
pub fn write_text(group: &Group, name: &str, text: &str) -> Result<()> {
    let dataset = group.new_dataset_builder().empty_as(TypeDescriptor::FixedUnicode(text.len())).create(name)?;
    let kind = dataset.dtype()?;
    call!(hdf5_sys::h5d::H5Dwrite(dataset.id(), kind.id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, text.as_ptr().cast()))
        .map(drop)
}

pub fn read_text(dataset: &Dataset) -> Result<String> {
    let kind = dataset.dtype()?;
    let mut bytes = vec![0u8; kind.size() * dataset.size()];
    call!(hdf5_sys::h5d::H5Dread(dataset.id(), kind.id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.as_mut_ptr().cast()))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
