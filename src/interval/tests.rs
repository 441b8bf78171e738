use super::{Interval, Regularity};
use crate::graph::{Op, Scalar};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const INF: f64 = f64::INFINITY;

fn range(lo: f64, hi: f64) -> Interval {
    Interval::new(lo, hi)
}

/// How many steps between floats lead from `a` to `b`.
fn ulps(a: f64, b: f64) -> u64 {
    let rank = |x: f64| x.abs().to_bits() as i64 * if x < 0.0 { -1 } else { 1 };
    rank(a).abs_diff(rank(b))
}

fn is_tight(found: Interval, tightest: Interval) -> bool {
    let is_close = ulps(found.lo, tightest.lo).max(ulps(found.hi, tightest.hi)) <= 4;
    if tightest.is_empty() { found.is_empty() } else { tightest.is_within(found) && is_close }
}

/// The two pieces of a standard operation's result, by its name in IEEE 1788.
fn standard(name: &str, a: Interval, b: Interval) -> [Interval; 2] {
    let named = |op: &Op| format!("{op:?}").to_lowercase() == name;
    let result = match name {
        "mulRevToPair" => return b.solve(a),
        "pow" => a.pow(b),
        "pown" => Interval::apply(Op::Powi, a, b),
        "recip" => Interval::ONE / a,
        "sqr" => a.square(),
        "log" => a.ln(),
        _ => Interval::apply(*OPS.iter().find(|op| named(op)).expect(name), a, b),
    };
    [result, Interval::EMPTY]
}

#[test]
#[ignore = "needs the ITF1788 vectors: set DUALMIN_ITF1788 to the path of itf1788.tsv"]
fn every_itf1788_result_is_contained_and_within_four_ulps() {
    let path = std::env::var("DUALMIN_ITF1788").expect("DUALMIN_ITF1788 names the file");
    let text = std::fs::read_to_string(path).unwrap();
    let rows: Vec<&str> = text.lines().filter(|line| !line.starts_with('#')).collect();
    let fails = |row: &&str| {
        let cells: Vec<&str> = row.split('\t').collect();
        let end = |column: usize| cells[column].parse().unwrap_or(f64::NAN);
        let [a, b, lower, upper] = [1, 3, 5, 7].map(|column| range(end(column), end(column + 1)));
        let found = standard(cells[0], a, b);
        // The graph's power is defined at more points than the standard's.
        let power_holds = lower.is_empty() || lower.is_within(Interval::apply(Op::Pow, a, b));
        !(is_tight(found[0], lower)
            && is_tight(found[1], upper)
            && (cells[0] != "pow" || power_holds))
    };
    let failures: Vec<&str> = rows.iter().copied().filter(fails).collect();
    assert!(rows.len() > 2000, "only {} rows", rows.len());
    assert!(failures.is_empty(), "{} rows fail:\n{}", failures.len(), failures.join("\n"));
}

const OPS: [Op; 48] = {
    use Op::*;
    [
        Add,
        Sub,
        Mul,
        Div,
        Rem,
        Powi,
        Powf,
        Pow,
        Atan2,
        Hypot,
        Min,
        Max,
        Step,
        Gate,
        Neg,
        Square,
        Sqrt,
        Cbrt,
        Exp,
        Exp2,
        ExpM1,
        Ln,
        Log2,
        Log10,
        Ln1p,
        Sin,
        Cos,
        Tan,
        Asin,
        Acos,
        Atan,
        Sinh,
        Cosh,
        Tanh,
        Asinh,
        Acosh,
        Atanh,
        Abs,
        Logistic,
        Softplus,
        Sech2,
        Floor,
        Erf,
        Erfc,
        LnNormalCdf,
        Mills,
        MillsGap,
        LnAddExp,
    ]
};

/// An interval and a member, often at a special value or at an end.
fn interval_with_member() -> impl Strategy<Value = (Interval, f64)> {
    let number = || {
        prop_oneof![
            3 => -4.0..4.0,
            3 => (-6..=6_i32).prop_map(|k| f64::from(k) / 2.0),
            1 => (-8..=8).prop_map(|k| f64::from(k) * std::f64::consts::FRAC_PI_2),
            1 => -1e3..1e3,
            1 => prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL | prop::num::f64::POSITIVE | prop::num::f64::NEGATIVE,
        ]
    };
    let end = || prop_oneof![6 => number().prop_map(Some), 1 => Just(Some(INF)), 1 => Just(Some(-INF)), 3 => Just(None)];
    (number(), end(), end()).prop_map(|(x, a, b)| {
        let (a, b) = (a.unwrap_or(x), b.unwrap_or(x));
        (range(x.min(a).min(b), x.max(a).max(b)), x)
    })
}

