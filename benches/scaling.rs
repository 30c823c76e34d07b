//! `cargo bench --bench scaling -- strong|weak|model`: scaling over ranks, as CSV and a plot.

mod support;

use std::path::PathBuf;
use std::process::Command;

use clap::{Parser, ValueEnum};
use meniscus::cost::{Traffic, traffic};
use meniscus::plot::{Axis, Figure, Mark, Panel, Series};
use meniscus::{Grid, Interface, Scheme, Shape};
use support::{MENISCUS, Outcome, Summary, case, cells, median};

const PHASES: [&str; 5] = ["compute", "halos", "reductions", "rebalancing", "io"];
/// The default scheme's halo exchanges in a step, and the fields in them: one carries two.
const EXCHANGES: f64 = 9.0;
const FIELDS_EXCHANGED: f64 = 10.0;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Study {
    /// One rotating circle on more and more ranks
    Strong,
    /// An array of drops in a periodic flow, with one drop for each rank
    Weak,
    /// A model of strong scaling to 4096 ranks, with its counts checked on the ranks given
    Model,
}

#[derive(Parser)]
struct Arguments {
    #[arg(default_value = "strong")]
    study: Study,
    /// [default: 1, 2, 4, … up to the cores; for the model 4, 16, 64]
    #[arg(long, value_delimiter = ',')]
    ranks: Vec<usize>,
    /// The cells along a side: of the grid, or in the weak study of each drop's square
    #[arg(long, default_value_t = 8192)]
    cells: usize,
    #[arg(long, default_value_t = 60)]
    steps: usize,
    /// Each count of ranks is run this often, in turn, and the median is kept
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
    /// The number of ranks is added to it
    #[arg(long, default_value = "mpirun -n")]
    launcher: String,
    #[arg(long, default_value = "results/scaling")]
    output: PathBuf,
    /// The model's seconds for an empty message
    #[arg(long, default_value_t = 2e-6)]
    latency: f64,
    /// The model's bytes per second for a rank
    #[arg(long, default_value_t = 5e9)]
    bandwidth: f64,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

impl Arguments {
    fn run(&self, ranks: usize) -> Outcome<Summary> {
        let mut words = self.launcher.split_whitespace();
        let mut command = Command::new(words.next().ok_or("the launcher is empty")?);
        command.args(words).arg(ranks.to_string()).arg(MENISCUS);
        let settings = vec![format!("time.max_steps={}", self.steps), "output.layout=band".into(), cells(self.cells)];
        if self.study != Study::Weak {
            return Summary::of_run(command, &case("rotation"), &settings, &self.output);
        }
        let rows = (1..=ranks.isqrt()).rev().find(|&rows| ranks.is_multiple_of(rows)).unwrap_or(1);
        let (columns, array) = (ranks / rows, self.output.join("drops.toml"));
        let drops: String = (0..ranks)
            .map(|k| {
                format!("[[shape]]\nkind = 'circle'\ncenter = [{}.5, {}.5]\nradius = 0.15\n", k % columns, k / columns)
            })
            .collect();
        let grid = format!(
            "[grid]\ncells = [{}, {}]\nupper = [{columns}, {rows}]\nperiodic = [true, true]\n",
            columns * self.cells,
            rows * self.cells
        );
        std::fs::write(
            &array,
            format!("{grid}{drops}[velocity]\nu = '1 + 0.2*sin(2*pi*y)'\nv = 0.5\n[time]\nend = 10\n"),
        )?;
        Summary::of_run(command, &array, &settings[..2], &self.output)
    }

    fn save_table(&self, name: &str, headings: &str, rows: &[Vec<f64>]) -> Outcome {
        let cell = |value: &f64| if value.fract() == 0.0 { value.to_string() } else { format!("{value:.4e}") };
        let lines: String = rows.iter().map(|row| row.iter().map(cell).collect::<Vec<_>>().join(",") + "\n").collect();
        println!("{name}.csv\n{headings}\n{lines}");
        Ok(std::fs::write(self.output.join(format!("{name}.csv")), format!("{headings}\n{lines}"))?)
    }

    fn measure(&self) -> Outcome {
        let mut runs: Vec<Vec<Summary>> = self.ranks.iter().map(|_| Vec::new()).collect();
        for _ in 0..self.repeats {
            for (runs, &ranks) in runs.iter_mut().zip(&self.ranks) {
                runs.push(self.run(ranks)?);
            }
        }
        let runs: Vec<_> = runs.into_iter().map(median).collect();
        let per_step = |run: &Summary, path: &str| run.get(path) / run.get("steps");
        let cost = |run: &Summary| {
            per_step(run, "seconds_stepping") * if self.study == Study::Strong { run.get("ranks") } else { 1.0 }
        };
        let row = |run: &Summary| {
            let whole =
                [run.get("ranks"), per_step(run, "seconds_stepping"), cost(&runs[0]) / cost(run), run.get("imbalance")];
            let counts = ["halo_messages", "halo_bytes", "collectives"]
                .map(|name| per_step(run, &format!("per_rank/{name}/mean")));
            [
                &whole[..],
                &PHASES.map(|phase| per_step(run, &format!("seconds/{phase}"))),
                &counts,
                &[run.get("per_rank/peak_memory_bytes/max")],
            ]
            .concat()
        };
        let (rows, name): (Vec<_>, _) =
            (runs.iter().map(row).collect(), if self.study == Study::Strong { "strong" } else { "weak" });
        let headings = format!(
            "ranks,seconds_per_step,efficiency,imbalance,{},messages_per_rank,bytes_per_rank,collectives,peak_memory",
            PHASES.join(",")
        );
        self.save_table(name, &headings, &rows)?;
        self.plot(name, &format!("Measured {name} scaling"), &rows, &PHASES)
    }

