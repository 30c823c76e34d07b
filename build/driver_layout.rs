//! The layouts of `H5FD_class_t` that `src/output/writing/driver.rs` declares. With any other, HDF5 would call the wrong functions.

const FIRST: &str = "name maxaddr fc_degree terminate sb_size sb_encode sb_decode fapl_size fapl_get fapl_copy fapl_free \
    dxpl_size dxpl_copy dxpl_free open close cmp query get_type_map alloc free get_eoa set_eoa get_eof get_handle read write";
const VECTORS: &str = "read_vector write_vector read_selection write_selection";
const LOCKS: &str = "flush truncate lock unlock";

fn without_comments(text: &str) -> String {
    let mut parts = text.split("/*");
    parts.next().into_iter().chain(parts.filter_map(|part| Some(part.split_once("*/")?.1))).collect()
}

/// The name in the declaration of a member, which may be an array or a pointer to a function.
fn name_in(declaration: &str) -> Option<&str> {
    let head = declaration.split([')', '[']).next()?;
    head.split(|letter: char| !letter.is_alphanumeric() && letter != '_').rfind(|word| !word.is_empty())
}

/// Checks the text of HDF5's headers.
pub fn check(headers: &str) -> Result<(), String> {
    let code = without_comments(headers);
    let body = code.split("struct H5FD_class_t {").nth(1).and_then(|rest| rest.split('}').next()).unwrap_or_default();
    let members = body.split(';').filter_map(name_in).collect::<Vec<_>>().join(" ");
    let version = code.split("#define H5FD_CLASS_VERSION").nth(1).and_then(|rest| rest.split_whitespace().next());
    let known = match version {
        None => format!("{FIRST} {LOCKS} fl_map"),
        Some("0x01") => format!("version value {FIRST} {VECTORS} {LOCKS} del ctl fl_map"),
        Some(_) => String::from("?"),
    };
    if members == known {
        return Ok(());
    }
    Err("the layout of its file drivers (H5FD_class_t) is unknown to this meniscus. Those of HDF5 1.10, 1.12, 1.14 and 2.0 to \
         2.2 are known; set HDF5_DIR to one of them, or use a newer meniscus"
        .into())
}
