//! The `meniscus` command.

mod arguments;
mod check;
mod export;
mod progress;
mod regime;
mod run;
mod studies;
mod summary;
mod watch;

use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;

use self::arguments::{Arguments, Command};
use crate::case::shipped;
use crate::error::{Context, Error, Result, refuse};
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
    // SAFETY: there are no other threads yet. Without HDF5's own locks a result can be read while it is written.
    unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    start_logging();
    let command = match Arguments::try_parse() {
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
        _ if launcher::repeats_first_process() => ExitCode::SUCCESS,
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

fn with_mpi(work: impl FnOnce(&Team) -> Result<Ending>) -> ExitCode {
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
fn leave_without_mpi(code: u8, speak: impl FnOnce()) -> ExitCode {
    let is_shared = |word: std::ffi::OsString| !["check", "init", "plot", "export"].iter().any(|own| word == *own);
    let is_one_of_many = std::env::args_os().nth(1).is_none_or(is_shared) && launcher::needs_mpi().unwrap_or(true);
    if launcher::is_first_process() || !(is_one_of_many || launcher::repeats_first_process()) {
        speak()
    } else {
        std::thread::sleep(Duration::from_millis(500))
    }
    code.into()
}

fn exit_code(error: &Error) -> u8 {
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}

fn report(outcome: Result<Ending>, speaks: bool) -> ExitCode {
    match outcome {
        Ok(Ending::Finished) => ExitCode::SUCCESS,
        Ok(Ending::Stopped) => 75.into(),
        Err(error) => {
            if speaks {
                eprintln!("error: {error}");
            }
            exit_code(&error).into()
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
