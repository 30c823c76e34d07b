//! All of a flow's scalars, as one model.

use super::advection::Motion;
use super::books::Accounts;
use super::carried::{Carried, Ledger};
use super::cells::Cells;
use super::share::Share;
use super::solvers::Solvers;
use super::walls::{self, Rules};
use super::{readings, sources};
use crate::container::Items;
use crate::error::{Context, Result};
use crate::expression::Expression;
use crate::fluid::domain::Domain;
use crate::fluid::failure::Failure;
use crate::fluid::laws::{Fault, Laws, Scalar, Variables};
use crate::fluid::mesh::{Dense, Fragment, Labels, Patch};
use crate::fluid::physics::model::{Model, Notes, Stage};
use crate::fluid::time::Schedule;
use crate::grid::{Grid, Side};
use crate::parallel::{Group, Outbox};

/// The number in a checkpoint of the first scalar's first field.
const FIRST_FIELD: usize = 1 << 10;

#[derive(Clone)]
pub struct Scalars {
    all: Vec<Carried>,
    /// Before the last step and after it.
    cells: [Cells; 2],
    /// Each cell's compartment, if there are several.
    compartments: Option<Dense>,
    solvers: Solvers,
    series: Vec<(String, f64)>,
    /// The longest next step that their sources allow.
    longest_step: f64,
}

impl Scalars {
    /// `None` if there are none.
    pub fn new(Domain { patch, walls, .. }: Domain, laws: &Laws) -> Result<Option<Self>> {
        let carry = |given: &Scalar| {
            let key = format!("scalar.{}.source", given.name);
            let [inside, outside] =
                given.source.each_ref().map(|it| it.as_ref().map(|text| laws.law(&key, text)).transpose());
            Ok(Carried {
                given: given.clone(),
                initial: [Expression::new(&given.initial[0])?, Expression::new(&given.initial[1])?],
                sources: [inside?, outside?],
                rules: Rules::new(&given.name, &walls.kinds)?,
                shares: [Share::new(patch), Share::new(patch)],
                ledger: Ledger::default(),
            })
        };
        let all = laws.scalars.iter().map(carry).collect::<Result<Vec<_>>>()?;
        Ok((!all.is_empty()).then(|| Self {
            all,
            cells: [Cells::new(patch), Cells::new(patch)],
            compartments: walls.compartments.numbers(patch),
            solvers: Solvers::default(),
            series: Vec::new(),
            longest_step: f64::INFINITY,
        }))
    }

    /// Collective.
    fn follow_mesh(&mut self, stage: &Stage) {
        self.cells.swap(0, 1);
        let [old, new] = &mut self.cells;
        new.update(stage.medium.domain(), old, stage.interface);
    }
}

impl Model for Scalars {
    fn add_to(&self, schedule: &mut Schedule, grid: &Grid) {
        for Carried { given, rules, sources, .. } in &self.all {
            rules.add_to(schedule, grid);
            sources.iter().flatten().for_each(|source| source.add_to(schedule, grid));
            schedule.diffusivities.extend(given.diffusivities());
        }
    }

    fn start(&mut self, stage: &mut Stage) -> Result<()> {
        let (domain, time, mut fault) = (stage.medium.domain(), stage.interface.time(), Fault::default());
        self.follow_mesh(stage);
        self.all.iter_mut().for_each(|it| it.start((domain, &self.cells[1]), time, &mut fault));
        fault.stop(domain.patch, time)
    }

