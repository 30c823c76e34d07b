//! An HDF5 file driver whose reads and writes go to an [`Edit`].

use std::cell::RefCell;
use std::ffi::{c_char, c_int, c_uint, c_void};
use std::ops::Range;
use std::ptr::null;
use std::sync::OnceLock;

use hdf5::plist::FileAccess;
use hdf5::{Dataset, File, Result};
use hdf5_sys::h5::{haddr_t, herr_t, hsize_t};
use hdf5_sys::h5f::{
    H5F_ACC_RDWR, H5F_ACC_TRUNC, H5F_LIBVER_LATEST, H5F_close_degree_t, H5F_libver_t, H5F_mem_t, H5Fcreate, H5Fopen,
};
use hdf5_sys::h5fd::{H5FD_FLMAP_DICHOTOMY, H5FDregister};
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::{H5P_DEFAULT, H5Pset_driver, H5Pset_libver_bounds};

use super::edit::Edit;
use crate::output::raw::call;

thread_local!(static EDIT: RefCell<Option<Edit>> = const { RefCell::new(None) });

/// Room for `H5FD_t`, which only HDF5 reads.
type Handle = [u64; 32];
type Unused = usize;

/// `H5FD_class_t`, which hdf5-sys declares wrongly. HDF5 1.14 added a head, and two runs of optional calls.
/// The build script refuses any other layout.
#[repr(C)]
struct Class<Head, const VECTOR_CALLS: usize, const LAST_CALLS: usize> {
    head: Head,
    name: *const c_char,
    largest_address: haddr_t,
    close_degree: H5F_close_degree_t,
    superblock_and_properties: [Unused; 11],
    open: extern "C" fn(*const c_char, c_uint, hid_t, haddr_t) -> *mut Handle,
    close: unsafe extern "C" fn(*mut Handle) -> herr_t,
    compare_query_and_map: [Unused; 3],
    allocate: extern "C" fn(*mut Handle, c_int, hid_t, hsize_t) -> haddr_t,
    free: Unused,
    allocated_end: extern "C" fn(*const Handle, c_int) -> haddr_t,
    set_allocated_end: extern "C" fn(*mut Handle, c_int, haddr_t) -> herr_t,
    stored_end: extern "C" fn(*const Handle, c_int) -> haddr_t,
    native_handle: Unused,
    read: unsafe extern "C" fn(*mut Handle, c_int, hid_t, haddr_t, usize, *mut c_void) -> herr_t,
    write: unsafe extern "C" fn(*mut Handle, c_int, hid_t, haddr_t, usize, *const c_void) -> herr_t,
    vector_calls: [Unused; VECTOR_CALLS],
    flush_truncate_and_locks: [Unused; 4],
    last_calls: [Unused; LAST_CALLS],
    free_lists: [H5F_mem_t; 7],
}

const RAW_DATA: c_int = H5F_mem_t::H5FD_MEM_DRAW as c_int;

/// `None` outside [`apply`], which HDF5 then reports as a failure.
fn with_edit<T>(call: impl FnOnce(&mut Edit) -> T) -> Option<T> {
    EDIT.with_borrow_mut(|edit| edit.as_mut().map(call))
}

fn status(outcome: Option<std::io::Result<()>>) -> herr_t {
    if matches!(outcome, Some(Ok(()))) { 0 } else { -1 }
}

extern "C" fn open(_: *const c_char, _: c_uint, _: hid_t, _: haddr_t) -> *mut Handle {
    Box::into_raw(Box::default())
}

unsafe extern "C" fn close(handle: *mut Handle) -> herr_t {
    // SAFETY: HDF5 passes what `open` returned, once.
    drop(unsafe { Box::from_raw(handle) });
    0
}

extern "C" fn allocate(_: *mut Handle, kind: c_int, _: hid_t, size: hsize_t) -> haddr_t {
    with_edit(|edit| edit.allocate(size, kind == RAW_DATA)).unwrap_or(haddr_t::MAX)
}

extern "C" fn allocated_end(_: *const Handle, _: c_int) -> haddr_t {
    with_edit(|edit| edit.end).unwrap_or(haddr_t::MAX)
}

extern "C" fn set_allocated_end(_: *mut Handle, _: c_int, end: haddr_t) -> herr_t {
    status(with_edit(|edit| edit.set_end(end)).map(Ok))
}

extern "C" fn stored_end(_: *const Handle, _: c_int) -> haddr_t {
    with_edit(|edit| edit.length).unwrap_or(haddr_t::MAX)
}

