//! The command line.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand};

use crate::case::Case;
use crate::error::Result;
use crate::parallel::Team;
use crate::plot::view::{Mirroring, Picture};

/// Solves two-phase flows in the plane or about an axis, by a conservative level-set method.
#[derive(Parser)]
#[command(
    name = "meniscus",
    version,
    after_help = "\
Examples:
  meniscus init rotation > rotation.toml
  meniscus run rotation.toml
  mpirun -n 4 meniscus run rotation.toml --set grid.cells=[1024,1024] --output fine
  meniscus plot fine

Exit codes: 0 finished, 1 the run failed, 2 bad input, 75 stopped with a checkpoint (resume it).
RUST_LOG=warn is quiet and RUST_LOG=debug logs every step. MENISCUS_SIMD picks avx512, avx2 or portable.
MENISCUS_MPI=no runs each task of a farm by itself, and =yes starts MPI under a launcher that is not recognized."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a case, alone or under mpirun or srun
    #[command(after_help = "\
Examples:
  meniscus run case.toml --set scheme.preset=paper --set time.end=pi
  mpirun -n 8 meniscus run case.toml --output big --resume --set time.wall_limit=00:30:00")]
    Run(Run),
    /// Run a case for each combination of some values, and end with a table of the runs
    #[command(after_help = "\
Examples:
  meniscus sweep case.toml --set parameters.We=10,20,50 --set grid.cells=[64,128],[128,256]
  meniscus sweep case.toml --set parameters.We=10,20,50 --slurm && sbatch results/case-sweep/sweep.sbatch

The same command goes on with the runs that have not finished.")]
    Sweep(Sweep),
    /// Validate a case; print it resolved, what its files were taken to mean, and what it will need
    #[command(after_help = "\
Examples:
  meniscus check case.toml --plot start.png
  meniscus check case.toml --set grid.cells=[65536,65536]")]
    Check(Check),
    /// Print a shipped case to start from, or list them
    #[command(after_help = "Example:\n  meniscus init zalesak > my-case.toml")]
    Init {
        /// Such as rotation, zalesak or vortex2
        name: Option<String>,
    },
    /// Run a case on several grids, and print its errors and observed orders
    #[command(after_help = "Example:\n  meniscus converge vortex2.toml --cells 64,128,256 --set time.end=1")]
    Converge(Converge),
    /// Run the paper's studies, draw its figures and check its claims
    #[command(after_help = "Examples:\n  meniscus reproduce --quick\n  mpirun -n 4 meniscus reproduce --output paper")]
    Reproduce(Reproduce),
    /// Draw a result's snapshots, contours, fields and diagnostics, and an animation
    #[command(after_help = "\
Examples:
  meniscus plot results/rotation --frame 2 --window 0.3,0.1,0.7,0.5
  meniscus plot results/bubble --only snapshots --field vorticity --times 1,2,3 --mirror --svg")]
    Plot(Plot),
    /// Write a frame's contour, the diagnostics or the drops as CSV, or a window of a result in the dense layout
    #[command(after_help = "\
Examples:
  meniscus export results/rotation --frame 0 > contour.csv
  meniscus export results/swarm --drops > drops.csv
  meniscus export results/fine --window 0.79,0.49,0.81,0.51 --output zoom")]
    Export(Export),
}

#[derive(Args)]
pub struct CaseFile {
    /// The case, in TOML, or the name of a shipped one
    pub case: PathBuf,
    /// Override a key with a TOML value; a bare word is a string
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub settings: Vec<String>,
}

impl CaseFile {
    /// As [`Case::load`], and it tells of the case's warnings. Collective.
    pub fn load(&self, team: &Team, resumed: Option<&Path>) -> Result<Case> {
        let case = Case::load(team, &self.case, &self.settings, resumed)?;
        case.remarks.warnings.iter().for_each(|warning| log::warn!("{warning}"));
        Ok(case)
    }
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub case: CaseFile,
    /// Draw the starting shape and velocity to a PNG file
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "start.png")]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub case: CaseFile,
    /// The result's folder [default: results/ and the case's name]
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Go on from the folder's checkpoint, or start afresh if it has none
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace an earlier result in the folder
    #[arg(long)]
    pub overwrite: bool,
    /// Refuse any change that a fresh run would not match, and leave an outcome for the sweep's table
    #[arg(long, hide = true)]
    pub in_sweep: bool,
    /// Unless the case says how often
    #[arg(long, hide = true)]
    pub checkpoint_hourly: bool,
}

