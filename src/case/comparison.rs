//! Whether a case is the one that a checkpoint was written for.

use toml::Value::{self, Array, Table};

use super::Case;
use crate::error::{Context, Result, refuse};
use crate::output::migration;

/// These keys may change on a resume. They say when to stop and to write, and how closely to solve.
const FREE: [&str; 13] = [
    // Their values are compared where they are used.
    "parameters",
    "start.from",
    "time.stop_when",
    "time.end",
    "time.courant",
    "time.step",
    "time.adaptive",
    "time.max_steps",
    "time.wall_limit",
    "output.frames",
    "output.checkpoint_every",
    "fluids.tolerance",
    "fluids.max_iterations",
];

impl Case {
    /// Refuses unless every table is as in the `saved` case, but for the [`FREE`] keys and the paths of files. A flow that
    /// `has_no_books` may be from a release whose default was to conserve Σα, and goes on with what the case asks for now.
    pub fn check_same_as(&self, saved: &str, has_no_books: bool) -> Result<()> {
        let mut saved = Table(saved.parse().or_refuse("cannot read the checkpoint's case")?);
        migration::rename_delta(&mut saved);
        if let Some(conserved) = saved.get_mut("scheme").and_then(|it| it.get_mut("conserved")).filter(|_| has_no_books)
        {
            conserved.clone_from(&self.resolved["scheme"]["conserved"]);
        }
        let [now, defaults] = [&self.resolved, &self.defaults].map(|table| Table(table.clone()));
        match first_change("", [Some(&saved), Some(&now), Some(&defaults)]) {
            Some(change) => {
                refuse!(
                    "cannot resume, as {change}; restore it, or start afresh with --overwrite or another --output. To go on from \
                     this result with the change, name its folder as start.from, and choose another --output"
                )
            }
            None => Ok(()),
        }
    }
}

/// The value of a key is given as it was saved, as it is now, and by default. A key that the checkpoint lacks may be newer
/// than its release, and so had its default then.
fn first_change(key: &str, values: [Option<&Value>; 3]) -> Option<String> {
    let within = |name: &str, child: &dyn Fn(&Value) -> Option<&Value>| {
        first_change(format!("{key}.{name}").trim_start_matches('.'), values.map(|value| value.and_then(child)))
    };
    let [saved, now, default] = values;
    match (saved.or(default), now) {
        (saved, now) if saved == now && saved.is_none_or(|it| !it.is_table()) || FREE.contains(&key) => None,
        (Some(_), Some(_)) if key.ends_with("file") => None,
        (Some(Table(saved)), Some(Table(now))) => {
            saved.keys().chain(now.keys()).find_map(|name| within(name, &|table| table.get(name)))
        }
        (Some(Array(saved)), Some(Array(now))) if saved.len() == now.len() && now.iter().all(Value::is_table) => {
            (0..now.len()).find_map(|k| within(&k.to_string(), &|list| list.get(k)))
        }
        (saved, now) => {
            let [saved, now] = [saved, now].map(|value| value.map_or("absent".into(), ToString::to_string));
            Some(format!("{key} is {now:.80} but was {saved:.80} in the checkpoint"))
        }
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    const FLOW: &str = "grid.cells = [8, 8]\ntime.end = 1\nshape = [{ kind = 'circle', center = [0, 0], radius = 1 }]\n\
        fluids = { inside = { density = 1, viscosity = 1 }, outside = { density = 2, viscosity = 1 } }\n\
        boundary.top = { kind = 'wall' }";

    fn case(settings: &[&str]) -> Case {
        Case::parse(FLOW, Path::new("case.toml"), &settings.iter().map(|it| it.to_string()).collect::<Vec<_>>())
            .unwrap()
    }

    /// The case as a release would have saved it that did not know a key.
    fn saved_without(key: &str) -> String {
        let (mut all, (path, name)) = (Table(case(&[]).resolved), key.rsplit_once('.').unwrap());
        let table = path.split('.').fold(&mut all, |value, name| match name.parse::<usize>() {
            Ok(index) => &mut value[index],
            Err(_) => &mut value[name],
        });
        table.as_table_mut().unwrap().remove(name).unwrap();
        all.as_table().unwrap().to_string()
    }

    #[test]
    fn a_key_that_is_newer_than_the_checkpoint_must_have_its_default() {
        for (key, other) in [
            ("grid.axisymmetric", "true"),
            ("fluids.surface_tension", "2"),
            ("scheme.pseudo_steps", "3"),
            ("shape.0.operation", "intersect"),
            ("output.layout", "band"),
        ] {
            case(&[]).check_same_as(&saved_without(key), false).unwrap();
            let refusal = case(&[&format!("{key}={other}")]).check_same_as(&saved_without(key), false).unwrap_err();
            assert!(refusal.to_string().contains(key), "{refusal}");
        }
    }

    #[test]
    fn every_table_is_compared() {
        let saved = case(&[]).resolved.to_string();
        case(&["time.end=2", "time.step=0.1", "output.frames=3", "fluids.tolerance=1e-8"])
            .check_same_as(&saved, false)
            .unwrap();
        for setting in ["boundary.top.slip_length=0.1", "boundary.left.kind=wall", "velocity={u=1,v=0}"] {
            assert!(case(&[setting]).check_same_as(&saved, false).is_err(), "{setting}");
        }
        for unknown in ["[solid]\nradius = 1", "[[scalar]]\nname = 'T'"] {
            assert!(case(&[]).check_same_as(&format!("{saved}\n{unknown}"), false).is_err(), "{unknown}");
        }
    }
}
