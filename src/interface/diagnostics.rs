//! What is measured after every step.

/// Integrals over the domain, in the grid's units.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The time at which they were taken.
    pub time: f64,
    /// The length of the last step.
    pub time_step: f64,
    /// The largest (|u| + |v|)·Δt/h with which the band moved during that step.
    pub courant: f64,
    /// Σα·h². For a drop it exceeds `area` by π³ε²/3. On an axisymmetric grid this, the centroid and the other volumes
    /// are weighted by 2πx.
    pub volume: f64,
    /// The area enclosed by ψ = 0.
    pub area: f64,
    /// The length of the contour ψ = 0.
    pub perimeter: f64,
    /// The centroid of α in the box, without unwrapping a period; the box's centre if α is 0 everywhere.
    pub centroid: [f64; 2],
    /// The number of regions of cells with ψ > 0 that are joined by faces.
    pub bodies: u64,
    /// L₁^τ, the mean |Δα| over all cells in a pseudo-time step, averaged over those of the step.
    pub l1_tau: f64,
    /// The mean of ||∇ψ| − 1| over the cells beside the contour.
    pub gradient_error: f64,
    /// The volume that the correction restored in the step, summed in size over the bodies.
    pub volume_correction: f64,
    /// Σα·h² where α ≥ ½, and where ψ ≥ −8ε.
    pub region_volumes: [f64; 2],
    /// The volume enclosed by ψ = 0. In the plane it is `area`.
    #[serde(default)]
    pub sharp_volume: f64,
    /// The area of the surface of revolution ψ = 0. In the plane it is `perimeter`. Where the sharp volume is conserved,
    /// it follows the contour's bends between the cells, and is of fourth order.
    #[serde(default)]
    pub surface: f64,
    /// In a [`Flow`](crate::Flow), the inside fluid that has come through the sides, less what has left. Otherwise it is 0.
    #[serde(default)]
    pub entered_volume: f64,
}

impl Diagnostics {
    /// The names of the time series in a result, with their values.
    pub(crate) fn columns(&self) -> [(&'static str, f64); 14] {
        [
            ("time", self.time),
            ("time_step", self.time_step),
            ("courant", self.courant),
            ("volume", self.volume),
            ("area", self.area),
            ("perimeter", self.perimeter),
            ("centroid_x", self.centroid[0]),
            ("centroid_y", self.centroid[1]),
            ("bodies", self.bodies as f64),
            ("l1_tau", self.l1_tau),
            ("gradient_error", self.gradient_error),
            ("volume_correction", self.volume_correction),
            ("mass_r1", self.region_volumes[0]),
            ("mass_r2", self.region_volumes[1]),
        ]
    }
}