    fn follow_contour(&mut self, stage: &mut Stage) -> Result<()> {
        if let Some(step) = stage.step {
            self.follow_mesh(stage);
            let (domain @ Domain { patch, walls, .. }, cells, mut fault) =
                (stage.medium.domain(), self.cells.each_ref(), Fault::default());
            // All sources see the values of the step's start, brought on by their last rates.
            sources::look_ahead(patch, &self.all, stage.variables, step.size);
            let variables = Variables { patch, time: step.end, scalars: stage.variables };
            let sources = Vec::from_iter(self.all.iter().map(|it| sources::of(it, (variables, cells[1]), &mut fault)));
            let (velocity, are_ruled) =
                (&stage.fields.velocity, Vec::from_iter(walls.kinds.iter().map(|wall| !wall.conditions.is_empty())));
            let rims = walls::rims(
                (domain, cells),
                (step, velocity),
                Side::ALL.map(|it| stage.interface.first_phase(it)),
                &are_ruled,
            );
            let exchanges = Vec::from_iter(self.all.iter().map(|it| {
                it.rules.exchanges((domain, cells[1]), (&it.given, &it.initial, &rims), step.end, &mut fault)
            }));
            fault.stop(patch, step.end)?;
            let groups = Vec::from_iter(
                (0..walls.compartments.sealed.len() as u64).map(|key| Group { key, ranks: [0, patch.team.size - 1] }),
            );
            let compartments = Accounts {
                groups: &groups,
                labels: [Labels { numbers: self.compartments.as_deref(), stride: 1, offset: 0 }; 2],
            };
            for (scalar, (exchanges, sources)) in self.all.iter_mut().zip(exchanges.iter().zip(sources)) {
                let outcome = scalar.step(
                    Motion { domain, step, velocity, cells },
                    (exchanges, sources),
                    (&mut self.solvers, compartments),
                );
                outcome.map_err(|cause| Failure::of("scalar", cause).explain(domain, step.end, step.number))?;
            }
        }
        self.all
            .iter_mut()
            .zip(&mut *stage.variables)
            .for_each(|(it, variable)| it.follow(&stage.medium.patch, &self.cells[1], variable));
        Ok(())
    }

    fn follow_velocity(&mut self, stage: &mut Stage) -> Result<()> {
        let (Domain { patch, walls, .. }, probes) = (stage.medium.domain(), stage.interface.probes());
        if self.series.is_empty() {
            let names = readings::series_names(self.field_names().into_iter(), (&patch.grid, walls.names()), probes);
            self.series = names.into_iter().map(|name| (name, 0.0)).collect();
        }
        let values = self.all.iter().zip(&*stage.variables).flat_map(|it| readings::series(patch, it, probes));
        self.series.iter_mut().zip(values).for_each(|(entry, value)| entry.1 = value);
        let variables = Variables { patch, time: stage.interface.time(), scalars: stage.variables };
        self.longest_step = sources::reacting_step(&self.all, (variables, &self.cells[1]));
        Ok(())
    }

    fn longest_step(&self) -> f64 {
        self.longest_step
    }

    fn series(&self) -> &[(String, f64)] {
        &self.series
    }

    fn field_names(&self) -> Vec<&str> {
        self.all.iter().map(|it| it.given.name.as_str()).collect()
    }

    fn write_field(&self, domain: Domain, number: usize, centers: &mut Dense) {
        readings::write_centers(domain, (&self.all[number], &self.cells[1]), centers);
    }

    fn note(&self, notes: &mut Notes) {
        notes.insert("ledgers".into(), serde_json::json!(Vec::from_iter(self.all.iter().map(|it| &it.ledger))));
    }

    fn saved_fields(&self, patch: &Patch) -> Vec<Fragment> {
        let fields = self.all.iter().flat_map(|it| &it.shares).flat_map(|share| [&share.values, &share.rates]);
        fields
            .enumerate()
            .flat_map(|(number, field)| Fragment::cut(FIRST_FIELD + number, patch.cells(), field))
            .collect()
    }

    fn load(&mut self, stage: &mut Stage, notes: &Notes, items: &Items) -> Result<()> {
        self.follow_mesh(stage);
        let (patch, ledgers) = (&stage.medium.patch, notes.get("ledgers").cloned().unwrap_or_default());
        let ledgers: Vec<Ledger> = serde_json::from_value(ledgers).or_refuse("cannot restore the scalars")?;
        let shares = self.all.iter_mut().flat_map(|it| &mut it.shares);
        let (mut fields, mut outbox) =
            (Vec::from_iter(shares.flat_map(|it| [&mut it.values, &mut it.rates])), Outbox::default());
        for fragment in
            Fragment::unpack(items)?.filter(|it| (FIRST_FIELD..FIRST_FIELD + fields.len()).contains(&it.field))
        {
            outbox.post(patch.tiling.owner(fragment.window.lower()), fragment);
        }
        for fragment in patch.team.deliver(outbox) {
            let field = &mut fields[fragment.field - FIRST_FIELD];
            fragment.within(patch.window).for_each(|(cell, value)| field[patch.index(cell)] = value);
        }
        self.all.iter_mut().zip(ledgers).for_each(|(scalar, ledger)| scalar.ledger = ledger);
        Ok(())
    }
}
