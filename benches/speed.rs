//! `cargo bench --bench speed`: the cost of a scalar, time to accuracy, and each kernel beside its limit. Prints Markdown.

mod support;

use std::process::Command;

use meniscus::cost::{dense_kernels, lane_use, operations_per_band_cell, throughputs};
use meniscus::{Flow, Fluid, Fluids, Grid, Interface, Scheme, Shape, Velocity};
use support::{MENISCUS, Outcome, Summary, call, case, cells, median};

const ACCURACIES: [(&str, f64); 4] = [("rotation", 1e-5), ("vortex2", 1e-5), ("zalesak", 2e-4), ("vortex8", 1e-4)];
const GRIDS: [usize; 19] = [24, 32, 40, 48, 64, 96, 128, 160, 192, 224, 256, 288, 384, 512, 544, 576, 640, 768, 1024];

fn timed(name: &str, settings: &[String], instruction_set: &str) -> Outcome<Summary> {
    let once = |_| {
        let mut command = Command::new(MENISCUS);
        command.env("MENISCUS_SIMD", instruction_set);
        Summary::of_run(command, &case(name), settings, &std::env::temp_dir())
    };
    Ok(median((0..3).map(once).collect::<Outcome<_>>()?))
}

/// E on a grid, as `converge` measures it against the exact interface.
fn error(name: &str, count: usize) -> Outcome<f64> {
    let folder = tempfile::tempdir()?;
    call(
        Command::new(MENISCUS)
            .arg("converge")
            .arg(case(name))
            .args(["--cells", &format!("16,{count}"), "--output"])
            .arg(folder.path()),
    )?;
    let table = std::fs::read_to_string(folder.path().join("convergence.csv"))?;
    Ok(table.lines().last().and_then(|row| row.split(',').nth(3)).ok_or("no column E")?.parse()?)
}

fn time_to_accuracy() -> Outcome {
    println!("| Case | E wanted | Cells | E | Steps | Seconds |\n|---|---|---|---|---|---|");
    for (name, wanted) in ACCURACIES {
        // A run that fails has not reached the accuracy.
        let coarsest = GRIDS.partition_point(|&count| !error(name, count).is_ok_and(|error| error <= wanted));
        let count = *GRIDS.get(coarsest).ok_or(format!("{name} does not reach {wanted:e}"))?;
        let run = timed(name, &[cells(count)], "")?;
        println!(
            "| {name} | {wanted:e} | {count}² | {:.2e} | {} | {:.4} |",
            error(name, count)?,
            run.get("steps"),
            run.get("seconds_stepping")
        );
    }
    Ok(())
}

fn kernels(preset: &str, scheme: Scheme, name: &str, count: usize) -> Outcome {
    let settings = [cells(count), format!("scheme.preset={preset}"), "time.max_steps=300".into()];
    let sets = throughputs();
    let runs = sets.iter().map(|set| timed(name, &settings, set.instruction_set)).collect::<Outcome<Vec<_>>>()?;
    let circle =
        Interface::serial(Grid::new([count; 2], [0.0; 2], [1.0; 2])?, &Shape::circle([0.65, 0.5], 0.15)?, scheme)?;
    println!(
        "\n`{preset}`, {name} at {count}², 300 steps; on a circle {:.0} % of the lanes hold live cells.",
        100.0 * lane_use(&circle)
    );
    println!("Nanoseconds per band cell and step: measured (limit).\n");
    let headings: String = sets.iter().map(|set| format!(" {} |", set.instruction_set)).collect();
    println!("| Kernel | × | ÷ | √ | Other |{headings}\n|{}", "---|".repeat(5 + sets.len()));
    let nanoseconds = |run: &Summary, path: &str| 1e9 * run.per_step(path) / run.get("mean_band_cells");
    let counts = operations_per_band_cell(scheme, count)?;
    for (kernel, operations @ [multiplications, divisions, roots, others]) in
        counts.into_iter().filter(|(_, operations)| operations[3] > 0.0)
    {
        let path = format!("kernel_seconds/{kernel}");
        let times: String = sets
            .iter()
            .zip(&runs)
            .map(|(set, run)| format!(" {:.1} ({:.1}) |", nanoseconds(run, &path), set.limit(operations)))
            .collect();
        println!("| {kernel} | {multiplications:.0} | {divisions:.1} | {roots:.1} | {others:.0} |{times}");
    }
    let whole = sets.iter().zip(&runs).map(|(set, run)| {
        format!(
            " {:.1} ({:.1}) |",
            nanoseconds(run, "seconds_stepping"),
            counts.iter().map(|kernel| set.limit(kernel.1)).sum::<f64>()
        )
    });
    println!("| whole step | | | | |{}", whole.collect::<String>());
    Ok(())
}

