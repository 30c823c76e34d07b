//! Both presets stated plainly, in scalar code on a dense grid, against the kernels of each instruction set.

use ndarray::Array2;

use crate::harness::{Run, assert_below, assert_identical, expect, largest_difference};

const CELLS: usize = 70;
const STEP: f64 = 0.004;
const STEPS: usize = 12;

type Field = Array2<f64>;
type Cell = [isize; 2];

fn at(field: &Field, [i, j]: Cell, right: isize, up: isize) -> f64 {
    let mirrored = |index: isize| index.max(-1 - index).min(2 * CELLS as isize - 1 - index) as usize;
    field[[mirrored(j + up), mirrored(i + right)]]
}

fn along(field: &Field, cell: Cell, axis: usize, across: isize, aside: isize) -> f64 {
    if axis == 0 { at(field, cell, across, aside) } else { at(field, cell, aside, across) }
}

fn each(value: impl Fn(Cell) -> f64) -> Field {
    Array2::from_shape_fn((CELLS, CELLS), |(j, i)| value([i as isize, j as isize]))
}

fn hessian(field: &Field, cell: Cell) -> [f64; 3] {
    let p = |right, up| at(field, cell, right, up);
    let xy = (p(1, 1) + p(-1, -1) - p(1, -1) - p(-1, 1)) / 4.0;
    [p(1, 0) - 2.0 * p(0, 0) + p(-1, 0), xy, p(0, 1) - 2.0 * p(0, 0) + p(0, -1)]
}

fn ramp(value: f64, from: f64, to: f64) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

/// Lengths are in cells.
struct Plain {
    is_robust: bool,
    /// The size of the flow's quadratic terms.
    bend: f64,
    width: f64,
    pseudo_step: f64,
    core: f64,
    edge: f64,
    /// 1 where a step computes.
    live: Field,
    has_ridges: bool,
}

impl Plain {
    fn clamped(&self, psi: Field) -> Field {
        psi.mapv(|psi| psi.clamp(-self.edge, self.edge))
    }

    fn mark_live(&mut self, psi: &Field) {
        let reach: isize = if self.is_robust { 2 } else { 1 };
        let near = |cell| {
            (-2..=2isize)
                .any(|i| (-2..=2isize).any(|j| i.abs() + j.abs() <= reach && at(psi, cell, i, j).abs() < self.edge))
        };
        self.live = each(|cell| near(cell).into());
        let is_cut = |cell| (0..9).any(|k| at(psi, cell, k % 3 - 1, k / 3 - 1) * at(psi, cell, 0, 0) < 0.0);
        let laplacian = |cell| hessian(psi, cell)[0] + hessian(psi, cell)[2];
        self.has_ridges = each(|cell| (is_cut(cell) && laplacian(cell).abs() > 0.3).into()).sum() > 0.0;
    }

    /// In cells per unit time, at a point counted in cells. It is quadratic, so differences and cubics are exact.
    fn velocity(&self, point: [f64; 2], time: f64) -> [f64; 2] {
        let [x, y] = point.map(|index| (index + 0.5) / CELLS as f64);
        [self.bend * y * y + 0.3 * x, 0.5 - self.bend * x * x - 0.3 * y]
            .map(|speed| speed * (1.0 + time) * CELLS as f64)
    }

    /// ∂u/∂x = −∂v/∂y, ∂u/∂y and ∂v/∂x at a cell, and ∂²u/∂y² = −∂²v/∂x².
    fn gradients(&self, cell: Cell, time: f64) -> [f64; 4] {
        let [x, y] = cell.map(|index| (index as f64 + 0.5) / CELLS as f64);
        [0.3, 2.0 * self.bend * y, -2.0 * self.bend * x, 2.0 * self.bend / CELLS as f64].map(|rate| rate * (1.0 + time))
    }

