//! The `[[scalar]]` tables, and what the walls say of them.

use super::keys::{self, suggestion};
use super::section::Section;
use super::setting::{FormulaText, Setting};
use crate::boundary::Condition;
use crate::error::Result;
use crate::expression::{Expression, constant, is_reserved};
use crate::fluid::{DERIVED_NAMES, Laws, SOLID_NAME, Scalar, output_names};
use crate::scheme::Quantity;

const MOST_SCALARS: usize = 100;
/// A result, a formula or `plot` has these names already.
const TAKEN: [&str; 15] = [
    "shear",
    "time",
    "x_edges",
    "y_edges",
    "band",
    "diagnostics",
    "drops",
    "run",
    "VTKHDF",
    "phase",
    "speed",
    "pressure",
    "force",
    "flux",
    "frame",
];

/// Laws that have nothing but the scalars yet.
pub fn read(root: &mut Section) -> Result<Laws> {
    let mut laws = Laws::default();
    root.each_table("scalar", |section| {
        section.allow_only(keys::SCALAR)?;
        section.check(
            "name",
            laws.scalars.len() < MOST_SCALARS,
            format_args!("there may be {MOST_SCALARS} scalars"),
        )?;
        let name = super::probes::read_name(section)?;
        let fields = output_names().into_iter().chain(DERIVED_NAMES).chain(Quantity::ALL.map(|it| it.1));
        let is_taken = is_reserved(&name) || fields.chain([SOLID_NAME]).chain(TAKEN).any(|it| it == name);
        section.check("name", !name.starts_with(char::is_numeric), "must not start with a digit")?;
        section.check("name", !is_taken, "formulas or results have this name already")?;
        section.check("name", !section.parameters.has(&name), "a parameter has this name")?;
        section.check("name", laws.scalars.iter().all(|it| it.name != name), "another scalar has this name")?;
        laws.scalars.push(read_one(section, name)?);
        Ok(())
    })?;
    for (number, scalar) in laws.scalars.iter().enumerate() {
        let blame = |cause| root.blame_within("scalar", &format!("scalar.{number}.source"), cause);
        scalar.source.iter().flatten().try_for_each(|text| laws.compile("", text, false).map(drop).map_err(blame))?;
    }
    Ok(laws)
}

fn read_one(section: &mut Section, name: String) -> Result<Scalar> {
    let zero = || FormulaText("0".into());
    let [initial, source] =
        [pair(section, "initial", zero)?, pair(section, "source", zero)?].map(|it| it.map(|text| text.0));
    initial
        .iter()
        .try_for_each(|text| Expression::new(text).map(drop).map_err(|cause| section.blame("initial", cause)))?;
    let (conductivity, capacity) = (pair(section, "conductivity", || 0.0)?, pair(section, "capacity", || 1.0)?);
    section.check("conductivity", conductivity.iter().all(|it| (0.0..=1e30).contains(it)), "must be from 0 to 1e30")?;
    let hint = "must be from 1e-30 to 1e30; a fluid that holds none has partition = 0";
    section.check("capacity", capacity.iter().all(|it| (1e-30..=1e30).contains(it)), hint)?;
    let (partition, source) = (
        section.bounded("partition", 1.0, [0.0, 1e12])?,
        source.map(|it| Some(it).filter(|it| constant(it) != Ok(0.0))),
    );
    Ok(Scalar { name, initial, conductivity, capacity, source, partition, earlier: None })
}

/// A value for each fluid, or one for both.
fn pair<T: Setting>(section: &mut Section, key: &str, default: impl Fn() -> T) -> Result<[T; 2]> {
    match section.is_table(key) {
        true => section.table(key, &["inside", "outside"], |it| Ok([it.required("inside")?, it.required("outside")?])),
        false => Ok([section.or(key, default())?, section.or(key, default())?]),
    }
}

/// The `values` and `fluxes` of a side or a solid.
pub fn read_conditions(section: &mut Section, laws: &Laws) -> Result<Vec<Condition>> {
    let (mut all, names) = (Vec::<Condition>::new(), Vec::from_iter(laws.scalars.iter().map(|it| it.name.as_str())));
    for (key, is_flux) in [("values", false), ("fluxes", true)] {
        if !section.has(key) {
            continue;
        }
        section.check(key, !names.is_empty(), "needs a [[scalar]]")?;
        section.table_of_any(key, |table| {
            for scalar in table.keys() {
                table.check(
                    scalar,
                    names.contains(&scalar),
                    format_args!("unknown scalar; {}", suggestion(scalar, &names)),
                )?;
                table.check(scalar, all.iter().all(|it| it.scalar != scalar), "has a value here already")?;
                let formula = super::boundary::formula(table, scalar)?.unwrap_or_default();
                all.push(Condition { scalar: scalar.into(), formula, is_flux });
            }
            Ok(())
        })?;
    }
    Ok(all)
}