/// A bubble on a grid that no cache holds.
fn flow_kernels() -> Outcome {
    const CELLS: usize = 2048;
    let bubble = Interface::serial(
        Grid::new([CELLS; 2], [0.0; 2], [1.0; 2])?,
        &Shape::circle([0.5; 2], 0.25)?,
        Scheme::robust(),
    )?;
    let mut fluids = Fluids::new(Fluid { density: 100.0, viscosity: 1.0 }, Fluid { density: 1000.0, viscosity: 10.0 });
    (fluids.surface_tension, fluids.gravity) = (24.5, [0.0, -0.98]);
    let kernels = dense_kernels(Flow::new(bubble, fluids, &mut Velocity::function(|_, _, _| [0.0; 2]))?)?;
    println!("\nThe flow's dense kernels at {CELLS}², beside the bandwidth of a plain stream.\n");
    println!("| Kernel | Bytes a cell | Nanoseconds a cell | GB/s | Of the stream's |\n|---|---|---|---|---|");
    let per_cell = 1e9 / (CELLS * CELLS) as f64;
    for &(name, bytes, seconds) in &kernels {
        let (rate, share) = (bytes / (seconds * per_cell), 100.0 * (bytes / seconds) / (kernels[0].1 / kernels[0].2));
        println!("| {name} | {bytes:.0} | {:.1} | {rate:.1} | {share:.0} % |", seconds * per_cell);
    }
    Ok(())
}

/// What one scalar adds to a step of the rising bubble. Each ratio is the median of runs made in turn.
fn scalars() -> Outcome {
    println!("| Diffusivity | κΔt/h² | It adds to a step |\n|---|---|---|");
    let common = ["grid.cells=[128,512]", "time.end=0.09", "time.step=1.5e-3"].map(String::from);
    for diffusivity in [0.0, 1e-3, 1e-2, 0.1, 10.0] {
        let scalar = [format!("scalar={{name='T',initial='y+sin(6*x)',conductivity={diffusivity}}}")];
        let seconds = |more: &[String]| {
            let run = Summary::of_run(
                Command::new(MENISCUS),
                &case("bubble"),
                &[&common, more].concat(),
                &std::env::temp_dir(),
            );
            run.map(|it| it.get("seconds_stepping"))
        };
        let mut ratios = (0..15).map(|_| Ok(seconds(&scalar)? / seconds(&[])?)).collect::<Outcome<Vec<_>>>()?;
        ratios.sort_by(f64::total_cmp);
        println!(
            "| {diffusivity} | {:.2} | {:.0} % |",
            diffusivity * 1.5e-3 * 256.0 * 256.0,
            100.0 * (ratios[7] - 1.0)
        );
    }
    Ok(())
}

fn main() -> Outcome {
    scalars()?;
    flow_kernels()?;
    println!();
    time_to_accuracy()?;
    println!(
        "\nNanoseconds per operation and lane:\n\n| Instruction set | × | ÷ | √ | × and + mixed |\n|---|---|---|---|---|"
    );
    for set in throughputs() {
        println!(
            "| {} | {:.3} | {:.3} | {:.3} | {:.3} |",
            set.instruction_set, set.multiplication, set.division, set.square_root, set.mixed
        );
    }
    kernels("robust", Scheme::robust(), "vortex2", 512)?;
    kernels("paper", Scheme::paper(), "rotation", 1024)
}