    /// The velocity that carries a cell, and the growth of its ψ. The gradients are those of the step's `middle`.
    fn extend(&self, psi: &Field, cell: Cell, time: f64, middle: f64) -> ([f64; 2], f64) {
        let (p, point) = (|right, up| at(psi, cell, right, up), cell.map(|index| index as f64));
        let slope = |axis, k: isize| (along(psi, cell, axis, k, 0) - along(psi, cell, axis, -k, 0)) / (2 * k) as f64;
        let is_linear = self.bend < 0.1;
        let [x, y] = [0, 1].map(|axis| {
            if is_linear || p(0, 0).abs() >= self.edge - 3.0 {
                slope(axis, 1)
            } else {
                (4.0 * slope(axis, 1) - slope(axis, 2)) / 3.0
            }
        });
        let [xx, xy, yy] = hessian(psi, cell);
        let [xx, xy, yy] =
            [xx, xy, yy].map(|bend| if is_linear { bend * (3.0 * (xx + yy).abs()).min(1.0) } else { bend });
        let [n_xx, n_xy, n_yy] = [x * x + xx * xx + xy * xy, x * y + xy * (xx + yy), y * y + yy * yy + xy * xy];
        // The flow is one pattern, whose factor in time is exact at every stage.
        let [u_x, u_y, v_x, bend] = self.gradients(cell, middle).map(|rate| rate * (1.0 + time) / (1.0 + middle));
        let (strain, trace) = (u_x * (n_xx - n_yy) + (u_y + v_x) * n_xy, n_xx + n_yy + 1e-12);
        if !self.is_robust || is_linear {
            let halfway = strain - p(0, 0) / 2.0 * bend * (x * n_yy - y * n_xx);
            let grows = self.is_robust && p(0, 0).abs() < self.edge;
            return (self.velocity(point, time), if grows { p(0, 0) * halfway / trace } else { 0.0 });
        }
        let length = ((2.0 * u_x * u_x + u_y * u_y + v_x * v_x) / (2.0 * bend * bend)).sqrt();
        let regular = ramp((x * x + y * y) / trace, 0.5, 0.9).max(ramp(p(0, 0).abs(), 5.0, 7.0));
        let on_ridge = (1.0 - regular).min(ramp(length, 3.0, 6.0));
        let reach = (1.0 - on_ridge) * p(0, 0) / (x * x + y * y + 1e-12).sqrt();
        (self.velocity([point[0] - reach * x, point[1] - reach * y], time), on_ridge * p(0, 0) * strain / trace)
    }

    /// ∂ψ/∂t, and the |u| + |v| of each cell.
    fn transport(&self, psi: &Field, time: f64, middle: f64) -> [Field; 2] {
        let slope = |cell, axis, speed: f64| {
            let value = |k: isize| along(psi, cell, axis, k * speed.signum() as isize, 0);
            let apply = |weights: [f64; 9]| weights.iter().zip(-4..).map(|(weight, k)| weight * value(k)).sum::<f64>();
            let mut upwind = apply([3.0, -28.0, 126.0, -420.0, 105.0, 252.0, -42.0, 4.0, 0.0]) / 420.0;
            if self.has_ridges {
                let seventh = apply([1.0, -6.0, 14.0, -14.0, 0.0, 14.0, -14.0, 6.0, -1.0]);
                let eighth = apply([1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0]);
                upwind += (1.25 * seventh - 0.85 * eighth) / 280.0;
            }
            speed.signum() * if self.is_robust { upwind } else { (value(1) - value(-1)) / 2.0 }
        };
        let rate = each(|cell| {
            let ([u, v], growth) = self.extend(psi, cell, time, middle);
            growth - u * slope(cell, 0, u) - v * slope(cell, 1, v)
        });
        [rate * &self.live, each(|cell| self.extend(psi, cell, time, middle).0.map(f64::abs).iter().sum())]
    }

    /// ψ with its false ridges healed, and the weight of re-initialization.
    fn guard(&self, psi: &Field, speed: &Field, time: f64) -> [Field; 2] {
        let both = |cell: Cell| {
            let (here, [xx, xy, yy], [u_x, u_y, v_x, _]) =
                (at(psi, cell, 0, 0), hessian(psi, cell), self.gradients(cell, time));
            let strain = (2.0 * u_x * u_x + (u_y + v_x).powi(2) / 2.0).sqrt();
            let strength = (STEP * (1.2 * at(speed, cell, 0, 0) + 80.0 * strain)).min(1.0);
            let rise = |axis| {
                let depth = |k: isize| along(psi, cell, axis, k, 0) * here.signum();
                let bend = |k: isize| depth(k - 1) + depth(k + 1) - 2.0 * depth(k);
                let from = |side| depth(0) - depth(side) + bend(side).clamp(bend(0).min(0.0), bend(0).max(0.0)) / 2.0;
                from(-1).max(from(1)).max(0.0)
            };
            let shortfall = (1.0 - rise(0).hypot(rise(1))).max(-1.0);
            let crest = ramp(-(xx + yy) * here.signum(), 0.0, 0.1);
            let may_heal = ramp(here.abs() - 4.5 * crest, 1.5, 2.5) * f64::from(here.abs() < self.core);
            let roughness =
                (xx * xx + 2.0 * xy * xy + yy * yy) / 0.22f64.powi(2) + may_heal * shortfall * shortfall * 25.0;
            let smoothness = 1.0 / (1.0 + roughness * roughness);
            let is_needed = ramp(shortfall, 0.1, 0.3).max(ramp(here.abs(), 3.0, 4.0));
            let healing =
                here.signum() * shortfall * may_heal * is_needed * (1.0 - smoothness) * (10.0 * strength).min(1.0);
            [self.pseudo_step * healing, strength * smoothness]
        };
        [self.clamped(psi + each(|cell| both(cell)[0]) * &self.live), each(|cell| both(cell)[1]) * &self.live]
    }

