//! `make bench-hypre`: the pressure solve beside hypre's PFMG-preconditioned CG, to the same residual. Prints Markdown.

use std::error::Error;
use std::path::Path;
use std::process::Command;

use meniscus::cost::{iterate_pressure, pressure_links};
use meniscus::{Flow, Fluid, Fluids, Grid, Interface, Scheme, Shape, Velocity};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const CELLS: usize = 1024;
/// Of the residual's 2-norm.
const REDUCTION: f64 = 1e-8;
/// The name, where the inside fluid is, and its density in one of 1.
const PROBLEMS: [(&str, &str, f64); 3] = [
    ("A bubble", "0.25 - hypot(x - 0.5, y - 0.45)", 1e-3),
    ("A drop", "0.25 - hypot(x - 0.5, y - 0.45)", 1e3),
    ("49 bubbles", "0.3 - hypot(7*x - floor(7*x) - 0.5, 7*y - floor(7*y) - 0.5)", 1e-3),
];
/// PFMG's relaxation (weighted Jacobi, red-black), its sweeps, and its coarse operator (Galerkin's, five-point).
const OPTIONS: [[&str; 3]; 6] =
    [["1", "1", "0"], ["1", "2", "0"], ["1", "1", "1"], ["1", "2", "1"], ["2", "1", "1"], ["2", "2", "1"]];

struct System {
    links: [Vec<f64>; 2],
    rhs: Vec<f64>,
}

impl System {
    /// The right side is the divergence of a seeded random velocity, on top of a smooth one.
    fn of(flow: &Flow) -> Self {
        let (links, mut rhs, mut seed) = (pressure_links(flow), vec![0.0; CELLS * CELLS], 1u64);
        for (links, step) in links.iter().zip([1, CELLS]) {
            for cell in (0..rhs.len()).filter(|&cell| links[cell] > 0.0) {
                seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
                let speed = (seed >> 11) as f64 / (1u64 << 53) as f64 + (cell as f64 / rhs.len() as f64);
                rhs[cell] += speed;
                rhs[cell + step] -= speed;
            }
        }
        Self { links, rhs }
    }

    fn reduction(&self, solution: &[f64]) -> f64 {
        let mut residual = self.rhs.clone();
        for (links, step) in self.links.iter().zip([1, CELLS]) {
            for cell in (0..links.len()).filter(|&cell| links[cell] > 0.0) {
                let flux = links[cell] * (solution[cell] - solution[cell + step]);
                residual[cell] -= flux;
                residual[cell + step] += flux;
            }
        }
        let norm = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>().sqrt();
        norm(&residual) / norm(&self.rhs)
    }

    /// The seconds, the iterations and the reduction.
    fn by_hypre(&self, program: &str, file: &Path, options: [&str; 3]) -> Outcome<[f64; 3]> {
        let output =
            Command::new(program).arg(file).args([CELLS.to_string(), REDUCTION.to_string()]).args(options).output()?;
        let text = String::from_utf8(output.stdout)?;
        let (seconds, iterations) =
            text.trim().split_once(' ').ok_or_else(|| String::from_utf8_lossy(&output.stderr))?;
        let solution = bytemuck::pod_collect_to_vec(&std::fs::read(file.with_extension("solution"))?);
        Ok([seconds.parse()?, iterations.parse()?, self.reduction(&solution)])
    }
}

fn compare(program: &str, (name, inside, density): (&str, &str, f64)) -> Outcome {
    let grid = Grid::new([CELLS; 2], [0.0; 2], [1.0; 2])?;
    let interface = Interface::serial(grid, &Shape::expression(inside)?, Scheme::robust())?;
    let fluids = Fluids::new(Fluid { density, viscosity: 0.0 }, Fluid { density: 1.0, viscosity: 0.0 });
    let mut flow = Flow::new(interface, fluids, &mut Velocity::function(|_, _, _| [0.0; 2]))?;
    let (system, folder) = (System::of(&flow), tempfile::tempdir()?);
    let file = folder.path().join("system");
    std::fs::write(&file, bytemuck::cast_slice(&[&system.links[0][..], &system.links[1], &system.rhs].concat()))?;

    let mut reached =
        (1..50).map(|count| (count, system.reduction(&iterate_pressure(&mut flow, &system.rhs, count).0)));
    let (iterations, reduction) = reached.find(|(_, reduction)| *reduction <= REDUCTION).ok_or("no convergence")?;
    let mut best = None;
    for options in OPTIONS {
        let [seconds, _, reduction] = system.by_hypre(program, &file, options)?;
        // Its own estimate of the residual may be a little low.
        if reduction <= 2.0 * REDUCTION && best.is_none_or(|(least, _)| seconds < least) {
            best = Some((seconds, options));
        }
    }
    let options = best.ok_or("hypre did not converge")?.1;
    let in_turn =
        |_| Ok((iterate_pressure(&mut flow, &system.rhs, iterations).1, system.by_hypre(program, &file, options)?));
    let mut pairs = (0..5).map(in_turn).collect::<Outcome<Vec<_>>>()?;
    pairs.sort_by(|a, b| (a.1[0] / a.0).total_cmp(&(b.1[0] / b.0)));
    let (ours, [seconds, count, theirs]) = pairs[pairs.len() / 2];
    println!(
        "| {name} | {iterations}, {reduction:.0e}, {ours:.3} | {count}, {theirs:.0e}, {seconds:.3} | {} | {:.1} |",
        options.join(" "),
        seconds / ours
    );
    Ok(())
}

fn main() -> Outcome {
    let Ok(program) = std::env::var("PFMG") else {
        println!("`make bench-hypre` builds hypre's side, and runs this.");
        return Ok(());
    };
    println!("Iterations, reduction of the residual, and seconds with the set-up, on {CELLS}² cells.\n");
    println!("| Problem | meniscus | hypre | Its fastest options | Ratio |\n|---|---|---|---|---|");
    PROBLEMS.into_iter().try_for_each(|problem| compare(&program, problem))
}
