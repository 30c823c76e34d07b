//! The `meniscus` command.

mod arguments;
mod changes;
mod check;
mod export;
mod forecast;
mod progress;
mod run;
mod studies;
mod summary;
mod sweep;
mod watch;

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;

use self::arguments::{Arguments, Command};
use crate::case::{Case, shipped};
use crate::error::{Context, Error, Result, refuse};
use crate::interface::Warning;
use crate::parallel::job::Job;
use crate::parallel::{Team, launcher};

/// How a command ended, if it did not fail.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Finished,
    /// Early, with a checkpoint.
    Stopped,
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let program = std::env::current_exe().map_or("meniscus".into(), PathBuf::into_os_string);
    run_line(&[program], &Vec::from_iter(std::env::args_os().skip(1))).into()
}

/// For the Python package: runs a command line as if it were this process's, and returns its exit code.
pub fn run_command(program: &[OsString], words: &[OsString]) -> Result<u8> {
    let code = run_line(program, words);
    // A reader that has left is no error.
    let _ = std::io::stdout().flush();
    Ok(code)
}

/// For the Python package: the contour of a frame, which is counted from the end if it is negative.
pub fn contours(result: &Path, frame: isize) -> Result<Vec<Vec<[f64; 2]>>> {
    let selection = arguments::Selection { result: result.into(), frame: Some(frame), window: None };
    let result = crate::output::Reader::open(result)?;
    result.contours(selection.frame_of(&result)?)
}

/// `program` starts such a command again. Returns the exit code.
fn run_line(program: &[OsString], words: &[OsString]) -> u8 {
    // SAFETY: there are no other threads yet. Without HDF5's own locks a result can be read while it is written.
    unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    start_logging();
    let command = match Arguments::try_parse_from(["meniscus".into()].into_iter().chain(words.iter().cloned())) {
        Ok(arguments) => arguments.command,
        Err(error) => return leave_without_mpi(error.exit_code() as u8, || drop(error.print())),
    };
    match command {
        Command::Run(arguments) => {
            let signals = watch::Signals::catch();
            with_mpi(|team| run::run(team, &arguments, signals?))
        }
        Command::Converge(arguments) => with_mpi(|team| studies::converge(team, &arguments).map(|()| Ending::Finished)),
        Command::Reproduce(arguments) => {
            with_mpi(|team| studies::reproduce(team, &arguments).map(|()| Ending::Finished))
        }
        _ if launcher::repeats_first_process() => 0,
        Command::Sweep(arguments) => report(sweep::sweep(program, &arguments), true),
        Command::Check(case) => report(check::check(&case).map(|()| Ending::Finished), true),
        Command::Init { name } => report(init(name.as_deref()).map(|()| Ending::Finished), true),
        Command::Plot(arguments) => report(studies::plot(&arguments).map(|()| Ending::Finished), true),
        Command::Export(arguments) => report(export::export(&arguments).map(|()| Ending::Finished), true),
    }
}

fn start_logging() {
    let mut logger = env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("info"));
    logger.format(|out, record| match record.level() {
        log::Level::Warn => writeln!(out, "warning: {}", record.args()),
        _ => writeln!(out, "{}", record.args()),
    });
    logger.init();
}

/// Gives the warnings that were not given when the case was read.
fn warn_beyond_remarks(case: &Case, warnings: &[Warning]) {
    let is_new = |it: &&Warning| case.remarks.warnings.iter().all(|remark| remark.replace('\n', " ") != it.message);
    warnings.iter().filter(is_new).for_each(|it| log::warn!("{}", it.message));
}

fn with_mpi(work: impl FnOnce(&Team) -> Result<Ending>) -> u8 {
    let job = match Job::start() {
        Ok(job) => job,
        Err(error) => return leave_without_mpi(exit_code(&error), || eprintln!("error: {error}")),
    };
    if !job.team.is_root() {
        log::set_max_level(log::LevelFilter::Off);
    }
    // Rank 0 reports before MPI is finalized, as a launcher kills the job at the first exit code it sees.
    report(check_same_command(&job.team).and_then(|()| work(&job.team)), job.team.is_root())
}

/// Tasks of a farm that `mpirun` has started are in one MPI world, and would all run the first one's case.
fn check_same_command(team: &Team) -> Result<()> {
    let mine = format!("{:?}", std::env::args_os().skip(1).collect::<Vec<_>>());
    if team.any(team.first_text(Some(&mine)) != Some(mine)) {
        refuse!("the ranks were given different arguments; for a farm of separate runs, set MENISCUS_MPI=no");
    }
    Ok(())
}

/// The other processes of a launcher linger, or it might kill the first before that has spoken.
fn leave_without_mpi(code: u8, speak: impl FnOnce()) -> u8 {
    let is_shared =
        |word: std::ffi::OsString| !["check", "init", "plot", "export", "sweep"].iter().any(|own| word == *own);
    let is_one_of_many = std::env::args_os().nth(1).is_none_or(is_shared) && launcher::needs_mpi().unwrap_or(true);
    if launcher::is_first_process() || !(is_one_of_many || launcher::repeats_first_process()) {
        speak()
    } else {
        std::thread::sleep(Duration::from_millis(500))
    }
    code
}

fn exit_code(error: &Error) -> u8 {
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}

fn report(outcome: Result<Ending>, speaks: bool) -> u8 {
    match outcome {
        Ok(Ending::Finished) => 0,
        Ok(Ending::Stopped) => 75,
        Err(error) => {
            if speaks {
                eprintln!("error: {error}");
            }
            exit_code(&error)
        }
    }
}

/// Writes to standard output. A reader that has seen enough, such as `head`, is no error.
fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.or_fail("cannot write to standard output"),
    }
}

fn init(name: Option<&str>) -> Result<()> {
    let summary = |text: &'static str| {
        let first_line = text.trim_start_matches("# ").lines().next().unwrap_or_default();
        first_line.split(". ").next().unwrap_or_default().trim_end_matches('.')
    };
    match name {
        Some(name) => print(shipped::text(name)?),
        None => print(
            &shipped::CASES.iter().map(|(name, text)| format!("{name:18}{}\n", summary(text))).collect::<String>(),
        ),
    }
}
