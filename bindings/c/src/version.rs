//! Which release this is.

use std::ffi::{c_char, c_int};

/// The release that this header is from. Those before 0.1.1 have none of these macros.
pub const MENISCUS_VERSION_MAJOR: c_int = 0;
pub const MENISCUS_VERSION_MINOR: c_int = 2;
pub const MENISCUS_VERSION_PATCH: c_int = 0;

/// The release of the library that is running, such as "0.1.1". It may be later than the header's.
#[unsafe(no_mangle)]
pub extern "C" fn meniscus_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_macros_are_the_packages_version() {
        let version = format!("{MENISCUS_VERSION_MAJOR}.{MENISCUS_VERSION_MINOR}.{MENISCUS_VERSION_PATCH}");
        assert_eq!(version, env!("CARGO_PKG_VERSION"));
    }
}
