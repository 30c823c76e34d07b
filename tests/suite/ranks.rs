//! The result is the same to the last bit on any number of ranks, and is written collectively.

use crate::harness::{Run, assert_identical, run};

#[track_caller]
fn same_on(counts: &[usize], case: &str, settings: &[&str]) {
    let alone = run(case, settings);
    for &ranks in counts {
        let together = Run::new(case, settings).on(ranks);
        assert_identical(&alone, &together);
        assert_eq!(together.summary("ranks"), ranks);
        assert_eq!(together.summary("collective_io").as_bool(), (ranks > 1).then_some(true));
    }
}

#[test]
fn the_paper_preset_on_an_odd_grid() {
    same_on(
        &[1, 2, 3, 4, 7],
        "rotation",
        &["scheme.preset=paper", "grid.cells=[101,101]", "time.end=0.7", "output.frames=2"],
    );
}

#[test]
fn the_paper_preset_on_an_oblong_domain() {
    same_on(
        &[2, 3, 4, 7],
        "rotation",
        &[
            "scheme.preset=paper",
            "grid={cells=[130,67],lower=[-0.5,0],upper=[1.45,1.005]}",
            "time.end=0.7",
            "output.frames=2",
        ],
    );
}

#[test]
fn the_default_through_break_up() {
    same_on(&[2, 3, 4, 7], "vortex8", &["grid.cells=[101,101]", "time.end=3", "output={frames=2,fields=['energy']}"]);
}

#[test]
fn many_bodies_in_a_periodic_unsteady_flow_in_the_band_layout() {
    let shape = "shape={kind='expression',inside='sin(3*pi*x) * sin(2*pi*y + 1) - 0.8'}";
    let velocity = "velocity={u='1 + 0.3*sin(2*pi*y - 5*t)',v='0.6'}";
    same_on(
        &[3, 5],
        "translation",
        &[
            "grid={cells=[258,129],upper=[2,1],periodic=[true,true]}",
            shape,
            velocity,
            "time.end=0.3",
            "output={frames=2,layout='band'}",
        ],
    );
}

#[test]
fn many_blocks_go_through_their_stages_in_waves_with_the_same_result() {
    // One and two ranks have enough blocks each for waves; seven have not.
    same_on(&[2, 7], "vortex2", &["grid.cells=[4001,4001]", "time.max_steps=12", "output={frames=1,layout='band'}"]);
}

#[test]
fn ranks_that_own_nothing() {
    same_on(&[7], "rotation", &["grid.cells=[20,20]", "velocity={u=1,v=0}", "time.end=1.5", "output.frames=3"]);
    same_on(&[3], "rotation", &["shape=[]", "output={frames=1,layout='band'}"]);
    same_on(&[3], "reinitialization", &["time.end=0.1"]);
}

#[test]
fn the_comparison_schemes() {
    for scheme in [
        "advection='eulerian'",
        "interpolation='lis'",
        "model='olsson_kreiss'",
        "model='signed_distance'",
        "model='allen_cahn'",
    ] {
        same_on(
            &[3],
            "rotation",
            &[
                "grid.cells=[53,53]",
                &format!("scheme={{preset='paper',{scheme}}}"),
                "time={end=0.2,courant=1.4}",
                "output.frames=1",
            ],
        );
    }
}
