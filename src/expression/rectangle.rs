//! One operation on a rectangle of points, whose arguments may vary along fewer coordinates.

use super::graph::{SPACE, Variable};
use super::operator::Operator;
use crate::simd::{InstructionSet, LANES, Simd, Wide, vectorized};

#[derive(Clone, Copy)]
pub struct Operand<'a> {
    pub values: &'a [f64],
    /// The bits of the coordinates that it varies along.
    pub extent: u8,
}

impl<'a> Operand<'a> {
    /// Repeats it over all of `target`.
    pub fn widen(self, target: &mut [f64]) {
        if let [value] = self.values {
            target.fill(*value);
        } else if self.extent == Variable::Y as u8 {
            let columns = target.len() / self.values.len();
            target.chunks_exact_mut(columns).zip(self.values).for_each(|(row, &value)| row.fill(value));
        } else {
            target.chunks_exact_mut(self.values.len()).for_each(|row| row.copy_from_slice(self.values));
        }
    }

    fn at_every_point<'b>(self, count: usize, buffer: &'b mut Vec<f64>) -> &'b [f64]
    where
        'a: 'b,
    {
        if self.extent == SPACE {
            return self.values;
        }
        buffer.resize(buffer.len().max(count), 0.0);
        self.widen(&mut buffer[..count]);
        &buffer[..count]
    }

    fn varies_along_rows(self) -> bool {
        self.extent & Variable::X as u8 != 0
    }

    /// How far apart its rows start.
    fn stride(self, columns: usize) -> usize {
        [0, 0, 1, columns][usize::from(self.extent)]
    }
}

pub fn apply(
    set: InstructionSet,
    operator: Operator,
    [a, b]: [Operand; 2],
    columns: usize,
    [first, second]: &mut [Vec<f64>; 2],
    result: &mut [f64],
) {
    const ADD: u8 = Operator::Add as u8;
    const SUB: u8 = Operator::Sub as u8;
    const MUL: u8 = Operator::Mul as u8;
    let is_spread = columns >= LANES && (a.extent != SPACE || b.extent != SPACE);
    vectorized!(set, |simd| match operator as u8 {
        ADD if is_spread => by_rows::<_, ADD>(simd, [a, b], columns, result),
        SUB if is_spread => by_rows::<_, SUB>(simd, [a, b], columns, result),
        MUL if is_spread => by_rows::<_, MUL>(simd, [a, b], columns, result),
        _ => operator.apply_to_rows(
            a.at_every_point(result.len(), first),
            b.at_every_point(result.len(), second),
            result
        ),
    });
}

/// Without widening the arguments first. A row's last vector may overlap the one before.
#[inline(always)]
fn by_rows<S: Simd, const OPERATOR: u8>(simd: S, [a, b]: [Operand; 2], columns: usize, result: &mut [f64]) {
    let strides = [a.stride(columns), b.stride(columns)];
    for column in (0..columns).step_by(LANES) {
        let column = column.min(columns - LANES);
        for (row, results) in result.chunks_exact_mut(columns).enumerate() {
            let (a, b) = (load(simd, a, row * strides[0], column), load(simd, b, row * strides[1], column));
            let value = match OPERATOR {
                _ if OPERATOR == Operator::Add as u8 => a + b,
                _ if OPERATOR == Operator::Sub as u8 => a - b,
                _ => a * b,
            };
            results[column..column + LANES].copy_from_slice(&value.to_array());
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, operand: Operand, row: usize, column: usize) -> Wide<S> {
    if operand.varies_along_rows() {
        simd.load(&operand.values[row + column..])
    } else {
        simd.splat(operand.values[row])
    }
}
