//! Every key of a case. A test holds docs/case.md to these lists.

pub type Keys = &'static [&'static str];

pub const TABLES: Keys = &["grid", "shape", "fluids", "velocity", "boundary", "time", "scheme", "output"];
pub const GRID: Keys = &["cells", "lower", "upper", "periodic", "axisymmetric"];
/// Those from `file` on are about a file.
pub const VELOCITY: Keys = &[
    "u",
    "v",
    "stream_function",
    "file",
    "v_file",
    "u_dataset",
    "v_dataset",
    "x_dataset",
    "y_dataset",
    "time_dataset",
    "order",
    "level",
    "lower",
    "upper",
    "decimal_mark",
    "start_time",
    "scale",
    "gaps",
];
/// In the order of `Side::ALL`.
pub const BOUNDARY: Keys = &["left", "right", "bottom", "top"];
pub const WALL: Keys = &[
    "kind",
    "u",
    "v",
    "phase",
    "contact_angle",
    "slip_length",
    "range",
    "pressure",
    "level",
    "absorb",
    "height",
    "period",
];
pub const FLUIDS: Keys = &[
    "inside",
    "outside",
    "surface_tension",
    "gravity",
    "acceleration",
    "pressure_gradient",
    "tolerance",
    "max_iterations",
];
pub const FLUID: Keys = &["density", "viscosity"];
pub const TIME: Keys = &["end", "courant", "step", "adaptive", "max_steps", "wall_limit"];
pub const OUTPUT: Keys = &["frames", "layout", "fields", "checkpoint_every", "journal"];
pub const SCHEME: Keys = &[
    "preset",
    "advection",
    "advection_order",
    "integrator",
    "stretch",
    "model",
    "interpolation",
    "face_order",
    "guards",
    "local",
    "width",
    "initial_width",
    "relaxation_width",
    "pseudo_step",
    "pseudo_steps",
    "core",
    "edge",
    "volume_correction",
    "conserved",
    "tolerance",
];

/// By kind of shape.
pub const SHAPES: [(&str, Keys); 8] = [
    ("circle", &["kind", "operation", "center", "radius"]),
    ("rectangle", &["kind", "operation", "lower", "upper"]),
    ("ellipse", &["kind", "operation", "center", "radii", "angle"]),
    ("half_plane", &["kind", "operation", "point", "normal"]),
    ("expression", &["kind", "operation", "inside"]),
    ("polygon", &["kind", "operation", "points", "file", "columns", "decimal_mark", "order", "side"]),
    ("image", &["kind", "operation", "file", "lower", "upper", "invert", "threshold"]),
    (
        "field",
        &[
            "kind",
            "operation",
            "file",
            "dataset",
            "x_dataset",
            "y_dataset",
            "frame",
            "values",
            "lower",
            "upper",
            "invert",
            "threshold",
            "order",
            "level",
            "decimal_mark",
        ],
    ),
];

/// Keys of one table that exclude each other. Giving one with `--set` removes the file's others.
pub const ALTERNATIVES: [&[Keys]; 3] =
    [&[&["courant"], &["step"]], &[&["u", "v"], &["stream_function"], &["file"]], &[&["points"], &["file"]]];

/// Says what was probably meant by a name that is not among `known`.
pub fn suggestion(name: &str, known: &[&str]) -> String {
    let name: String = name.chars().take(100).collect();
    let likeness = |known: &&&str| (1e6 * strsim::jaro_winkler(&name.to_lowercase(), known)) as u64;
    format!("did you mean `{}`? Known here: {}", known.iter().max_by_key(likeness).unwrap_or(&""), known.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_case_reference_has_every_key() {
        let reference = include_str!("../../docs/case.md");
        let part = |heading: &str| {
            reference.split("\n## ").find(|part| part.lines().next().unwrap().contains(heading)).unwrap()
        };
        let tables = [
            ("[grid]", GRID),
            ("[velocity]", VELOCITY),
            ("[fluids]", FLUIDS),
            ("[boundary]", WALL),
            ("[time]", TIME),
            ("[scheme]", SCHEME),
            ("[output]", OUTPUT),
        ];
        for (heading, keys) in tables {
            for key in keys {
                assert!(part(heading).contains(&format!("| `{key}`")), "{heading} {key}");
            }
        }
        for (kind, keys) in SHAPES {
            let rows: String = part("[[shape]]")
                .lines()
                .filter(|row| row.starts_with(&format!("| `{kind}`")) || row.starts_with("| any"))
                .collect();
            for key in keys {
                assert!(rows.contains(&format!("`{key}`")), "{kind} {key}");
            }
        }
    }
}
