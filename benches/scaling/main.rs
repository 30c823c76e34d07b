//! `cargo bench --bench scaling -- strong|weak|model`: scaling over ranks, as CSV and a plot.

mod model;
#[path = "../support/mod.rs"]
mod support;

use std::path::PathBuf;
use std::process::Command;

use clap::{Parser, ValueEnum};
use meniscus::plot::{Axis, Figure, Mark, Panel, Series};
use support::{MENISCUS, Outcome, Summary, case, cells, median};

const PHASES: [&str; 5] = ["compute", "halos", "reductions", "rebalancing", "io"];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Study {
    /// One rotating circle on more and more ranks
    Strong,
    /// One wavy interface through all ranks, with a wavelength for each
    Weak,
    /// A model of both to thousands of ranks, from what is counted on the ranks given
    Model,
}

#[derive(Parser)]
struct Arguments {
    #[arg(default_value = "strong")]
    study: Study,
    /// [default: 1, 2, 4, … up to the cores; for the model 4, 16, 64]
    #[arg(long, value_delimiter = ',')]
    ranks: Vec<usize>,
    /// The cells along the grid's side, or in the weak study along a wavelength [default: 8192, or 1024]
    #[arg(long)]
    cells: Option<usize>,
    /// Solve for a flow: bubbles that rise, on 1024² cells, or in the weak study one on 512² for each rank
    #[arg(long)]
    flow: bool,
    /// The default passes two counts of the bodies
    #[arg(long, default_value_t = 140)]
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
    /// The model's seconds for each further message that is sent at the same time
    #[arg(long, default_value_t = 5e-7)]
    overhead: f64,
    /// The model's bytes per second for a rank
    #[arg(long, default_value_t = 5e9)]
    bandwidth: f64,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

impl Arguments {
    fn run(&self, study: Study, count: Option<usize>, ranks: usize) -> Outcome<Summary> {
        let mut words = self.launcher.split_whitespace();
        let mut command = Command::new(words.next().ok_or("the launcher is empty")?);
        command.args(words).arg(ranks.to_string()).arg(MENISCUS);
        let mut settings = vec![format!("time.max_steps={}", self.steps), "output.layout=band".into()];
        if self.flow {
            let (count, boxes) =
                if study == Study::Strong { (count.unwrap_or(1024), 1) } else { (count.unwrap_or(512), ranks) };
            // As square as the count allows.
            let rows = (1..=boxes.isqrt()).rfind(|rows| boxes % rows == 0).unwrap_or(1);
            let [wide, high] = [boxes / rows, rows];
            settings.extend([
                format!("grid={{cells=[{},{}],upper=[{wide},{high}]}}", wide * count, high * count),
                "shape={kind='expression',inside='0.25 - hypot(x - floor(x) - 0.5, y - floor(y) - 0.5)'}".into(),
            ]);
        } else if study == Study::Strong {
            settings.push(cells(count.unwrap_or(8192)));
        } else {
            // Four wavelengths high, as the band is equally wide only from 4096 cells up.
            let count = count.unwrap_or(1024);
            settings.extend([
                format!("grid={{cells=[{},{}],upper=[{ranks},4],periodic=[true,false]}}", ranks * count, 4 * count),
                "shape={kind='expression',inside='2.1 + 0.4*sin(2*pi*x) - y'}".into(),
                "velocity={u=1,v='0.2*sin(2*pi*x)'}".into(),
            ]);
        }
        Summary::of_run(command, &case(if self.flow { "bubble" } else { "rotation" }), &settings, &self.output)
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
                runs.push(self.run(self.study, self.cells, ranks)?);
            }
        }
        let cost = |run: &Summary| {
            run.per_step("seconds_stepping") * if self.study == Study::Strong { run.get("ranks") } else { 1.0 }
        };
        // Each run is set beside the one on the fewest ranks in the same round.
        let first_costs: Vec<_> = runs[0].iter().map(cost).collect();
        let row = |runs: Vec<Summary>| {
            let mut efficiencies: Vec<_> =
                runs.iter().zip(&first_costs).map(|(run, first)| first / cost(run)).collect();
            efficiencies.sort_by(f64::total_cmp);
            let (run, last) = (median(runs), efficiencies.len() - 1);
            let counts = ["halo_messages", "halo_bytes", "collectives"]
                .map(|name| run.per_step(&format!("per_rank/{name}/mean")));
            [
                &[run.get("ranks"), run.per_step("seconds_stepping"), efficiencies[last / 2], run.get("imbalance")][..],
                &PHASES.map(|phase| run.per_step(&format!("seconds/{phase}"))),
                &counts,
                &[run.get("per_rank/peak_memory_bytes/max"), run.get("seconds_start_up")],
                &[efficiencies[0], efficiencies[last]],
            ]
            .concat()
        };
        let rows: Vec<_> = runs.into_iter().map(row).collect();
        let name = &format!(
            "{}{}",
            if self.flow { "flow-" } else { "" },
            if self.study == Study::Strong { "strong" } else { "weak" }
        );
        let headings = format!(
            "ranks,seconds_per_step,efficiency,imbalance,{},messages_per_rank,bytes_per_rank,collectives,peak_memory,\
             seconds_start_up,least_efficiency,most_efficiency",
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
    if arguments.study == Study::Model { model::report(&arguments) } else { arguments.measure() }
}
