//! `sweep.csv`: a row for each run, with its values, how it went, and its last diagnostics.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::plan::Plan;
use crate::cli::export::number_as_text;
use crate::error::{Context, Result};
use crate::output::Reader;

const OF_SUMMARY: [&str; 5] = ["status", "ended_by", "steps", "seconds_total", "volume_lost"];

/// A spreadsheet would run a text that starts like a formula.
fn as_text(cell: &str) -> String {
    let is_risky = cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err();
    format!("{}{cell}", if is_risky { "'" } else { "" })
}

/// Each column's name with its cell. A run that has not ended has only those of the plan.
fn row(plan: &Plan, run: usize, sweep: &Path, has_failed: bool) -> Vec<(String, String)> {
    let mut row: Vec<_> =
        plan.values(run).filter(|it| it.2).map(|(key, value, _)| (key.into(), value.into())).collect();
    let folder = sweep.join(plan.name(run));
    row.push(("folder".into(), plan.name(run)));
    let summary = std::fs::read(folder.join("summary.json")).ok().filter(|_| !has_failed);
    let summary: serde_json::Value = summary.and_then(|text| serde_json::from_slice(&text).ok()).unwrap_or_default();
    for key in OF_SUMMARY {
        let cell = match &summary[key] {
            serde_json::Value::Null if key == "status" => if has_failed { "failed" } else { "pending" }.into(),
            serde_json::Value::Null => String::new(),
            serde_json::Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        row.push((key.into(), cell));
    }
    if let Some(result) = summary.is_object().then(|| Reader::open(&folder).ok()).flatten() {
        let last = |name: &str| Some((name.into(), number_as_text(*result.series(name).ok()?.last()?)));
        row.extend(result.header.series().into_iter().filter_map(last));
    }
    row
}

/// Writes it from what the runs' folders hold now. The `failed` ones may hold an earlier case's result.
pub fn write(plan: &Plan, sweep: &Path, failed: &[usize]) -> Result<PathBuf> {
    let (path, draft) = (sweep.join("sweep.csv"), sweep.join("sweep.csv.partial"));
    let write = || {
        // The tasks of an array take turns, so the last to end writes the whole table.
        let lock = File::create(sweep.join("sweep.lock"))?;
        let _ = lock.lock();
        let (rows, mut names) =
            (Vec::from_iter((0..plan.count).map(|run| row(plan, run, sweep, failed.contains(&run)))), Vec::new());
        for (name, _) in rows.iter().flatten() {
            names.extend((!names.contains(&name)).then_some(name));
        }
        let mut table = csv::Writer::from_path(&draft)?;
        table.write_record(names.iter().map(|name| as_text(name)))?;
        for row in &rows {
            table.write_record(
                names
                    .iter()
                    .map(|name| row.iter().find(|it| it.0 == **name).map_or(String::new(), |it| as_text(&it.1))),
            )?;
        }
        table.flush()?;
        std::fs::rename(&draft, &path)
    };
    write().or_fail(format_args!("cannot write {}", path.display())).map(|()| path)
}
