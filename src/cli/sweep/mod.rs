//! `meniscus sweep`. Each run is a `meniscus run --resume` of its own, so one that fails harms no other.

mod array;
mod outcome;
mod plan;
mod table;

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

pub use self::outcome::Outcome;
use self::plan::Plan;
use super::Ending;
use super::arguments::Sweep;
use super::watch::{PARENT, Signals};
use crate::case::Case;
use crate::error::{Context, Error, Result, fail, refuse};
use crate::parallel::{Team, launcher};

const LOG: &str = "run.log";
/// Left to itself, each launcher would bind its ranks to the first cores, and each `srun` would wait for all of the job's.
const SIDE_BY_SIDE: [(&str, &str); 5] = [
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("PRTE_MCA_hwloc_default_binding_policy", "none"),
    ("I_MPI_PIN", "off"),
    ("MV2_ENABLE_AFFINITY", "0"),
    ("SLURM_EXACT", "1"),
];

struct Runs<'a> {
    arguments: &'a Sweep,
    plan: Plan,
    folder: PathBuf,
    /// The launcher, if there is one, and the command.
    program: Vec<OsString>,
    /// How many go side by side.
    jobs: usize,
}

/// A run that has been started.
struct Running {
    run: usize,
    child: Child,
    /// Where its part of the log begins.
    logged: usize,
}

pub fn sweep(program: &[OsString], arguments: &Sweep) -> Result<Ending> {
    if arguments.task.is_none() && launcher::has_siblings() {
        refuse!(
            "a sweep starts its own runs, so it takes no launcher; give each run one with --launcher \"mpirun -n 2\""
        );
    }
    let (signals, plan) = (Signals::catch_patiently()?, Plan::new(&arguments.settings)?);
    let tasks = arguments.tasks.map_or(plan.count, usize::from).min(plan.count);
    let chosen = Vec::from_iter(match arguments.task {
        Some(task) if task >= tasks => refuse!("--task {task}: the sweep has {tasks} tasks, counted from 0"),
        Some(task) => (task..plan.count).step_by(tasks),
        None => (0..plan.count).step_by(1),
    });
    let name = OsString::from_iter([arguments.case.file_stem().unwrap_or_default(), "-sweep".as_ref()]);
    let folder = arguments.output.clone().unwrap_or_else(|| Path::new("results").join(name));
    // A bad value should not wait until the runs before it are done. That of a task belongs in the table.
    for &run in chosen.iter().filter(|_| arguments.task.is_none()) {
        let resumed = (!arguments.overwrite).then(|| folder.join(plan.name(run)));
        Case::load(&Team::alone(), &arguments.case, &plan.settings(run), resumed.as_deref())?;
    }
    let Some(launcher) = shlex::split(arguments.launcher.as_deref().unwrap_or_default()) else {
        refuse!("--launcher has a quote that is not closed");
    };
    super::studies::prepare_folder(&folder)?;
    if arguments.slurm {
        let (script, tasks) = array::write((program, &launcher), arguments, &folder, plan.count)?;
        log::info!("wrote an array of {tasks} tasks; submit it with: sbatch {}", script.display());
        return Ok(Ending::Finished);
    }
    let program = launcher.into_iter().map(OsString::from).chain(program.iter().cloned()).collect();
    let cores = std::thread::available_parallelism().ok().filter(|_| arguments.launcher.is_none());
    let runs = Runs { arguments, plan, folder, program, jobs: arguments.jobs.or(cores).map_or(1, usize::from) };
    let endings = runs.make(&chosen, &signals);
    let failed = endings.iter().filter(|ending| ending.is_none()).count();
    let is_stopped = endings.len() < chosen.len() || endings.contains(&Some(Ending::Stopped));
    let table = table::write(&runs.plan, &runs.folder, &arguments.case, arguments.task.unwrap_or(0));
    table.iter().for_each(|(path, _)| log::info!("the table is {}", path.display()));
    // Only this ending puts a task back in the queue, so no failure may hide it.
    if is_stopped && (failed == 0 || arguments.task.is_some()) {
        table.err().iter().for_each(|error| log::warn!("{error}"));
        log::info!("stopped before all runs had finished; the same command goes on with them");
        return Ok(Ending::Stopped);
    }
    let (_, finished) = table?;
    if failed > 0 {
        fail!("{failed} of {} runs have failed; the table and the {LOG} in each one's folder say why", chosen.len());
    } else if !chosen.iter().all(|&run| finished[run]) {
        fail!(
            "the case or one of its files has changed during the sweep, so the table leaves some runs out; sweep again"
        );
    }
    Ok(Ending::Finished)
}

