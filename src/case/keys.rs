//! Every key of a case. A test holds docs/case.md to these lists.

pub type Keys = &'static [&'static str];

pub const TABLES: Keys = &[
    "parameters",
    "grid",
    "frame",
    "start",
    "shape",
    "solid",
    "fluids",
    "scalar",
    "velocity",
    "boundary",
    "probe",
    "time",
    "scheme",
    "output",
];
pub const START: Keys = &["from", "frame"];
pub const PROBE: Keys = &["name", "point", "x", "y"];
pub const GRID: Keys = &["cells", "lower", "upper", "periodic", "axisymmetric", "fine", "growth"];
pub const FINE: Keys = &["lower", "upper"];
pub const FRAME: Keys = &["follow"];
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
    "values",
    "fluxes",
];
/// Besides those of a shape.
pub const SOLID: Keys = &["name", "pivot", "contact_angle", "slip", "slip_length", "u", "v", "values", "fluxes"];
pub const SCALAR: Keys = &["name", "initial", "conductivity", "capacity", "source", "partition"];
pub const FLUIDS: Keys = &[
    "inside",
    "outside",
    "surface_tension",
    "gravity",
    "acceleration",
    "pressure_gradient",
    "tolerance",
    "max_iterations",
    "method",
];
pub const FLUID: Keys = &["density", "viscosity"];
pub const TIME: Keys = &["end", "courant", "step", "adaptive", "max_steps", "wall_limit", "stop_when"];
pub const OUTPUT: Keys = &["frames", "layout", "fields", "forces", "drops", "checkpoint_every", "journal"];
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

/// What other programs and papers call some keys and kinds.
const OTHER_NAMES: [(&str, Keys); 22] = [
    ("surface_tension", &["sigma", "σ", "gamma"]),
    ("density", &["rho", "ρ"]),
    ("viscosity", &["mu", "μ", "eta"]),
    ("gravity", &["g"]),
    ("contact_angle", &["theta", "θ"]),
    ("slip_length", &["lambda"]),
    ("center", &["centre", "position", "origin"]),
    ("radius", &["r"]),
    ("cells", &["n", "nx", "ny", "resolution"]),
    ("grid", &["mesh", "domain"]),
    ("lower", &["min", "origin"]),
    ("upper", &["max", "size"]),
    ("step", &["dt"]),
    ("courant", &["cfl"]),
    ("end", &["tend", "tmax", "duration", "stop"]),
    ("kind", &["type"]),
    ("inside", &["liquid", "fluid1"]),
    ("outside", &["gas", "fluid2"]),
    ("boundary", &["bc", "walls", "sides"]),
    ("circle", &["sphere", "disc", "disk"]),
    ("rectangle", &["box", "square"]),
    ("parameters", &["params", "constants", "variables"]),
];

/// Lists the `known` names, after the one that was probably meant by another `name`, if any was.
pub fn suggestion(name: &str, known: &[&str]) -> String {
    let name = name.chars().take(100).collect::<String>().to_lowercase();
    let likeness = |known: &str| {
        let is_other_name = OTHER_NAMES.iter().any(|(key, others)| *key == known && others.contains(&name.as_str()));
        let has_word =
            |whole: &str, part: &str| part.len() > 2 && whole.split(['_', '-', ' ']).any(|word| word == part);
        let is_part = has_word(known, &name) || has_word(&name, known) || name.len() > 2 && known.starts_with(&name);
        let by_letters = strsim::normalized_damerau_levenshtein(&name, known);
        by_letters.max(if is_other_name { 1.0 } else { 0.7 * f64::from(is_part) })
    };
    let nearest = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).filter(|known| likeness(known) > 0.6);
    match nearest {
        Some(nearest) => format!("did you mean `{nearest}`? Known here: {}", known.join(", ")),
        None => format!("known here: {}", known.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_likely_is_suggested() {
        for (typed, meant) in
            [("sigma", "surface_tension"), ("tension", "surface_tension"), ("gravty", "gravity"), ("tol", "tolerance")]
        {
            assert!(suggestion(typed, FLUIDS).starts_with(&format!("did you mean `{meant}`")), "{typed}");
        }
        assert!(["colour", "temperature", "q"].iter().all(|typed| suggestion(typed, FLUIDS).starts_with("known here")));
    }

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
            ("[[solid]]", SOLID),
            ("[[scalar]]", SCALAR),
            ("[frame]", FRAME),
            ("[start]", START),
            ("[[probe]]", PROBE),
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