impl Run {
    pub fn folder(&self) -> PathBuf {
        self.output.clone().unwrap_or_else(|| Path::new("results").join(self.case.case.file_stem().unwrap_or_default()))
    }
}

#[derive(Args)]
pub struct Sweep {
    /// The case, in TOML, or the name of a shipped one
    pub case: PathBuf,
    /// A key, and its values between commas; one value holds for all runs
    #[arg(long = "set", value_name = "KEY=A,B,C", required = true)]
    pub settings: Vec<String>,
    /// The folder for the runs and the table [default: results/, the case's name and -sweep]
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// How many runs go side by side [default: one for each core, or 1 with --launcher]
    #[arg(short, long)]
    pub jobs: Option<NonZeroUsize>,
    /// What goes before each run's command, such as "mpirun -n 4" or "srun --mpi=pmix"
    #[arg(long, value_name = "COMMAND")]
    pub launcher: Option<String>,
    /// Write DIR/sweep.sbatch, a SLURM array that makes the runs, and run nothing
    #[arg(long, conflicts_with_all = ["task", "overwrite", "jobs"])]
    pub slurm: bool,
    /// Make only the runs of this task, counted from 0
    #[arg(long, value_name = "NUMBER")]
    pub task: Option<usize>,
    /// How many tasks the runs are dealt to, in turn [default: one for each run, or with --slurm as many as it allows]
    #[arg(long, value_name = "COUNT")]
    pub tasks: Option<NonZeroUsize>,
    /// Go on with the runs that have not finished, which is the default
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Make every run afresh
    #[arg(long)]
    pub overwrite: bool,
}

#[derive(Args)]
pub struct Converge {
    #[command(flatten)]
    pub case: CaseFile,
    /// The counts of cells along x; those along y follow the case's proportions
    #[arg(long, value_delimiter = ',', default_value = "64,128,256")]
    pub cells: Vec<usize>,
    /// Also write convergence.csv and convergence.png to this folder
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Reproduce {
    /// The folder for the page, figures and data
    #[arg(short, long, value_name = "DIR", default_value = "results/paper")]
    pub output: PathBuf,
    /// Use grids of 48² to 128² cells, rather than 64² to 512²
    #[arg(long)]
    pub quick: bool,
}

#[derive(Args)]
pub struct Selection {
    /// A result's folder
    #[arg(value_name = "DIR")]
    pub result: PathBuf,
    /// One frame, counted from 0, or from the end if negative
    #[arg(long, allow_hyphen_values = true)]
    pub frame: Option<isize>,
    /// A part of the domain, by its lower and upper corners
    #[arg(long, value_name = "X0,Y0,X1,Y1", value_delimiter = ',', allow_hyphen_values = true)]
    pub window: Option<Vec<f64>>,
}

#[derive(Args)]
pub struct Plot {
    #[command(flatten)]
    pub selection: Selection,
    /// The folder for the pictures [default: DIR/plots]
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// What fills the snapshots and the animation: phase, speed, pressure, vorticity or a scalar [default: the first scalar, or phase]
    #[arg(long)]
    pub field: Option<String>,
    /// The snapshots' times; each takes the nearest frame [default: evenly spread]
    #[arg(long, value_name = "T0,T1,…", value_delimiter = ',', conflicts_with = "frame")]
    pub times: Vec<f64>,
    /// Add the mirror image across the left side (x), the lower side (y) or both [default: x about an axis]
    #[arg(long, value_enum, num_args = 0..=1, default_missing_value = "x")]
    pub mirror: Option<Mirroring>,
    /// Write SVG as well as PNG
    #[arg(long)]
    pub svg: bool,
    /// Draw only these
    #[arg(long, value_enum, value_delimiter = ',')]
    pub only: Vec<Picture>,
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    pub selection: Selection,
    /// The CSV file [default: standard output], or with --window the folder [default: DIR/window]
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Write the time series, with a row for each step
    #[arg(long, conflicts_with_all = ["drops", "window", "frame"])]
    pub diagnostics: bool,
    /// Write the table of drops and bubbles, of all frames or of one
    #[arg(long, conflicts_with = "window")]
    pub drops: bool,
    /// Replace what is already there
    #[arg(long)]
    pub overwrite: bool,
}
