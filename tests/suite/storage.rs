//! Writing through MPI-IO, to any path, and to a disk that fails.

use std::os::unix::fs::MetadataExt;

use crate::harness::{Run, assert_identical, contents, expect, in_repository, meniscus, run};

/// Open MPI's two MPI-IO components, each made to use several aggregators.
fn components(folder: &std::path::Path) -> [[String; 2]; 2] {
    let hints = folder.join("hints");
    std::fs::write(&hints, "cb_config_list *:*\ncb_nodes 4\nromio_cb_write enable\ncb_buffer_size 65536\n").unwrap();
    [
        ["OMPI_MCA_io=ompio".into(), "OMPI_MCA_io_ompio_num_aggregators=4".into()],
        ["OMPI_MCA_io=^ompio".into(), format!("ROMIO_HINTS={}", hints.display())],
    ]
}

#[test]
#[ignore = "long: make validate runs it"]
fn several_aggregators_write_what_one_process_does() {
    let scratch = tempfile::tempdir().unwrap();
    for layout in ["output.layout=band", "output.layout=dense"] {
        let settings = [layout, "grid.cells=[700,700]", "time.end=0.03", "output.frames=6"];
        let alone = run("vortex2", &settings);
        for [component, aggregators] in components(scratch.path()) {
            let together = Run::new("vortex2", &settings);
            expect(0, &mut together.command_with(4, &[&component, &aggregators]));
            assert_identical(&alone, &together);
            // This makes the result again from the journal and the checkpoint, so they are whole too.
            std::fs::remove_file(together.folder().join("fields.vtkhdf")).unwrap();
            expect(0, together.command(0).arg("--resume"));
            assert_identical(&alone, &together);
        }
    }
}

