//! The C interface of meniscus. `include/meniscus.h` is generated from it, with these comments.
//!
//! Every pointer must be null or valid for what its type and any count beside it say. That is the one condition on which
//! the functions here are safe, and it is not repeated at each.

mod boundary;
mod case;
/// cbindgen:ignore
mod floating_point;
mod flow;
mod interface;
mod python;
mod shape;
mod status;
mod types;
mod velocity;
pub mod version;

#[cfg(test)]
mod tests {
    /// `MENISCUS_WRITE_HEADER=1 cargo test -p meniscus-c` writes it anew.
    #[test]
    fn the_header_is_up_to_date() {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
        let (config, path) =
            (cbindgen::Config::from_file(folder.join("header.toml")).unwrap(), folder.join("include/meniscus.h"));
        let mut header = Vec::new();
        cbindgen::Builder::new()
            .with_config(config)
            .with_src(folder.join("src/lib.rs"))
            .generate()
            .unwrap()
            .write(&mut header);
        if std::env::var_os("MENISCUS_WRITE_HEADER").is_some() {
            std::fs::write(&path, &header).unwrap();
        }
        assert!(std::fs::read(path).unwrap() == header, "the header is out of date");
    }
}
