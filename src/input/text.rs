//! Text files, however the system that saved them encodes text.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Context, Result, refuse};

pub const MAX_MEBIBYTES: u64 = 64;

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
        refuse!("{} is not a text file in UTF-8, UTF-16 or Windows-1252", path.display());
    }
    Ok(text)
}

pub fn decode(bytes: &[u8]) -> String {
    let guess = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        // Numbers and keys are ASCII, so a wrong code page can only spoil a title or a comment.
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrules the guess. Old DOS programs end a file with Ctrl-Z.
    Encoding::decode(guess, bytes).0.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n")
}
