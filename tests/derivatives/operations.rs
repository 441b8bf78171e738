//! Each operation against its closed form, on every route, at ordinary and awkward arguments.

use dualmin::{Derivatives, Objective, Real, from_fn};
use std::f64::consts::{LN_2, LN_10};

const ARGUMENTS: [f64; 17] = [
    0.0, 0.3, -0.3, 0.9, 2.5, -2.5, 30.0, -30.0, 400.0, -400.0, 800.0, 1e100, -1e100, 1e150, 1e-9,
    1e-100, -1e-100,
];

/// The same function of each variable, which is enough like terms to run in batches.
struct Repeated<F>(F);

impl<F: Objective> Objective for Repeated<F> {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        x.chunks(1).map(|x| self.0.eval(x)).sum()
    }
}

/// The function of the first variable, made too long for narrow lanes, and unfit for batches.
struct Lengthened<F>(F);

impl<F: Objective> Objective for Lengthened<F> {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let nothing = x[1] - x[1].re();
        (0..150).fold(self.0.eval(x), |sum, _| sum + nothing)
    }
}

/// The value and two derivatives of one term, at a point whose `n` entries are all `x`.
fn derivatives(f: &impl Objective, x: f64, n: usize) -> [f64; 3] {
    let (point, mut gradient, mut hessian) = (vec![x; n], vec![0.0; n], vec![0.0; n * n]);
    let mut d = Derivatives::new(f);
    let value = d.gradient(&point, &mut gradient).unwrap();
    d.hessian(&point, &mut hessian).unwrap();
    [value / n as f64, gradient[0], hessian[0]]
}

/// The same from wide lanes or, for a closure, from the tape.
fn lengthened(f: &impl Objective, x: f64) -> [f64; 3] {
    let [mean, slope, curvature] = derivatives(f, x, 4);
    [4.0 * mean, slope, curvature]
}

/// Compares wherever the closed form's value is finite. A derivative below 1e-290 may vanish.
fn check(name: &str, f: &impl Objective, exact: impl Fn(f64) -> [f64; 3]) {
    let mut compared = 0;
    for x in ARGUMENTS.into_iter().filter(|&x| exact(x)[0].abs() < 1e306) {
        let routes = [
            derivatives(f, x, 1),
            derivatives(&from_fn(|x| f.eval(x)), x, 1),
            derivatives(&Repeated(f), x, 64),
            lengthened(&Lengthened(f), x),
            lengthened(&from_fn(|x| Lengthened(f).eval(x)), x),
        ];
        for (route, found) in routes.into_iter().enumerate() {
            for (order, (found, exact)) in found.into_iter().zip(exact(x)).enumerate() {
                let close = (found - exact).abs() <= 1e-12 * exact.abs() + 1e-290;
                assert!(
                    close || !exact.is_finite(),
                    "{name} at {x:e}, route {route}, order {order}: {found:e}, not {exact:e}"
                );
                compared += usize::from(exact.is_finite());
            }
        }
    }
    assert!(compared >= 36, "{name} was hardly compared");
}

macro_rules! closed_forms {
    ($($name:ident: |$x:ident| $function:expr => $exact:expr;)*) => {$(
        #[test]
        fn $name() {
            struct Function;
            impl Objective for Function {
                fn eval<D: Real>(&self, x: &[D]) -> D {
                    let $x = x[0];
                    $function
                }
            }
            check(stringify!($name), &Function, |$x: f64| $exact);
        }
    )*};
}

fn logistic(x: f64) -> f64 {
    if x > 0.0 { 1.0 / (1.0 + (-x).exp()) } else { x.exp() / (1.0 + x.exp()) }
}

