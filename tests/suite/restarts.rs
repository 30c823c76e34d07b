//! Checkpoints: stopping, being killed, and going on as if nothing had happened.

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::{MENISCUS, Run, assert_identical, contents, expect, open, run};

/// The ranks that write a result, found by their command lines.
fn ranks_of(result: &Run) -> Vec<Pid> {
    let pattern = format!("^{MENISCUS} .*{}", result.folder().display());
    let found = Command::new("pgrep").args(["-f", &pattern]).output().unwrap().stdout;
    String::from_utf8(found).unwrap().lines().filter_map(|number| Pid::from_raw(number.parse().ok()?)).collect()
}

/// Starts a job, and waits until it has the folder open or has ended.
fn resume_in_background(result: &Run, ranks: usize, more: &[&str]) -> Child {
    let lock = result.folder().join("run.lock");
    let changed = || std::fs::metadata(&lock).ok().filter(|lock| lock.len() > 0).and_then(|lock| lock.modified().ok());
    let before = changed();
    let mut job = result.command(ranks).arg("--resume").args(more).stderr(Stdio::null()).spawn().unwrap();
    while changed() == before && job.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    job
}

#[test]
fn kills_at_random_moments_lose_and_double_nothing() {
    for scheme in [["scheme.preset=robust", "output.layout=dense"], ["scheme.preset=paper", "output.layout=band"]] {
        // With this many frames and checkpoints, most kills land in a write.
        let settings =
            [&scheme[..], &["grid.cells=[90,90]", "time.end=2", "output.frames=100", "output.checkpoint_every=0.02s"]]
                .concat();
        let broken = Run::new("rotation", &settings);
        let (mut seed, mut kills) = (0x9e37_79b9u64, 0);
        for ranks in [2, 0, 3, 0, 0, 4, 0, 2] {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let mut job = resume_in_background(&broken, ranks, &[]);
            std::thread::sleep(Duration::from_micros((seed >> 33) % 150_000));
            kills += usize::from(
                ranks_of(&broken).into_iter().filter(|&rank| kill_process(rank, Signal::KILL).is_ok()).count() > 0,
            );
            assert!(!matches!(job.wait().unwrap().code(), Some(1 | 2)));
        }
        assert!(kills > 0);
        expect(0, broken.command(3).arg("--resume"));
        assert_identical(&run("rotation", &settings), &broken);
    }
}

#[test]
fn signals_and_the_wall_limit_stop_with_a_checkpoint() {
    let settings = ["grid.cells=[200,200]", "time.end=3", "output.frames=3"];
    let stopped = Run::new("vortex8", &settings);
    for (signal, ranks) in [(Signal::USR1, 3), (Signal::TERM, 0)] {
        let mut job = resume_in_background(&stopped, ranks, &[]);
        // One rank's signal stops them all.
        kill_process(*ranks_of(&stopped).last().unwrap(), signal).unwrap();
        assert_eq!(job.wait().unwrap().code(), Some(75));
    }
    let steps = stopped.number("steps");
    expect(75, stopped.command(2).args(["--resume", "--set", "time.wall_limit=0.01s"]));
    assert!(stopped.number("steps") > steps && stopped.summary("status") == "stopped");
    expect(0, stopped.command(2).arg("--resume"));
    assert_identical(&run("vortex8", &settings), &stopped);
}

#[test]
fn a_finished_run_stays_or_is_extended() {
    for scheme in ["scheme.preset=robust", "scheme.preset=paper", "scheme={preset='paper',advection='eulerian'}"] {
        let result = run("rotation", &[scheme, "grid.cells=[50,50]", "time.end=0.5", "output.frames=2"]);
        let before = contents(&result.folder());
        expect(0, result.command(0).arg("--resume"));
        assert_eq!(contents(&result.folder()), before);
        expect(0, result.command(2).args(["--resume", "--set", "time.end=1", "--set", "output.frames=4"]));
        assert_identical(&run("rotation", &[scheme, "grid.cells=[50,50]", "time.end=1", "output.frames=4"]), &result);
    }
}

