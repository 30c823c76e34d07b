//! The `[velocity]` table.

use super::arrays::read_choices;
use super::keys::VELOCITY;
use super::section::Section;
use super::setting::PerAxis;
use crate::error::Result;
use crate::expression::{Graph, Variable};
use crate::grid::Grid;
use crate::input::Remarks;
use crate::input::velocity::{FileSource, Gaps, VelocityFile};
use crate::parallel::Team;
use crate::velocity::{Formula, Velocity};

/// A case's velocity, from which each run makes its own [`Velocity`].
pub enum Motion {
    AtRest,
    Formula(Box<Formula>),
    File(Box<FileSource>),
}

impl Motion {
    pub fn velocity(&self) -> Velocity<'static> {
        match self {
            Self::AtRest => {
                let mut graph = Graph::default();
                let zero = graph.number(0.0);
                Velocity::new(Formula::new(graph, [zero; 2]))
            }
            Self::Formula(formula) => Velocity::new((**formula).clone()),
            Self::File(file) => Velocity::new((**file).clone()),
        }
    }

    /// The largest finite |u| + |v| at a time, on a lattice of cells that includes the corners. Each rank takes some of
    /// its rows, and so reads only that part of a file. Collective.
    pub fn fastest_at(&self, team: &Team, grid: &Grid, time: f64) -> f64 {
        const INTERVALS: usize = 256;
        let [xs, ys] =
            grid.cells.map(|count| (0..count.min(INTERVALS + 1)).map(move |k| k.max(k * (count - 1) / INTERVALS)));
        let (mut velocity, mut fastest, rows) = (self.velocity(), 0.0f64, team.share(ys.len()));
        for j in ys.take(rows.end).skip(rows.start) {
            // This lets a file drop the pieces that earlier rows needed. Only a host's arrays could fail.
            let _ = velocity.source.prepare(&Team::alone(), grid, &mut Vec::new(), &mut std::iter::empty());
            let speeds = xs.clone().map(|i| velocity.at(grid, [i, j], time)).map(|[u, v]| u.abs() + v.abs());
            fastest = speeds.filter(|speed| speed.is_finite()).fold(fastest, f64::max);
        }
        team.max([fastest])[0]
    }
}

pub fn read(section: &mut Section, grid: &Grid, times: [f64; 2], remarks: &mut Remarks) -> Result<Motion> {
    let ways = [section.has("u") || section.has("v"), section.has("stream_function"), section.has("file")];
    let culprit = if ways[2] { "file" } else { "stream_function" };
    section.check(
        culprit,
        ways.iter().filter(|&&given| given).count() <= 1,
        "give only one of `u` and `v`, `stream_function`, or `file`",
    )?;
    if section.has("file") {
        let file = read_file_keys(section, grid)?;
        return section.read_file(remarks, Motion::AtRest, |remarks| {
            Ok(Motion::File(Box::new(file.open(grid, times, remarks)?)))
        });
    }
    for key in VELOCITY.iter().skip_while(|key| **key != "file") {
        section.check(key, !section.has(key), "is about a file, but there is no velocity.file")?;
    }
    let mut graph = Graph::default();
    let mut formula = |key: &str| {
        let text = section.formula(key)?;
        graph.parse(&text, &[Variable::X, Variable::Y, Variable::T]).map_err(|cause| section.blame(key, cause))
    };
    Ok(if ways[0] {
        let roots = [formula("u")?, formula("v")?];
        Motion::Formula(Box::new(Formula::new(graph, roots)))
    } else if ways[1] {
        let stream = formula("stream_function")?;
        Motion::Formula(Box::new(Formula::from_stream_function(graph, stream, grid.is_axisymmetric)))
    } else {
        Motion::AtRest
    })
}

fn read_file_keys(section: &mut Section, grid: &Grid) -> Result<VelocityFile> {
    let path = section.file("file")?;
    let second_path = if section.has("v_file") { section.file("v_file")? } else { path.clone() };
    let [u, v, time] = ["u", "v", "time"].map(|name| section.or(&format!("{name}_dataset"), name.to_owned()));
    Ok(VelocityFile {
        paths: [path, second_path],
        names: [u?, v?],
        choices: read_choices(section, grid, time?)?,
        start_time: section.optional("start_time")?.unwrap_or(0.0),
        scales: section.optional("scale")?.map(|PerAxis(scales)| scales),
        gaps: section.optional_choice("gaps")?.unwrap_or(Gaps::Stop),
    })
}
