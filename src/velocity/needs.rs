//! What a kind of velocity asks of the interface's step.

#[derive(Clone, Copy)]
pub struct Needs {
    /// The rate at which ripples two cells long are damped.
    pub ripple_damping: f64,
    /// Whether a film that has lost its contour is healed away. Left alone in a flow, it would be stretched without end.
    pub heals_lost_films: bool,
    /// Whether the slope of ψ is bounded, so that the contour cannot stall at a cliff.
    pub bounds_slope: bool,
    /// Whether healing sees ψ go on past the open sides. Beside its mirror image, a phase that is just entering would pass
    /// for a lost film.
    pub heals_past_sides: bool,
    /// Whether ridges get the stencil for short waves. A contour whose ripples are damped would gain nothing by it.
    pub spares_ridges: bool,
    /// Whether the last two Runge-Kutta stages may reuse the extended velocity of the first two. That is of second order,
    /// and so as good as a velocity that is held at its value in the middle of the step.
    pub reuses_extension: bool,
    /// How often the volume correction may be repeated in a step. A splash asks for shifts so large that one round would
    /// miss by a little, until the next step.
    pub volume_rounds: usize,
    /// From 0 for fluids at rest to 1: how far a film that has sunk into a solid is healed away.
    pub stirred: f64,
}

impl Needs {
    /// Those of a velocity that does not depend on the interface.
    pub const GIVEN: Self = Self {
        ripple_damping: 0.0,
        heals_lost_films: false,
        bounds_slope: false,
        heals_past_sides: false,
        spares_ridges: true,
        reuses_extension: false,
        volume_rounds: 1,
        stirred: 0.0,
    };

    /// Those of a velocity that the interface drives, by its tension or its weight.
    pub fn driven(ripple_damping: f64) -> Self {
        Self {
            ripple_damping,
            heals_lost_films: true,
            bounds_slope: true,
            heals_past_sides: true,
            spares_ridges: false,
            reuses_extension: true,
            volume_rounds: 20,
            stirred: 1.0,
        }
    }
}
