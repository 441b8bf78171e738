//! Properties of random expressions on random boxes.

use super::evaluator::Evaluator;
use super::program::Program;
use super::{Prover, enclose};
use crate::graph::Op;
use crate::interval::{Interval, Regularity};
use crate::objective::apply;
use crate::{Objective, Real, VectorFunction};
use num_dual::Dual64;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

const N: usize = 2;

#[derive(Clone, Debug)]
enum Expression {
    Variable(usize),
    Constant(f64),
    Apply(Op, Box<Expression>, Box<Expression>),
}

impl Objective for Expression {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        match self {
            Self::Variable(i) => x[*i],
            Self::Constant(value) => D::from(*value),
            Self::Apply(op, a, b) if op.is_binary() => apply(*op, a.eval(x), b.eval(x)),
            Self::Apply(op, a, _) => apply(*op, a.eval(x), D::zero()),
        }
    }
}

fn expression() -> impl Strategy<Value = Expression> {
    use Op::*;
    const COMMON: [Op; 4] = [Add, Sub, Mul, Div];
    const OTHERS: [Op; 33] = [
        Rem,
        Pow,
        Atan2,
        Hypot,
        Min,
        Max,
        Neg,
        Square,
        Sqrt,
        Cbrt,
        Exp,
        Ln,
        Ln1p,
        Log2,
        Sin,
        Cos,
        Tan,
        Asin,
        Acos,
        Atan,
        Cosh,
        Tanh,
        Acosh,
        Atanh,
        Abs,
        Step,
        Floor,
        Erf,
        Erfc,
        LnNormalCdf,
        LnAddExp,
        Logistic,
        Softplus,
    ];
    let leaf = prop_oneof![
        3 => (0..N).prop_map(Expression::Variable),
        1 => select(&[-2.0, -0.3, 0.5, 1.0, 3.0][..]).prop_map(Expression::Constant),
    ];
    let node = |(op, a, b)| Expression::Apply(op, Box::new(a), Box::new(b));
    let tree = leaf.prop_recursive(4, 40, 2, move |inner| {
        let exponent = select(&[-2.0, 3.0, 4.0, 5.0][..]).prop_map(Expression::Constant);
        prop_oneof![
            4 => (select(&COMMON[..]), inner.clone(), inner.clone()).prop_map(node),
            4 => (select(&OTHERS[..]), inner.clone(), inner.clone()).prop_map(node),
            1 => (Just(Powi), inner, exponent).prop_map(node),
        ]
    });
    (select(&COMMON[..]), tree.clone(), tree).prop_map(node)
}

/// A box and a point in it. Both are often on a grid, where corners, poles and faces meet.
fn box_with_point() -> impl Strategy<Value = (Vec<(f64, f64)>, Vec<f64>)> {
    let number = prop_oneof![-3.0..3.0, (-4..=4).prop_map(|k| f64::from(k) / 2.0)];
    let reach = || prop_oneof![Just(0.0), Just(1.0), 0.0..0.01, 0.0..3.0];
    let side = (number, reach(), reach()).prop_map(|(x, below, above)| ((x - below, x + above), x));
    prop::collection::vec(side, N).prop_map(|sides| sides.into_iter().unzip())
}

fn intervals(bounds: &[(f64, f64)]) -> Vec<Interval> {
    bounds.iter().map(|&(lo, hi)| Interval::new(lo, hi)).collect()
}

fn holds(bounds: &[(f64, f64)], x: &[f64]) -> bool {
    intervals(bounds).iter().zip(x).all(|(side, &x)| side.contains(x))
}

/// `None` if a constant part is undefined.
fn evaluator(f: &Expression) -> Option<Evaluator> {
    Program::record(&[1.0; N], |x| vec![f.eval(x)]).ok().map(Evaluator::new)
}

/// The value's enclosure at a point where it is surely defined.
fn value_at(f: &Expression, x: &[f64]) -> Option<Interval> {
    let mut f = evaluator(f)?;
    (f.at_point(x) >= Regularity::Continuous).then(|| f.output(0))
}

/// Equations `f(x) - f(root)`, with `f(root)` left to the intervals, so that the root is exact.
struct Planted<'a>(&'a [Expression], &'a [f64]);

impl VectorFunction for Planted<'_> {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        let root: Vec<D> = self.1.iter().map(|&x| D::from(x)).collect();
        self.0.iter().map(|f| f.eval(x) - f.eval(&root)).collect()
    }
}

