//! Running the command, and reading and scoring what it writes.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use meniscus::Flow;
use ndarray::{Array2, s};
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestRunner};
use tempfile::TempDir;

pub const MENISCUS: &str = env!("CARGO_BIN_EXE_meniscus");

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The command under a time-out: without a launcher if `ranks` is 0.
pub fn meniscus(ranks: usize) -> Command {
    let mut command = launcher(ranks);
    command.env("RUST_LOG", "warn").arg(MENISCUS);
    command
}

/// What goes before a program.
pub fn launcher(ranks: usize) -> Command {
    let (program, arguments) = match ranks {
        0 => ("timeout".into(), ["--kill-after=5".into(), "200".into()]),
        _ => (in_repository("scripts/mpirun.sh"), ["-n".into(), ranks.to_string()]),
    };
    let mut command = Command::new(program);
    command.args(arguments);
    command
}

/// Draws `cases` flows from a seed, or as many as `MENISCUS_FLOWS` says.
pub fn seeded_flows(seed: u64, cases: u32) -> TestRunner {
    let cases = std::env::var("MENISCUS_FLOWS").map_or(cases, |count| count.parse().unwrap());
    let rng_seed = RngSeed::Fixed(seed);
    TestRunner::new(Config { cases, rng_seed, max_shrink_iters: 0, failure_persistence: None, ..Config::default() })
}

/// Prints the `errors` of all the `cases` that a runner draws, and then holds the worst of each kind to its limit.
#[track_caller]
pub fn assert_worst_below<S: Strategy, const N: usize>(
    mut runner: TestRunner,
    cases: S,
    errors: impl Fn(&S::Value) -> meniscus::Result<[f64; N]>,
    limits: [(&str, f64); N],
) {
    let worst = std::cell::Cell::new([0.0f64; N]);
    let outcome = runner.run(&cases, |case| {
        let errors = errors(&case).map_err(|error| TestCaseError::fail(error.to_string()))?;
        println!("{} {case:.2?}", errors.map(|error| format!("{error:.1e}")).join(" "));
        proptest::prop_assert!(errors.iter().all(|error| error.is_finite()));
        worst.set(std::array::from_fn(|k| worst.get()[k].max(errors[k])));
        Ok(())
    });
    outcome.unwrap();
    let worst: Vec<_> = limits.into_iter().zip(worst.get()).collect();
    println!("the limits, and the worst errors: {worst:?}");
    assert!(worst.iter().all(|&((_, limit), error)| error <= limit), "{worst:?}");
}

/// A shipped case that is saved after some steps goes on with the same bits.
#[track_caller]
pub fn assert_restored_alike(case: &str, settings: &[&str]) {
    let case = std::fs::read_to_string(in_repository(&format!("cases/{case}.toml"))).unwrap();
    let mut flow = Flow::from_case_serial(&case, settings).unwrap();
    (0..3).for_each(|_| flow.step(1.0).unwrap());
    let mut restored = Flow::restore_serial(&flow.save()).unwrap();
    for flow in [&mut flow, &mut restored] {
        (0..3).for_each(|_| flow.step(1.0).unwrap());
    }
    assert!(flow.save() == restored.save());
}

/// Builds one of tests/preload in a folder, and returns the setting that loads it.
pub fn preload(name: &str, folder: &Path) -> String {
    let (source, library) = (in_repository(&format!("tests/preload/{name}.c")), folder.join(format!("{name}.so")));
    let mut compiler = Command::new(std::env::var("MPICC").unwrap_or("mpicc".into()));
    expect(0, compiler.args(["-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-o"]).arg(&library).arg(source));
    format!("LD_PRELOAD={}", library.display())
}

/// Asserts the exit code, and returns standard output followed by standard error.
#[track_caller]
pub fn expect(code: i32, command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let text = String::from_utf8_lossy(&[stdout, stderr].concat()).into_owned();
    assert_eq!(status.code(), Some(code), "{command:?}\n{text}");
    text
}

/// A result in a folder of its own.
pub struct Run {
    scratch: TempDir,
    case: PathBuf,
    settings: Vec<String>,
}

/// Runs a shipped case to its end, in one process.
#[track_caller]
pub fn run(case: &str, settings: &[&str]) -> Run {
    Run::new(case, settings).on(0)
}

impl Run {
    pub fn new(case: &str, settings: &[&str]) -> Self {
        let settings = settings.iter().map(|setting| setting.to_string()).collect();
        Self { scratch: TempDir::new().unwrap(), case: in_repository(&format!("cases/{case}.toml")), settings }
    }

    pub fn preload(&self, name: &str) -> String {
        preload(name, self.scratch.path())
    }

