//! `meniscus sweep`. Each run is a `meniscus run --resume` of its own, so one that fails harms no other.

mod array;
mod plan;
mod table;

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use self::plan::Plan;
use super::Ending;
use super::arguments::Sweep;
use super::watch::Signals;
use crate::case::Case;
use crate::error::{Context, Result, fail, refuse};
use crate::parallel::{Team, launcher};

const LOG: &str = "run.log";

struct Runs<'a> {
    arguments: &'a Sweep,
    plan: Plan,
    folder: PathBuf,
    /// The launcher, if there is one, and the command.
    program: Vec<OsString>,
}

pub fn sweep(program: &[OsString], arguments: &Sweep) -> Result<Ending> {
    if arguments.task.is_none() && launcher::stated_size().is_some_and(|(_, size)| size > 1) {
        refuse!(
            "a sweep starts its own runs, so it takes no launcher; give each run one with --launcher \"mpirun -n 2\""
        );
    }
    let (signals, plan) = (Signals::catch_patiently()?, Plan::new(&arguments.settings)?);
    let chosen = match arguments.task {
        Some(task) if task >= plan.count => refuse!("--task {task}: the sweep has {} runs, counted from 0", plan.count),
        Some(task) => task..task + 1,
        None => 0..plan.count,
    };
    // A bad value should not wait until the runs before it are done.
    for run in chosen.clone() {
        Case::load(&Team::alone(), &arguments.case, &plan.settings(run))?;
    }
    let Some(launcher) = shlex::split(arguments.launcher.as_deref().unwrap_or_default()) else {
        refuse!("--launcher has a quote that is not closed");
    };
    let name = OsString::from_iter([arguments.case.file_stem().unwrap_or_default(), "-sweep".as_ref()]);
    let folder = arguments.output.clone().unwrap_or_else(|| Path::new("results").join(name));
    super::studies::prepare_folder(&folder)?;
    if arguments.slurm {
        let script = array::write(program, arguments, &folder, plan.count)?;
        log::info!("wrote an array of {} tasks; submit it with: sbatch {}", plan.count, script.display());
        return Ok(Ending::Finished);
    }
    let program = launcher.into_iter().map(OsString::from).chain(program.iter().cloned()).collect();
    let runs = Runs { arguments, plan, folder, program };
    let codes = runs.make(chosen.clone(), &signals);
    let failed: Vec<_> = codes.iter().filter(|it| ![0, 75].contains(&it.1)).map(|it| it.0).collect();
    let table = table::write(&runs.plan, &runs.folder, &failed)?;
    log::info!("the table is {}", table.display());
    if !failed.is_empty() {
        fail!("{} of {} runs have failed; the {LOG} in each one's folder says why", failed.len(), chosen.len());
    } else if codes.iter().filter(|it| it.1 == 0).count() < chosen.len() {
        log::info!("stopped before all runs had finished; the same command goes on with them");
        return Ok(Ending::Stopped);
    }
    Ok(Ending::Finished)
}

impl Runs<'_> {
    /// Returns the exit code of each run that was started. A signal stops them with a checkpoint, and no more are started.
    fn make(&self, mut waiting: std::ops::Range<usize>, signals: &Signals) -> Vec<(usize, i32)> {
        let cores = std::thread::available_parallelism().ok().filter(|_| self.arguments.launcher.is_none());
        let (jobs, count) = (self.arguments.jobs.or(cores).map_or(1, usize::from), waiting.len());
        let (mut running, mut codes, mut was_passed_on) = (Vec::<(usize, Child)>::new(), Vec::new(), false);
        while !(running.is_empty() && waiting.is_empty()) {
            if signals.has_any() && !std::mem::replace(&mut was_passed_on, true) {
                waiting = 0..0;
                for (_, child) in &running {
                    // One that has just ended needs no signal.
                    let _ = kill_process(Pid::from_child(child), Signal::USR1);
                }
            }
            for run in waiting.by_ref().take(jobs - running.len()) {
                match self.start(run) {
                    Ok(child) => running.push((run, child)),
                    Err(error) => {
                        log::warn!("{error}");
                        codes.push((run, 1));
                    }
                }
            }
            std::thread::sleep(Duration::from_millis(10));
            running.retain_mut(|(run, child)| {
                let Some(status) = child.try_wait().transpose() else { return true };
                // The signal kills a run that is too young to catch it.
                let code = status.ok().and_then(|status| status.code()).unwrap_or(if was_passed_on { 75 } else { 1 });
                codes.push((*run, code));
                self.report(*run, code, [codes.len(), count]);
                false
            });
        }
        codes
    }

    fn start(&self, run: usize) -> Result<Child> {
        let folder = self.folder.join(self.plan.name(run));
        let mut command = Command::new(&self.program[0]);
        command
            .args(&self.program[1..])
            .args(["run", if self.arguments.overwrite { "--overwrite" } else { "--resume" }]);
        command.arg(OsString::from_iter(["--output=".as_ref(), folder.as_os_str()]));
        command
            .args(self.plan.settings(run).iter().map(|setting| format!("--set={setting}")))
            .arg("--")
            .arg(&self.arguments.case);
        if self.arguments.launcher.is_none() {
            command.env("MENISCUS_MPI", "no");
        }
        let mut start = || {
            std::fs::create_dir_all(&folder)?;
            let log = File::options().create(true).append(true).open(folder.join(LOG))?;
            // In a group of its own it gets no Ctrl-C besides our signal, which together would end it without a checkpoint.
            command.process_group(0).stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log).spawn()
        };
        start().or_fail(format_args!("cannot start {} for {}", self.program[0].display(), folder.display()))
    }

    fn report(&self, run: usize, code: i32, [done, count]: [usize; 2]) {
        let name = self.plan.name(run);
        let log = std::fs::read_to_string(self.folder.join(&name).join(LOG)).unwrap_or_default();
        match code {
            0 => log::info!("{done} of {count}: {name} has finished"),
            75 => log::info!("{done} of {count}: {name} has stopped with a checkpoint"),
            _ => log::warn!(
                "{name} has failed: {}",
                log.lines().rev().find_map(|line| line.strip_prefix("error: ")).unwrap_or("it was killed")
            ),
        }
    }
}
