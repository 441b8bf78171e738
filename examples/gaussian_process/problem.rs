//! Noisy samples of a smooth curve, and their likelihood under a Gaussian process.

use dualmin::{Field, Objective, Real};
use nalgebra::{DMatrix, DVector};

pub struct Samples {
    times: Vec<f64>,
    values: DVector<f64>,
}

impl Objective for Samples {
    /// Minus the log-likelihood, up to a constant. The variables are the logarithms of the signal's
    /// variance, its length scale and the noise's variance.
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let [signal, length, noise] = [0, 1, 2].map(|k| Field::new(x[k].exp()));
        let (n, decay) = (self.times.len(), -0.5 / length.powi(2));
        let covariance = DMatrix::from_fn(n, n, |i, j| {
            let shared = signal * (decay * (self.times[i] - self.times[j]).powi(2)).exp();
            if i == j { shared + noise } else { shared }
        });
        // A step to where the factor fails is shortened.
        let Some(factor) = covariance.cholesky() else { return D::from(f64::NAN) };
        let values = self.values.clone().cast();
        (values.dot(&factor.solve(&values)) + factor.ln_determinant()).get() * 0.5
    }
}

impl Samples {
    pub fn measured(count: u32) -> Self {
        let times: Vec<f64> = (0..count).map(|k| 10.0 * f64::from(k) / f64::from(count)).collect();
        let sample = |t: &f64| 2.0 * t.sin() + (0.4 * t).cos() + 0.2 * (997.0 * t * t).sin();
        Self { values: DVector::from_vec(times.iter().map(sample).collect()), times }
    }

    /// The gradient in floats, by the textbook's formula ½ tr((K⁻¹ − ααᵀ) ∂K), where α = K⁻¹y.
    pub fn exact_gradient(&self, x: &[f64]) -> [f64; 3] {
        let n = self.times.len();
        let squares =
            DMatrix::from_fn(n, n, |i, j| ((self.times[i] - self.times[j]) / x[1].exp()).powi(2));
        let signal = squares.map(|square| (x[0] - 0.5 * square).exp());
        let noise = DMatrix::identity(n, n) * x[2].exp();
        let inverse = (&signal + &noise).try_inverse().expect("the noise keeps it regular");
        let alpha = &inverse * &self.values;
        let weights = inverse - &alpha * alpha.transpose();
        [&signal, &signal.component_mul(&squares), &noise].map(|slope| 0.5 * weights.dot(slope))
    }
}