    pub fn folder(&self) -> PathBuf {
        self.scratch.path().join("result")
    }

    pub fn command(&self, ranks: usize) -> Command {
        self.command_with(ranks, &[])
    }

    /// With `NAME=VALUE` settings in the environment of the ranks alone.
    pub fn command_with(&self, ranks: usize, environment: &[&str]) -> Command {
        let mut command = launcher(ranks);
        command
            .env("RUST_LOG", "warn")
            .arg("env")
            .args(environment)
            .arg(MENISCUS)
            .arg("run")
            .arg(&self.case)
            .arg("--output")
            .arg(self.folder())
            .args(self.settings.iter().flat_map(|setting| ["--set", setting]));
        command
    }

    #[track_caller]
    pub fn on(self, ranks: usize) -> Self {
        expect(0, &mut self.command(ranks));
        self
    }

    pub fn summary(&self, key: &str) -> serde_json::Value {
        serde_json::from_slice::<serde_json::Value>(&std::fs::read(self.folder().join("summary.json")).unwrap())
            .unwrap()[key]
            .clone()
    }

    pub fn number(&self, key: &str) -> f64 {
        self.summary(key).as_f64().unwrap()
    }

    pub fn values(&self, name: &str) -> Vec<f64> {
        open(&self.folder()).dataset(name).unwrap().read_raw().unwrap()
    }

    pub fn series(&self, name: &str) -> Vec<f64> {
        self.values(&format!("diagnostics/{name}"))
    }

    pub fn last(&self, name: &str) -> f64 {
        *self.series(name).last().unwrap()
    }

    /// Whether `bodies` was this at every step.
    pub fn always_has_bodies(&self, count: usize) -> bool {
        self.series("bodies").iter().all(|&bodies| bodies == count as f64)
    }

    /// The last value of a series over its first, less 1.
    pub fn change(&self, name: &str) -> f64 {
        self.last(name) / self.series(name)[0] - 1.0
    }

    pub fn frame(&self, name: &str, frame: usize) -> Array2<f64> {
        open(&self.folder()).dataset(name).unwrap().read_slice_2d(s![frame, .., ..]).unwrap()
    }

    pub fn field(&self, name: &str) -> Array2<f64> {
        self.frame(name, self.values("time").len() - 1)
    }

    /// A function at the cell centres.
    pub fn sampled(&self, function: impl Fn(f64, f64) -> f64) -> Array2<f64> {
        let (xs, ys) = (self.values("x"), self.values("y"));
        Array2::from_shape_fn((ys.len(), xs.len()), |(j, i)| function(xs[i], ys[j]))
    }

    pub fn spacing(&self) -> f64 {
        open(&self.folder()).attr("spacing").unwrap().read_scalar().unwrap()
    }

    /// Where the last frame's contour cuts the lines between cell centres, found on quintics.
    pub fn crossings(&self) -> Vec<Crossing> {
        let (psi, kappa, xs, ys, h) =
            (self.field("psi"), self.field("kappa"), self.values("x"), self.values("y"), self.spacing());
        let (ny, nx) = psi.dim();
        let periodic: Vec<i32> = open(&self.folder()).attr("periodic").unwrap().read_raw().unwrap();
        let mut found = Vec::new();
        for ((j, i), [right, up]) in
            ndarray::indices((ny, nx)).into_iter().flat_map(|cell| [(cell, [1, 0]), (cell, [0, 1])])
        {
            let (cell, count) = (j * up + i * right, ny * up + nx * right);
            if periodic[up] == 0 && cell + 1 == count {
                continue;
            }
            // At a wall the six nodes lie to one side.
            let before = if periodic[up] == 0 { cell - cell.saturating_sub(2).min(count - 6) } else { 2 };
            let index = |k: usize| [(j + (k + 2 * ny - before) * up) % ny, (i + (k + 2 * nx - before) * right) % nx];
            let (first, second) = (psi[index(before)], psi[index(before + 1)]);
            if (first > 0.0) == (second > 0.0) {
                continue;
            }
            let at = |field: &Array2<f64>, s: f64| {
                (0..6).map(|k| quintic_weight(k, s + before as f64 - 2.0) * field[index(k)]).sum::<f64>()
            };
            let s = (1..50).fold(0.5, |s, halvings| {
                s + 0.5f64.powi(halvings + 1) * if (at(&psi, s) > 0.0) == (first > 0.0) { 1.0 } else { -1.0 }
            });
            let point = [xs[i] + s * h * right as f64, ys[j] + s * h * up as f64];
            found.push(Crossing { point, curvature: at(&kappa, s), length: (second - first).abs().min(h) });
        }
        found
    }

