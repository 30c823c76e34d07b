//! `sweep.csv`: a row for each run, with its values, how it went, and its last diagnostics.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use super::outcome::{OF_SUMMARY, Outcome};
use super::plan::Plan;
use crate::case::Case;
use crate::error::{Context, Result};

/// A spreadsheet would run a text that starts like a formula.
fn as_text(cell: &str) -> String {
    let is_risky = cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err();
    format!("{}{cell}", if is_risky { "'" } else { "" })
}

/// `None` for a run that has not ended with the case as it is now, whose text is given.
fn outcome(plan: &Plan, run: usize, (sweep, case): (&Path, &str)) -> Option<Outcome> {
    let folder = sweep.join(plan.name(run));
    Outcome::load(&folder).filter(|it| it.is_current(&folder, Case::signature_of(case, &plan.settings(run))))
}

/// Returns its path, and whether each run has finished. Each `task` has a draft of its own, for a file system without locks.
pub fn write(plan: &Plan, sweep: &Path, case: &Path, task: usize) -> Result<(PathBuf, Vec<bool>)> {
    let (path, draft, case) =
        (sweep.join("sweep.csv"), sweep.join(format!("sweep.csv.{task}.partial")), Case::text_of(case)?);
    let write = || {
        // The tasks of an array take turns, so the last to end writes the whole table.
        let lock = File::create(sweep.join("sweep.lock"))?;
        let _ = lock.lock();
        let outcomes = Vec::from_iter(
            (0..plan.count).map(|run| outcome(plan, run, (sweep, &case)).unwrap_or_else(Outcome::pending)),
        );
        let (mut names, mut columns) = (Vec::new(), BTreeMap::new());
        for name in OF_SUMMARY.into_iter().chain(outcomes.iter().flat_map(|it| &it.cells).map(|cell| cell.0.as_str())) {
            columns.entry(name).or_insert_with(|| {
                names.push(name);
                names.len() - 1
            });
        }
        let (mut table, swept) = (csv::Writer::from_path(&draft)?, |run| plan.values(run).filter(|it| it.2));
        let keys = swept(0).map(|it| it.0).chain(["folder", "status"]);
        table.write_record(keys.chain(names.iter().copied()).chain(["error", "warnings"]).map(as_text))?;
        for (run, outcome) in outcomes.iter().enumerate() {
            let (mut cells, folder, warnings) = (vec![""; names.len()], plan.name(run), outcome.warnings.join(" | "));
            outcome.cells.iter().for_each(|(name, cell)| cells[columns[name.as_str()]] = cell);
            let first = swept(run).map(|it| it.1).chain([&*folder, &outcome.status]);
            table.write_record(first.chain(cells).chain([&*outcome.error, &warnings]).map(as_text))?;
        }
        table.flush()?;
        std::fs::rename(&draft, &path).map(|()| outcomes.iter().map(|it| it.status == "finished").collect())
    };
    write().or_fail(format_args!("cannot write {}", path.display())).map(|finished| (path, finished))
}
