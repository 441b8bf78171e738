//! A user's own operation: a function of floats, with the derivatives that the user supplies.

use crate::objective::Real;

/// Applies a function that is not generic, such as a table's spline or a C library's function.
///
/// `function` returns the value, the first derivative and the second. Higher ones count as 0.
///
/// ```
/// let f = dualmin::from_fn(|x| {
///     dualmin::custom_op_scalar(x[0], |x| [x.cosh(), x.sinh(), x.cosh()]) - x[0]
/// });
/// let run = dualmin::minimize(&f, &[0.0])?;
/// assert!(run.converged() && (run.x()[0] - 1_f64.asinh()).abs() < 1e-12);
/// # Ok::<(), dualmin::Error>(())
/// ```
#[inline]
pub fn custom_op_scalar<D: Real>(x: D, function: impl FnOnce(f64) -> [f64; 3]) -> D {
    let [value, slope, curvature] = function(x.re());
    taylor(value, &[x - x.re()], &[slope], &[curvature])
}

/// As [`custom_op_scalar`], for a function of several numbers.
///
/// `function` is given the point, and zeros to replace with the gradient and with the Hessian, row
/// after row. Only the Hessian's lower triangle is read. It returns the value.
pub fn custom_op<D: Real>(
    x: &[D],
    function: impl FnOnce(&[f64], &mut [f64], &mut [f64]) -> f64,
) -> D {
    let point: Vec<f64> = x.iter().map(D::re).collect();
    let (mut gradient, mut hessian) = (vec![0.0; x.len()], vec![0.0; x.len() * x.len()]);
    let value = function(&point, &mut gradient, &mut hessian);
    let offsets: Vec<D> = x.iter().zip(point).map(|(&x, at)| x - at).collect();
    taylor(value, &offsets, &gradient, &hessian)
}

/// The quadratic with these derivatives. Each offset has the value 0, and its number's derivatives.
#[inline]
fn taylor<D: Real>(value: f64, offsets: &[D], gradient: &[f64], hessian: &[f64]) -> D {
    let mut sum = D::from(value);
    for (i, (&offset, &slope)) in offsets.iter().zip(gradient).enumerate() {
        // 0 · ∞ would spoil the value. These powers spoil only the derivative that is not finite.
        if !slope.is_finite() {
            sum += offset.cbrt();
            continue;
        }
        let mut factor = D::from(slope);
        for j in (0..=i).filter(|_| D::NDERIV > 1) {
            let curvature = hessian[i * offsets.len() + j] * if i == j { 0.5 } else { 1.0 };
            if !curvature.is_finite() {
                sum += offset.abs().powf(1.5);
            } else if curvature != 0.0 {
                factor += offsets[j] * curvature;
            }
        }
        sum += offset * factor;
    }
    sum
}