unsafe extern "C" fn read(_: *mut Handle, _: c_int, _: hid_t, at: haddr_t, size: usize, to: *mut c_void) -> herr_t {
    // SAFETY: HDF5 passes a buffer of `size` bytes, which are set before they are borrowed.
    let bytes = unsafe {
        to.write_bytes(0, size);
        std::slice::from_raw_parts_mut(to.cast(), size)
    };
    status(with_edit(|edit| edit.read(at, bytes)))
}

unsafe extern "C" fn write(
    _: *mut Handle,
    kind: c_int,
    _: hid_t,
    at: haddr_t,
    size: usize,
    from: *const c_void,
) -> herr_t {
    // SAFETY: HDF5 passes a buffer of `size` bytes.
    let bytes = unsafe { std::slice::from_raw_parts(from.cast(), size) };
    status(with_edit(|edit| edit.write(at, bytes, kind == RAW_DATA)))
}

fn register<Head, const VECTOR_CALLS: usize, const LAST_CALLS: usize>(head: Head) -> Result<hid_t> {
    let class = Class {
        head,
        name: c"meniscus".as_ptr(),
        largest_address: i64::MAX as haddr_t,
        close_degree: H5F_close_degree_t::H5F_CLOSE_STRONG,
        superblock_and_properties: [0; 11],
        open,
        close,
        compare_query_and_map: [0; 3],
        allocate,
        free: 0,
        allocated_end,
        set_allocated_end,
        stored_end,
        native_handle: 0,
        read,
        write,
        vector_calls: [0; VECTOR_CALLS],
        flush_truncate_and_locks: [0; 4],
        last_calls: [0; LAST_CALLS],
        free_lists: H5FD_FLMAP_DICHOTOMY,
    };
    call!(H5FDregister((&raw const class).cast()))
}

fn driver() -> Result<hid_t> {
    /// The version of the class, which HDF5 checks, and a number from the range for private drivers.
    const HEAD: [c_int; 2] = [1, 509];
    static DRIVER: OnceLock<Result<hid_t>> = OnceLock::new();
    let register = || match hdf5::library_version() {
        (1, ..=12, _) => register::<(), 0, 0>(()),
        _ => register::<_, 4, 2>(HEAD),
    };
    DRIVER.get_or_init(register).clone()
}

/// Opens the file that `edit` stands for, or creates it if it is empty, and closes it after `work`.
pub fn apply(edit: Edit, work: impl FnOnce(&File) -> Result<()>) -> Result<Edit> {
    let (is_new, name, access) = (edit.length == 0, c"result".as_ptr(), FileAccess::try_new()?);
    let driver = driver()?;
    call!(H5Pset_driver(access.id(), driver, null()))?;
    // HDF5 2 would write newer formats by default, which older readers cannot open. A file that a user has converted to them
    // must still open here.
    let newest = if is_new { H5F_libver_t::H5F_LIBVER_V18 } else { H5F_LIBVER_LATEST };
    call!(H5Pset_libver_bounds(access.id(), H5F_libver_t::H5F_LIBVER_EARLIEST, newest))?;
    EDIT.set(Some(edit));
    let outcome = match is_new {
        true => call!(H5Fcreate(name, H5F_ACC_TRUNC, H5P_DEFAULT, access.id())),
        false => call!(H5Fopen(name, H5F_ACC_RDWR, access.id())),
    }
    .and_then(|id| {
        // SAFETY: the id was just made, and nothing else owns it.
        let file: File = unsafe { hdf5::from_id(id) }?;
        work(&file).and_then(|()| file.flush()).and(file.close())
    });
    let edit = EDIT.take();
    outcome.and(edit.ok_or("the edit is gone".into()))
}

/// Adds to a dataset's index a compressed chunk that is already in the file. Only within [`apply`].
pub fn adopt_chunk(dataset: &Dataset, first: [usize; 3], bytes: Range<u64>, stand_in: &mut Vec<u8>) -> Result<()> {
    let (first, size) = (first.map(|index| index as hsize_t), (bytes.end - bytes.start) as usize);
    stand_in.resize(stand_in.len().max(size), 0);
    with_edit(|edit| edit.placed = Some(bytes));
    call!(hdf5_sys::h5d::H5Dwrite_chunk(dataset.id(), H5P_DEFAULT, 0, first.as_ptr(), size, stand_in.as_ptr().cast()))?;
    match with_edit(|edit| edit.placed.take()) {
        Some(None) => Ok(()),
        _ => Err("HDF5 did not pass a chunk on to its driver".into()),
    }
}
