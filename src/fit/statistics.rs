//! What follows from a fit's covariance: intervals, correlations and Akaike's criterion.

use super::Fit;
use crate::solver::squares::Loss;
use std::f64::consts::{FRAC_PI_2, SQRT_2};

/// Past this many degrees of freedom, the series in their reciprocal is good to ten digits.
const MANY_DEGREES: usize = 2000;

impl Fit {
    /// For each parameter that has a standard error, the interval that holds its true value with
    /// probability `level`, such as 0.95, as far as the model is linear over it.
    ///
    /// It uses Student's t, or the normal distribution if the [sigmas](super::Fitter::sigmas) are
    /// known. A level that is not between 0 and 1 gives no intervals.
    pub fn confidence_intervals(&self, level: f64) -> Vec<Option<(f64, f64)>> {
        let factor = (level > 0.0 && level < 1.0).then(|| match self.noise {
            Noise::Known => normal_factor(level),
            _ => student_factor(level, self.degrees_of_freedom().max(1)),
        });
        let interval = |(x, error): (&f64, Option<f64>)| {
            factor.zip(error).map(|(factor, error)| (x - factor * error, x + factor * error))
        };
        self.x().iter().zip(self.standard_errors()).map(interval).collect()
    }

    /// The correlation of the parameters at two positions, where they have a [covariance](Self::covariance).
    pub fn correlation(&self, i: usize, j: usize) -> Option<f64> {
        let deviation = |k: usize| self.covariance(k, k).map(f64::sqrt);
        let ratio = self.covariance(i, j)? / deviation(i)? / deviation(j)?;
        ratio.is_finite().then(|| ratio.clamp(-1.0, 1.0))
    }

    /// Akaike's information criterion: of two models of the same data, the lower is to be preferred.
    ///
    /// It is `n ln(rss/n) + 2k` for `n` rows and [rank](Self::rank) `k`, or `χ² + 2k` with known
    /// sigmas. A fit that did not converge, has a robust loss or has no residual has none.
    pub fn aic(&self) -> Option<f64> {
        let rows = (self.degrees_of_freedom() + self.rank()) as f64;
        let misfit = match self.noise {
            Noise::Known => self.rss(),
            Noise::Estimated => rows * libm::log(self.rss() / rows),
            Noise::NotNormal => return None,
        };
        Some(misfit + 2.0 * self.rank() as f64).filter(|aic| self.converged() && aic.is_finite())
    }
}

/// What a fit takes its residuals to be.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Noise {
    Known,
    #[default]
    Estimated,
    NotNormal,
}

impl Noise {
    pub fn of(loss: Loss, has_sigmas: bool) -> Self {
        match loss {
            Loss::Squares if has_sigmas => Self::Known,
            Loss::Squares => Self::Estimated,
            _ => Self::NotNormal,
        }
    }
}

/// Where the rising function `f` reaches `level`, between 0 and `high`.
fn reaching(level: f64, mut high: f64, f: impl Fn(f64) -> f64) -> f64 {
    let mut low = 0.0;
    for _ in 0..f64::MANTISSA_DIGITS + 10 {
        let middle = (low + high) / 2.0;
        (low, high) = if f(middle) < level { (middle, high) } else { (low, middle) };
    }
    high
}

/// The `z` with `P(|Z| ≤ z) = level`.
fn normal_factor(level: f64) -> f64 {
    reaching(level, 10.0, |z| libm::erf(z / SQRT_2))
}

/// The `t` with `P(|T| ≤ t) = level` (Abramowitz and Stegun 1964, 26.7.3 to 26.7.5).
fn student_factor(level: f64, degrees: usize) -> f64 {
    let v = degrees as f64;
    if degrees > MANY_DEGREES {
        let z = normal_factor(level);
        let s = z * z;
        let terms = [
            (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0,
            ((5.0 * s + 16.0) * s + 3.0) / 96.0,
            (s + 1.0) / 4.0,
        ];
        return z * (1.0 + terms.iter().fold(0.0, |sum, term| (sum + term) / v));
    }
    let probability = |angle: f64| {
        let (sin, cos) = libm::sincos(angle);
        let is_odd = degrees % 2 == 1;
        let (mut sum, mut term) = (0.0, if is_odd { cos } else { 1.0 });
        for k in (2 + degrees % 2..=degrees).step_by(2) {
            sum += term;
            term *= cos * cos * (k - 1) as f64 / k as f64;
        }
        if is_odd { (angle + sin * sum) / FRAC_PI_2 } else { sin * sum }
    };
    v.sqrt() * libm::tan(reaching(level, FRAC_PI_2, probability))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn factors_match_the_tables() {
        let table = [
            (1, 12.70620474),
            (2, 4.30265273),
            (5, 2.57058184),
            (30, 2.04227246),
            (10_000, 1.96020124),
        ];
        for (degrees, factor) in table {
            assert!((student_factor(0.95, degrees) - factor).abs() < 1e-8, "{degrees}");
        }
        assert!((normal_factor(0.99) - 2.57582930).abs() < 1e-8);
    }
}
