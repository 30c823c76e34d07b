//! Where a formula has a value that is unfit.

use crate::error::{Error, Result};
use crate::fluid::mesh::Patch;

/// The first place at which a law has an unfit value. That is the same place on any ranks.
#[derive(Default)]
pub struct Fault(Option<([f64; 2], String)>);

impl Fault {
    /// Notes a `value` at a point in cells, if it is not finite or is below the `least`.
    #[inline]
    pub fn check(&mut self, key: &str, (value, least): (f64, f64), point: impl FnOnce() -> [f64; 2]) {
        if !(value.is_finite() && value >= least) {
            let [x, y] = point();
            if self.0.as_ref().is_none_or(|it| [y, x] < it.0) {
                let what = if value.is_finite() { format!("negative, {value:.3e},") } else { "not finite".into() };
                self.0 = Some(([y, x], format!("{key} is {what}")));
            }
        }
    }

    /// Collective.
    pub fn stop(self, patch: &Patch, time: f64) -> Result<()> {
        if !patch.team.any(self.0.is_some()) {
            return Ok(());
        }
        let own = self.0.as_ref().map_or([f64::MAX; 2], |it| it.0);
        let y = -patch.team.max([-own[0]])[0];
        let x = -patch.team.max([if own[0] == y { -own[1] } else { f64::MIN }])[0];
        let what = patch.team.first_text(self.0.as_ref().filter(|it| it.0 == [y, x]).map(|it| it.1.as_str()));
        let [x, y] = patch.grid.to_world([x, y]);
        Err(Error::Run(format!("at t = {time:.6e} {} at x = {x:.6e}, y = {y:.6e}", what.unwrap_or_default())))
    }
}