proptest! {
    #![proptest_config(Config {
        cases: 2000, rng_seed: RngSeed::Fixed(1788), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn values_are_enclosed_and_preimages_keep_their_points(
        (a, x) in interval_with_member(),
        (b, y) in interval_with_member(),
        n in -9..=9_i32,
    ) {
        for op in OPS {
            let (b, y) = if op == Op::Powi { (Interval::point(n.into()), f64::from(n)) } else { (b, y) };
            let (whole, float) = (Interval::apply(op, a, b), f64::apply(op, x, y));
            let (p, q) = (Interval::point(x), Interval::point(y));
            let at_point = Interval::apply(op, p, q);
            if at_point.is_empty() {
                let is_origin = op == Op::Atan2 && (x, y) == (0.0, 0.0);
                prop_assert!(!float.is_finite() || is_origin, "{op:?} of {x}, {y} is {float}");
                prop_assert!(Interval::regularity(op, a, b, whole) <= Regularity::Partial, "{op:?}");
                continue;
            }
            // The float comes from another library, with an error of its own.
            let error = if matches!(op, Op::LnNormalCdf | Op::Mills | Op::MillsGap) { 1e-12 } else { 4e-15 };
            let near = Interval::point(float) * range(1.0 - error, 1.0 + error) + range(-1e-300, 1e-300);
            prop_assert!(!float.is_finite() || near.touches(at_point), "{op:?}: {float}, {at_point}");
            prop_assert!(whole.touches(at_point), "{op:?}: {at_point} is outside {whole}");
            let (first, second) = Interval::preimage(op, whole.intersect(at_point), a, b, true);
            prop_assert!(first.contains(x) && second.contains(y), "{op:?}: {first}, {second}");
        }
    }

    #[test]
    fn sums_and_products_hold_the_exact_result(a in -1_i64 << 53..1_i64 << 53, b in -1_i64 << 53..1_i64 << 53, shift in 0..40_u32) {
        let holds = |x: Interval, exact: i128| x.lo.ceil() as i128 <= exact && exact <= x.hi.floor() as i128;
        let (a, b) = (a >> shift, b >> shift);
        let (p, q) = (Interval::point(a as f64), Interval::point(b as f64));
        for q in [q, q.hull(q.scale(0.5))] {
            prop_assert!(holds(p + q, (a + b).into()) && holds(p * q, i128::from(a) * i128::from(b)));
            prop_assert!(holds(q.square(), i128::from(b).pow(2)));
        }
    }

    #[test]
    fn printed_bounds_hold_the_interval((x, _) in interval_with_member()) {
        let text = x.to_string();
        let (lo, hi) = text.trim_matches(['[', ']']).split_once(", ").unwrap();
        prop_assert!(x.is_within(range(lo.parse().unwrap(), hi.parse().unwrap())), "{text}");
    }
}

#[test]
fn printing_rounds_outward_even_where_the_text_would_read_back() {
    // The float 0.1 is 0.1000000000000000055...
    assert_eq!(Interval::point(0.1).to_string(), "[0.1, 0.10000000000000001]");
    assert_eq!(range(-2.0 / 3.0, 9.9999999).to_string(), "[-0.666667, 10]");
    assert_eq!(range(1e-9 / 3.0, INF).to_string(), "[3.33333e-10, inf]");
    assert_eq!(range(-0.0, 123456.5).to_string(), "[0, 123457]");
}

#[test]
fn exact_results_stay_points() {
    let p = Interval::point;
    assert_eq!((p(1.0) - p(1.0).square()).sqrt(), Interval::ZERO);
    assert_eq!(p(3.0).powi(3.0) / p(4.0) + p(0.25), p(7.0));
    assert_eq!(p(0.0).sin() + p(0.0).exp() + p(1.0).ln(), Interval::ONE);
    assert!((p(1.0) / p(3.0)).lo < (p(1.0) / p(3.0)).hi);
    assert!((p(1e-200) * p(1e-200)).hi > 0.0, "underflow is not exact");
    assert!((p(1e200) * p(1e200)).lo <= f64::MAX, "nor is overflow");
}

#[test]
fn division_by_an_interval_around_zero_has_two_pieces() {
    assert_eq!(range(1.0, 2.0).solve(range(-2.0, 4.0)), [range(-INF, -0.5), range(0.25, INF)]);
    assert_eq!(range(-1.0, 2.0).solve(range(-2.0, 4.0))[0], Interval::ENTIRE);
    assert!(range(1.0, 2.0).solve(Interval::ZERO).iter().all(|piece| piece.is_empty()));
}

#[test]
fn regularity_tells_poles_edges_and_corners_apart() {
    use Regularity::*;
    let of = |op, lo, hi| {
        let x = range(lo, hi);
        Interval::regularity(op, x, x, Interval::unary(op, x))
    };
    let square_roots = [(-2.0, -1.0), (-1.0, 1.0), (0.0, 1.0), (1.0, INF)];
    let found = square_roots.map(|(lo, hi)| of(Op::Sqrt, lo, hi));
    assert_eq!(found, [Undefined, Partial, Continuous, Smooth]);
    assert_eq!([of(Op::Tan, 1.0, 2.0), of(Op::Tan, 2.0, 4.0)], [Partial, Smooth]);
    assert_eq!([of(Op::Abs, 0.0, 1.0), of(Op::Ln, 0.0, 1.0)], [Lipschitz, Partial]);
}

#[test]
fn the_simplest_member_is_the_roundest() {
    let found = [(0.3, 0.6), (2.9, 3.1), (-7.0, -5.0), (-1.0, 2.0), (0.1, 0.1)];
    assert_eq!(found.map(|(lo, hi)| range(lo, hi).simplest()), [0.5, 3.0, -6.0, 0.0, 0.1]);
}
