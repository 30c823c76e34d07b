//! A model of scaling: what real runs count on a few dozen ranks, priced for thousands.

use meniscus::cost::dealt_imbalance;
use meniscus::{Grid, Interface, Scheme, Shape};

use serde_json::Value;

use crate::support::{Outcome, Summary, median};
use crate::{Arguments, PHASES, Study};

/// The bytes of the larger of a step's two reductions.
const REDUCTION_BYTES: f64 = 700.0;
const LARGE_GRID: usize = 65_536;
/// In cells: the ghosts of a level of the multigrid, and the side of a rank's piece on a coarse one.
const MULTIGRID_GHOSTS: f64 = 10.0;
const COARSE_PIECE: f64 = 32.0;

/// The ranks, seconds a step, efficiency, imbalance, the phases, and the efficiency again. `counted` gave each of its ranks as much to do as
/// `ranks` will have, which is `share` of what `alone` had.
fn price(
    network: &Arguments,
    ranks: usize,
    counted: &Summary,
    imbalance: f64,
    (alone, share): (&Summary, f64),
) -> Vec<f64> {
    let (count, levels) = (ranks as f64, (ranks as f64).log2());
    let send = |rounds: f64, bytes: f64| rounds * network.latency + bytes / network.bandwidth;
    let side_by_side =
        |rounds: f64, messages: f64, bytes| send(rounds, bytes) + (messages - rounds).max(0.0) * network.overhead;
    let [reductions, trees, deliveries] =
        ["reductions", "trees", "deliveries"].map(|kind| counted.per_step(&format!("collectives/{kind}")));
    let busiest =
        |kind: &str| ["messages", "bytes"].map(|what| counted.per_step(&format!("per_rank/{kind}_{what}/max")));
    let ([halo_messages, halo_bytes], [tree_messages, tree_bytes], [delivery_messages, delivery_bytes]) =
        (busiest("halo"), busiest("tree"), busiest("delivery"));
    let [computing, regridding] =
        ["compute", "rebalancing"].map(|phase| alone.per_step(&format!("seconds/{phase}")) * share);

    let (compute, halos) =
        (computing * imbalance, side_by_side(counted.per_step("per_rank/halo_rounds/max"), halo_messages, halo_bytes));
    // A reduction takes log₂ P rounds, and a tree as many up and again down.
    let collectives =
        levels * (reductions * send(1.0, REDUCTION_BYTES) + trees * 2.0 * send(1.0, tree_bytes / tree_messages));
    // A delivery is acknowledged, and ends in a barrier. A deal also reduces a word for each rank.
    let rebalancing = regridding * imbalance * counted.get("rebalances") / alone.get("rebalances").max(1.0)
        + side_by_side(2.0 * deliveries, 2.0 * delivery_messages, delivery_bytes)
        + send(deliveries * levels, 0.0)
        + counted.per_step("deals") * send(levels, 2.0 * 8.0 * count);
    let step = compute + halos + collectives + rebalancing;
    vec![
        count,
        step,
        (computing + regridding) / step,
        imbalance,
        compute,
        halos,
        collectives,
        rebalancing,
        (computing + regridding) / step,
    ]
}

fn save(arguments: &Arguments, name: &str, title: &str, rows: &[Vec<f64>]) -> Outcome {
    let headings =
        format!("ranks,model_seconds_per_step,model_efficiency,imbalance,{},without_cache_gain", PHASES[..4].join(","));
    arguments.save_table(name, &headings, rows)?;
    arguments.plot(name, &format!("A model, not a measurement: {title}"), rows, &PHASES[..4])
}

/// The runs on one rank are the only ones that are timed, so they are repeated.
fn timed(arguments: &Arguments, study: Study, cells: Option<usize>) -> Outcome<Summary> {
    Ok(median((0..arguments.repeats).map(|_| arguments.run(study, cells, 1)).collect::<Outcome<_>>()?))
}

fn weak(arguments: &Arguments) -> Outcome {
    let run = |ranks| arguments.run(Study::Weak, arguments.cells, ranks);
    let runs = arguments.ranks.iter().map(|&ranks| run(ranks)).collect::<Outcome<Vec<_>>>()?;
    let kinds = ["halo", "tree", "delivery"].map(|kind| ["messages", "bytes"].map(|what| format!("{kind}_{what}")));
    let names = kinds.iter().flatten().flat_map(|name| ["mean", "max"].map(|of| format!("per_rank/{name}/{of}")));
    let names: Vec<_> = names.chain(["per_rank/collectives/max", "rebalances", "deals"].map(String::from)).collect();
    let row = |run: &Summary| {
        [run.get("ranks"), run.get("imbalance")]
            .into_iter()
            .chain(names.iter().map(|name| run.per_step(name)))
            .collect()
    };
    let headings = format!("ranks,imbalance,{}", names.join(",").replace("per_rank/", "").replace('/', "_"));
    arguments.save_table("model-check", &headings, &runs.iter().map(row).collect::<Vec<_>>())?;

    let (alone, counted) = (timed(arguments, Study::Weak, arguments.cells)?, runs.last().ok_or("no ranks were given")?);
    let rows =
        [64, 256, 1024, 4096].map(|ranks| price(arguments, ranks, counted, counted.get("imbalance"), (&alone, 1.0)));
    save(arguments, "model-weak", "a wavelength for each rank", &rows)
}