    /// Eq. B1 at the face between a cell's neighbours `first` and `first + 1`.
    fn flux(&self, psi: &Field, mobility: &Field, cell: Cell, axis: usize, first: isize) -> f64 {
        let p = |across: isize, aside| along(psi, cell, axis, first + across, aside);
        let slope = |across| (p(across, 1) - p(across, -1)) / 2.0;
        let (mut normal, mut tangent, mut depth) =
            (p(1, 0) - p(0, 0), (slope(0) + slope(1)) / 2.0, (p(0, 0) + p(1, 0)).abs() / 2.0);
        if self.is_robust {
            let third = |across| (p(across, 2) - p(across, -2)) / 2.0 - 2.0 * slope(across);
            normal = (27.0 * normal - (p(2, 0) - p(-1, 0))) / 24.0;
            tangent = (18.0 * tangent - slope(-1) - slope(2)) / 16.0 - (third(0) + third(1)) / 12.0;
            depth = depth.max(p(0, 0).abs().max(p(1, 0).abs()) - 0.6);
        }
        let (norm, alpha) = (normal.hypot(tangent).max(1e-15), 1.0 / (1.0 + (depth / self.width).exp()));
        let weight = along(mobility, cell, axis, first, 0).min(along(mobility, cell, axis, first + 1, 0));
        weight * alpha * (1.0 - alpha) * if self.is_robust { (norm - 1.0).min(1.0) } else { norm - 1.0 } * normal / norm
    }

    fn reinitialize(&self, start: &Field, mobility: &Field) -> Field {
        let (side, first_minority) =
            (start.mapv(f64::signum), start.mapv(|psi| 1.0 / (1.0 + (psi.abs() / self.width).exp())));
        let (mut psi, mut minority) = (start.clone(), first_minority.clone());
        for weight in [1.0, 0.25, 2.0 / 3.0] {
            let gain = each(|cell| {
                (0..2)
                    .map(|axis| self.flux(&psi, mobility, cell, axis, 0) - self.flux(&psi, mobility, cell, axis, -1))
                    .sum()
            });
            let eikonal = each(|cell| {
                let depth = |axis, k| at(&side, cell, 0, 0) * along(&psi, cell, axis, k, 0);
                let rise = |axis| (depth(axis, 0) - depth(axis, -1).min(depth(axis, 1))).max(0.0);
                (1.0 - rise(0).hypot(rise(1))) * (1e6 * at(mobility, cell, 0, 0)).min(1.0)
            });
            minority = (1.0 - weight) * &first_minority + weight * (minority - self.pseudo_step * gain * &side);
            let in_core = minority.mapv(|minority| self.width * ((1.0 - minority) / minority).ln()) * &side;
            let in_skirt = if weight == 1.0 { psi + self.pseudo_step * eikonal * &side } else { psi };
            let zone = |cell| {
                if at(&self.live, cell, 0, 0) == 0.0 {
                    start
                } else if at(start, cell, 0, 0).abs() < self.core {
                    &in_core
                } else {
                    &in_skirt
                }
            };
            psi = self.clamped(each(|cell| at(zone(cell), cell, 0, 0)));
        }
        psi
    }

    fn volume(&self, psi: &Field) -> f64 {
        psi.mapv(|psi| if psi.abs() < self.edge { 1.0 / (1.0 + (-psi / 0.5).exp()) } else { f64::from(psi > 0.0) })
            .sum()
    }