#[test]
fn a_folder_may_have_a_colon_or_a_long_path() {
    let (scratch, alone) = (tempfile::tempdir().unwrap(), run("rotation", &["time.end=0.1"]));
    let folder = ["run:12:00 a", &"é".repeat(100), &"long".repeat(60)].join("/");
    for [component, _] in components(scratch.path()) {
        let mut command = meniscus(2);
        command.current_dir(&scratch).env("OMPI_MCA_io", component.split_once('=').unwrap().1);
        command.arg("run").arg(in_repository("cases/rotation.toml"));
        expect(0, command.args(["--set", "time.end=0.1", "--overwrite", "--output", &folder]));
        assert_eq!(contents(&scratch.path().join(&folder)), contents(&alone.folder()));
        let names = std::fs::read_dir(scratch.path().join(&folder)).unwrap().flatten().map(|file| file.file_name());
        assert_eq!(names.count(), std::fs::read_dir(alone.folder()).unwrap().count());
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD or /proc")]
fn a_quota_is_a_clear_error_that_keeps_the_frames() {
    let settings = ["time.end=1", "output.frames=30", "output.checkpoint_every=0.01s"];
    let whole = run("rotation", &settings);
    for (ranks, file, quota, component) in [
        (0, "fields.vtkhdf", 900_000, "ompio"),
        (0, "checkpoint.frames", 300_000, "ompio"),
        (0, "checkpoint.state", 9_000, "ompio"),
        (3, "fields.vtkhdf", 800_000, "ompio"),
        (3, "fields.vtkhdf", 700_000, "^ompio"),
        (2, "checkpoint.frames", 300_000, "ompio"),
    ] {
        let result = Run::new("rotation", &settings);
        let faults = [format!("FAULTY_FILE={file}"), format!("QUOTA={quota}"), format!("OMPI_MCA_io={component}")];
        let printed = expect(
            1,
            &mut result.command_with(ranks, &[&result.preload("faults"), &faults[0], &faults[1], &faults[2]]),
        );
        assert!(printed.matches("no room on the disk").count() == 1 && printed.contains("quota"), "{printed}");
        let kept = result.values("time").len();
        assert!(kept <= 30 && (kept > 3 || file == "checkpoint.state"), "{kept} frames with {faults:?}");
        assert_eq!(result.field("psi"), whole.frame("psi", kept - 1));
        // The OMPIO of Open MPI 5 does not return from a failed write on every rank.
        if !printed.contains("ends without a summary") {
            assert_eq!(result.summary("status"), "failed");
        }
        expect(0, result.command(0).arg("--resume"));
        assert_identical(&whole, &result);
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD or /proc")]
fn bytes_that_mpi_io_loses_are_an_error() {
    let result = Run::new("rotation", &["time.end=1"]);
    let environment = [&result.preload("faults"), "FAULTY_FILE=checkpoint.state", "LOSE_FROM=1000"];
    let printed = expect(1, result.command_with(3, &environment).env("OMPI_MCA_io", "^ompio"));
    assert!(printed.contains("did not store the bytes"), "{printed}");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD or /proc")]
fn a_kill_within_any_write_is_undone_without_writing_the_frames_again() {
    for layout in ["output.layout=band", "output.layout=dense"] {
        let settings = [layout, "grid.cells=[70,70]", "time.end=0.2", "output.frames=8"];
        let (whole, broken) = (run("rotation", &settings), Run::new("rotation", &settings));
        // With its wall limit each job takes one step, and writes a checkpoint.
        expect(75, broken.command(0).args(["--set", "time.wall_limit=0.0001s"]));
        let (faults, file) = (broken.preload("faults"), || broken.folder().join("fields.vtkhdf").metadata().unwrap());
        let (inode, first_length, mut longest) = (file().ino(), file().len(), 0);
        // Every write up to the end of the second frame, each after the last kill was undone.
        for write in 1..140 {
            let environment = [&faults, "FAULTY_FILE=/result/", &format!("DIE_AT_WRITE={write}")];
            let status = broken.command_with(0, &environment).arg("--resume").status().unwrap();
            assert!(matches!(status.code(), None | Some(137)) && file().ino() == inode, "{status} at write {write}");
            longest = file().len().max(longest);
        }
        assert!(longest > first_length);
        expect(0, broken.command(2).arg("--resume"));
        assert_eq!(file().ino(), inode);
        assert_identical(&whole, &broken);
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD or /proc")]
fn a_writer_that_closes_the_result_before_any_write_of_a_frame_costs_nothing() {
    let settings = ["grid.cells=[40,40]", "time.end=0.1", "output.frames=4"];
    let whole = run("rotation", &settings);
    let faults = whole.preload("faults");
    for write in 1..70 {
        let (cut, setting) = (Run::new("rotation", &settings), format!("CUT_AT_WRITE={write}"));
        let environment = [&faults, "FAULTY_FILE=/result/fields.vtkhdf", &setting, "RUST_LOG=warn"];
        assert!(expect(0, &mut cut.command_with(0, &environment)).contains("writing it again"), "{write}");
        assert_identical(&whole, &cut);
    }
}

#[test]
fn a_result_has_the_oldest_format_of_hdf5() {
    let bytes = std::fs::read(run("rotation", &["time.end=0.01"]).folder().join("fields.vtkhdf")).unwrap();
    // The ninth byte is the superblock's version.
    assert_eq!(bytes[..9], *b"\x89HDF\r\n\x1a\n\0");
    assert!(bytes.windows(5).any(|it| it == b"TREE\x01") && !bytes.windows(4).any(|it| it == b"OHDR"));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD or /proc")]
fn a_run_without_a_journal_resumes_but_cannot_replace_its_result() {
    let settings = ["grid.cells=[16,64]", "time.end=0.6", "output.frames=6"];
    let (whole, bare) =
        (run("bubble", &settings), Run::new("bubble", &[&settings[..], &["output.journal=false"]].concat()));
    expect(75, bare.command(2).args(["--set", "time.wall_limit=0.0001s"]));
    let environment = [&bare.preload("faults"), "FAULTY_FILE=/result/", "DIE_AT_WRITE=300"];
    assert!(!bare.command_with(0, &environment).arg("--resume").status().unwrap().success());

    let (result, elsewhere) = (bare.folder().join("fields.vtkhdf"), bare.folder().join("moved"));
    std::fs::rename(&result, &elsewhere).unwrap();
    assert!(expect(2, bare.command(2).arg("--resume")).contains("output.journal = false"));
    std::fs::rename(&elsewhere, &result).unwrap();
    expect(0, bare.command(3).arg("--resume"));
    assert_eq!(bare.folder().join("checkpoint.frames").metadata().unwrap().len(), 0);
    for name in ["p", "psi", "diagnostics/kinetic_energy"] {
        assert_eq!(bare.values(name), whole.values(name));
    }
}
