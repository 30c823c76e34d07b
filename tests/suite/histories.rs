//! Whatever is done to a case and its folders, a command ends with the result of a fresh run, or is refused with the reason.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use proptest::prelude::*;

use crate::harness::{MENISCUS, contents, expect, launcher, meniscus, preload, seeded_flows};

#[derive(Clone, Copy, Debug)]
enum Event {
    Resume {
        ranks: usize,
    },
    Overwrite,
    Kill {
        at_write: u32,
    },
    Extend,
    /// Toggles one of a [`Version`]'s choices.
    Edit(usize),
    MoveFiles,
    /// Resumes a second run, which starts from the first.
    StartFrom,
    DeleteResult,
    Sweep,
}

/// Whether the outline, the solid's file, the tension and the step have their second value.
type Version = [bool; 4];
const STEP: usize = 3;

struct History {
    scratch: tempfile::TempDir,
    version: Version,
    frames: usize,
    moves: usize,
    /// The version for which each folder was begun. A folder that may hold either of two has none.
    begun: BTreeMap<&'static str, Option<Version>>,
}

impl History {
    fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    fn write_case(&self) {
        let ([outline, solid, tension, step], files) = (self.version.map(f64::from), format!("files-{}", self.moves));
        let _ = std::fs::remove_dir_all(self.path(&format!("files-{}", self.moves.wrapping_sub(1))));
        std::fs::create_dir_all(self.path(&files)).unwrap();
        let square = |[x, y]: [f64; 2], side: f64| format!("{x},{y}\n{0},{y}\n{0},{1}\n{x},{1}\n", x + side, y + side);
        std::fs::write(self.path(&files).join("drop.csv"), square([0.125 + outline / 16.0, 0.5], 0.375)).unwrap();
        std::fs::write(self.path(&files).join("block.csv"), square([0.625 - solid / 16.0, 0.125], 0.25)).unwrap();
        let case = format!(
            "parameters.g = 1\ngrid.cells = [24, 24]\nshape = {{ kind = 'polygon', file = '{files}/drop.csv' }}\n\
             solid = {{ kind = 'polygon', file = '{files}/block.csv' }}\n\
             time = {{ end = {}, step = {} }}\noutput = {{ frames = {}, checkpoint_every = 1e-6 }}\n\
             [fluids]\ninside = {{ density = 2, viscosity = 0.1 }}\noutside = {{ density = 1, viscosity = 0.1 }}\n\
             gravity = [0, '-g']\nsurface_tension = {}\n",
            self.frames as f64 / 32.0,
            (1.0 + step) / 128.0,
            self.frames,
            0.01 + 0.01 * tension,
        );
        std::fs::write(self.path("case.toml"), case).unwrap();
    }

    fn run(&self, mut command: Command, words: &[&str]) -> Command {
        command.current_dir(&self.scratch).args(["run", "case.toml"]).args(words);
        command
    }

    fn assert_fresh(&self, folder: &str, settings: &[&str]) {
        expect(0, self.run(meniscus(0), &["-o", "fresh", "--overwrite"]).args(settings));
        assert!(contents(&self.path(folder)) == contents(&self.path("fresh")), "{folder} is not a fresh run's");
    }

    /// Whether the command has succeeded. It may be refused only for a cause, and must then name it.
    fn attempt(&mut self, name: &'static str, command: &mut Command, may_differ: bool) -> bool {
        let output = command.output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        if !output.status.success() {
            let has_cause = may_differ || self.begun.get(name).is_some_and(|it| *it != Some(self.version));
            assert!(has_cause && said.contains("restore it, or start afresh"), "{said}");
            return false;
        }
        // Only a plain resume goes on with another step, and its summary then says so for good.
        let summary = std::fs::read_to_string(self.path(name).join("summary.json")).unwrap_or_default();
        let is_mixed = summary.contains("are not those of this case");
        assert!(!is_mixed || self.begun[name].is_none_or(|it| it[STEP] != self.version[STEP]));
        self.begun.insert(name, (!is_mixed).then_some(self.version));
        !is_mixed
    }

