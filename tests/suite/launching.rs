//! Starting alone, as a task of a farm, or in a shell that SLURM has started.

use crate::harness::{MENISCUS, Run, expect, in_repository, launcher, meniscus, run};

const SECOND_TASK: [(&str, &str); 2] = [("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "1")];

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD or /proc")]
fn a_lone_run_does_not_start_mpi() {
    let result = Run::new("rotation", &["time.end=0.01"]);
    let calls = result.preload("calls");
    assert_eq!(expect(0, &mut result.command_with(0, &[&calls])), "");
    assert!(expect(0, result.command_with(2, &[&calls]).arg("--overwrite")).contains("call Comm_dup"));
}

#[test]
fn every_task_of_a_farm_does_its_own_work() {
    let (result, case) = (run("rotation", &["time.end=0.01"]), in_repository("cases/rotation.toml"));
    let task = |command: &str, path| {
        let mut task = meniscus(0);
        task.envs(SECOND_TASK).arg(command).arg(path);
        task
    };
    assert!(expect(2, task("check", case.clone()).args(["--set", "shape.radius=-1"])).contains("radius"));
    assert!(expect(2, task("check", case.clone()).arg("--unknown")).contains("--unknown"));
    assert!(expect(0, &mut task("export", result.folder())).starts_with("x,y,line"));
    expect(0, &mut task("plot", result.folder()));
    assert!(result.folder().join("plots").is_dir());

    let script = r#"exec "$0" check "$1" --set "time.end=7${OMPI_COMM_WORLD_RANK:-$PMI_RANK}""#;
    let printed = expect(0, launcher(2).args(["sh", "-c", script, MENISCUS]).arg(&case));
    assert!(printed.contains("end = 70") && printed.contains("end = 71"), "{printed}");
    // The very same command line is still carried out once.
    assert_eq!(expect(0, meniscus(3).arg("export").arg(result.folder())).matches("x,y,line").count(), 1);
}

#[test]
fn a_farm_of_runs_under_mpirun_is_not_taken_for_one_run() {
    let (folder, case) = (tempfile::tempdir().unwrap(), in_repository("cases/rotation.toml"));
    let script = r#"exec "$0" run "$1" --set time.end=0.01 --output "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}""#;
    let mut farm = launcher(2);
    farm.current_dir(&folder).args(["sh", "-c", script, MENISCUS]).arg(case);
    assert_eq!(expect(2, &mut farm).matches("MENISCUS_MPI=no").count(), 1);
    expect(0, farm.env("MENISCUS_MPI", "no"));
    assert!(["0", "1"].iter().all(|task| folder.path().join(task).join("summary.json").exists()));
}

#[test]
fn a_command_in_the_shell_of_an_interactive_step_runs_alone() {
    let step = [("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0"), ("SLURM_PTY_PORT", "40000")];
    for (more, ranks) in [(None, 0), (Some(("PMIX_RANK", "0")), 0), (None, 2)] {
        let result = Run::new("rotation", &["time.end=0.01"]);
        expect(0, result.command(ranks).envs(step).envs(more));
        assert_eq!(result.summary("ranks"), ranks.max(1));
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD or /proc")]
fn the_ranks_on_a_node_are_counted_without_the_launchers_help() {
    let listed = std::fs::read_to_string("/proc/meminfo").unwrap();
    let kilobytes: f64 = listed.split_whitespace().nth(1).unwrap().parse().unwrap();
    // A third of these cells would fit the node. No flow is large enough for the largest nodes.
    let side = (2.0 * 1024.0 * kilobytes / 360.0).sqrt() as usize;
    if side <= 1 << 15 {
        let result = Run::new("resting_drop", &[&format!("grid.cells=[{side},{side}]")]);
        let unset = ["-u", "OMPI_COMM_WORLD_LOCAL_SIZE", "-u", "MPI_LOCALNRANKS"];
        assert!(expect(2, &mut result.command_with(3, &unset)).contains("on a node that has"));
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "other systems do not enforce the limit")]
fn a_flow_beyond_a_limit_on_address_space_is_refused_at_the_start() {
    for (cells, code) in [(2048, 2), (256, 0)] {
        let result = Run::new("resting_drop", &[&crate::harness::cells(cells), "time.max_steps=1"]);
        let (job, mut limited) = (result.command(0), launcher(0));
        limited
            .args(["bash", "-c", "ulimit -v 1000000 && exec \"$@\"", "bash"])
            .arg(job.get_program())
            .args(job.get_args());
        assert_eq!(expect(code, limited.env("RUST_LOG", "warn")).contains("ulimit -v"), code == 2);
    }
}