fn strong(arguments: &Arguments) -> Outcome {
    let circle = |count: usize| {
        let grid = Grid::new([count; 2], [0.0; 2], [1.0; 2])?;
        Interface::serial(grid, &Shape::circle([0.65, 0.5], 0.15)?, Scheme::robust())
    };
    let on_one_rank = timed(arguments, Study::Strong, Some(LARGE_GRID))?.per_step("seconds_stepping");
    let large = circle(LARGE_GRID)?;
    // The band is equally wide from 4096 cells up, so a smaller circle on fewer ranks gives each the same share.
    let row = |(ranks, cells): (usize, usize)| {
        let few = ranks * cells / LARGE_GRID;
        let (alone, counted) =
            (timed(arguments, Study::Strong, Some(cells))?, arguments.run(Study::Strong, Some(cells), few)?);
        // The busiest of many ranks is busier than the busiest of a few.
        let worse = (dealt_imbalance(&large, ranks) / dealt_imbalance(&circle(cells)?, few)).max(1.0);
        let mut row = price(arguments, ranks, &counted, counted.get("imbalance") * worse, (&alone, 1.0 / few as f64));
        // The smaller grid's blocks are computed faster, as a rank's few would be: more of them stay in the cache.
        row[2] = on_one_rank / ranks as f64 / row[1];
        Ok(row)
    };
    let rows = [(64, 16_384), (256, 16_384), (1024, 4096)].into_iter().map(row).collect::<Outcome<Vec<_>>>()?;
    save(arguments, "model", "one circle on 65,536² cells", &rows)
}

impl Summary {
    /// Each figure goes on growing as it did from `before`, `times` as far again.
    fn extrapolated(&self, before: &Self, times: f64) -> Self {
        fn grow(now: &Value, before: &Value, times: f64) -> Value {
            match (now.as_object(), now.as_f64().zip(before.as_f64())) {
                (Some(all), _) => all.iter().map(|(key, now)| (key.clone(), grow(now, &before[key], times))).collect(),
                (_, Some((now, before))) => (now + times * (now - before).max(0.0)).into(),
                _ => now.clone(),
            }
        }
        Self(grow(&self.0, &before.0, times))
    }
}

/// Each fourfold of ranks adds a level to the multigrid, and so as much to every count as the last one did.
fn flow(arguments: &Arguments) -> Outcome {
    let (&[.., few, many], cells) = (&arguments.ranks[..], Some(arguments.cells.unwrap_or(256))) else {
        return Err("the model of a flow needs two counts of ranks".into());
    };
    let alone = timed(arguments, Study::Weak, cells)?;
    let [fewer, counted] = [arguments.run(Study::Weak, cells, few)?, arguments.run(Study::Weak, cells, many)?];
    let row = |ranks: usize| {
        let beyond = (ranks as f64 / many as f64).log2() / (many as f64 / few as f64).log2();
        let grown = counted.extrapolated(&fewer, beyond);
        let mut row = price(arguments, ranks, &grown, 1.0, (&alone, 1.0));
        // The multigrid also computes its ghosts, on the finest level and on each that the ranks add.
        let [own, level] = [alone.get("cells/0"), COARSE_PIECE].map(|side| (side + 2.0 * MULTIGRID_GHOSTS).powi(2));
        let share = (own + level * (ranks as f64).log(4.0)) / alone.get("cells/0").powi(2) - 1.0;
        let more = share * alone.per_step("kernel_seconds/pressure");
        let efficiency = row[2] * row[1] / (row[1] + more);
        (row[1], row[4], row[2], row[8]) = (row[1] + more, row[4] + more, efficiency, efficiency);
        row
    };
    save(arguments, "flow-model-weak", "a rising bubble for each rank", &[64, 256, 1024, 4096].map(row))
}

pub fn report(arguments: &Arguments) -> Outcome {
    if arguments.flow { flow(arguments) } else { weak(arguments).and_then(|()| strong(arguments)) }
}
