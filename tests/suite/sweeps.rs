//! `meniscus sweep`.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use crate::harness::{assert_below, contents, expect, launcher, meniscus, run};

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
    expect(0, &mut sweep(folder.path(), &[settings[0], settings[1], "time.max_steps=1"]));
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