impl Runs<'_> {
    /// Returns how each run that was started has ended, or `None` if it has failed. A signal stops them with a checkpoint, and no
    /// more are started.
    fn make(&self, chosen: &[usize], signals: &Signals) -> Vec<Option<Ending>> {
        let (mut waiting, mut running, mut endings) = (chosen.iter(), Vec::<Running>::new(), Vec::new());
        let mut was_passed_on = false;
        while !(running.is_empty() && waiting.len() == 0) {
            if signals.has_any() && !std::mem::replace(&mut was_passed_on, true) {
                waiting = [].iter();
                for Running { child, .. } in &running {
                    // One that has just ended needs no signal.
                    let _ = kill_process(Pid::from_child(child), Signal::USR1);
                }
            }
            for &run in waiting.by_ref().take(self.jobs - running.len()) {
                match self.start(run) {
                    Ok(started) => running.push(started),
                    Err(error) => endings.push(self.note_failure(run, error)),
                }
            }
            std::thread::sleep(Duration::from_millis(10));
            running.retain_mut(|running| {
                let Some(status) = running.child.try_wait().transpose() else { return true };
                let ending = self.ending(running, status.ok(), was_passed_on);
                endings.push(ending.unwrap_or_else(|error| self.note_failure(running.run, error)));
                let (name, done) = (self.plan.name(running.run), format!("{} of {}", endings.len(), chosen.len()));
                match endings[endings.len() - 1] {
                    Some(Ending::Finished) => log::info!("{done}: {name} has finished"),
                    Some(Ending::Stopped) => log::info!("{done}: {name} has stopped"),
                    None => {}
                }
                false
            });
        }
        endings
    }

    fn folder_of(&self, run: usize) -> PathBuf {
        self.folder.join(self.plan.name(run))
    }

    fn start(&self, run: usize) -> Result<Running> {
        let (folder, Sweep { case, overwrite, launcher, task, .. }) = (self.folder_of(run), self.arguments);
        let mut command = Command::new(&self.program[0]);
        command.args(&self.program[1..]).args([
            "run",
            "--in-sweep",
            if *overwrite { "--overwrite" } else { "--resume" },
        ]);
        command.args(task.map(|_| "--checkpoint-hourly"));
        command.arg(OsString::from_iter(["--output=".as_ref(), folder.as_os_str()]));
        command.args(self.plan.settings(run).iter().map(|setting| format!("--set={setting}"))).arg("--").arg(case);
        if launcher.is_none() {
            command.env("MENISCUS_MPI", "no").env(PARENT, std::process::id().to_string());
        } else {
            // The tasks of an array may share a node too.
            let is_shared = self.jobs > 1 || task.is_some();
            command.envs(SIDE_BY_SIDE.into_iter().filter(|(name, _)| is_shared && std::env::var_os(name).is_none()));
            command.env_remove(PARENT);
            // SAFETY: between fork and exec it makes one system call.
            #[cfg(target_os = "linux")]
            unsafe {
                command.pre_exec(|| Ok(rustix::process::set_parent_process_death_signal(Some(Signal::USR1))?))
            };
        }
        let mut start = || {
            std::fs::create_dir_all(&folder)?;
            Outcome::remove(&folder)?;
            let log = File::options().create(true).append(true).open(folder.join(LOG))?;
            let logged = log.metadata()?.len() as usize;
            // In a group of its own it gets no Ctrl-C besides our signal, which together would end it without a checkpoint.
            let child = command.process_group(0).stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log).spawn();
            child.map(|child| Running { run, child, logged })
        };
        start().or_fail(format_args!("cannot start {} for {}", self.program[0].display(), folder.display()))
    }

    /// Only the run itself can tell that it has finished, as a launcher's exit code may say anything.
    fn ending(
        &self,
        Running { run, logged, .. }: &Running,
        status: Option<ExitStatus>,
        was_signalled: bool,
    ) -> Result<Option<Ending>> {
        let (folder, code) = (self.folder_of(*run), status.and_then(|status| status.code()));
        if let Some(outcome) = Outcome::load(&folder) {
            outcome.warnings.iter().for_each(|warning| log::warn!("{}: {warning}", self.plan.name(*run)));
            return Ok(match outcome.status.as_str() {
                "finished" => Some(Ending::Finished),
                "stopped" => Some(Ending::Stopped),
                _ => {
                    log::warn!("{} has failed: {}", self.plan.name(*run), outcome.error);
                    None
                }
            });
        }
        let log = std::fs::read(folder.join(LOG)).unwrap_or_default();
        let log = String::from_utf8_lossy(log.get(*logged..).unwrap_or_default());
        match (log.lines().rev().find_map(|line| line.strip_prefix("error: ")), code) {
            (Some(error), _) => fail!("{error}"),
            // The signal kills a run that is too young to catch it.
            _ if was_signalled || code == Some(75) => Ok(Some(Ending::Stopped)),
            (None, Some(code)) => {
                fail!("{} has ended with the code {code}, and left no result", self.program[0].display())
            }
            (None, None) => fail!("it was killed"),
        }
    }

    fn note_failure(&self, run: usize, error: Error) -> Option<Ending> {
        log::warn!("{} has failed: {error}", self.plan.name(run));
        let signature =
            Case::signature_of(&Case::text_of(&self.arguments.case).unwrap_or_default(), &self.plan.settings(run));
        let saved = Outcome::failure(signature, error.to_string()).save(&self.folder_of(run));
        saved.err().iter().for_each(|error| log::warn!("{error}"));
        None
    }
}
