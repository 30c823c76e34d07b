//! The files that a case reads. What they hold belongs to a run's identity, and where they are does not.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use toml::Value;

use crate::error::{Context, Result};
use crate::output::{Checksums, Provenance};
use crate::parallel::{Exact, Team};

const BYTES_PER_PIECE: u64 = 1 << 22;

/// What a checkpoint knows of how its run began.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Beginning {
    /// The resolved case, as TOML.
    pub case: toml::Table,
    pub time: f64,
    /// `None` if its release kept none.
    pub provenance: Option<Provenance>,
}

impl Beginning {
    /// The path that a key had, if it may be `typed` so and only the start has read it.
    pub fn spent_path(&self, key: &str, typed: &str) -> Option<PathBuf> {
        let is_spent = match key.split('.').next()? {
            "shape" | "start" => true,
            "velocity" => self.case.contains_key("fluids"),
            _ => false,
        };
        let path = paths_in(&self.case).into_iter().find(|it| is_spent && it.0 == key)?.1;
        let typed = typed.replace('\\', "/");
        path.ends_with(Path::new(&typed).strip_prefix(".").unwrap_or(typed.as_ref())).then_some(path)
    }
}

/// Each key of a resolved case that names a file or a result, with its path.
pub fn paths_in(case: &toml::Table) -> Vec<(String, PathBuf)> {
    let mut tables = Vec::new();
    for name in ["shape", "solid", "velocity", "start"] {
        match case.get(name) {
            Some(Value::Array(all)) => tables.extend(all.iter().enumerate().map(|(k, it)| (format!("{name}.{k}"), it))),
            other => tables.extend(other.map(|table| (name.to_owned(), table))),
        }
    }
    let mut paths = Vec::new();
    for (name, table) in tables {
        for key in ["file", "v_file", "from"] {
            paths.extend(table.get(key).and_then(Value::as_str).map(|path| (format!("{name}.{key}"), path.into())));
        }
    }
    paths
}

/// Of `count` pieces, which the ranks share out. It does not depend on how many they are. Collective.
pub fn checksum(team: &Team, count: usize, piece: &mut dyn FnMut(usize) -> Result<Vec<u8>>) -> Result<String> {
    let mut sums = [Exact::default(); 2];
    let mine = team.share(count).try_for_each(|number| {
        let bytes = piece(number)?;
        // The weight tells two pieces that change places.
        let mixed = i128::from(crc32fast::hash(&bytes)) * (2 * number as i128 + 1);
        sums[0] += Exact::from_steps(bytes.len() as i128);
        sums[1] += Exact::from_steps(mixed);
        Ok(())
    });
    team.agree(mine)?;
    let [length, sum] = team.sum(sums).map(Exact::steps);
    Ok(format!("{length}-{sum:x}"))
}

/// Those of the files of a resolved case that exist. Collective.
pub fn of_files(team: &Team, case: &toml::Table) -> Result<Checksums> {
    let (mut checksums, mut by_path) = (Checksums::new(), std::collections::BTreeMap::new());
    for (key, path) in paths_in(case).into_iter().filter(|it| it.0 != "start.from") {
        if !by_path.contains_key(&path) {
            by_path.insert(path.clone(), with_linked_files(team, &path)?);
        }
        checksums.extend(by_path[&path].clone().map(|checksum| (key, checksum)));
    }
    Ok(checksums)
}

/// The files that hold the values of a file of HDF5, besides itself.
pub fn linked_files(path: &Path) -> Vec<PathBuf> {
    #[cfg(feature = "hdf5")]
    if path.is_file() {
        return crate::input::arrays::linked_files(path).into_iter().collect();
    }
    let _ = path;
    Vec::new()
}

fn with_linked_files(team: &Team, path: &Path) -> Result<Option<String>> {
    let linked =
        team.is_root().then(|| Vec::from_iter(linked_files(path).iter().map(|it| it.to_string_lossy())).join("\0"));
    let (linked, mut others) = (team.first_text(linked.as_deref()).unwrap_or_default(), Vec::new());
    for other in linked.split_terminator('\0') {
        others.extend(of_file(team, other.as_ref())?);
    }
    // Their order must not follow their paths.
    others.sort();
    Ok(of_file(team, path)?.map(|own| [vec![own], others].concat().join("+")))
}

fn of_file(team: &Team, path: &Path) -> Result<Option<String>> {
    let [length] = team.max([path.metadata().map_or(-1.0, |file| file.len() as f64)]);
    let mut piece = |number: usize| {
        let mut bytes = Vec::with_capacity(BYTES_PER_PIECE as usize);
        let read = File::open(path).and_then(|mut file| {
            file.seek(SeekFrom::Start(number as u64 * BYTES_PER_PIECE))?;
            file.take(BYTES_PER_PIECE).read_to_end(&mut bytes)
        });
        read.or_refuse(format_args!("cannot read {}", path.display())).map(|_| bytes)
    };
    (length >= 0.0).then(|| checksum(team, (length as u64).div_ceil(BYTES_PER_PIECE) as usize, &mut piece)).transpose()
}