fn cases(usual: u32) -> Config {
    let factor = std::env::var("DUALMIN_TEST_EFFORT").map_or(1, |text| text.parse().unwrap());
    let rng_seed = RngSeed::Fixed(factor.into());
    Config { cases: usual * factor, rng_seed, failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(cases(1500))]

    #[test]
    fn values_and_gradients_lie_in_their_enclosures(f in expression(), (bounds, x) in box_with_point()) {
        let (Some(mut whole), Some(mut point)) = (evaluator(&f), evaluator(&f)) else { return Ok(()) };
        if point.at_point(&x) < Regularity::Smooth {
            return Ok(());
        }
        let (mut gradient, mut at_point) = (Vec::new(), Vec::new());
        whole.forward(intervals(&bounds));
        whole.jacobian(&mut gradient);
        point.jacobian(&mut at_point);
        let (low, high) = enclose(&f, &bounds).unwrap().unwrap();
        for i in 0..N {
            let seeded: Vec<_> = (0..N).map(|j| Dual64::new(x[j], (i == j).into())).collect();
            let dual = f.eval(&seeded);
            // num-dual's own rounding is about as large as the enclosure at the point.
            let is_in = |float: f64, tight: Interval, wide: Interval| {
                let error = 10.0 * tight.width() + 1e-12 * (1.0 + float.abs());
                !(float + dual.re).is_finite() || wide.touches(Interval::new(float - error, float + error))
            };
            prop_assert!(is_in(dual.re, point.output(0), Interval::new(low, high)));
            prop_assert!(is_in(dual.eps, at_point[i], gradient[i]), "{dual}, {}", gradient[i]);
        }
    }

    #[test]
    fn slopes_from_a_centre_reach_every_value(f in expression(), (bounds, x) in box_with_point()) {
        let (Some(mut whole), Some(mut centre)) = (evaluator(&f), evaluator(&f)) else { return Ok(()) };
        let sides = intervals(&bounds);
        let c: Vec<f64> = sides.iter().map(|side| side.at(0.3)).collect();
        if whole.forward(sides) >= Regularity::Continuous && let Some(value) = value_at(&f, &x) {
            let mut slopes = Vec::new();
            centre.at_point(&c);
            whole.slopes_from(Some(&centre), &mut slopes);
            let term = |i: usize| slopes[i] * (Interval::point(x[i]) - Interval::point(c[i]));
            prop_assert!((0..N).map(term).fold(centre.output(0), |a, b| a + b).touches(value));
        }
    }
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn planted_roots_are_never_lost(
        equations in prop::collection::vec(expression(), 1..=3),
        (bounds, root) in box_with_point(),
        steps in select(&[3, 40, 600][..]),
    ) {
        if equations.iter().all(|f| value_at(f, &root).is_some()) {
            let system = Planted(&equations, &root);
            let found = Prover::new(&system).max_iters(steps).all_roots(&bounds).unwrap();
            prop_assert!(found.boxes().iter().any(|b| holds(b.bounds(), &root)), "{found}");
        }
    }

    #[test]
    fn no_point_is_below_the_minimum_and_none_at_it_is_lost(
        f in expression(),
        (bounds, x) in box_with_point(),
        steps in select(&[3, 40, 600][..]),
    ) {
        let Ok(found) = Prover::new(&f).max_iters(steps).global_minimum(&bounds) else { return Ok(()) };
        let sides = intervals(&bounds);
        let on_grid = |k: u8| vec![sides[0].at(f64::from(k % 5) / 4.0), sides[1].at(f64::from(k / 5) / 4.0)];
        for point in (0..25).map(on_grid).chain([x]) {
            let Some(value) = value_at(&f, &point) else { continue };
            prop_assert!(found.minimum().0 <= value.hi, "{point:?}: {found}");
            if value.hi <= found.minimum().0 {
                prop_assert!(found.minimizers().iter().any(|b| holds(b, &point)), "{point:?}: {found}");
            }
        }
    }

    #[test]
    fn planted_minimisers_are_never_lost(
        terms in prop::collection::vec(expression(), 1..=3),
        (bounds, x) in box_with_point(),
        size in select(&[Op::Square, Op::Abs, Op::Cosh][..]),
    ) {
        if terms.iter().all(|f| value_at(f, &x).is_some()) {
            let system = Planted(&terms, &x);
            let f = crate::from_fn(|x| system.eval(x).into_iter().map(|r| apply(size, r, r)).sum());
            let found = Prover::new(&f).max_iters(600).global_minimum(&bounds).unwrap();
            let least = if size == Op::Cosh { terms.len() as f64 } else { 0.0 };
            prop_assert!(holds(&[found.minimum()], &[least]), "{found}");
            prop_assert!(found.minimizers().iter().any(|b| holds(b, &x)), "{found}");
        }
    }
}
