//! Lévy's six test functions for global minimisation.

use dualmin::{Objective, Real};
use std::f64::consts::PI;

/// One and Two have one variable, Three and Four two, and the rest any number.
#[derive(Clone, Copy)]
pub enum Levy {
    One,
    Two,
    Three,
    Four,
    Five,
    Six,
    /// A variant from course slides, whose last term is not squared: its minimum is -21.5047.
    SixAsPrinted,
}

impl Levy {
    pub fn name(self) -> &'static str {
        ["Lévy 1", "Lévy 2", "Lévy 3", "Lévy 4", "Lévy 5", "Lévy 6", "Lévy 6 as printed"]
            [self as usize]
    }
}

impl Objective for Levy {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let last = x[x.len() - 1];
        match self {
            Self::One => x[0].powi(6) - x[0].powi(4) * 15.0 + x[0].powi(2) * 27.0 + 250.0,
            Self::Two => -cosines(x[0]),
            Self::Three => cosines(x[0]) * cosines(x[1]),
            Self::Four => Self::Three.eval(x) + (x[0] + 1.42513).powi(2) + (x[1] + 0.80032).powi(2),
            Self::Five => {
                let y: Vec<D> = x.iter().map(|&x| (x - 1.0) / 4.0 + 1.0).collect();
                ripples(&y, PI, 10.0) + ((last - 1.0) / 4.0).powi(2)
            }
            Self::Six => {
                let ripple = (last * (2.0 * PI)).sin().powi(2);
                ripples(x, 3.0 * PI, 1.0) + (last - 1.0).powi(2) * (ripple + 1.0)
            }
            Self::SixAsPrinted => {
                ripples(x, 3.0 * PI, 10.0) + (last - 1.0) * ((last * (2.0 * PI)).sin() + 1.0)
            }
        }
    }
}

/// Σ i cos((i + 1) x + i) for i from 1 to 5.
fn cosines<D: Real>(x: D) -> D {
    (1..=5).map(f64::from).map(|i| (x * (i + 1.0) + i).cos() * i).sum()
}

/// sin²(k x₁) + Σ (xᵢ - 1)² (1 + a sin²(k xᵢ₊₁)).
fn ripples<D: Real>(x: &[D], k: f64, a: f64) -> D {
    let ripple = |x: D| (x * k).sin().powi(2);
    let term = |pair: &[D]| (pair[0] - 1.0).powi(2) * (ripple(pair[1]) * a + 1.0);
    ripple(x[0]) + x.windows(2).map(term).sum::<D>()
}
