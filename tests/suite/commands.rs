//! `init`, `check`, `converge`, `reproduce`, `plot` and `export`.

use ndarray::s;

use crate::harness::{
    Run, assert_below, assert_identical, circle, contents, expect, in_repository, meniscus, open, run,
};

#[test]
fn every_shipped_case_can_be_printed_and_checked() {
    let listed = expect(0, meniscus(0).arg("init"));
    let names: Vec<_> = listed.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names.len(), std::fs::read_dir(in_repository("cases")).unwrap().count());
    for name in names {
        let path = in_repository(&format!("cases/{name}.toml"));
        assert_eq!(expect(0, meniscus(0).args(["init", name])), std::fs::read_to_string(&path).unwrap());
        // Without any time to run for, there is no forecast to rehearse.
        assert!(expect(0, meniscus(0).arg("check").arg(&path).arg("--set=time.end=0")).contains("# memory: "));
    }
}

#[test]
fn the_resolved_case_runs_as_the_case_does() {
    let (original, again) = (run("zalesak", &["time.end=0.3"]), Run::new("zalesak", &[]));
    let resolved =
        expect(0, meniscus(0).arg("check").arg(in_repository("cases/zalesak.toml")).args(["--set", "time.end=0.3"]));
    let path = again.folder().with_extension("toml");
    // As Notepad saves it.
    std::fs::write(
        &path,
        format!("\u{feff}{}", resolved.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    )
    .unwrap();
    expect(0, meniscus(0).arg("run").arg(&path).arg("--output").arg(again.folder()));
    assert_identical(&original, &again);
}

#[test]
fn files_in_windows_1252_give_the_same_numbers_or_name_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let case = b"# 20 \xb0C\ngrid = { cells = [32, 32], upper = [4000, 4000] }\ntime.end = 0\n\
                 shape = { kind = 'polygon', file = 'outline.csv' }";
    std::fs::write(folder.path().join("case.toml"), case).unwrap();
    let run = |code, outline: &[u8]| {
        std::fs::write(folder.path().join("outline.csv"), outline).unwrap();
        let said =
            expect(code, meniscus(0).current_dir(&folder).args(["run", "case.toml", "-o", "out", "--overwrite"]));
        (contents(&folder.path().join("out")), said)
    };
    let (clean, _) = run(0, b"x,y\n500.5,700\n3000,1000.5\n1200,3500\n");
    assert!(run(0, b"x (\xb5m);y (\xb5m)\r\n500,5;700\r\n3\xa0000;1\xa0000,5\r\n1\xa0200;3\xa0500\r\n").0 == clean);
    // The byte of a typeset minus could also have been a space, and its row must not pass for a title.
    for outline in [
        &b"\x96500,\x96700\n500,700\n3000,1000\n1200,3500\n"[..],
        b"0.2\xa00.2\n500 700\n3000 1000\n1200 3500\n",
        b"500 700\n3000 1000\n1200 3500\n0.2\xa00.2\n",
        b"500.5\xa0700.5\n3000.5\xa01000.5\n1200.5\xa03500.5\n",
    ] {
        let (_, said) = run(2, outline);
        assert!(said.contains("save the file as UTF-8"), "{said}");
    }
    let table = b"r\xb2,r\xb3,L\xe4nge,y (\xb5m)\n1,2,500.5,700\n3,4,3000,1000.5\n9,5,1200,3500\n";
    std::fs::write(folder.path().join("outline.csv"), table).unwrap();
    let choose = |code, columns: &str| {
        let words = ["run", "case.toml", "-o", "out", "--overwrite", &format!("--set=shape.columns={columns}")];
        expect(code, meniscus(0).current_dir(&folder).args(words))
    };
    assert!(choose(2, "['r³','y']").contains("save the file as UTF-8"));
    choose(0, "['Länge','y (µm)']");
    assert!(contents(&folder.path().join("out")) == clean);
}

#[test]
fn a_grid_of_a_million_cells_a_side_is_checked_without_visiting_it() {
    let settings = ["--set", "grid.cells=[1048576,1048576]", "--set", "scheme.preset=paper"];
    assert!(
        expect(0, meniscus(0).arg("check").arg(in_repository("cases/rotation.toml")).args(settings))
            .contains("layout = \"band\"")
    );
}

