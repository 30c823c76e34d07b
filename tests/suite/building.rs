//! What the build script makes of HDF5's headers.

#[path = "../../build/driver_layout.rs"]
mod driver_layout;

#[test]
fn a_driver_with_another_layout_is_refused() {
    let text = ["H5FDdevelop.h", "H5FDpublic.h"]
        .map(|name| std::fs::read_to_string(format!("{}/{name}", env!("HDF5_HEADERS"))));
    let headers: String = text.into_iter().flatten().collect();
    assert_eq!(driver_layout::check(&headers), Ok(()));
    for other in [
        headers.replace("herr_t (*terminate)(void);", "herr_t (*terminate)(void); herr_t (*restart)(void);"),
        headers.replace("(*unlock)", "(*pause)"),
        format!("#define H5FD_CLASS_VERSION 0x02\n{headers}"),
        String::new(),
    ] {
        assert!(driver_layout::check(&other).is_err_and(|problem| problem.contains("HDF5_DIR")));
    }
}
