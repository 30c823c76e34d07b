//! What the ranks send and read does not grow with their number.

use ndarray::{Array1, Array2};

use crate::harness::{Run, assert_below, expect};

/// The MPI calls that rank 1 makes in a run, and the run.
fn calls(settings: &[&str]) -> (Vec<String>, Run) {
    let result = Run::new("rotation", &[&["grid.cells=[800,800]", "time.step=0.001"], settings].concat());
    let printed = expect(0, &mut result.command_with(3, &[&result.preload("calls")]));
    (printed.lines().filter_map(|line| Some(line.strip_prefix("call ")?.to_owned())).collect(), result)
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD or /proc")]
fn a_step_has_three_collectives_and_no_gather_or_all_to_all() {
    let extras = ["output={frames=1,fields=['energy','residual']}", "boundary.left.phase='-1'"];
    let (all, result) = calls(&[&extras[..], &["time.end=0.13"]].concat());
    assert!(!all.iter().any(|name| name == "Allgather" || name == "Alltoall"));
    // The bodies are counted twice.
    assert_eq!(result.summary("per_rank")["collectives"]["max"], 3.0 * 130.0 + 2.0);

    // The counts of the summary are true: MPI sees all but our own trees.
    let (few, short) = calls(&[&extras[..], &["time.end=0.001"]].concat());
    let counted =
        |run: &Run| ["reductions", "deliveries"].map(|kind| run.summary("collectives")[kind].as_u64().unwrap());
    assert_eq!(
        (all.len() - few.len()) as u64,
        counted(&result).iter().sum::<u64>() - counted(&short).iter().sum::<u64>()
    );
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD or /proc")]
fn a_frame_has_at_most_twenty_collectives_and_is_written_by_one() {
    for layout in ["output.layout=band", "output.layout=dense"] {
        let with_frames = |frames| calls(&[layout, "time.end=0.02", "output.fields=['normal','energy']", frames]);
        let ((few, _), (many, result)) = (with_frames("output.frames=1"), with_frames("output.frames=5"));
        assert_below!((many.len() - few.len()) as f64 / 4.0, result.number("frame_collectives"));
        assert_below!(result.number("frame_collectives"), 20.5);
        // One for the result, and one for the journal.
        let writes = |calls: &[String]| calls.iter().filter(|name| *name == "File_write_at_all").count();
        assert_eq!(writes(&many) - writes(&few), 2 * 4);
    }
}

#[test]
#[ignore = "long: make validate runs it"]
fn halos_per_rank_stay_flat_along_one_long_interface() {
    let [few, many] = [3, 9].map(|ranks| {
        let grid = format!("grid={{cells=[{},256],upper=[{ranks},0.5],periodic=[true,false]}}", 512 * ranks);
        let shape = "shape={kind='expression',inside='0.25 + 0.15*sin(4*pi*x) - y'}";
        let settings =
            [&grid, shape, "velocity={u=1,v=0}", "time={end=1,max_steps=70}", "output={frames=0,layout='band'}"];
        let result = Run::new("rotation", &settings).on(ranks);
        assert!(result.always_has_bodies(1));
        result.summary("per_rank")
    });
    for name in ["halo_messages", "halo_bytes", "delivery_messages"] {
        assert_below!(many[name]["mean"].as_f64().unwrap() / few[name]["mean"].as_f64().unwrap(), 1.5, name);
    }
}

/// The bytes that all ranks read from a compressed velocity file, over its size.
fn times_read(nodes: usize, chunk: usize, ranks: usize, preset: &str) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let (path, axis) = (folder.path().join("flow.h5"), Array1::linspace(0.0, 1.0, nodes));
    let file = hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).create(&path).unwrap();
    for (axis_name, name) in [("x", "u"), ("y", "v")] {
        file.new_dataset_builder().with_data(&axis).create(axis_name).unwrap();
        let speeds = Array2::from_shape_fn((nodes, nodes), |(j, i)| 1.0 + 1e-3 * ((i * i + j) % 1009) as f64);
        file.new_dataset_builder().chunk([chunk; 2]).deflate(1).with_data(&speeds).create(name).unwrap();
    }
    file.close().unwrap();
    let velocity = format!("velocity={{file='{}'}}", path.display());
    let result = Run::new("rotation", &[&velocity, preset, "shape.radius=0.05", "time.max_steps=3"]);
    let environment = [&result.preload("faults"), "FAULTY_FILE=flow.h5", "SHOW_READS=1"];
    let printed = expect(0, &mut result.command_with(ranks, &environment));
    let read: f64 = printed.lines().filter_map(|line| line.strip_prefix("read ")?.parse::<f64>().ok()).sum();
    assert!(read > 0.0);
    read / path.metadata().unwrap().len() as f64
}

#[test]
fn a_velocity_file_is_read_about_once_by_all_ranks_together() {
    assert_below!(times_read(1000, 64, 4, "scheme.preset=paper"), 2.0);
    // One chunk of over 64 MiB.
    assert_below!(times_read(2900, 2900, 0, "scheme.preset=robust"), 1.1);
}
