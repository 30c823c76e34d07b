//! What a variable or a dimension is, from its attributes and from the names that codes commonly use.

use super::Variable;

/// What a dimension runs along.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    X,
    Y,
    Time,
    /// Depth, height, a member of an ensemble: anything of which one index is picked.
    Level,
    Component,
}

const LEVELS: [&str; 19] = [
    "depth",
    "depthu",
    "depthv",
    "deptht",
    "lev",
    "level",
    "levels",
    "plev",
    "layer",
    "height",
    "altitude",
    "elevation",
    "pressure",
    "sigma",
    "s",
    "bottom",
    "member",
    "ensemble",
    "realization",
];
const COMPONENTS: [[&str; 16]; 2] = [
    [
        "u",
        "uo",
        "ux",
        "vx",
        "uvel",
        "velx",
        "xvel",
        "velocityx",
        "xvelocity",
        "wateru",
        "ugos",
        "u10",
        "uwnd",
        "ua",
        "vozocrtx",
        "uvelocity",
    ],
    [
        "v",
        "vo",
        "uy",
        "vy",
        "vvel",
        "vely",
        "yvel",
        "velocityy",
        "yvelocity",
        "waterv",
        "vgos",
        "v10",
        "vwnd",
        "va",
        "vomecrty",
        "vvelocity",
    ],
];

/// Without its groups, and in lower case.
pub fn plain(name: &str) -> String {
    name.rsplit('/').next().unwrap_or(name).to_lowercase()
}

impl Role {
    pub fn of_name(name: &str) -> Option<Self> {
        let name = plain(name);
        let mut words: Vec<_> = name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        if words.iter().any(|word| ["bnds", "bounds", "vel", "velocity", "wind", "offset", "step"].contains(word)) {
            return None;
        }
        if words.len() > 1 && ["nav", "grid", "coord", "pos", "position", "cell", "node", "mesh"].contains(&words[0]) {
            words.remove(0);
        }
        let first = *words.first()?;
        // As in xc, xF, xu_ocean and xgrid.
        let is_axis = |letter| {
            first.strip_prefix(letter).is_some_and(|rest| rest.len() < 2 || ["grid", "coord", "pos"].contains(&rest))
        };
        Some(match first {
            _ if words.contains(&"time") || ["t", "times", "mt", "tt", "xtime"].contains(&name.as_str()) => Self::Time,
            "lon" | "long" | "longitude" | "lons" | "xlong" | "rlon" | "easting" | "west" | "nx" => Self::X,
            "lat" | "latitude" | "lats" | "xlat" | "rlat" | "northing" | "south" | "ny" => Self::Y,
            "eta" if words.len() > 1 => Self::Y,
            "component" | "components" | "comp" | "vector" => Self::Component,
            _ if is_axis('x') => Self::X,
            _ if is_axis('y') => Self::Y,
            _ if is_axis('z') || LEVELS.contains(&first) || ["k", "nz"].contains(&name.as_str()) => Self::Level,
            _ => return None,
        })
    }
}

impl Variable {
    /// If it is a coordinate. A field of depths or pressures is none.
    pub(super) fn role(&self) -> Option<Role> {
        let [axis, standard, units] =
            ["axis", "standard_name", "units"].map(|name| self.text(name).unwrap_or_default().to_lowercase());
        let role = match (axis.as_str(), standard.as_str()) {
            ("x", _) | (_, "longitude" | "grid_longitude" | "projection_x_coordinate") => Some(Role::X),
            ("y", _) | (_, "latitude" | "grid_latitude" | "projection_y_coordinate") => Some(Role::Y),
            ("t", _) | (_, "time") => Some(Role::Time),
            ("z", _) => Some(Role::Level),
            _ if units.contains(" since ") => Some(Role::Time),
            _ if units.starts_with("degree") && units.ends_with("east") => Some(Role::X),
            _ if units.starts_with("degree") && units.ends_with("north") => Some(Role::Y),
            _ if self.text("positive").is_some() => Some(Role::Level),
            _ => Role::of_name(&self.name),
        };
        role.filter(|_| !self.is_field)
            .filter(|role| matches!(role, Role::X | Role::Y | Role::Time) || self.rank() <= 1)
    }

    pub(super) fn is_component(&self, axis: usize) -> bool {
        let standard = self.text("standard_name").unwrap_or_default();
        let is_speed = standard.contains("velocity") || standard.contains("wind");
        let has_word = |word: &str| standard.split('_').any(|part| part == word);
        let is_standard = is_speed && [["eastward", "x"], ["northward", "y"]][axis].iter().any(|word| has_word(word));
        let name = plain(&self.name).replace(|c: char| !c.is_alphanumeric(), "");
        is_standard || COMPONENTS[axis].contains(&name.as_str())
    }

    pub fn is_vector(&self) -> bool {
        ["u", "v", "uv", "uvw", "vel", "velocity", "velocities", "flow"].contains(&plain(&self.name).as_str())
            && self.shape.len() > 2
            && self.shape.iter().any(|length| (2..=3).contains(length))
    }
}
