//! What a case's files hold belongs to its run, and where they are does not.

use crate::harness::{Run, assert_identical, expect, run};

const TRIANGLES: [&str; 2] = ["0.3,0.3\n0.7,0.3\n0.5,0.7\n", "0.3,0.3\n0.7,0.3\n0.4,0.7\n"];

fn resume(code: i32, result: &Run, ranks: usize, settings: &[&str]) -> String {
    expect(code, result.command(ranks).arg("--resume").args(settings.iter().map(|it| format!("--set={it}"))))
}

#[test]
fn an_edited_file_is_refused_and_one_that_was_moved_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = ["a.csv", "b.csv"].map(|name| folder.path().join(name));
    for table in ["shape", "solid"] {
        std::fs::write(&first, TRIANGLES[0]).unwrap();
        let [given, moved] =
            [&first, &second].map(|it| format!("{table}=[{{kind='polygon',file='{}'}}]", it.display()));
        let settings = [&given, "time.end=0.25", "output.frames=1"];
        let (later, result) = (["time.end=0.5", "output.frames=2"], Run::new("resting_drop", &settings).on(3));
        let whole = run("resting_drop", &[&settings[..], &later].concat());

        std::fs::rename(&first, &second).unwrap();
        std::fs::write(&first, TRIANGLES[1]).unwrap();
        for more in [&[][..], &later] {
            assert!(resume(2, &result, 0, more).contains(&format!("{table}.0.file, {}, holds other", first.display())));
        }
        resume(0, &result, 2, &[&moved, later[0], later[1]]);
        assert_identical(&whole, &result);

        // Only the start reads a shape.
        std::fs::remove_file(&second).unwrap();
        resume(if table == "shape" { 0 } else { 2 }, &result, 0, &[&moved, "time.end=0.75"]);
        assert!(expect(2, result.command(0).args(["--overwrite", "--set", &moved])).contains("there is no file"));
    }
}

#[test]
fn the_result_that_a_run_started_from_may_go_but_not_change() {
    let coarse = ["grid.cells=[16,64]", "time.end=0.5", "output.frames=2"];
    let earlier = run("bubble", &coarse);
    let settings = [coarse[0], &format!("start.from={}", earlier.folder().display()), "time.end=1", "output.frames=2"];
    let (whole, parts) = (run("bubble", &settings), Run::new("bubble", &settings));
    resume(0, &parts, 0, &["time.end=0.75", "output.frames=1"]);
    expect(0, earlier.command(0).args(["--overwrite", "--set=fluids.surface_tension=20"]));
    assert!(resume(2, &parts, 0, &[]).contains("start.from"));
    std::fs::remove_dir_all(earlier.folder()).unwrap();
    assert!(resume(2, &parts, 0, &["start.frame=1"]).contains("start.frame"));
    // The result is written again from the journal too.
    std::fs::remove_file(parts.folder().join("fields.vtkhdf")).unwrap();
    resume(0, &parts, 2, &[]);
    assert_identical(&whole, &parts);
}

#[test]
fn a_finished_run_does_not_pass_for_one_with_other_steps() {
    let result = run("rotation", &["time.end=0.1"]);
    for (setting, key) in
        [("time.step=0.001", "time."), ("output.frames=3", "output.frames"), ("time.max_steps=1", "max_steps")]
    {
        assert!(resume(2, &result, 0, &[setting]).contains(key), "{setting}");
    }
    assert!(resume(0, &result, 0, &["time.courant=1", "time.end=0.2"]).contains("up to t = 1.000000e-1"));
    resume(0, &result, 0, &["time.courant=1", "time.end=0.3"]);
    assert!(result.summary("warnings")[0]["message"].as_str().unwrap().contains("time.courant is 1.0 but was 1.6"));
}

#[test]
fn a_run_with_no_step_left_takes_no_other_end_and_records_its_warnings() {
    let result = run("rotation", &["time.max_steps=3"]);
    assert!(resume(2, &result, 0, &["time.end=0.9"]).contains("the frames are"));
    assert!(resume(2, &result, 0, &["time.max_steps=9", "time.stop_when=t>0"]).contains("time.stop_when"));
    let case = result.folder().join("case.toml");
    let text = expect(0, crate::harness::meniscus(0).args(["init", "rotation"]));
    std::fs::write(&case, format!("{text}\n[parameters]\nidle = 1\n")).unwrap();
    let words = ["--set=time.max_steps=3", "--resume", "-o"];
    expect(0, crate::harness::meniscus(2).arg("run").arg(case).args(words).arg(result.folder()));
    assert!(result.summary("warnings")[0]["message"].as_str().unwrap().contains("idle"));
}

#[test]
fn another_runs_result_in_the_folder_is_written_again() {
    let settings = ["grid.cells=[16,64]", "time.end=0.1", "time.step=0.01", "output.frames=1"];
    let [own, fresh, other] =
        [24, 24, 25].map(|it| run("bubble", &[&settings[..], &[&format!("fluids.surface_tension={it}")]].concat()));
    std::fs::copy(other.folder().join("fields.vtkhdf"), own.folder().join("fields.vtkhdf")).unwrap();
    resume(0, &own, 0, &[]);
    assert_identical(&fresh, &own);
}

#[test]
fn data_behind_links_and_virtual_datasets_belongs_to_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let write = |speed: f64| {
        let file = hdf5::File::create(folder.path().join("data.h5")).unwrap();
        file.new_dataset_builder().with_data(&ndarray::Array2::from_elem((4, 4), speed)).create("w").unwrap();
    };
    for is_virtual in [false, true] {
        write(0.1);
        let path = folder.path().join("velocity.h5");
        let file = hdf5::File::create(&path).unwrap();
        for (field, axis) in [("u", "x"), ("v", "y")] {
            file.new_dataset_builder().with_data(&[0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0]).create(axis).unwrap();
            if is_virtual {
                let whole = file.new_dataset::<f64>().shape((4, 4));
                whole.virtual_map("data.h5", "w", (4, 4), .., (4, 4), ..).create(field).unwrap();
            } else {
                file.link_external("data.h5", "w", field).unwrap();
            }
        }
        drop(file);
        let result = run("rotation", &[&format!("velocity={{file='{}'}}", path.display()), "time.end=0.1"]);
        resume(0, &result, 2, &[]);
        write(-0.1);
        assert!(resume(2, &result, 0, &[]).contains("holds other data"));
    }
}

#[test]
fn a_start_warns_of_what_it_cannot_carry_over() {
    let (cells, solid) = ("grid.cells=[16,64]", "solid={kind='rectangle',lower=[0.2,0.4],upper=[0.4,0.6]}");
    for (setting, warning) in [(solid, "the solids are not"), ("frame.follow=y", "had moved by")] {
        let first = run("bubble", &[cells, setting, "time.end=0.3"]);
        let from = format!("start.from={}", first.folder().display());
        for kept in [&[][..], &[setting]] {
            let later = run("bubble", &[&[cells, &from, "time.end=0.31"], kept].concat());
            assert_eq!(later.summary("warnings").to_string().contains(warning), kept.is_empty(), "{setting}");
        }
    }
}
