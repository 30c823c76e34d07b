//! A sweep as a SLURM array.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::cli::arguments::Sweep;
use crate::error::{Context, Result};

/// SLURM's own default, for a script that is written away from the cluster.
const MAX_ARRAY_SIZE: usize = 1001;

const ABOUT: &str = "#!/usr/bin/env bash
# The runs of a sweep, dealt to the tasks of an array. Give sbatch any --time, --partition, --account or --ntasks.
# Two minutes before its limit a task writes a checkpoint, and puts itself back in the queue.
# A case without output.checkpoint_every gets an hourly one, for a node that fails.
#SBATCH --job-name=meniscus-sweep
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
";

const WAITING: &str = r#" &
sweep=$!
# SLURM kills what is left of a job once this script ends, so it outlasts a signal.
trap 'is_signalled=1; kill -USR1 "$sweep"' USR1
trap 'is_signalled=1; is_cancelled=1; kill -USR1 "$sweep"' TERM
is_signalled=1
while ((is_signalled)); do
  is_signalled=0
  wait "$sweep"
  status=$?
done
# After SIGTERM, it is for SLURM to say whether the job goes on.
if ((status == 75 && !${is_cancelled:-0})); then
  scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit "$status"
"#;

/// The most tasks that the cluster allows in an array.
fn most_tasks() -> usize {
    let shown = Command::new("scontrol").args(["show", "config"]).output().map(|it| it.stdout).unwrap_or_default();
    let shown = String::from_utf8_lossy(&shown);
    let number = |text: &str| text.trim_start_matches([' ', '=']).split([',', ' ', '\n']).next()?.parse().ok();
    let limits = ["MaxArraySize", "max_array_tasks"].into_iter().filter_map(|key| number(shown.split_once(key)?.1));
    limits.min().unwrap_or(MAX_ARRAY_SIZE).max(1)
}

/// The number of ranks that the words of a launcher ask for.
fn ranks_of(launcher: &[String]) -> Option<usize> {
    launcher.iter().enumerate().find_map(|(k, word)| {
        let rest = ["--ntasks", "--np", "--n", "-np", "-n"].into_iter().find_map(|option| word.strip_prefix(option))?;
        if rest.is_empty() { launcher.get(k + 1)? } else { rest.trim_start_matches('=') }.parse().ok()
    })
}

/// Writes the script for `count` runs, and returns it with its number of tasks. Every word of the user's is quoted in it.
pub fn write(
    (program, launcher): (&[OsString], &[String]),
    arguments: &Sweep,
    folder: &Path,
    count: usize,
) -> Result<(PathBuf, usize)> {
    let tasks = arguments.tasks.map_or_else(most_tasks, usize::from).min(count);
    let option = |name: &str, value: &OsStr| OsString::from_iter([name.as_ref(), value]);
    let mut words = [program, &["sweep".into(), option("--output=", folder.as_ref())]].concat();
    words.extend(arguments.settings.iter().map(|setting| option("--set=", setting.as_ref())));
    words.extend(arguments.launcher.iter().map(|launcher| option("--launcher=", launcher.as_ref())));
    let quoted = |words: &[OsString]| {
        shlex::bytes::try_join(words.iter().map(|word| word.as_bytes())).or_refuse("cannot quote the command")
    };
    let here = std::env::current_dir().or_fail("cannot find the working folder")?;
    let slots = ranks_of(launcher).map(|ranks| format!("#SBATCH --ntasks={ranks}\n")).unwrap_or_default();
    let mut head = format!("{ABOUT}#SBATCH --array=0-{}\n{slots}", tasks - 1);
    if arguments.launcher.is_none() {
        head += &format!(
            "launcher=\nif ((${{SLURM_NTASKS:-1}} > 1)); then\n  launcher=${{MENISCUS_SRUN:-{}}}\nfi\n",
            crate::parallel::job::srun()
        );
    }
    let launcher = if arguments.launcher.is_none() { " ${launcher:+\"--launcher=$launcher\"}" } else { "" };
    let task = format!("{launcher} --tasks={tasks} --task=\"$SLURM_ARRAY_TASK_ID\" -- ");
    let (here, words, case) = (quoted(&[here.into()])?, quoted(&words)?, quoted(&[arguments.case.clone().into()])?);
    let script = [head.as_bytes(), b"cd ", &here, b" || exit\n", &words, task.as_bytes(), &case, WAITING.as_bytes()];
    let path = folder.join("sweep.sbatch");
    std::fs::write(&path, script.concat()).or_fail(format_args!("cannot write {}", path.display()))?;
    Ok((path, tasks))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_launchers_ranks_are_read_as_it_spells_them() {
        let ranks = |line: &str| ranks_of(&shlex::split(line).unwrap());
        for line in
            ["mpirun -n 4", "mpiexec -np 4 --bind-to none", "srun --nodes=2 -n4", "srun --ntasks=4", "mpirun --np 4"]
        {
            assert_eq!(ranks(line), Some(4), "{line}");
        }
        assert_eq!(["srun --mpi=pmix", "srun --ntasks-per-node=4", ""].map(ranks), [None; 3]);
    }
}
