//! The functions that a formula may use.

macro_rules! operators {
    ($($variant:ident $names:tt ($a:tt, $b:tt) = $value:expr;)*) => {
        /// Those of one argument ignore the second.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Operator { $($variant),* }

        impl Operator {
            pub const NAMED: &[(Self, &[&str])] = &[$((Self::$variant, &$names)),*];

            #[inline(always)]
            pub fn apply(self, a: f64, b: f64) -> f64 {
                match self { $(Self::$variant => { let ($a, $b) = (a, b); $value })* }
            }

            /// The choice of operator stays outside the loop, so that the loop can be vectorized.
            #[inline(always)]
            pub fn apply_to_rows(self, a: &[f64], b: &[f64], result: &mut [f64]) {
                match self { $(Self::$variant => {
                    for ((slot, &$a), &$b) in result.iter_mut().zip(a).zip(b) {
                        *slot = $value;
                    }
                })* }
            }
        }
    };
}

operators! {
    Add [] (a, b) = a + b;
    Sub [] (a, b) = a - b;
    Mul [] (a, b) = a * b;
    Div [] (a, b) = a / b;
    Pow ["pow"] (a, b) = a.powf(b);
    // Unlike f64::min and max, these pass on a NaN.
    Min ["min"] (a, b) = if a < b || a.is_nan() { a } else { b };
    Max ["max"] (a, b) = if a > b || a.is_nan() { a } else { b };
    Atan2 ["atan2"] (a, b) = a.atan2(b);
    Hypot ["hypot"] (a, b) = a.hypot(b);
    Less [] (a, b) = f64::from(a < b);
    AtMost [] (a, b) = f64::from(a <= b);
    Neg [] (a, _) = -a;
    Sin ["sin"] (a, _) = a.sin();
    Cos ["cos"] (a, _) = a.cos();
    Tan ["tan"] (a, _) = a.tan();
    Asin ["asin"] (a, _) = a.asin();
    Acos ["acos"] (a, _) = a.acos();
    Atan ["atan"] (a, _) = a.atan();
    Sinh ["sinh"] (a, _) = a.sinh();
    Cosh ["cosh"] (a, _) = a.cosh();
    Tanh ["tanh"] (a, _) = a.tanh();
    Exp ["exp"] (a, _) = a.exp();
    Ln ["ln", "log"] (a, _) = a.ln();
    Log10 ["log10"] (a, _) = a.log10();
    Sqrt ["sqrt"] (a, _) = a.sqrt();
    Abs ["abs"] (a, _) = a.abs();
    Floor ["floor"] (a, _) = a.floor();
    Sign ["sign"] (a, _) = if a == 0.0 { 0.0 } else { a.signum() };
    Step ["step"] (a, _) = if a == 0.0 { 0.5 } else { 0.5 + 0.5 * a.signum() };
}

impl Operator {
    pub fn is_binary(self) -> bool {
        (self as u8) < Self::Neg as u8
    }
}
