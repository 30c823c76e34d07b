fn main() {
    // The name that `make install` gives the shared library.
    let name = match std::env::var("CARGO_CFG_TARGET_VENDOR").as_deref() {
        Ok("apple") => "-install_name,@rpath/libmeniscus.0.dylib",
        _ => "-soname,libmeniscus.so.0",
    };
    println!("cargo::rustc-cdylib-link-arg=-Wl,{name}");
    if let Ok(folders) = std::env::var("DEP_MENISCUS_RPATH") {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folders}");
    }
}
