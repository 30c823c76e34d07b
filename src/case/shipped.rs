//! The cases of the folder `cases`, built into the command.

use crate::error::{Result, refuse};

macro_rules! shipped {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../cases/", $name, ".toml")))),*] };
}

pub const CASES: &[(&str, &str)] = shipped![
    "rotation",
    "zalesak",
    "vortex2",
    "vortex8",
    "translation",
    "deformation",
    "merging",
    "swaying",
    "jet",
    "reinitialization",
    "bubble",
    "bubble2",
    "resting_drop",
    "capillary_wave",
    "rayleigh_taylor",
    "dam_break",
    "swarm",
    "air_bubble",
    "large_tank",
    "dripping_tap",
    "landing_drop",
    "t_junction",
    "wave_tank",
    "shaken_tank",
    "faraday",
    "pores",
    "obstacle",
    "beach",
    "nozzle",
    "thermocapillary"
];

pub fn text(name: &str) -> Result<&'static str> {
    let name = name.trim_end_matches(".toml");
    match CASES.iter().find(|(known, _)| *known == name) {
        Some((_, text)) => Ok(text),
        None => refuse!(
            "there is no case `{name}`; {}",
            super::keys::suggestion(name, &CASES.iter().map(|case| case.0).collect::<Vec<_>>())
        ),
    }
}