    fn run(&mut self, mut psi: Field) -> Field {
        let (volume, mut previous) = (self.volume(&psi), None);
        for time in (0..STEPS).map(|step| step as f64 * STEP) {
            self.mark_live(&psi);
            let middle = time + STEP / 2.0;
            let [first, _] = self.transport(&psi, time, middle);
            if !self.is_robust {
                psi =
                    self.clamped(&psi + STEP * (1.5 * &first - 0.5 * previous.as_ref().unwrap_or(&first)) * &self.live);
                psi = (0..4).fold(psi, |psi, _| self.reinitialize(&psi, &each(|_| 1.0)));
                previous = Some(first);
                continue;
            }
            let later = |rate: &Field, share: f64| {
                self.transport(&self.clamped(&psi + share * STEP * rate), time + share * STEP, middle)
            };
            let [second, _] = later(&first, 0.5);
            let [third, speed] = later(&second, 0.5);
            let [fourth, _] = later(&third, 1.0);
            let [healed, mobility] = self.guard(
                &self.clamped(&psi + STEP / 6.0 * (first + 2.0 * (second + third) + fourth)),
                &speed,
                middle,
            );
            psi = self.reinitialize(&healed, &mobility);
            let shifted = psi.mapv(|psi| f64::from(psi.abs() < self.edge - 0.5));
            for _ in 0..4 {
                let response = (self.volume(&(&psi + 1e-4 * &shifted)) - self.volume(&psi)) / 1e-4;
                psi = &psi + (volume - self.volume(&psi)) / response * &shifted;
            }
        }
        psi
    }
}

#[test]
fn every_instruction_set_computes_the_plainly_stated_scheme() {
    #[cfg(target_arch = "x86_64")]
    let wider = [pulp::x86::V3::try_new().map(|_| "avx2"), pulp::x86::V4::try_new().map(|_| "avx512")];
    #[cfg(not(target_arch = "x86_64"))]
    let wider = [None; 0];
    let sets = Vec::from_iter(["portable"].into_iter().chain(wider.into_iter().flatten()));
    let width = 2f64.sqrt() / 4.0;
    let paper = Plain {
        is_robust: false,
        bend: 1.0,
        width,
        pseudo_step: width,
        core: 16.0 * width,
        edge: 28.0 * width,
        live: Field::default((0, 0)),
        has_ridges: false,
    };
    let robust = |bend| Plain {
        is_robust: true,
        bend,
        width: 0.8,
        pseudo_step: 0.4,
        core: 8.5,
        edge: 11.0,
        live: Field::default((0, 0)),
        has_ridges: false,
    };
    // The gentle bend is extended by a series, and the strong one by interpolation.
    for (preset, mut plain) in
        [("scheme.preset=paper", paper), ("scheme.preset=robust", robust(0.05)), ("scheme.preset=robust", robust(1.5))]
    {
        let time = format!("time={{end={},step={STEP}}}", STEP * STEPS as f64);
        let velocity =
            format!("velocity={{u='({0}*y^2 + 0.3*x) * (1+t)',v='(0.5 - {0}*x^2 - 0.3*y) * (1+t)'}}", plain.bend);
        let shape = "shape={kind='ellipse',center=[0.48,0.48],radii=[0.2,0.09],angle=20}";
        let on = |set: &&str| {
            let result = Run::new(
                "rotation",
                &[preset, &crate::harness::cells(CELLS), &time, &velocity, shape, "output.frames=1"],
            );
            expect(0, result.command(0).env("MENISCUS_SIMD", set));
            assert_eq!(result.summary("simd"), *set);
            result
        };
        let results: Vec<_> = sets.iter().map(on).collect();
        let in_cells = |psi: Field| {
            psi.mapv(|psi| psi * CELLS as f64)
                .mapv(|psi| if psi.abs() > plain.edge - 1e-13 { plain.edge.copysign(psi) } else { psi })
        };
        let start = in_cells(results[0].frame("psi", 0));
        let expected = plain.run(start);
        for result in &results {
            assert_below!(
                largest_difference(&(result.field("psi") * CELLS as f64), &expected),
                1e-10,
                (preset, plain.bend)
            );
        }
        if let [_, avx2, avx512] = &results[..] {
            assert_identical(avx2, avx512);
        }
    }
}
