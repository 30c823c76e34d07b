//! The snapshots and the animation of `meniscus plot`.

use std::f64::consts::PI;

use crate::harness::{Run, assert_below, expect, in_repository, meniscus, run};

fn plot(code: i32, run: &Run, options: &str) -> String {
    expect(code, meniscus(0).arg("plot").arg(run.folder()).args(options.split(' ')))
}

/// The box within the border of a strip's only panel.
fn panel(run: &Run) -> image::RgbImage {
    let page = image::open(run.folder().join("plots/snapshots.png")).unwrap().into_rgb8();
    let is_border =
        |x: u32, y: u32| (0..8).all(|k| page.get_pixel_checked(x + k, y).is_some_and(|it| it.0 == [170; 3]));
    let rows: Vec<_> = (0..page.height()).filter(|&y| is_border(page.width() / 2, y)).collect();
    let columns: Vec<_> = (0..page.width()).filter(|&x| page[(x, rows[0])].0 == [170; 3]).collect();
    image::imageops::crop_imm(&page, columns[0] + 1, rows[0] + 1, columns.len() as u32 - 2, rows[1] - rows[0] - 1)
        .to_image()
}

fn filled_part(panel: &image::RgbImage) -> f64 {
    panel.pixels().filter(|pixel| pixel[0] < 200).count() as f64 / panel.pixels().len() as f64
}

#[test]
fn a_snapshot_has_the_domains_proportions_and_the_drops_area() {
    let ring = "shape=[{kind='circle',center=[0,0.1],radius=0.4},{kind='circle',center=[0,0.2],radius=0.1,operation='subtract'}]";
    let drop = run("resting_drop", &["grid={cells=[32,96],upper=[0.5,1.5],axisymmetric=true}", ring, "time.end=0"]);
    let area = 0.16 * (PI - 0.25f64.acos()) + 0.1 * 0.15f64.sqrt() - 0.01 * PI;
    for (options, aspect, part) in
        [("", 1.5, 1.5), (" --mirror none", 3.0, 1.5), (" --mirror both --window 0,0,0.5,0.75", 1.5, 0.75)]
    {
        plot(0, &drop, &format!("--only snapshots --svg{options}"));
        let panel = panel(&drop);
        assert_below!((f64::from(panel.height()) / f64::from(panel.width()) - aspect).abs(), 0.01, options);
        assert_below!((filled_part(&panel) * part / area - 1.0).abs(), 0.03, options);
    }
    assert!(
        std::fs::read_to_string(drop.folder().join("plots/snapshots.svg")).unwrap().contains("fill-rule=\"evenodd\"")
    );
    assert!(
        plot(2, &drop, "--times 5").contains("nothing at 5")
            && plot(2, &drop, "--mirror y --window 0,1,1,2").contains("--mirror")
    );
}

#[test]
fn vorticity_changes_sign_in_a_mirror() {
    let bubble = run("bubble", &["grid.cells=[16,64]", "time.end=1", "output.frames=1"]);
    plot(0, &bubble, "--only snapshots --field vorticity --times 1 --mirror");
    let panel = panel(&bubble);
    let redness =
        |x: u32| (0..panel.height()).map(|y| i32::from(panel[(x, y)][0]) - i32::from(panel[(x, y)][2])).sum::<i32>();
    // Fluid that rises on the axis turns anticlockwise to its left.
    assert!(redness(panel.width() / 4) > 0 && redness(panel.width() * 3 / 4) < 0);
}

#[test]
fn an_animation_says_that_it_skips_frames() {
    let long = run(
        "translation",
        &["grid={cells=[240,8],upper=[30,1]}", "shape.radii=[0.3,0.3]", "output.frames=300", "time.end=0.1"],
    );
    assert!(plot(0, &long, "--only animation").contains("shows one in 2, which is 151 of 301"));
    let has_ffmpeg = std::process::Command::new("ffmpeg").arg("-version").output().is_ok();
    assert_eq!(
        ["gif", "mp4"].map(|kind| long.folder().join(format!("plots/animation.{kind}")).is_file()),
        [true, has_ffmpeg]
    );
    assert!(plot(2, &long, "--field speed").contains("given velocity"));
}

#[test]
fn the_gallery_has_every_shipped_case() {
    let page = std::fs::read_to_string(in_repository("docs/gallery.md")).unwrap();
    for case in std::fs::read_dir(in_repository("cases")).unwrap() {
        let name = case.unwrap().path().file_stem().unwrap().display().to_string();
        assert!(page.contains(&format!("plot results/{name}")), "{name}");
        assert!(in_repository(&format!("docs/figures/{name}.png")).is_file(), "{name}");
    }
}
