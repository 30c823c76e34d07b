fn main() {
    // The name that `make install` gives the shared library.
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libmeniscus.so.0");
    }
    if let Ok(folders) = std::env::var("DEP_MENISCUS_RPATH") {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folders}");
    }
}
