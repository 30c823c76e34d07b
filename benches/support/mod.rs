//! Running the command and reading its summary.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

pub type Outcome<T = ()> = Result<T, Box<dyn Error>>;

pub const MENISCUS: &str = env!("CARGO_BIN_EXE_meniscus");

pub fn case(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("cases/{name}.toml"))
}

pub fn cells(count: usize) -> String {
    format!("grid.cells=[{count},{count}]")
}

/// Runs a quiet command that must succeed.
pub fn call(command: &mut Command) -> Outcome {
    let output = command.env("RUST_LOG", "warn").output()?;
    if output.status.success() {
        Ok(())
    } else {
        Err(format!("{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr)).into())
    }
}

pub struct Summary(pub serde_json::Value);

impl Summary {
    /// Runs a case in a scratch folder under `folder`. `command` is `meniscus`, with any launcher before it.
    pub fn of_run(mut command: Command, case: &Path, settings: &[String], folder: &Path) -> Outcome<Self> {
        let scratch = tempfile::tempdir_in(folder)?;
        command.arg("run").arg(case).arg("--output").arg(scratch.path()).args(["--set", "output.frames=1"]);
        call(command.args(settings.iter().flat_map(|setting| ["--set", setting])))?;
        Ok(Self(serde_json::from_slice(&std::fs::read(scratch.path().join("summary.json"))?)?))
    }

    /// By a path such as `seconds/halos`.
    pub fn get(&self, path: &str) -> f64 {
        self.0.pointer(&format!("/{path}")).and_then(serde_json::Value::as_f64).unwrap_or(f64::NAN)
    }

    pub fn per_step(&self, path: &str) -> f64 {
        self.get(path) / self.get("steps")
    }
}

/// Of the runs, the one whose stepping took the median time.
pub fn median(mut runs: Vec<Summary>) -> Summary {
    runs.sort_by(|a, b| a.get("seconds_stepping").total_cmp(&b.get("seconds_stepping")));
    runs.swap_remove(runs.len() / 2)
}