    /// The rows start with the ranks, seconds per step, efficiency and imbalance; the phases follow.
    fn plot(&self, name: &str, title: &str, rows: &[Vec<f64>], phases: &[&str]) -> Outcome {
        let series = |label: &str, color, column: usize| {
            Series::new(label, color, Mark::Dots, rows.iter().map(|row| [row[0], row[column]]))
        };
        let times =
            phases.iter().enumerate().map(|(k, phase)| series(phase, k + 1, k + 4)).chain([series("whole step", 0, 1)]);
        let panels = [
            Panel::new("Time", Axis::log("ranks"), Axis::log("seconds per step"), times),
            Panel::new(
                "Efficiency",
                Axis::log("ranks"),
                Axis::linear("efficiency").from_to(0.0, 1.25),
                [series("", 0, 2)],
            ),
        ];
        Ok(Figure::new(title, 2, panels).save(&self.output.join(format!("{name}.png")))?)
    }

    fn model(&self) -> Outcome {
        const CELLS: usize = 65_536;
        let start = |count: usize| {
            Interface::serial(
                Grid::new([count; 2], [0.0; 2], [1.0; 2])?,
                &Shape::circle([0.65, 0.5], 0.15)?,
                Scheme::robust(),
            )
        };
        let small = start(self.cells)?;
        let check = |&ranks: &usize| {
            let (predicted, run) = (traffic(&small, ranks), self.run(ranks)?);
            let [messages, bytes, collectives] = ["halo_messages", "halo_bytes", "collectives"]
                .map(|name| run.get(&format!("per_rank/{name}/mean")) / run.get("steps"));
            Ok(vec![
                ranks as f64,
                EXCHANGES * predicted.messages,
                messages,
                FIELDS_EXCHANGED * predicted.bytes,
                bytes,
                predicted.imbalance,
                run.get("imbalance"),
                collectives,
            ])
        };
        let checks = self.ranks.iter().map(check).collect::<Outcome<Vec<_>>>()?;
        let pairs = ["messages", "bytes", "imbalance"].map(|name| format!("{name}_model,{name}_counted")).join(",");
        self.save_table("model-check", &format!("ranks,{pairs},collectives_counted"), &checks)?;

        // A step's time follows the interface's length, as the band is equally wide from 4096 cells up.
        let alone = self.run(1)?;
        let on_one_rank = alone.get("seconds/compute") / alone.get("steps") * CELLS as f64 / self.cells as f64;
        let (large, collectives) = (start(CELLS)?, checks[checks.len() - 1][7]);
        let row = |ranks: usize| {
            let (Traffic { messages, bytes, imbalance }, count) = (traffic(&large, ranks), ranks as f64);
            let compute = on_one_rank / count * imbalance;
            let halos = EXCHANGES * messages * self.latency + FIELDS_EXCHANGED * bytes / self.bandwidth;
            // Every rank receives 22 words for each rank's part of the body, and one for each face between ranks.
            let reductions =
                collectives * 2.0 * count.log2() * self.latency + count * 8.0 * (22.0 + bytes / 768.0) / self.bandwidth;
            // About every tenth step, three exchanges of counts between all ranks and four gathers or sums.
            let rebalancing = 0.1
                * (7.0 * 2.0 * count.log2() * self.latency + count * 4.0 * 3.0 * count.log2() / self.bandwidth)
                + compute * alone.get("seconds/rebalancing") / alone.get("seconds/compute");
            let step = compute + halos + reductions + rebalancing;
            vec![count, step, on_one_rank / count / step, imbalance, compute, halos, reductions, rebalancing]
        };
        let rows = [64, 256, 1024, 4096].map(row);
        self.save_table(
            "model",
            &format!("ranks,model_seconds_per_step,model_efficiency,imbalance,{}", PHASES[..4].join(",")),
            &rows,
        )?;
        self.plot("model", "A model, not a measurement: one circle on 65,536² cells", &rows, &PHASES[..4])
    }
}

fn main() -> Outcome {
    let mut arguments = Arguments::parse();
    if arguments.ranks.is_empty() {
        let cores = std::thread::available_parallelism()?.get();
        arguments.ranks = if arguments.study == Study::Model {
            vec![4, 16, 64]
        } else {
            (0..=cores.ilog2()).map(|power| 1 << power).collect()
        };
    }
    std::fs::create_dir_all(&arguments.output)?;
    if arguments.study == Study::Model { arguments.model() } else { arguments.measure() }
}
