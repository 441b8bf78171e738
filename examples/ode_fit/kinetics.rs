//! Two reactions in a row, A → B → C, of which only B is measured.

use dualmin::{Fit, Fitter, Real, VectorFunction};

/// B at the end of each hour. Made up from rates of 0.7 and 0.25, and 2 mol/l of A.
pub const MEASURED: [f64; 12] =
    [0.879, 1.132, 1.079, 0.965, 0.795, 0.645, 0.536, 0.411, 0.322, 0.26, 0.209, 0.154];
const STEPS_IN_AN_HOUR: u32 = 100;

/// What the simulation misses each measurement by. The variables are the two rates and the first A.
struct Misses;

impl VectorFunction for Misses {
    fn eval<D: Real>(&self, p: &[D]) -> Vec<D> {
        let change = |[a, b]: [D; 2]| [-p[0] * a, p[0] * a - p[1] * b];
        let mut state = [p[2], D::from(0.0)];
        let after_an_hour = |measured: &f64| {
            for _ in 0..STEPS_IN_AN_HOUR {
                state = runge_kutta(state, 1.0 / f64::from(STEPS_IN_AN_HOUR), change);
            }
            state[1] - *measured
        };
        MEASURED.iter().map(after_an_hour).collect()
    }
}

fn runge_kutta<D: Real>(y: [D; 2], h: f64, change: impl Fn([D; 2]) -> [D; 2]) -> [D; 2] {
    let ahead = |slope: [D; 2], time: f64| [y[0] + slope[0] * time, y[1] + slope[1] * time];
    let k1 = change(y);
    let k2 = change(ahead(k1, h / 2.0));
    let k3 = change(ahead(k2, h / 2.0));
    let k4 = change(ahead(k3, h));
    ahead([0, 1].map(|i| k1[i] + (k2[i] + k3[i]) * 2.0 + k4[i]), h / 6.0)
}

pub fn fit() -> dualmin::Result<Fit> {
    Fitter::new(&Misses).names(&["k1", "k2", "a0"]).run(&[1.0, 0.1, 1.0])
}
