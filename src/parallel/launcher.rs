//! What the environment tells of how this process was started, before MPI is.

use std::env::{var, var_os};
use std::io::IsTerminal;
use std::path::Path;

use crate::error::{Result, refuse};

/// The variables in which launchers state the number of ranks and a process's rank.
const LAUNCHERS: [(&str, &str); 5] = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PALS_LOCAL_SIZE", "PALS_RANKID"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
];
/// Set by an `mpirun`, but not by `srun`.
const MPIRUNS: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_SIZE", "PALS_RANKID"];
/// Set by any launcher that waits for MPI to call it.
const PROCESS_MANAGERS: [&str; 7] =
    ["PMIX_RANK", "PMI_RANK", "PMI_SIZE", "PMI_ID", "PMI_FD", "ALPS_APP_PE", "MPIRUN_RANK"];

fn number(name: &str) -> Option<usize> {
    var(name).ok()?.parse().ok()
}

fn has_any(names: &[&str]) -> bool {
    names.iter().any(|name| var_os(name).is_some())
}

/// The variable that tells of a launcher, and its number of processes.
pub fn stated_size() -> Option<(&'static str, usize)> {
    LAUNCHERS.iter().find_map(|&(size, _)| Some((size, number(size)?)))
}

/// Whether this is the first of a launcher's processes, or has none.
pub fn is_first_process() -> bool {
    LAUNCHERS.iter().find(|(size, _)| number(size).is_some()).is_none_or(|(_, rank)| number(rank).unwrap_or(0) == 0)
}

/// Whether the first process is known to run this very command line. In a farm each task has work of its own.
pub fn repeats_first_process() -> bool {
    let words: Vec<_> = std::env::args_os().collect();
    let Some((program, arguments)) = words.split_first() else { return false };
    !is_first_process()
        && number("OMPI_NUM_APP_CTX") == Some(1)
        // Open MPI 4 gives the bare name, and 5 the path as it was typed.
        && var_os("OMPI_COMMAND").is_some_and(|it| Path::new(&it).file_name() == Path::new(program).file_name())
        && var_os("OMPI_ARGV") == Some(arguments.join(" ".as_ref()))
}

/// Whether MPI must be started. A lone process does without, which is faster and leaves nothing to race for.
pub fn needs_mpi() -> Result<bool> {
    match var("MENISCUS_MPI").unwrap_or_default().as_str() {
        "yes" => Ok(true),
        "no" => Ok(false),
        "" if has_any(&MPIRUNS) => Ok(true),
        "" if is_in_slurm_shell() => Ok(false),
        "" => Ok(has_any(&PROCESS_MANAGERS) || stated_size().is_some_and(|(_, size)| size > 1)),
        other => refuse!("MENISCUS_MPI is `{other}`, but it must be `yes` or `no`"),
    }
}

/// Whether a launcher has started other processes with this one.
pub fn has_siblings() -> bool {
    stated_size().is_some_and(|(_, size)| size > 1) && (has_any(&MPIRUNS) || !is_in_slurm_shell())
}

/// The shell of `srun --pty` passes its step's variables on to each command, though no other task will join it.
fn is_in_slurm_shell() -> bool {
    let task = number("SLURM_TASK_PID");
    let is_task = task == Some(std::process::id() as usize);
    let has_terminal = var_os("SLURM_PTY_PORT").is_some() && (!is_task || std::io::stdin().is_terminal());
    let is_bare_shell = |line: String| {
        let mut words = line.split_terminator('\0');
        words.next().is_some_and(|name| name.ends_with("sh")) && words.all(|word| word.starts_with('-'))
    };
    // A script that wraps each task is no such shell: MPI may be waiting for this process.
    let task_line = task.and_then(|task| std::fs::read_to_string(format!("/proc/{task}/cmdline")).ok());
    has_terminal && !has_any(&PROCESS_MANAGERS) || task_line.map_or(has_terminal, is_bare_shell)
}