#[test]
fn converge_finds_the_known_errors_and_orders() {
    let study = |ranks, settings: &[&str]| {
        let folder = tempfile::tempdir().unwrap();
        let mut command = meniscus(ranks);
        command
            .arg("converge")
            .arg(in_repository("cases/rotation.toml"))
            .args(["--cells", "48,64,128", "--output"])
            .arg(folder.path());
        let printed = expect(0, command.args(settings.iter().flat_map(|setting| ["--set", setting])));
        let table = std::fs::read_to_string(folder.path().join("convergence.csv")).unwrap();
        (
            printed,
            table
                .lines()
                .skip(1)
                .map(|line| line.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)).collect())
                .collect::<Vec<Vec<f64>>>(),
        )
    };
    let (printed, rows) = study(2, &["scheme.preset=paper"]);
    assert!(printed.contains("traced"));
    assert_below!((rows[2][3] / 1.77e-4 - 1.0).abs(), 0.02);
    assert_below!((rows[2][4] - 2.0).abs(), 0.05);
    let (printed, rows) = study(0, &["velocity.u=1", "time.end=0.3"]);
    assert!(printed.contains("finest grid") && rows[1][3] < rows[0][3] && rows[2][3].is_nan());
}

#[test]
#[ignore = "long: make validate runs it"]
fn the_papers_main_claims_reproduce() {
    let folder = tempfile::tempdir().unwrap();
    let claims = expect(0, meniscus(0).args(["reproduce", "--quick", "--output"]).arg(folder.path()));
    let main = [
        "CIS reaches",
        "LIS diverges",
        "Lagrangian: the shape",
        "Lagrangian: the curvature",
        "third order",
        "in R₁ is",
        "in R₂ is",
        "the shape converges",
        "Eulerian: the curvature",
        "Under Allen-Cahn",
        "Under eq. 10",
    ];
    for claim in main {
        assert!(claims.lines().find(|line| line.contains(claim)).unwrap().ends_with("| holds |"), "{claim}\n{claims}");
    }
    let page = std::fs::read_to_string(folder.path().join("index.html")).unwrap();
    for name in (2..=15).flat_map(|number| ["png", "csv"].map(|kind| format!("figure{number:02}.{kind}"))) {
        assert!(page.contains(&name) && std::fs::metadata(folder.path().join(&name)).unwrap().len() > 500, "{name}");
    }
}

#[test]
fn both_layouts_plot_and_export_alike() {
    let settings = [
        "grid={cells=[200,150],upper=[1.2,0.9]}",
        "shape.radius=0.24",
        "shape.center=[0.6,0.5]",
        "time.end=pi/2",
        "output.frames=2",
    ];
    let (dense, band) =
        (run("rotation", &settings), Run::new("rotation", &[&settings[..], &["output.layout=band"]].concat()).on(2));
    let [from_dense, from_band] = [&dense, &band].map(|result| {
        expect(0, meniscus(0).arg("plot").arg(result.folder()));
        let pictures = ["contours.png", "fields.png", "diagnostics.png", "animation.gif"]
            .map(|name| std::fs::read(result.folder().join("plots").join(name)).unwrap());
        expect(0, meniscus(0).arg("export").arg(result.folder()).args(["--window", "0.3,0.12,0.9,0.6"]));
        let window = open(&result.folder().join("window"));
        for name in ["psi", "alpha", "kappa"] {
            assert_eq!(
                window.dataset(name).unwrap().read_slice_2d::<f64, _>(s![2, .., ..]).unwrap(),
                dense.field(name).slice(s![20..100, 50..150])
            );
        }
        assert_below!((window.dataset("x").unwrap().read_raw::<f64>().unwrap()[0] - 0.303).abs(), 1e-12);
        (pictures, expect(0, meniscus(0).arg("export").arg(result.folder()).args(["--frame", "-1"])))
    });
    assert!(from_dense == from_band);
    let points: Vec<Vec<f64>> =
        from_band.1.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    assert!(points.len() > 300 && points.first() == points.last());
    assert!(points.iter().all(|point| circle([0.5, 0.4], 0.24)(point[0], point[1]).abs() < 3e-5));
    assert!(expect(2, meniscus(0).arg("export").arg(band.folder()).args(["--frame", "3"])).contains("no frame 3"));
}

#[test]
fn a_profile_relaxes_in_one_dimension() {
    let result = run("reinitialization", &[]);
    assert_below!(result.last("l1_tau"), 1e-16);
    let exact = result.sampled(|x, _| 1.0 / (1.0 + ((0.6 - x) * 128.0).exp()));
    assert_below!((crate::harness::largest_difference(&result.field("alpha"), &exact) - 5.22e-3).abs(), 2e-5);
    expect(0, meniscus(0).arg("plot").arg(result.folder()));
}