#[test]
fn another_case_or_a_damaged_checkpoint_is_refused() {
    let result = run("rotation", &["time.end=0.2"]);
    let before = contents(&result.folder());
    let refusal =
        |setting: &str| expect(2, result.command(0).args(["--resume", "--set", "time.end=1", "--set", setting]));
    for (setting, key) in [
        ("grid.cells=[64,64]", "grid.cells"),
        ("scheme.preset=paper", "scheme.preset"),
        ("shape.radius=0.1", "shape.0.radius"),
        ("velocity.u=1", "velocity.u"),
        ("time.end=0.1", "time.end"),
    ] {
        assert!(refusal(setting).contains(key), "{setting}");
    }
    let path = result.folder().join("checkpoint.state");
    let whole = std::fs::read(&path).unwrap();
    let flipped = |position: usize| whole.iter().enumerate().map(|(k, byte)| byte ^ u8::from(k == position)).collect();
    for damaged in [flipped(20), flipped(100), flipped(whole.len() / 2), whole[..whole.len() - 1].to_vec(), Vec::new()]
    {
        std::fs::write(&path, damaged).unwrap();
        assert!(refusal("time.end=1").contains("damaged"));
    }
    std::fs::write(&path, whole).unwrap();
    let path = result.folder().join("checkpoint.frames");
    let mut journal = std::fs::read(&path).unwrap();
    std::fs::write(&path, &journal[..journal.len() - 1]).unwrap();
    assert!(refusal("time.end=1").contains("damaged"));
    assert_eq!(contents(&result.folder()), before);

    // What the journal holds matters only once the result is lost.
    let middle = journal.len() / 2;
    journal[middle] ^= 1;
    std::fs::write(&path, journal).unwrap();
    std::fs::remove_file(result.folder().join("fields.vtkhdf")).unwrap();
    assert!(refusal("time.end=1").contains("damaged"));
}

#[test]
fn a_damaged_or_missing_checkpoint_gives_way_to_the_one_before() {
    let settings = ["time.end=0.6", "output.frames=6"];
    let (whole, result) = (run("rotation", &settings), Run::new("rotation", &settings));
    expect(75, result.command(0).args(["--set", "time.wall_limit=0.0001s"]));
    expect(0, result.command(2).arg("--resume"));
    let path = result.folder().join("checkpoint.state");
    for is_missing in [false, true] {
        let bytes = std::fs::read(&path).unwrap();
        std::fs::write(&path, &bytes[..bytes.len() - 9]).unwrap();
        is_missing.then(|| std::fs::remove_file(&path).unwrap());
        let printed = expect(0, result.command(3).arg("--resume").env("RUST_LOG", "info"));
        assert!(printed.matches("the one before").count() == 1 && !printed.contains("frames again"), "{printed}");
        assert_identical(&whole, &result);
    }
}

#[test]
fn a_result_that_lacks_rows_is_made_again_even_by_jobs_that_are_cut_short() {
    let settings = ["time.end=0.3", "output.frames=3"];
    let (whole, result) = (run("rotation", &settings), Run::new("rotation", &settings).on(2));
    for shortened in
        [vec!["volume".into()], open(&whole.folder()).group("diagnostics").unwrap().member_names().unwrap()]
    {
        let mut options = hdf5::File::with_options();
        let file =
            options.with_fapl(|access| access.file_locking(false)).open_rw(result.folder().join("fields.vtkhdf"));
        let series = file.unwrap().group("diagnostics").unwrap();
        shortened.iter().for_each(|name| series.dataset(name).unwrap().resize(3).unwrap());
        drop(series);
        // Each job has time for one of the four frames.
        for (ranks, code) in [(0, 75), (2, 75), (0, 75), (0, 0)] {
            expect(code, result.command(ranks).args(["--resume", "--set", "time.wall_limit=0.0001s"]));
        }
        assert_identical(&whole, &result);
    }
}

#[test]
fn two_jobs_cannot_write_one_folder() {
    let result = Run::new("rotation", &["time.end=1e6", "output.frames=1"]);
    let mut first = resume_in_background(&result, 0, &[]);
    let refusals = ["--resume", "--overwrite"].map(|flag| result.command(0).arg(flag).output().unwrap());
    kill_process(ranks_of(&result)[0], Signal::TERM).unwrap();
    assert_eq!(first.wait().unwrap().code(), Some(75));
    assert!(
        refusals.iter().all(|refusal| refusal.status.code() == Some(2)
            && String::from_utf8_lossy(&refusal.stderr).contains("another job"))
    );
}

#[test]
fn a_limit_on_file_size_is_an_error_that_keeps_the_frames() {
    let settings = ["time.end=2", "output.frames=40", "output.checkpoint_every=0.01s"];
    let result = Run::new("rotation", &settings);
    let job = result.command(0);
    let mut limited = Command::new("bash");
    limited.args(["-c", "ulimit -f 2000 && exec \"$@\"", "bash"]).arg(job.get_program()).args(job.get_args());
    assert!(expect(1, &mut limited).contains("no room"));
    let (whole, kept) = (run("rotation", &settings), result.values("time").len());
    assert!((5..40).contains(&kept), "{kept}");
    assert_eq!(result.field("psi"), whole.frame("psi", kept - 1));
    expect(0, result.command(0).arg("--resume"));
    assert_identical(&whole, &result);
}