/// A spherical Bessel function and two derivatives: by its series near 0, else by `far`.
fn bessel(order: i32, x: f64, far: impl Fn(f64) -> [f64; 2]) -> [f64; 3] {
    if x.abs() > 3.0 {
        let [j, slope] = far(x);
        return [j, slope, -2.0 * slope / x - (1.0 - f64::from(order * (order + 1)) / x / x) * j];
    }
    let mut coefficient = 1.0 / (0..=order).map(|k| f64::from(2 * k + 1)).product::<f64>();
    let mut sums = [0.0; 3];
    for k in 0..20 {
        let (power, mut factor) = (order + 2 * k, coefficient);
        for (d, sum) in (0..=power).zip(&mut sums) {
            *sum += factor * x.powi(power - d);
            factor *= f64::from(power - d);
        }
        coefficient /= -f64::from(2 * (k + 1) * (2 * order + 2 * k + 3));
    }
    sums
}

closed_forms! {
    recip: |x| x.recip() => [1.0 / x, -1.0 / x / x, 2.0 / x / x / x];
    inverse_power: |x| x.powi(-1) => [1.0 / x, -1.0 / x / x, 2.0 / x / x / x];
    zeroth_power: |x| x.powi(0) => [x.powi(0), 0.0, 0.0];
    first_power: |x| x.powi(1) => [x, 1.0, 0.0];
    cube: |x| x.powi(3) => [x * x * x, 3.0 * x * x, 6.0 * x];
    real_power: |x| x.powf(2.5) => [x.powf(2.5), 2.5 * x.powf(1.5), 3.75 * x.sqrt()];
    half_power: |x| x.powf(0.5) => [x.sqrt(), 0.5 / x.sqrt(), -0.25 * x.powf(-1.5)];
    constant_dual_power: |x| x.powd(D::from(2.0)) => [x * x, 2.0 * x, 2.0];
    power_of_two: |x| D::from(2.0).powd(x) => [x.exp2(), LN_2 * x.exp2(), LN_2 * LN_2 * x.exp2()];
    power_of_zero: |x| D::from(0.0).powd(x) => [if x > 0.0 { 0.0 } else { f64::NAN }, 0.0, 0.0];
    sqrt: |x| x.sqrt() => [x.sqrt(), 0.5 / x.sqrt(), -0.25 * x.powf(-1.5)];
    sqrt_of_constant_zero: |x| x + D::from(0.0).sqrt() => [x, 1.0, 0.0];
    cbrt: |x| x.cbrt() => [x.cbrt(), x.cbrt() / x / 3.0, -2.0 / 9.0 * x.cbrt() / x / x];
    exp: |x| x.exp() => [x.exp(); 3];
    exp2: |x| x.exp2() => [x.exp2(), LN_2 * x.exp2(), LN_2 * LN_2 * x.exp2()];
    exp_m1: |x| x.exp_m1() => [x.exp_m1(), x.exp(), x.exp()];
    ln: |x| x.ln() => [x.ln(), 1.0 / x, -1.0 / x / x];
    log: |x| x.log(3.0) => [x.ln(), 1.0 / x, -1.0 / x / x].map(|v| v / 3f64.ln());
    log2: |x| x.log2() => [x.ln(), 1.0 / x, -1.0 / x / x].map(|v| v / LN_2);
    log10: |x| x.log10() => [x.ln(), 1.0 / x, -1.0 / x / x].map(|v| v / LN_10);
    ln_1p: |x| x.ln_1p() => [x.ln_1p(), 1.0 / (1.0 + x), -(1.0 + x).powi(-2)];
    sin: |x| x.sin_cos().0 => [x.sin(), x.cos(), -x.sin()];
    cos: |x| x.cos() => [x.cos(), -x.sin(), -x.cos()];
    tan: |x| x.tan() => [x.tan(), x.cos().powi(-2), 2.0 * x.tan() * x.cos().powi(-2)];
    asin: |x| x.asin() => [x.asin(), (1.0 - x * x).powf(-0.5), x * (1.0 - x * x).powf(-1.5)];
    acos: |x| x.acos() => [x.acos(), -(1.0 - x * x).powf(-0.5), -x * (1.0 - x * x).powf(-1.5)];
    atan: |x| x.atan() => [x.atan(), 1.0 / (1.0 + x * x), -2.0 * x / (1.0 + x * x) / (1.0 + x * x)];
    atan2_of_abscissa: |x| D::from(1.0).atan2(x) =>
        [1f64.atan2(x), -1.0 / (1.0 + x * x), 2.0 * x / (1.0 + x * x) / (1.0 + x * x)];
    atan2_of_ordinate: |x| x.atan2(D::from(-1.0)) =>
        [x.atan2(-1.0), -1.0 / (1.0 + x * x), 2.0 * x / (1.0 + x * x) / (1.0 + x * x)];
    sinh: |x| x.sinh() => [x.sinh(), x.cosh(), x.sinh()];
    cosh: |x| x.cosh() => [x.cosh(), x.sinh(), x.cosh()];
    tanh: |x| x.tanh() => [x.tanh(), x.cosh().powi(-2), -2.0 * x.tanh() * x.cosh().powi(-2)];
    asinh: |x| x.asinh() => [x.asinh(), 1.0 / x.hypot(1.0), -x / x.hypot(1.0) / (1.0 + x * x)];
    acosh: |x| x.acosh() => [x.acosh(), (x * x - 1.0).powf(-0.5), -x / (x * x - 1.0).sqrt() / (x * x - 1.0)];
    atanh: |x| x.atanh() => [x.atanh(), 1.0 / (1.0 - x * x), 2.0 * x * (1.0 - x * x).powi(-2)];
    abs: |x| x.abs() => [x.abs(), x.signum(), 0.0];
    squared_abs: |x| x.abs().powi(2) => [x * x, 2.0 * x, 2.0];
    abs_sub: |x| x.abs_sub(&D::from(1.0)) => [(x - 1.0).max(0.0), f64::from(x > 1.0), 0.0];
    signum: |x| x.signum() => [x.signum(), 0.0, 0.0];
    signs: |x| x + f64::from(x.is_positive()) + 2.0 * f64::from((-x).is_negative()) =>
        [x + 3.0 * f64::from(x.is_sign_positive()), 1.0, 0.0];
    remainder: |x| x % 0.7 => [x % 0.7, 1.0, 0.0];
    remainder_by: |x| D::from(7.0) % x => [if x.abs() > 0.1 { 7.0 % x } else { f64::NAN }, -(7.0 / x).trunc(), f64::NAN];
    mul_add: |x| x.mul_add(x, D::from(1.0)) => [x * x + 1.0, 2.0 * x, 2.0];
    min: |x| x.min(1.0) => [x.min(1.0), f64::from(x < 1.0), 0.0];
    contact: |x| (x - 1.0).max(0.0).powf(1.5) =>
        if x < 1.0 { [0.0; 3] } else { [(x - 1.0).powf(1.5), 1.5 * (x - 1.0).sqrt(), 0.75 / (x - 1.0).sqrt()] };
    passed_over_root: |x| x.abs().sqrt().max(x * x * 4.0 + 2.0) => [x * x * 4.0 + 2.0, 8.0 * x, 8.0];
    softplus: |x| (x.exp() + 1.0).ln() =>
        [if x < -1.0 { f64::NAN } else { x + (-x).exp().ln_1p() }, logistic(x), if x > 3.0 && x < 500.0 { f64::NAN } else { logistic(x) * logistic(-x) }];
    sigmoid: |x| (x.exp() + 1.0).recip() =>
        [logistic(-x), -logistic(x) * logistic(-x), if x != 0.0 && x.abs() < 0.1 { f64::NAN } else { logistic(x) * logistic(-x) * (x / 2.0).tanh() }];
    sph_j0: |x| x.sph_j0() => bessel(0, x, |x| [x.sin() / x, (x.cos() - x.sin() / x) / x]);
    sph_j1: |x| x.sph_j1() => bessel(1, x, |x| {
        let j = (x.sin() / x - x.cos()) / x;
        [j, (x.sin() - 2.0 * j) / x]
    });
    sph_j2: |x| x.sph_j2() => bessel(2, x, |x| {
        let below = (x.sin() / x - x.cos()) / x;
        let j = (3.0 * below - x.sin()) / x;
        [j, below - 3.0 * j / x]
    });
}
