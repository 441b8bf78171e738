//! Special functions against high-precision values, on every route and in proofs.

use dualmin::num_dual::{Dual3_64, DualStruct, HyperDual64};
use dualmin::special::*;
use dualmin::{
    Derivatives, ErrorKind, Objective, Real, all_roots_scalar, enclose, from_fn, from_scalar_fn,
};

/// A name, the arguments, then the value, the gradient and the Hessian's upper triangle.
const REFERENCE: &str = include_str!("../fixtures/special.tsv");

/// The sum of a function over the point, which is cut into its arguments.
struct Named<'a>(&'a str, usize);

impl Objective for Named<'_> {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let term = |x: &[D]| match self.0 {
            "ln_gamma" => ln_gamma(x[0]),
            "gamma" => gamma(x[0]),
            "digamma" => digamma(x[0]),
            "erf" => erf(x[0]),
            "erfc" => erfc(x[0]),
            "normal_cdf" => normal_cdf(x[0]),
            "ln_normal_cdf" => ln_normal_cdf(x[0]),
            "logistic" => logistic(x[0]),
            "softplus" => softplus(x[0]),
            "ln_beta" => ln_beta(x[0], x[1]),
            "log_sum_exp" => log_sum_exp(x),
            "hypot" => hypot(x[0], x[1]),
            name => panic!("no function is named {name}"),
        };
        x.chunks(self.1).map(term).sum()
    }
}

fn rows() -> impl Iterator<Item = (Named<'static>, Vec<f64>, Vec<f64>)> {
    REFERENCE.lines().map(|line| {
        let mut cells = line.split('\t');
        let name = cells.next().unwrap();
        let mut point: Vec<f64> = cells.map(|cell| cell.parse().unwrap()).collect();
        let exact = point.split_off(point.len() / 4);
        (Named(name, point.len()), point, exact)
    })
}

fn upper_triangle(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |i| (i..n).map(move |j| (i, j)))
}

/// What a row lists, from a sum of this many like terms.
fn by_dualmin(f: &impl Objective, x: &[f64], copies: usize) -> Vec<f64> {
    let (point, n) = (x.repeat(copies), x.len() * copies);
    let (mut d, mut gradient, mut hessian) = (Derivatives::new(f), vec![0.0; n], vec![0.0; n * n]);
    let value = d.gradient(&point, &mut gradient).unwrap() / copies as f64;
    d.hessian(&point, &mut hessian).unwrap();
    let curvatures = upper_triangle(x.len()).map(|(i, j)| hessian[i * n + j]);
    [value].into_iter().chain(gradient[..x.len()].to_vec()).chain(curvatures).collect()
}

fn by_num_dual(f: &impl Objective, x: &[f64]) -> Vec<f64> {
    let pass = |i: usize, j: usize| {
        let seeded = |k: usize| HyperDual64::new(x[k], (k == i).into(), (k == j).into(), 0.0);
        f.eval(&(0..x.len()).map(seeded).collect::<Vec<_>>())
    };
    let slopes = (0..x.len()).map(|i| pass(i, i).eps1);
    let curvatures = upper_triangle(x.len()).map(|(i, j)| pass(i, j).eps1eps2);
    [pass(0, 0).re].into_iter().chain(slopes).chain(curvatures).collect()
}

#[test]
fn values_and_two_derivatives_keep_twelve_digits() {
    let mut wrong = Vec::new();
    for (f, x, exact) in rows() {
        let routes = [
            vec![f.eval(&x)],
            by_dualmin(&f, &x, 1),
            by_dualmin(&from_fn(|x| f.eval(x)), &x, 1),
            by_dualmin(&f, &x, 64),
            by_num_dual(&f, &x),
        ];
        // num-dual's own products and quotients overflow at the tiniest arguments.
        let count = routes.len() - usize::from(x[0] != 0.0 && x[0].abs() < 1e-80);
        for (route, found) in routes[..count].iter().enumerate() {
            let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-12 * b.abs() + 1e-290;
            if !found.iter().zip(&exact).all(is_close) {
                wrong.push(format!("{}{x:?}, route {route}: {found:?}, not {exact:?}", f.0));
            }
        }
    }
    assert!(rows().count() > 150 && wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn any_dual_number_gets_all_its_derivatives() {
    // ψ″(1) = −2 ζ(3), and ln B(x, 1) = −ln x.
    let at = |x: f64| Dual3_64::new(x, 1.0, 0.0, 0.0);
    assert!((ln_gamma(at(1.0)).v3 + 2.404_113_806_319_188_5).abs() < 1e-13);
    assert!((ln_beta(at(2.0), 1.0.into()).v3 + 0.25).abs() < 1e-13);
    assert!((erf(at(0.0)).v3 + 2.0 * std::f64::consts::FRAC_2_SQRT_PI).abs() < 1e-13);
    assert_eq!(erf(at(f64::INFINITY)).re(), 1.0);
}

#[test]
fn outside_its_domain_a_function_is_not_finite() {
    let outside: [f64; 5] =
        [digamma(0.0), digamma(-3.0), gamma(-1.0), ln_gamma(0.0), ln_beta(-0.5, 2.0)];
    assert!(outside.iter().all(|value| !value.is_finite()), "{outside:?}");
    for (f, x, _) in rows() {
        assert!(f.eval(&vec![f64::NAN; x.len()]).is_nan(), "{}", f.0);
    }
    assert_eq!(ln_normal_cdf(f64::NEG_INFINITY), f64::NEG_INFINITY);
}

#[test]
fn a_term_of_log_sum_exp_may_have_no_weight() {
    let never = f64::NEG_INFINITY;
    assert_eq!([log_sum_exp(&[]), log_sum_exp(&[never, never])], [never; 2]);
    let f = from_fn(|x| log_sum_exp(&[x[0] + never, x[1] + never, x[0], x[1] + never, x[1]]));
    let found = by_dualmin(&f, &[1.0, 1.0], 1);
    assert_eq!(found, [1.0 + std::f64::consts::LN_2, 0.5, 0.5, 0.25, -0.25, 0.25]);
}

#[test]
fn proofs_enclose_a_function_or_refuse_it_by_name() {
    for (f, x, exact) in rows() {
        match enclose(&f, &x.iter().map(|&x| (x, x)).collect::<Vec<_>>()) {
            Ok(range) => {
                let (low, high) = range.unwrap();
                assert!(low <= exact[0] && exact[0] <= high, "{}{x:?}: {low}, {high}", f.0);
            }
            Err(error) => {
                assert!(f.0.ends_with("gamma") || f.0 == "ln_beta", "{error}");
                assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains(f.0));
            }
        }
    }
    let quantile = from_scalar_fn(|x| normal_cdf(x) - 0.975);
    let found = all_roots_scalar(&quantile, (-50.0, 50.0)).unwrap();
    let [root] = found.boxes() else { panic!("{found}") };
    assert!(root.unique() && (root.bounds().0 - 1.959_963_984_540_054).abs() < 1e-13);
}
