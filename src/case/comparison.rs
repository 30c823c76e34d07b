//! Whether a case is the one that a checkpoint was written for.

use toml::Value::{self, Array, Table};

use super::Case;
use super::provenance::paths_in;
use crate::error::{Context, Result, refuse};
use crate::output::{Checksums, migration};

/// These keys may change on a resume, as they change nothing that was computed.
const FREE: [&str; 7] = [
    // Their values are compared where they are used.
    "parameters",
    "start.from",
    "time.end",
    "time.max_steps",
    "time.wall_limit",
    "output.checkpoint_every",
    "fluids.max_iterations",
];
/// These may change too, but a fresh run would have had other steps up to the checkpoint.
const OF_ACCURACY: [&str; 4] = ["time.courant", "time.step", "time.adaptive", "fluids.tolerance"];
/// With these it might have written or ended otherwise.
const OF_SCHEDULE: [&str; 2] = ["time.stop_when", "output.frames"];

/// The first change of each kind that a resume allows, in words.
#[derive(Debug, Default)]
pub struct Changes {
    pub of_accuracy: Option<String>,
    pub of_schedule: Option<String>,
    /// A later end may put the frames elsewhere, and steps end on them.
    pub of_spacing: Option<String>,
    /// Whether the checkpoint has no checksums, and not all warnings.
    pub is_of_older_release: bool,
}

fn refuse_change<T>(change: &str) -> Result<T> {
    refuse!(
        "cannot resume, as {change}; restore it, or start afresh with --overwrite or another --output. To go on from this result \
         with the change, name its folder as start.from, and choose another --output"
    )
}

impl Case {
    /// Refuses unless every table is as in the `saved` case, but for the keys above and the paths of files. A flow that
    /// `has_no_books` may be from a release whose default was to conserve Σα, and goes on with what the case asks for now.
    pub fn compare_with(&self, saved: &str, has_no_books: bool) -> Result<Changes> {
        let mut saved = Table(saved.parse().or_refuse("cannot read the checkpoint's case")?);
        migration::rename_delta(&mut saved);
        if let Some(conserved) = saved.get_mut("scheme").and_then(|it| it.get_mut("conserved")).filter(|_| has_no_books)
        {
            conserved.clone_from(&self.resolved["scheme"]["conserved"]);
        }
        let [now, defaults] = [&self.resolved, &self.defaults].map(|table| Table(table.clone()));
        let change = |free: &[&[&str]]| first_change("", &free.concat(), [Some(&saved), Some(&now), Some(&defaults)]);
        if let Some(change) = change(&[&FREE, &OF_ACCURACY, &OF_SCHEDULE]) {
            return refuse_change(&change);
        }
        // A run that is extended needs another count of frames to keep their spacing.
        let is_extended = saved.get("time").and_then(|it| it.get("end")) != now["time"].get("end");
        let [before, spacing] = [&saved, &now].map(|case| {
            let (end, frames) =
                (case.get("time")?.get("end")?.as_float()?, case.get("output")?.get("frames")?.as_integer()?);
            Some((end - self.timing.start) / frames as f64)
        });
        let spacings = before.zip(spacing).filter(|(before, now)| before != now && (before / now - 1.0).abs() > 1e-9);
        Ok(Changes {
            of_accuracy: change(&[&FREE, &OF_SCHEDULE]),
            of_schedule: change(&[&FREE, &OF_ACCURACY, if is_extended { &["output.frames"] } else { &[] }]),
            of_spacing: spacings
                .filter(|_| is_extended)
                .map(|(before, now)| format!("the frames are {now:.6e} apart but were {before:.6e} in the checkpoint")),
            is_of_older_release: false,
        })
    }

    /// Refuses if a file holds something else than when the `saved` checksums were taken.
    pub fn compare_files_with(&self, saved: &Checksums) -> Result<()> {
        let has_changed =
            |key: &String| saved.get(key).is_some_and(|then| self.provenance.checksums.get(key) != Some(then));
        match paths_in(&self.resolved).into_iter().find(|(key, _)| has_changed(key)) {
            Some((key, path)) => {
                refuse_change(&format!("{key}, {}, holds other data than the run began with", path.display()))
            }
            None => Ok(()),
        }
    }
}

/// The value of a key is given as it was saved, as it is now, and by default. A key that the checkpoint lacks may be newer
/// than its release, and so had its default then.
pub(super) fn first_change(key: &str, free: &[&str], values: [Option<&Value>; 3]) -> Option<String> {
    let within = |name: &str, child: &dyn Fn(&Value) -> Option<&Value>| {
        first_change(format!("{key}.{name}").trim_start_matches('.'), free, values.map(|value| value.and_then(child)))
    };
    let [saved, now, default] = values;
    match (saved.or(default), now) {
        (saved, now) if saved == now && saved.is_none_or(|it| !it.is_table()) || free.contains(&key) => None,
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
            case(&[]).compare_with(&saved_without(key), false).unwrap();
            let refusal = case(&[&format!("{key}={other}")]).compare_with(&saved_without(key), false).unwrap_err();
            assert!(refusal.to_string().contains(key), "{refusal}");
        }
    }

    #[test]
    fn every_table_is_compared() {
        let saved = case(&[]).resolved.to_string();
        case(&["time.end=2", "time.step=0.1", "output.frames=3", "fluids.tolerance=1e-8"])
            .compare_with(&saved, false)
            .unwrap();
        for setting in ["boundary.top.slip_length=0.1", "boundary.left.kind=wall", "velocity={u=1,v=0}"] {
            assert!(case(&[setting]).compare_with(&saved, false).is_err(), "{setting}");
        }
        for unknown in ["[solid]\nradius = 1", "[[scalar]]\nname = 'T'"] {
            assert!(case(&[]).compare_with(&format!("{saved}\n{unknown}"), false).is_err(), "{unknown}");
        }
    }
}
