//! The source is layered as docs/architecture.md says.

use std::path::Path;

use crate::harness::in_repository;

/// The code of a file, or of all files in a folder, without comments and without the unit tests at its end.
fn code(path: &Path) -> String {
    match std::fs::read_dir(path) {
        Ok(entries) => {
            entries.flatten().filter(|entry| entry.file_name() != "tests.rs").map(|entry| code(&entry.path())).collect()
        }
        Err(_) => {
            let text = std::fs::read_to_string(path.with_extension("rs")).unwrap();
            let lines = text.split("\nmod tests {").next().unwrap().lines();
            lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
        }
    }
}

/// Holds the folders in a `parent` to the order of the table with some `heading`.
fn assert_layered(heading: &str, parent: &str) {
    let page = std::fs::read_to_string(in_repository("docs/architecture.md")).unwrap();
    let rows = page.split(heading).nth(1).unwrap().lines().skip(2).take_while(|row| row.starts_with('|'));
    let folders: Vec<_> = rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2)).collect();
    assert!(folders.len() > 15, "{folders:?}");
    for (place, folder) in folders.iter().enumerate() {
        let code = code(&in_repository(&format!("src/{parent}{folder}")));
        for later in &folders[place + 1..] {
            assert!(!code.contains(&format!("crate::{}{later}::", parent.replace('/', "::"))), "{folder} uses {later}");
        }
    }
}

#[test]
fn each_folder_uses_only_those_before_it_in_the_table() {
    assert_layered("| Folder | Job |", "");
}

#[test]
fn so_does_each_part_of_the_flow() {
    assert_layered("| In `src/fluid` | Job |", "fluid/");
}
