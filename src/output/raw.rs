//! The calls into HDF5 that its safe wrapper lacks: dimension scales, fixed text and a dataset's cache.

use std::ffi::{CString, c_char, c_int, c_uint, c_void};

use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, Group, Location, Result};
use hdf5_sys::h5::herr_t;
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::h5s::H5S_ALL;

type Visit = unsafe extern "C" fn(hid_t, c_uint, hid_t, *mut c_void) -> herr_t;

unsafe extern "C" {
    fn H5DSset_scale(scale: hid_t, name: *const c_char) -> herr_t;
    fn H5DSattach_scale(dataset: hid_t, scale: hid_t, dimension: c_uint) -> herr_t;
    fn H5DSiterate_scales(
        dataset: hid_t,
        dimension: c_uint,
        first: *mut c_int,
        visit: Visit,
        data: *mut c_void,
    ) -> herr_t;
}

/// Calls HDF5 under the wrapper's lock, and turns a failure into its error.
macro_rules! call {
    ($call:expr) => {
        // SAFETY: every id belongs to an object that outlives the call, and each pointer is
        // to as many values as the call is told of.
        hdf5::sync::sync(|| hdf5::h5check(unsafe { $call }))
    };
}

pub(super) use call;

/// HDF5 sets a dataset's cache only when it is first opened.
pub fn reopen_with_cache(dataset: Dataset, bytes: usize) -> Result<Dataset> {
    let (file, name) = (dataset.file()?, CString::new(dataset.name()).unwrap_or_default());
    drop(dataset);
    // Those that were read whole are dropped no sooner than others.
    let access = hdf5::plist::DatasetAccess::build().chunk_cache(10_007, bytes, 0.0).finish()?;
    let id = call!(hdf5_sys::h5d::H5Dopen2(file.id(), name.as_ptr(), access.id()))?;
    // SAFETY: the id was just made, and nothing else owns it.
    unsafe { hdf5::from_id(id) }
}

pub fn make_scale(dataset: &Dataset, name: &str) -> Result<()> {
    let name = CString::new(name).unwrap_or_default();
    call!(H5DSset_scale(dataset.id(), name.as_ptr())).map(drop)
}

pub fn attach_scale(scale: &Dataset, dataset: &Dataset, dimension: usize) -> Result<()> {
    call!(H5DSattach_scale(dataset.id(), scale.id(), dimension as c_uint)).map(drop)
}

/// Half of [`attach_scale`], for a dataset of one dimension: the scale is not told.
pub fn refer_to_scale(scale: &Dataset, dataset: &Dataset) -> Result<()> {
    let mut reference = scale.reference::<hdf5::ObjectReference1>(".")?;
    let kind = TypeDescriptor::VarLenArray(Box::new(TypeDescriptor::Reference(hdf5::types::Reference::Object)));
    let attribute = dataset.new_attr_builder().empty_as(kind).shape(1).create("DIMENSION_LIST")?;
    let (list, kind) = (hdf5_sys::h5t::hvl_t { len: 1, p: (&raw mut reference).cast() }, attribute.dtype()?);
    call!(hdf5_sys::h5a::H5Awrite(attribute.id(), kind.id(), (&raw const list).cast())).map(drop)
}

/// The path of a dimension's first scale.
pub fn scale_of(dataset: &Dataset, dimension: usize) -> Option<String> {
    type Name = [u8; 1024];
    unsafe extern "C" fn name_it(_: hid_t, _: c_uint, scale: hid_t, name: *mut c_void) -> herr_t {
        // SAFETY: `name` is the buffer below, and the scale is open during this call.
        unsafe { hdf5_sys::h5i::H5Iget_name(scale, name.cast(), size_of::<Name>()) };
        1
    }
    let mut name: Name = [0; _];
    dataset.attr("DIMENSION_LIST").ok()?;
    call!(H5DSiterate_scales(
        dataset.id(),
        dimension as c_uint,
        std::ptr::null_mut(),
        name_it,
        name.as_mut_ptr().cast()
    ))
    .ok()?;
    Some(until_zero(&name)).filter(|name| !name.is_empty())
}

fn until_zero(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

/// For an attribute of texts of a fixed length.
pub fn read_fixed_text(attribute: &hdf5::Attribute) -> Result<Vec<String>> {
    let kind = attribute.dtype()?;
    let mut bytes = vec![0u8; kind.size() * attribute.size()];
    if !bytes.is_empty() {
        call!(hdf5_sys::h5a::H5Aread(attribute.id(), kind.id(), bytes.as_mut_ptr().cast()))?;
    }
    Ok(bytes.chunks(kind.size().max(1)).map(until_zero).collect())
}

/// Of fixed length, as VTK wants. `text` must be ASCII and not empty.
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
