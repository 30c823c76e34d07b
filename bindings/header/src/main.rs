//! Prints the C header. `make header` writes it anew, and `make test` checks that it is up to date.

use std::path::Path;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(here.join("cbindgen.toml"))?;
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(here.join("../c/src/lib.rs"))
        .generate()?
        .write(std::io::stdout());
    Ok(())
}
