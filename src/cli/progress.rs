//! A progress bar on a terminal, and plain lines in a batch log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::case::Timing;
use crate::interface::Interface;
use crate::simulation::Simulation;

const TICKS: f64 = 1000.0;
/// A log gets a line at each tenth of the run, and at least this often.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

pub struct Progress {
    bar: Option<ProgressBar>,
    last_report: Instant,
    tenths: f64,
    /// How many of the interface's warnings were given.
    warnings: usize,
}

impl Progress {
    /// `warnings` were given by an earlier job.
    pub fn new(warnings: usize) -> Self {
        let is_wanted = log::max_level() == log::LevelFilter::Info && std::io::stderr().is_terminal();
        let style =
            ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left").ok().filter(|_| is_wanted);
        let bar =
            style.map(|style| ProgressBar::new(TICKS as u64).with_style(style).with_finish(ProgressFinish::AndClear));
        Self { bar, last_report: Instant::now(), tenths: 0.0, warnings }
    }

    pub fn warn(&mut self, interface: &Interface) {
        for warning in &interface.warnings()[self.warnings..] {
            let speak = || log::warn!("{}", warning.message);
            self.bar.as_ref().map_or_else(speak, |bar| bar.suspend(speak));
        }
        self.warnings = interface.warnings().len();
    }

    pub fn update(&mut self, simulation: &dyn Simulation, timing: &Timing) {
        let (now, steps) = (simulation.interface().diagnostics(), simulation.steps());
        let done = (now.time / timing.end).max(timing.max_steps.map_or(0.0, |most| steps as f64 / most as f64));
        log::debug!("step {steps}: {now:?}");
        match &self.bar {
            Some(bar) if self.last_report.elapsed() > Duration::from_millis(100) => {
                bar.set_position((done * TICKS) as u64);
                bar.set_message(format!("step {steps}, t = {:.4e}", now.time));
            }
            None if (10.0 * done).floor() > self.tenths || self.last_report.elapsed() > LONGEST_SILENCE => {
                log::info!(
                    "{:3.0}%  step {steps}  t = {:.4e}  volume {:.9e}  bodies {}",
                    100.0 * done,
                    now.time,
                    now.volume,
                    now.bodies
                );
                self.tenths = (10.0 * done).floor();
            }
            _ => return,
        }
        self.last_report = Instant::now();
    }
}
