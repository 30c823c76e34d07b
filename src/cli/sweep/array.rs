//! A sweep as a SLURM array.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::cli::arguments::Sweep;
use crate::error::{Context, Result};

/// Writes the script. Every word of the user's is quoted in it.
pub fn write(program: &[OsString], arguments: &Sweep, folder: &Path, count: usize) -> Result<PathBuf> {
    let option = |name: &str, value: &OsStr| OsString::from_iter([name.as_ref(), value]);
    let mut words = [program, &["sweep".into(), option("--output=", folder.as_ref())]].concat();
    words.extend(arguments.settings.iter().map(|setting| option("--set=", setting.as_ref())));
    words.extend(arguments.launcher.iter().map(|launcher| option("--launcher=", launcher.as_ref())));
    let quoted = |words: &[OsString]| {
        shlex::bytes::try_join(words.iter().map(|word| word.as_bytes())).or_refuse("cannot quote the command")
    };
    let here = std::env::current_dir().or_fail("cannot find the working folder")?;
    let head = format!(
        "#!/usr/bin/env bash\n\
         # A task for each run of a sweep. Give sbatch any --time, --partition, --account or --ntasks.\n\
         # Two minutes before its limit a task writes a checkpoint, and puts itself back in the queue.\n\
         #SBATCH --job-name=meniscus-sweep\n#SBATCH --array=0-{}\n#SBATCH --signal=B:USR1@120\n#SBATCH --requeue\n\
         #SBATCH --open-mode=append\ncd ",
        count - 1
    );
    let tail = " &\nsweep=$!\ntrap 'kill -USR1 \"$sweep\"' USR1\n\
         # A signal ends the wait, but not the task.\nwait \"$sweep\"\nstatus=$?\n\
         if ((status > 128)); then\n  wait \"$sweep\"\n  status=$?\nfi\n\
         if ((status == 75)); then\n  scontrol requeue \"${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID\"\nfi\nexit \"$status\"\n";
    let (here, words, case) = (quoted(&[here.into()])?, quoted(&words)?, quoted(&[arguments.case.clone().into()])?);
    let task = b" --task=\"$SLURM_ARRAY_TASK_ID\" -- ";
    let (script, path) = (
        [head.as_bytes(), &here, b" || exit\n", &words, task, &case, tail.as_bytes()].concat(),
        folder.join("sweep.sbatch"),
    );
    std::fs::write(&path, script).or_fail(format_args!("cannot write {}", path.display())).map(|()| path)
}
