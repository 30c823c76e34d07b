//! Errors as codes with a message, and the checks on what C passes.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use meniscus::{Error, Result};

use crate::floating_point::in_default_environment;

pub const MENISCUS_OK: c_int = 0;
/// The computation failed on the way.
pub const MENISCUS_RUN_ERROR: c_int = 1;
/// The input was refused, and nothing was changed.
pub const MENISCUS_INPUT_ERROR: c_int = 2;
/// A fault in meniscus, on this rank alone. Free what was passed; under MPI, abort.
pub const MENISCUS_INTERNAL_ERROR: c_int = 3;

thread_local!(static MESSAGE: RefCell<CString> = RefCell::default());

/// The cause of this thread's last error. It lasts until the next.
#[unsafe(no_mangle)]
pub extern "C" fn meniscus_last_error() -> *const c_char {
    MESSAGE.with_borrow(|message| message.as_ptr())
}

/// Runs the body of a function, so that no panic or floating-point exception leaves it.
pub fn status(body: impl FnOnce() -> Result<()>) -> c_int {
    let (code, message) = match in_default_environment(|| catch_unwind(AssertUnwindSafe(body))) {
        Ok(Ok(())) => return MENISCUS_OK,
        Ok(Err(Error::Input(message))) => (MENISCUS_INPUT_ERROR, message),
        Ok(Err(error)) => (MENISCUS_RUN_ERROR, error.to_string()),
        Err(_) => (MENISCUS_INTERNAL_ERROR, "an internal error, which was printed to standard error".into()),
    };
    MESSAGE.set(CString::new(message.replace('\0', " ")).unwrap_or_default());
    code
}

/// The body of a function that makes an object. After a failure the result is null.
pub unsafe fn make<T>(result: *mut *mut T, body: impl FnOnce() -> Result<T>) -> c_int {
    status(|| {
        // The body goes first, as it may be collective.
        let made = body();
        let result = unsafe { get_mut(result, "result") }?;
        *result = std::ptr::null_mut();
        made.map(|made| *result = Box::into_raw(Box::new(made)))
    })
}

pub unsafe fn free<T>(object: *mut T) {
    if !object.is_null() {
        status(|| {
            drop(unsafe { Box::from_raw(object) });
            Ok(())
        });
    }
}

fn null(name: &str) -> Error {
    Error::Input(format!("`{name}` is NULL"))
}

pub unsafe fn get<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    unsafe { pointer.as_ref() }.ok_or_else(|| null(name))
}

pub unsafe fn get_mut<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    unsafe { pointer.as_mut() }.ok_or_else(|| null(name))
}

pub unsafe fn list<'a, T>(pointer: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    match count {
        0 => Ok(&[]),
        _ if count > isize::MAX as usize / size_of::<T>() => {
            Err(Error::Input(format!("`{name}` cannot be {count} long")))
        }
        _ => unsafe { get(pointer, name).map(|_| std::slice::from_raw_parts(pointer, count)) },
    }
}

pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    let text = unsafe { get(pointer, name).map(|_| CStr::from_ptr(pointer)) }?;
    text.to_str().map_err(|_| Error::Input(format!("`{name}` is not UTF-8")))
}