    /// E, the area between the last frame's contour and the zero of a signed distance.
    pub fn error(&self, exact: impl Fn(f64, f64) -> f64) -> f64 {
        let crossings = self.crossings();
        assert!(!crossings.is_empty());
        let scale = self.last("perimeter") / crossings.iter().map(|crossing| crossing.length).sum::<f64>();
        crossings.iter().map(|Crossing { point: [x, y], length, .. }| exact(*x, *y).abs() * length * scale).sum()
    }

    /// The mean of |κR − 1| on the contour.
    pub fn curvature_error(&self, radius: f64) -> f64 {
        let crossings = self.crossings();
        crossings.iter().map(|crossing| (crossing.curvature * radius - 1.0).abs()).sum::<f64>() / crossings.len() as f64
    }
}

/// Lagrange's weight of the `k`th of six nodes, a share `s` of the way from the third to the fourth.
pub fn quintic_weight(k: usize, s: f64) -> f64 {
    (0..6).filter(|&m| m != k).map(|m| (s + 2.0 - m as f64) / (k as f64 - m as f64)).product()
}

/// One step of a marker, by RK4.
pub fn carried(velocity: impl Fn([f64; 2], f64) -> [f64; 2], point: [f64; 2], time: f64, step: f64) -> [f64; 2] {
    let moved = |by: [f64; 2], share: f64| [0, 1].map(|axis| point[axis] + share * step * by[axis]);
    let first = velocity(point, time);
    let second = velocity(moved(first, 0.5), time + step / 2.0);
    let third = velocity(moved(second, 0.5), time + step / 2.0);
    let fourth = velocity(moved(third, 1.0), time + step);
    moved([0, 1].map(|axis| first[axis] + 2.0 * (second[axis] + third[axis]) + fourth[axis]), 1.0 / 6.0)
}

pub struct Crossing {
    pub point: [f64; 2],
    pub curvature: f64,
    /// h·|n| along the line, which sums to the contour's length.
    length: f64,
}

pub fn open(folder: &Path) -> hdf5::File {
    // With HDF5's own lock, a command that another test starts meanwhile would inherit and hold it.
    let mut options = hdf5::File::with_options();
    options.with_fapl(|access| access.file_locking(false)).open(folder.join("fields.vtkhdf")).unwrap()
}

/// Every number in a result, as bits.
pub fn contents(folder: &Path) -> Vec<(String, Vec<u64>)> {
    let file = open(folder);
    let datasets = ["/", "diagnostics", "band", "drops"]
        .into_iter()
        .filter_map(|name| file.group(name).ok())
        .flat_map(|group| group.datasets().unwrap());
    datasets
        .map(|dataset| (dataset.name(), dataset.read_raw::<f64>().unwrap().into_iter().map(f64::to_bits).collect()))
        .collect()
}

#[track_caller]
pub fn assert_identical(expected: &Run, found: &Run) {
    let (expected, found) = (contents(&expected.folder()), contents(&found.folder()));
    assert!(expected.len() >= 20 && expected.len() == found.len());
    for (expected, found) in expected.iter().zip(&found) {
        assert!(expected == found, "{} differs", expected.0);
    }
}

/// Compares the first steps of a run on some ranks with those on one.
pub fn assert_same_on(ranks: usize, run: impl Fn() -> Run, steps: usize) {
    let [alone, shared] = [0, ranks].map(|ranks| {
        let run = run();
        expect(0, run.command(ranks).args(["--set", &format!("time.max_steps={steps}")]));
        run
    });
    assert_identical(&alone, &shared);
}

/// Each setting, on its own, must end a case with code 2 and a message that holds the text beside it.
pub fn assert_refused(case: &str, faults: &[(&str, &str)]) {
    for (setting, text) in faults {
        let message = expect(2, &mut Run::new(case, &[setting]).command(0));
        assert!(message.contains(text), "{setting}: {message}");
    }
}

/// NaN if either holds one.
pub fn largest_difference(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    (a - b).fold(
        0.0,
        |most: f64, difference| if difference.abs() > most || difference.is_nan() { difference.abs() } else { most },
    )
}

pub fn circle(center: [f64; 2], radius: f64) -> impl Fn(f64, f64) -> f64 {
    move |x, y| radius - (x - center[0]).hypot(y - center[1])
}

pub fn cells(count: usize) -> String {
    format!("grid.cells=[{count},{count}]")
}

/// Asserts `a < b`, showing both.
macro_rules! assert_below {
    ($value:expr, $limit:expr $(, $context:expr)?) => {{
        let (value, limit): (f64, f64) = ($value, $limit);
        assert!(value < limit, "{} is {value:e}, not below {limit:e} {:?}", stringify!($value), ($($context)?));
    }};
}

pub(crate) use assert_below;
