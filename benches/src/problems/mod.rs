//! Each problem twice: as a user of dualmin writes it, and with derivatives by hand.
//!
//! The hand-written loops make one pass where they can, and allocate nothing.

mod chains;
mod grids;
mod logistic;
mod networks;

pub use chains::{Broyden, Rosenbrock, RosenbrockPairs};
pub use grids::{Lattice, Surface};
pub use logistic::Logistic;
pub use networks::{Budget, Springs};

pub trait Problem: dualmin::Objective + Sized {
    /// Whether `hessian` is written.
    const HAS_MATRIX: bool = false;

    /// The problem with about this many terms.
    fn new(size: usize) -> Self;

    fn start(&self) -> Vec<f64>;

    /// Fills `g`, and returns the value.
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64;

    /// Fills `out` with the Hessian times `v`.
    fn product(&self, x: &[f64], v: &[f64], out: &mut [f64]);

    /// Adds the Hessian to `h`, which holds n² zeros.
    fn hessian(&self, _x: &[f64], _h: &mut [f64]) {}
}

/// Calls a function that is generic over [`Problem`] for the problem with this name.
#[macro_export]
macro_rules! with_problem {
    ($name:expr, $function:ident($($argument:expr),*)) => {{
        use $crate::problems::*;
        match $name {
            "rosenbrock" => $function::<Rosenbrock>($($argument),*),
            "rosenbrock-pairs" => $function::<RosenbrockPairs>($($argument),*),
            "broyden" => $function::<Broyden>($($argument),*),
            "logistic" => $function::<Logistic>($($argument),*),
            "lattice" => $function::<Lattice>($($argument),*),
            "surface" => $function::<Surface>($($argument),*),
            "springs" => $function::<Springs>($($argument),*),
            "budget" => $function::<Budget>($($argument),*),
            other => Err(format!("there is no problem `{other}`").into()),
        }
    }};
}

/// A fixed sequence of pseudo-random numbers in [0, 1).
pub fn uniform(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
