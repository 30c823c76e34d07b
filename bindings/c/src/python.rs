//! What only the Python package calls. None of it is in the header, and any release may change it.

use std::ffi::{CStr, OsStr, OsString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

use meniscus::Result;
#[cfg(feature = "command")]
use meniscus::cli;

use crate::interface::{MeniscusBytes, give, lines_as_bytes};
use crate::status::{get, get_mut, list, status};

#[cfg(not(feature = "command"))]
mod cli {
    use super::*;

    fn lacking<T>() -> Result<T> {
        Err(meniscus::Error::Input("this package was built without the feature `command`".into()))
    }

    pub fn run_command(_: &[OsString], _: &[OsString]) -> Result<u8> {
        lacking()
    }

    pub fn contours(_: &std::path::Path, _: isize) -> Result<Vec<Vec<[f64; 2]>>> {
        lacking()
    }
}

unsafe fn word(pointer: *const c_char) -> Result<OsString> {
    unsafe { get(pointer, "word").map(|_| OsStr::from_bytes(CStr::from_ptr(pointer).to_bytes()).into()) }
}

/// Runs a command line, whose first `program` words start the command.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_python_command(
    words: *const *const c_char,
    count: usize,
    program: usize,
    code: *mut c_int,
) -> c_int {
    status(|| unsafe {
        let words = list(words, count, "words")?.iter().map(|&it| word(it)).collect::<Result<Vec<_>>>()?;
        let (program, arguments) = words.split_at(program.min(count));
        *get_mut(code, "code")? = cli::run_command(program, arguments)?.into();
        Ok(())
    })
}

/// Those of a result's frame, as meniscus_interface_contours gives them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meniscus_python_contours(
    path: *const c_char,
    frame: isize,
    result: *mut MeniscusBytes,
) -> c_int {
    status(|| unsafe { give(lines_as_bytes(cli::contours(word(path)?.as_ref(), frame)?), result) })
}
