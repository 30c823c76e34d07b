//! Text files.

use std::io::Read;
use std::path::Path;

use crate::error::{Context, Result, refuse};

pub const MAX_MEBIBYTES: u64 = 64;
/// Stands for a sign that was not UTF-8.
pub const LOST: char = char::REPLACEMENT_CHARACTER;

/// The file's text, with `\n` ending its lines.
pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let limit = MAX_MEBIBYTES << 20;
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .or_refuse(format_args!("cannot read {}", path.display()))?;
    if bytes.len() as u64 > limit {
        refuse!("{} is larger than the limit of {MAX_MEBIBYTES} MiB", path.display());
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        refuse!("{} is not text, or is UTF-16 without a byte-order mark; save it as UTF-8", path.display());
    }
    Ok(text)
}

/// A byte-order mark may make it UTF-16. A code page's digits and keys are ASCII, and each of its other signs becomes [`LOST`].
pub fn decode(bytes: &[u8]) -> String {
    // Old DOS programs end a file with Ctrl-Z.
    encoding_rs::UTF_8.decode(bytes).0.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n")
}
