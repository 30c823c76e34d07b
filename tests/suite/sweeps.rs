//! `meniscus sweep`.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, Command};

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::{MENISCUS, assert_below, contents, expect, launcher, meniscus, run};

fn sweep(folder: &Path, settings: &[&str]) -> Command {
    let mut command = meniscus(0);
    command.current_dir(folder).args(["sweep", "rotation", "--set=grid.cells=[48,48]", "--set=output.frames=1"]);
    command.args(settings.iter().map(|setting| format!("--set={setting}")));
    command
}

fn table(folder: &Path) -> Vec<BTreeMap<String, String>> {
    csv::Reader::from_path(folder.join("results/rotation-sweep/sweep.csv"))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn each_combination_is_run_once_and_has_a_row() {
    let folder = tempfile::tempdir().unwrap();
    let settings = ["velocity={u='U',v=0}", "parameters.U=-0.1,-0.2", "time.end=1,max(1,2)"];
    expect(0, &mut sweep(folder.path(), &settings));
    let rows = table(folder.path());
    for (row, expected) in rows.iter().zip([0.55, 0.45, 0.45, 0.25]) {
        assert_below!((row["centroid_x"].parse::<f64>().unwrap() - expected).abs(), 2e-5);
    }
    assert_eq!((rows.len(), &rows[3]["parameters.U"][..], &rows[3]["time.end"][..]), (4, "-0.2", "max(1,2)"));
    let first = folder.path().join("results/rotation-sweep").join(&rows[0]["folder"]);
    let alone = run("rotation", &["grid.cells=[48,48]", "output.frames=1", "velocity={u=-0.1,v=0}", "time.end=1"]);
    assert!(contents(&first) == contents(&alone.folder()));

    let written = || first.join("fields.vtkhdf").metadata().unwrap().modified().unwrap();
    let before = written();
    expect(0, &mut sweep(folder.path(), &[settings[0], "parameters.U=-0.1,-0.2,-0.3", settings[2]]));
    assert!(written() == before && table(folder.path()).iter().filter(|row| row["status"] == "finished").count() == 6);
}

#[test]
fn a_bad_value_stops_it_at_once_and_a_failed_run_stops_no_other() {
    let folder = tempfile::tempdir().unwrap();
    assert!(expect(2, &mut sweep(folder.path(), &["shape.radius=0.1,-1"])).contains("shape.0.radius"));
    assert!(!folder.path().join("results").exists());
    let said = expect(1, &mut sweep(folder.path(), &["velocity.v=0", "velocity.u=-sqrt(0.1-t),-x", "time.end=0.2"]));
    assert!(said.contains("not finite") && said.contains("1 of 2 runs have failed"), "{said}");
    let rows = table(folder.path());
    assert_eq!([&rows[0]["status"], &rows[1]["status"], &rows[1]["velocity.u"]], ["failed", "finished", "'-x"]);
}

#[test]
fn a_signal_stops_it_with_checkpoints_from_which_it_goes_on() {
    let (folder, settings) = (tempfile::tempdir().unwrap(), ["shape.radius=0.1,0.11,0.12", "time.end=1e5"]);
    let mut stopped = launcher(0);
    stopped
        .args(["timeout", "--preserve-status", "--signal=INT", "1.5"])
        .args(sweep(folder.path(), &settings).get_args().skip(2));
    expect(75, stopped.current_dir(&folder).arg("--jobs=2"));
    let rows = table(folder.path());
    assert!(rows.iter().all(|row| row["status"] != "finished") && rows[2]["status"] == "pending");
    let steps = rows.iter().filter_map(|row| row["steps"].parse::<u64>().ok()).max().unwrap();
    expect(0, &mut sweep(folder.path(), &[settings[0], settings[1], &format!("time.max_steps={}", steps + 1)]));
    assert!(table(folder.path()).iter().all(|row| row["status"] == "finished"));
}

#[test]
fn the_tasks_of_an_array_make_the_table_and_users_text_stays_text() {
    let folder = tempfile::Builder::new().prefix("a b'$(touch caught)\n").tempdir().unwrap();
    expect(0, sweep(folder.path(), &["velocity={u='-0.1',v=0},{u=\"(0.1)\",v=0}", "time.end=1"]).arg("--slurm"));
    let script = folder.path().join("results/rotation-sweep/sweep.sbatch");
    assert!(std::fs::read_to_string(&script).unwrap().contains("#SBATCH --array=0-1\n"));
    for task in ["1", "0"] {
        expect(0, launcher(0).arg("bash").arg(&script).current_dir(&folder).env("SLURM_ARRAY_TASK_ID", task));
    }
    assert!(
        table(folder.path()).iter().all(|row| row["status"] == "finished") && !folder.path().join("caught").exists()
    );
}

fn column(folder: &Path, name: &str) -> Vec<String> {
    table(folder).iter().map(|row| row.get(name).cloned().unwrap_or_default()).collect()
}

#[test]
fn no_row_outlasts_its_case() {
    let folder = tempfile::tempdir().unwrap();
    let outline =
        |name: &str, x: f64| std::fs::write(folder.path().join(name), format!("0.3,0.3\n0.7,0.3\n{x},0.7\n")).unwrap();
    let again = |file: &str, more: &[&str]| {
        let shape = format!("shape={{kind='polygon',file='{file}'}}");
        sweep(folder.path(), &[&["time.end=0.1,0.2", &shape], more].concat())
    };
    outline("a.csv", 0.5);
    outline("b.csv", 0.4);
    for (file, more, key) in [("b.csv", &[][..], "shape.0.file"), ("a.csv", &["time.step=0.001"], "time.")] {
        expect(0, &mut again("a.csv", &[]));
        expect(1, &mut again(file, more));
        assert!(column(folder.path(), "error").iter().all(|error| error.contains(key)), "{key}");
        assert_eq!([column(folder.path(), "status"), column(folder.path(), "area")], [["failed"; 2], [""; 2]]);
    }
    expect(0, &mut again("a.csv", &[]));
    outline("a.csv", 0.45);
    expect(1, again("a.csv", &[]).arg("--task=1"));
    assert_eq!(column(folder.path(), "status"), ["pending", "failed"]);
    expect(0, again("a.csv", &[]).args(["--task=0", "--overwrite"]));
    assert_eq!(column(folder.path(), "status"), ["finished", "failed"]);
    // A launcher that fails, is missing, or starts nothing.
    for launcher in ["false", "no-such-launcher", "true"] {
        expect(1, again("a.csv", &[]).args(["--task=0", "--launcher", launcher]));
        expect(0, again("a.csv", &[]).args(["--task=1", "--overwrite"]));
        assert!(
            column(folder.path(), "status") == ["failed", "finished"]
                && column(folder.path(), "error")[0].contains(launcher)
        );
    }
}

#[test]
fn every_warning_reaches_the_terminal_and_the_table() {
    let folder = tempfile::tempdir().unwrap();
    let said = expect(0, &mut sweep(folder.path(), &["shape.radius=0.02,0.2", "time.end=0", "time.stop_when=t<1"]));
    let warnings = column(folder.path(), "warnings");
    for (text, count) in [("too small for the grid", 1), ("holds from the start", 2)] {
        assert_eq!([said.matches(text).count(), warnings.concat().matches(text).count()], [count; 2], "{said}");
    }
}

/// A program that notes its arguments and its environment in `NAME.calls`, and prints a text.
fn stand_in(folder: &Path, name: &str, text: &str) -> String {
    let script = format!("#!/bin/sh\n{{ echo \"$@\"; env; }} >>\"$0.calls\"\necho '{text}'\n");
    std::fs::write(folder.join(name), script).unwrap();
    std::fs::set_permissions(folder.join(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    format!("{}:{}", folder.display(), std::env::var("PATH").unwrap())
}

/// Starts a program, and waits until the sweep's first run has begun to write.
fn in_background(folder: &Path, command: &mut Command) -> Child {
    let child = command.current_dir(folder).env("RUST_LOG", "warn").spawn().unwrap();
    wait_until(|| folder.join("results/rotation-sweep/time.end=1e5/fields.vtkhdf").exists());
    child
}

fn wait_until(holds: impl Fn() -> bool) {
    assert!((0..6000).any(|_| holds() || {
        std::thread::sleep(std::time::Duration::from_millis(10));
        false
    }));
}

#[test]
fn an_array_fits_the_cluster_and_asks_for_its_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let (script, path) = (
        folder.path().join("results/rotation-sweep/sweep.sbatch"),
        stand_in(folder.path(), "scontrol", "MaxArraySize  = 2"),
    );
    let write = |more: &[&str]| {
        expect(0, sweep(folder.path(), &["time.end=0.1,0.2,0.3"]).arg("--slurm").args(more).env("PATH", &path));
        std::fs::read_to_string(&script).unwrap()
    };
    let task = |code, more: &[(&str, &str)]| {
        expect(
            code,
            launcher(0).arg("bash").arg(&script).env("SLURM_ARRAY_TASK_ID", "0").env("PATH", &path).envs(more.to_vec()),
        )
    };
    assert!(write(&["--launcher=mpirun -np 3"]).contains("#SBATCH --array=0-1\n#SBATCH --ntasks=3\n"));
    write(&[]);
    task(0, &[]);
    assert_eq!(column(folder.path(), "status"), ["finished", "pending", "finished"]);
    stand_in(folder.path(), "srun", "");
    task(1, &[("SLURM_NTASKS", "4")]);
    let calls = std::fs::read_to_string(folder.path().join("srun.calls")).unwrap();
    assert!(calls.starts_with("--mpi=pmi") && calls.contains("OMPI_MCA_hwloc_base_binding_policy=none"), "{calls}");
}

#[test]
fn a_task_outlasts_signals_and_is_requeued_even_without_its_table() {
    for (signal, is_requeued) in [(Signal::TERM, false), (Signal::USR1, true)] {
        let folder = tempfile::tempdir().unwrap();
        let (runs, path) = (folder.path().join("results/rotation-sweep"), stand_in(folder.path(), "scontrol", ""));
        expect(0, sweep(folder.path(), &["time.end=1e5,2e5"]).arg("--slurm"));
        std::fs::create_dir(runs.join("sweep.csv")).unwrap();
        let mut script = Command::new("bash");
        script.arg(runs.join("sweep.sbatch")).envs([("SLURM_ARRAY_TASK_ID", "0"), ("PATH", &path)]);
        let mut task = in_background(folder.path(), &mut script);
        kill_process(Pid::from_child(&task), signal).unwrap();
        assert_eq!(task.wait().unwrap().code(), Some(75));
        assert!(runs.join("time.end=1e5/checkpoint.state").exists());
        assert_eq!(folder.path().join("scontrol.calls").exists(), is_requeued);
    }
}

#[test]
fn it_heeds_nohup_and_leaves_no_orphan() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new("nohup");
    command.args([MENISCUS, "sweep", "rotation", "--set=time.end=1e5"]).stdout(std::process::Stdio::null());
    let (mut sweep, summary) =
        (in_background(folder.path(), &mut command), "results/rotation-sweep/time.end=1e5/summary.json");
    kill_process(Pid::from_child(&sweep), Signal::HUP).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(700));
    let has_stopped = folder.path().join(summary).exists();
    sweep.kill().and_then(|()| sweep.wait()).unwrap();
    wait_until(|| folder.path().join(summary).exists());
    assert!(!has_stopped);
}

#[test]
fn it_runs_in_the_shell_of_an_interactive_step_but_not_under_a_launcher() {
    let folder = tempfile::tempdir().unwrap();
    let step = [("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0")];
    expect(2, sweep(folder.path(), &["time.end=0.1"]).envs(step));
    expect(0, sweep(folder.path(), &["time.end=0.1"]).envs(step).env("SLURM_PTY_PORT", "40000"));
}