    fn start_from(&mut self) {
        let (result, kept) = (self.path("first/fields.vtkhdf"), self.path("kept.vtkhdf"));
        let is_there = result.exists();
        // A run that was killed may not have come as far as that frame.
        if if is_there { !self.path("first/summary.json").exists() } else { !kept.exists() } {
            return;
        }
        let frames = format!("--set=output.frames={}", self.frames - 1);
        let mut command =
            self.run(meniscus(0), &["-o", "second", "--resume", "--set=start={from='first',frame=1}", &frames]);
        let frame = |path: &Path| {
            let file = hdf5::File::with_options().with_fapl(|it| it.file_locking(false)).open(path).unwrap();
            file.dataset("u").unwrap().read_raw::<f64>().unwrap()[24 * 24..2 * 24 * 24].to_vec()
        };
        let is_another = is_there && kept.exists() && frame(&result) != frame(&kept);
        let is_first = !self.begun.contains_key("second");
        let is_fresh = self.attempt("second", &mut command, is_another);
        if is_first {
            std::fs::copy(result, &kept).unwrap();
        }
        if is_fresh {
            assert!(!is_another);
            self.assert_fresh("second", &["--set=start={from='kept.vtkhdf',frame=1}", &frames]);
        }
    }

    fn sweep(&mut self) {
        let mut command = meniscus(0);
        command.current_dir(&self.scratch).args(["sweep", "case.toml", "--set=parameters.g=1,2", "-o", "sweep"]);
        let has_finished = self.attempt("sweep", &mut command, false);
        let table = csv::Reader::from_path(self.path("sweep/sweep.csv")).unwrap();
        for (row, gravity) in table.into_deserialize::<BTreeMap<String, String>>().map(Result::unwrap).zip(1..) {
            assert_eq!(row["status"], if has_finished { "finished" } else { "failed" });
            if has_finished {
                self.assert_fresh(&format!("sweep/g={gravity}"), &[&format!("--set=parameters.g={gravity}")]);
                let series = crate::harness::open(&self.path("fresh")).dataset("diagnostics/kinetic_energy").unwrap();
                assert_eq!(row["kinetic_energy"].parse::<f64>().ok(), series.read_raw().unwrap().pop());
            }
        }
    }

    fn apply(&mut self, event: Event, faults: &str) {
        match event {
            Event::Resume { ranks } => {
                let mut command = self.run(meniscus(ranks), &["-o", "first", "--resume"]);
                if self.attempt("first", &mut command, false) {
                    self.assert_fresh("first", &[]);
                }
            }
            Event::Overwrite => {
                expect(0, &mut self.run(meniscus(0), &["-o", "first", "--overwrite"]));
                self.begun.insert("first", Some(self.version));
            }
            Event::Kill { at_write } => {
                let mut doomed = launcher(0);
                doomed.args(["env", faults, "FAULTY_FILE=/first/", &format!("DIE_AT_WRITE={at_write}"), MENISCUS]);
                self.run(doomed, &["-o", "first", "--resume"]).output().unwrap();
                let begun = self.begun.entry("first").or_insert(Some(self.version));
                *begun = begun.filter(|&it| it == self.version);
            }
            Event::Extend => self.frames += 1,
            Event::Edit(choice) => self.version[choice] ^= true,
            Event::MoveFiles => self.moves += 1,
            Event::StartFrom => self.start_from(),
            Event::DeleteResult => {
                let _ = std::fs::remove_dir_all(self.path("first"));
                self.begun.remove("first");
            }
            Event::Sweep => self.sweep(),
        }
        self.write_case();
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD or /proc")]
fn every_history_ends_as_a_fresh_run_or_is_refused() {
    let event = prop_oneof![
        5 => prop::sample::select(&[0, 0, 0, 2]).prop_map(|ranks| Event::Resume { ranks }),
        1 => Just(Event::Overwrite),
        3 => (1..300u32).prop_map(|at_write| Event::Kill { at_write }),
        4 => Just(Event::Extend),
        3 => (0..4usize).prop_map(Event::Edit),
        2 => Just(Event::MoveFiles),
        5 => Just(Event::StartFrom),
        1 => Just(Event::DeleteResult),
        3 => Just(Event::Sweep),
    ];
    let library = tempfile::tempdir().unwrap();
    let faults = preload("faults", library.path());
    let outcome = seeded_flows(34, 8).run(&prop::collection::vec(event, 16), |events| {
        let scratch = tempfile::tempdir().unwrap();
        let mut history = History { scratch, version: [false; 4], frames: 2, moves: 0, begun: BTreeMap::new() };
        history.write_case();
        events.into_iter().for_each(|event| history.apply(event, &faults));
        Ok(())
    });
    outcome.unwrap();
}
