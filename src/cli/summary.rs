//! `summary.json`. docs/results.md explains each entry.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Serialize;

use crate::error::{Context, Result};
use crate::interface::Warning;
use crate::output::{Folder, SUMMARY};
use crate::parallel::{Collective, Exact, Phase, Traffic};
use crate::simulation::Simulation;

/// What the run loop has measured on this rank.
#[derive(Default)]
pub struct Costs {
    pub total: Duration,
    /// Up to the first step.
    pub start_up: Duration,
    pub stepping: Duration,
    /// The most in any frame.
    pub frame_collectives: u64,
}

#[derive(Serialize)]
pub struct Summary {
    format_version: u32,
    version: &'static str,
    pub status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    pub ended_by: Option<&'static str>,
    steps: u64,
    time: f64,
    cells: [usize; 2],
    ranks: usize,
    simd: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    method: Option<&'static str>,
    pub seconds_total: f64,
    seconds_start_up: f64,
    seconds_stepping: f64,
    pub volume_drift: f64,
    /// Only a flow knows what has crossed its sides.
    pub volume_lost: Option<f64>,
    imbalance: f64,
    bodies: u64,
    pub warnings: Vec<Warning>,
    pub collective_io: Option<bool>,
    steps_in_job: u64,
    rebalances: u64,
    deals: u64,
    /// By kind, in the steps with their rebalancing.
    collectives: BTreeMap<&'static str, u64>,
    frame_collectives: u64,
    blocks: u64,
    mean_band_cells: f64,
    seconds: BTreeMap<&'static str, f64>,
    kernel_seconds: BTreeMap<&'static str, f64>,
    per_rank: BTreeMap<&'static str, Spread>,
}

#[derive(Serialize)]
struct Spread {
    mean: f64,
    max: f64,
}

/// The most memory that this process has held, on Linux.
fn peak_memory_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(1024.0 * status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<f64>().ok()?)
}

/// In the summary of a run that had finished before.
pub fn replace_warnings(folder: &Folder, warnings: &[Warning]) -> Result<()> {
    let rewrite = || -> std::io::Result<()> {
        let mut summary: serde_json::Map<_, _> = serde_json::from_slice(&std::fs::read(folder.file(SUMMARY))?)?;
        summary.insert("warnings".into(), serde_json::to_value(warnings)?);
        std::fs::write(folder.draft(SUMMARY), serde_json::to_string_pretty(&summary)? + "\n")
    };
    rewrite().or_fail("cannot add the warnings to the summary")?;
    folder.publish(SUMMARY)
}

impl Summary {
    /// All that the simulation knows; the caller fills in the rest. Collective.
    pub fn new(simulation: &dyn Simulation, first_volume: f64, costs: &Costs) -> Self {
        let (interface, teams) = (simulation.interface(), simulation.teams());
        let (team, load, now) = (interface.team(), interface.load(), interface.diagnostics());
        let spread = |mine: f64| {
            // Scaled, as counts of bytes outgrow the range of an exact term.
            let total = Exact::from(mine / 1048576.0);
            Spread { mean: team.sum([total])[0].value() * 1048576.0 / team.size as f64, max: team.max([mine])[0] }
        };
        let mean_seconds =
            |(phase, name)| (name, spread(teams.iter().map(|team| team.profile.seconds(phase)).sum()).mean);
        let kernels = Phase::KERNELS.into_iter().chain(Phase::FLOW_KERNELS.into_iter().filter(|_| teams.len() > 1));
        let kernel_seconds: BTreeMap<_, _> = kernels.map(mean_seconds).collect();
        let others = [
            (Phase::Halos, "halos"),
            (Phase::Reductions, "reductions"),
            (Phase::Rebalancing, "rebalancing"),
            (Phase::Output, "io"),
        ];
        let mut seconds = BTreeMap::from(others.map(mean_seconds));
        seconds.insert("compute", kernel_seconds.values().sum());
        let traffic: Vec<_> = teams.iter().map(|team| team.profile.traffic()).collect();
        let in_both = |count: &dyn Fn(Traffic) -> u64| {
            traffic.iter().map(|&[steps, rebalancing, _]| count(steps) + count(rebalancing)).sum::<u64>()
        };
        let kinds =
            [(Collective::Reduction, "reductions"), (Collective::Tree, "trees"), (Collective::Delivery, "deliveries")];
        let [seconds_total, seconds_start_up, seconds_stepping] =
            team.max([costs.total, costs.start_up, costs.stepping].map(|time| time.as_secs_f64()));
        let per_rank = [
            ("halo_rounds", in_both(&|traffic| traffic.halo_rounds) as f64),
            ("halo_messages", in_both(&|traffic| traffic.halo_messages) as f64),
            ("halo_bytes", in_both(&|traffic| traffic.halo_bytes) as f64),
            ("tree_messages", in_both(&|traffic| traffic.messages[Collective::Tree as usize]) as f64),
            ("tree_bytes", in_both(&|traffic| traffic.bytes[Collective::Tree as usize]) as f64),
            ("delivery_messages", in_both(&|traffic| traffic.messages[Collective::Delivery as usize]) as f64),
            ("delivery_bytes", in_both(&|traffic| traffic.bytes[Collective::Delivery as usize]) as f64),
            ("collectives", traffic.iter().flat_map(|[steps, ..]| steps.collectives).sum::<u64>() as f64),
        ];
        let per_rank = per_rank
            .into_iter()
            .chain(cfg!(target_os = "linux").then(|| ("peak_memory_bytes", peak_memory_bytes().unwrap_or(0.0))));
        Self {
            format_version: 1,
            version: env!("CARGO_PKG_VERSION"),
            status: "failed",
            error: None,
            ended_by: None,
            steps: simulation.steps(),
            time: now.time,
            cells: interface.grid().cells,
            ranks: team.size,
            method: simulation.method(),
            simd: interface.instruction_set().name(),
            seconds_total,
            seconds_start_up,
            seconds_stepping,
            // An empty domain has no volume to compare with, so a cell's stands in.
            volume_drift: (now.volume - first_volume)
                / if first_volume > 0.0 { first_volume } else { interface.grid().spacing.powi(2) },
            volume_lost: interface.volume_lost(),
            imbalance: if load.steps > 0 { load.imbalance_sum / load.steps as f64 } else { 1.0 },
            bodies: now.bodies,
            warnings: interface.warnings().to_vec(),
            collective_io: None,
            steps_in_job: load.steps,
            rebalances: load.regrids,
            deals: load.deals,
            collectives: kinds
                .map(|(kind, name)| (name, in_both(&|traffic| traffic.collectives[kind as usize])))
                .into(),
            frame_collectives: costs.frame_collectives,
            blocks: load.blocks as u64,
            mean_band_cells: load.band_cell_steps / load.steps.max(1) as f64,
            seconds,
            kernel_seconds,
            per_rank: per_rank.map(|(name, mine)| (name, spread(mine))).collect(),
        }
    }
}
