//! Every root, the global minimum and certificates, through the library.

#[path = "../../examples/levy/functions.rs"]
mod functions;

use dualmin::num_dual::DualNum;
use dualmin::{
    Equations, ErrorKind, Formula, GlobalMinimum, Objective, Prover, Roots, Status, Var, all_roots,
    all_roots_scalar, certify_minimum, certify_minimum_scalar, certify_root, certify_root_scalar,
    enclose, from_fn, from_scalar_fn, from_vector_fn, global_minimum, global_minimum_scalar,
};
use functions::Levy;
use std::f64::consts::{E, FRAC_1_SQRT_2, PI, SQRT_2};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

const INF: f64 = f64::INFINITY;
const NAMES: [&str; 4] = ["x", "y", "z", "t"];

/// Whether the box holds the point, up to the rounding of the point's own digits.
fn holds(bounds: &[(f64, f64)], x: &[f64]) -> bool {
    bounds
        .iter()
        .zip(x)
        .all(|(side, x)| side.0 <= x + 4e-16 * x.abs() && x - 4e-16 * x.abs() <= side.1)
}

fn width(bounds: &[(f64, f64)]) -> f64 {
    bounds.iter().map(|(low, high)| high - low).fold(0.0, f64::max)
}

fn roots(equations: &[&str], bounds: &[(f64, f64)]) -> Roots {
    all_roots(&Equations::parse(equations, &NAMES[..bounds.len()]).unwrap(), bounds).unwrap()
}

fn minimum(formula: &str, bounds: &[(f64, f64)]) -> GlobalMinimum {
    global_minimum(&Formula::parse(formula, &NAMES[..bounds.len()]).unwrap(), bounds).unwrap()
}

/// The boxes are exactly these roots, in order, each proved or not as given.
#[track_caller]
fn assert_roots(found: &Roots, expected: &[(&[f64], bool)]) {
    assert!(found.complete() && found.boxes().len() == expected.len(), "{found}");
    for (root, (x, unique)) in found.boxes().iter().zip(expected) {
        assert!(holds(root.bounds(), x) && width(root.bounds()) < 1e-2, "{x:?}: {found}");
        assert_eq!(root.unique(), *unique, "{x:?}: {found}");
    }
}

#[track_caller]
fn assert_minimum(found: &GlobalMinimum, value: f64, minimisers: &[&[f64]]) {
    assert!(found.complete() && holds(&[found.minimum()], &[value]), "{found}");
    assert!(width(&[found.minimum()]) <= 1e-6, "{found}");
    assert_eq!(found.minimizers().len(), minimisers.len(), "{found}");
    for (bounds, x) in found.minimizers().iter().zip(minimisers) {
        assert!(holds(bounds, x) && width(bounds) < 1e-2, "{x:?}: {found}");
    }
}

#[test]
fn interval_newton_splits_at_the_gap_and_proves_each_root() {
    let f = from_scalar_fn(|x| x * x * x - 2.0 * x);
    let found = all_roots_scalar(&f, (-3.0, 4.0)).unwrap();
    assert_eq!(found.boxes().len(), 3);
    for (root, x) in found.boxes().iter().zip([-SQRT_2, 0.0, SQRT_2]) {
        assert!(
            root.unique() && holds(&[*root.bounds()], &[x]) && width(&[*root.bounds()]) < 1e-14
        );
    }
    snapshot!("proofs_interval_newton", format!("{}\n\n{found}", found.table()));
}

#[test]
fn gauss_seidel_proves_the_roots_of_a_system() {
    let found = roots(&["x^2 + y^2 = 4", "x*y = 1"], &[(0.0, 10.0); 2]);
    let (a, b) = (0.517_638_090_205_041_5, 1.931_851_652_578_136_6);
    assert_roots(&found, &[(&[a, b], true), (&[b, a], true)]);
    snapshot!("proofs_system", format!("{}\n\n{found}", found.table()));
    assert_roots(&roots(&["x^2 + y^2 = 1", "x + y = 1.4143"], &[(-10.0, 10.0); 2]), &[]);
}

#[test]
fn poles_holes_and_edges_give_no_false_root() {
    assert_roots(&roots(&["tan(x)"], &[(1.0, 7.0)]), &[(&[PI], true), (&[2.0 * PI], true)]);
    assert_roots(&roots(&["1/x"], &[(-1.0, 1.0)]), &[]);
    assert_roots(&roots(&["x + 0/x"], &[(-1.0, 1.0)]), &[]);
    assert_roots(&roots(&["x + 0*sqrt(x - 1)"], &[(-2.0, 2.0)]), &[]);
    assert_roots(&roots(&["x*log(x)"], &[(0.0, 2.0)]), &[(&[1.0], true)]);
    assert_roots(&roots(&["x*exp(-x^2)"], &[(-100.0, 100.0)]), &[(&[0.0], true)]);
    assert_roots(&roots(&["abs(x) = 1"], &[(-2.0, 2.0)]), &[(&[-1.0], true), (&[1.0], true)]);
    assert_roots(&roots(&["x^2 = 2*x"], &[(-INF, INF)]), &[(&[0.0], true), (&[2.0], true)]);
}

#[test]
fn a_root_on_a_face_is_proved_only_if_it_surely_belongs() {
    assert_roots(&roots(&["sin(x)"], &[(0.0, 1.0)]), &[(&[0.0], true)]);
    // The float PI is below π, so the box has no root.
    assert!(roots(&["sin(x)"], &[(1.0, PI)]).boxes().iter().all(|root| !root.unique()));
    let f = Equations::parse(&["sin(x)"], &["x"]).unwrap();
    let up_to_pi = Prover::new(&f).inner_box(&[(1.0, PI)]).all_roots(&[(1.0, PI.next_up())]);
    assert_roots(&up_to_pi.unwrap(), &[(&[PI], false)]);
}

#[test]
fn multiple_roots_are_one_undecided_cluster_each() {
    assert_roots(
        &roots(&["(x^2 - 2)^4"], &[(-9.0, 9.0)]),
        &[(&[-SQRT_2], false), (&[SQRT_2], false)],
    );
    assert_roots(&roots(&["x^3 - 3*x^2 + 3*x - 1"], &[(-9.0, 9.0)]), &[(&[1.0], false)]);
    let tangent = roots(&["x^2 + y^2 = 1", "x + y = sqrt(2)"], &[(-3.0, 3.0); 2]);
    assert_roots(&tangent, &[(&[FRAC_1_SQRT_2; 2], false)]);
}

#[test]
fn wide_boxes_and_cancelling_terms_take_few_steps() {
    let banded = from_vector_fn(|x| {
        let neighbours =
            |i: usize| (i.saturating_sub(5)..x.len().min(i + 2)).filter(move |&j| j != i);
        let coupling = |i: usize| neighbours(i).map(|j| x[j] * (1.0 + x[j])).sum::<Var>();
        (0..x.len())
            .map(|i| x[i] * (2.0 + 5.0 * x[i] * x[i]) + 1.0 - coupling(i))
            .collect::<Vec<_>>()
    });
    let found = Prover::new(&banded).max_iters(500).all_roots(&[(-1e8, 1e8); 10]).unwrap();
    assert_roots(&found, &[(&[-0.428_302_863_587_250_3], true)]);

    // Wilkinson's polynomial with the roots 1 to 12, multiplied out.
    let coefficients = (1..=12).map(f64::from).fold(vec![1.0], |c: Vec<f64>, root| {
        [&c[..], &[0.0]]
            .concat()
            .iter()
            .zip([&[0.0], &c[..]].concat())
            .map(|(a, b)| a - root * b)
            .collect()
    });
    let f = from_scalar_fn(|x| coefficients.iter().fold(Var::from(0.0), |sum, c| sum * x + c));
    let found = Prover::new(&f).max_iters(2000).all_roots_scalar((0.0, 13.0)).unwrap();
    assert!(found.complete() && found.boxes().len() == 12, "{found}");
    assert!(
        found
            .boxes()
            .iter()
            .zip(1..)
            .all(|(b, k)| b.unique() && holds(&[*b.bounds()], &[k.into()]))
    );
}

#[test]
fn a_curve_is_covered_by_a_few_boxes_and_hides_no_simple_root() {
    let circle = "(x^2 + y^2 - 1)";
    let equations = [&format!("{circle}*(x - 0.25)")[..], &format!("{circle}*y")];
    let (zeros, lows) =
        (roots(&equations, &[(-2.0, 2.0); 2]), minimum(&format!("{circle}^2"), &[(-2.0, 2.0); 2]));
    assert!(
        zeros.complete()
            && zeros.boxes().len() < 40
            && lows.complete()
            && lows.minimizers().len() < 40
    );
    for angle in (0..100).map(f64::from) {
        let x = [angle.cos(), angle.sin()];
        assert!(zeros.boxes().iter().any(|root| !root.unique() && holds(root.bounds(), &x)));
        assert!(lows.minimizers().iter().any(|bounds| holds(bounds, &x) && width(bounds) < 0.5));
    }
    let proved: Vec<_> = zeros.boxes().iter().filter(|root| root.unique()).collect();
    assert!(proved.len() == 1 && holds(proved[0].bounds(), &[0.25, 0.0]));
}

#[test]
fn levy_one_has_two_minimisers() {
    let found = global_minimum(&Levy::One, &[(-1e7, 1e7)]).unwrap();
    assert_minimum(&found, 7.0, &[&[-3.0], &[3.0]]);
    snapshot!("proofs_levy1", format!("{}\n\n{found}", found.table().abridged(12, 12)));
}

#[test]
fn the_other_levy_minima_are_the_published_ones() {
    for (f, n, value, count) in [
        (Levy::Two, 1, -14.508_007_927_195_033, 3),
        (Levy::Three, 2, -186.730_908_831_023_83, 18),
        (Levy::Four, 2, -186.730_908_831_020_15, 1),
        (Levy::Five, 80, 0.0, 1),
        (Levy::Six, 80, 0.0, 1),
        (Levy::SixAsPrinted, 80, -21.504_710_892_958_38, 1),
    ] {
        let found =
            Prover::new(&f).max_iters(2000).global_minimum(&vec![(-10.0, 10.0); n]).unwrap();
        // These functions have the float nearest to π, and the published values π itself.
        let (low, high) = found.minimum();
        assert!(found.complete() && low - 1e-13 <= value && value <= high + 1e-13, "{found}");
        assert_eq!(found.minimizers().len(), count, "{}", f.name());
        assert!(found.minimizers().iter().all(|bounds| width(bounds) < 1e-4), "{}", f.name());
    }
}

#[test]
fn certificates_sort_the_stationary_points_of_levy_three() {
    // The function is g(x) g(y). It has a local minimum where a crest of g meets a trough.
    let g: Vec<f64> = (0..=300).map(|k| Levy::Two.eval(&[f64::from(k) / 100.0])).collect();
    let turns = |sign: f64| {
        g.windows(3).filter(|g| sign * (g[1] - g[0]) > 0.0 && sign * (g[1] - g[2]) > 0.0).count()
    };
    let stationary = Prover::new(&Levy::Three).stationary_points(&[(0.0, 3.0); 2]).unwrap();
    assert!(stationary.complete() && stationary.boxes().iter().all(|root| root.unique()));
    let is_minimum = |root: &&dualmin::RootBox| {
        let certificate =
            certify_minimum(&Levy::Three, &[root.bounds()[0].0, root.bounds()[1].0]).unwrap();
        assert!(certificate.proved() != certificate.refuted(), "{certificate}");
        certificate.proved()
    };
    assert_eq!(stationary.boxes().iter().filter(is_minimum).count(), 2 * turns(1.0) * turns(-1.0));
}

#[test]
fn stationary_points_keep_to_the_objectives_domain() {
    let f = from_fn(|x| x[0] * x[0] - x[0].ln());
    let found = Prover::new(&f).stationary_points(&[(-2.0, 2.0)]).unwrap();
    assert_roots(&found, &[(&[FRAC_1_SQRT_2], true)]);
}

#[test]
fn minimisers_on_faces_corners_and_domain_edges_are_kept() {
    let square = [(-1.0, 1.0); 2];
    assert_minimum(&minimum("x*y", &square), -1.0, &[&[-1.0, 1.0], &[1.0, -1.0]]);
    assert_minimum(&minimum("(x - 2)^2 + (y - x/2)^2", &square), 1.0, &[&[1.0, 0.5]]);
    assert_minimum(&minimum("sqrt(x) + x + abs(y - 0.3)", &square), 0.0, &[&[0.0, 0.3]]);
    assert_minimum(&minimum("max(x + y, max(x - y, 1 - 3*x))", &square), 0.25, &[&[0.25, 0.0]]);
    assert_minimum(
        &minimum("sqrt(1 - x^2 - y^2) + x + y", &square),
        -SQRT_2,
        &[&[-FRAC_1_SQRT_2; 2]],
    );
    assert_minimum(&minimum("2*x*log(x)", &[(0.0, 2.0)]), -2.0 / E, &[&[1.0 / E]]);
    assert_minimum(&minimum("x^2*y + y^2", &[(2.0, 2.0), (-INF, INF)]), -4.0, &[&[2.0, -2.0]]);
}

#[test]
fn flat_narrow_and_tiny_minima_are_located() {
    assert_minimum(&minimum("x^10 + y^10 + 1", &[(-1.0, 2.0); 2]), 1.0, &[&[0.0, 0.0]]);
    assert_minimum(&minimum("x^4 - 4*x^3 + 6*x^2 - 4*x", &[(-9.0, 9.0)]), -1.0, &[&[1.0]]);
    assert_minimum(&minimum("min(x^2, 1e9*(x - 3.3)^2 - 1)", &[(-9.0, 9.0)]), -1.0, &[&[3.3]]);
    // The second local minimum is within the tolerance of the first, but is not a global one.
    assert_minimum(&minimum("(x^2 - 1)^2 + 1e-9*(x - 1)^2", &[(-9.0, 9.0)]), 0.0, &[&[1.0]]);
}

#[test]
fn a_convex_function_needs_no_branching() {
    let trid = from_fn(|x| {
        x.iter().map(|x| (x - 1.0).powi(2)).sum::<Var>()
            - x.windows(2).map(|p| p[0] * p[1]).sum::<Var>()
    });
    let found = Prover::new(&trid).max_iters(20).global_minimum(&[(-100.0, 100.0); 10]).unwrap();
    let x: Vec<f64> = (1..=10).map(|i| f64::from(i * (11 - i))).collect();
    assert_minimum(&found, -210.0, &[&x]);
}

#[test]
fn no_minimum_is_no_success() {
    let cases = [
        ("1/x", Status::Stalled),
        ("log(x)", Status::Stalled),
        ("1e12 + 0.1 + x^2", Status::Stalled),
        ("sqrt(-1 - x^2)", Status::Undefined),
    ];
    let report = |(formula, status): (&str, Status)| {
        let found = minimum(formula, &[(-1.0, 1.0)]);
        assert!(!found.complete() && found.status() == status, "{found}");
        format!("{formula}\n{found}")
    };
    snapshot!("proofs_no_minimum", cases.map(report).join("\n\n"));
    let falling = global_minimum_scalar(&from_scalar_fn(|x| x), (-INF, 0.0)).unwrap();
    assert!(!falling.complete() && falling.minimum().0 == -INF);
}

#[test]
fn a_stopped_search_is_true_and_incomplete() {
    let (raised, square) = (AtomicBool::new(true), [(-10.0, 10.0); 2]);
    let later = AtomicBool::new(false);
    let limited = || {
        later.store(false, Ordering::Relaxed);
        let raise = |table: &dualmin::Table| later.store(table.len() > 20, Ordering::Relaxed);
        [
            (Prover::new(&Levy::Three).max_iters(0), Status::OutOfIterations),
            (Prover::new(&Levy::Three).max_iters(200), Status::OutOfIterations),
            (Prover::new(&Levy::Three).time_limit(Duration::ZERO), Status::OutOfTime),
            (Prover::new(&Levy::Three).interrupt(&raised), Status::Interrupted),
            (Prover::new(&Levy::Three).interrupt(&later).on_row(raise), Status::Interrupted),
        ]
    };
    let x = [-7.708_313_735_499_347, 5.482_864_206_707_613];
    for (mut prover, status) in limited() {
        let found = prover.global_minimum(&square).unwrap();
        assert!(!found.complete() && found.status() == status, "{found}");
        assert!(holds(&[found.minimum()], &[-186.730_908_831_023_83]), "{found}");
        assert!(found.minimizers().iter().any(|bounds| holds(bounds, &x)), "{found}");
    }
    for (mut prover, status) in limited() {
        let found = prover.stationary_points(&square).unwrap();
        assert!(!found.complete() && found.status() == status, "{found}");
        assert!(found.boxes().iter().any(|root| holds(root.bounds(), &x)), "{found}");
    }
}

#[test]
fn certificates_prove_or_say_why_not() {
    let rosenbrock = from_fn(|x| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2));
    let near = [1.0 + 1e-8, 1.0 + 2e-8];
    let (inside, cut) = ([(-2.0, 2.0); 2], [(-2.0, 0.5), (-2.0, 2.0)]);
    let within = |x: &[f64], bounds: &[(f64, f64)]| {
        Prover::new(&rosenbrock).certify_minimum(x, bounds).unwrap()
    };
    let proved = [(within(&near, &inside), [1.0, 1.0]), (within(&[0.5, 0.25], &cut), [0.5, 0.25])];
    for (certificate, x) in &proved {
        assert!(
            certificate.bounds().is_some_and(|b| holds(b, x) && width(b) < 1e-7),
            "{certificate}"
        );
    }
    let of = |formula: &str| {
        certify_minimum(&Formula::parse(formula, &["x", "y"]).unwrap(), &[0.0; 2]).unwrap()
    };
    let not_proved = [
        of("x^2 - y^2"),
        of("x^2 + y^3"),
        of("abs(x) + y^2"),
        of("(x - 1)^2 + y^2"),
        within(&[1.0, 1.0], &[(-2.0, 1.0); 2]),
        certify_root(&from_vector_fn(|x| [x[0] * x[0] + 1e-30]), &[1e-9]).unwrap(),
        certify_root(&from_vector_fn(|x| [x[0] - x[1]]), &[0.0; 2]).unwrap(),
    ];
    assert!(
        not_proved
            .iter()
            .all(|certificate| !certificate.proved() && certificate.bounds().is_none())
    );
    assert_eq!(not_proved.iter().filter(|certificate| certificate.refuted()).count(), 1);
    let lines: Vec<_> =
        proved.iter().map(|p| &p.0).chain(&not_proved).map(|c| c.to_string()).collect();
    snapshot!("proofs_certificates", lines.join("\n"));

    let cosine = from_scalar_fn(|x| x.cos());
    let root = certify_root_scalar(&cosine, 1.57081).unwrap();
    assert!(holds(&[*root.bounds().unwrap()], &[PI / 2.0]));
    assert!(certify_minimum_scalar(&cosine, PI).unwrap().proved());
    assert!(certify_minimum_scalar(&cosine, 0.0).unwrap().refuted());
}

#[test]
fn branches_and_senseless_calls_are_refused() {
    let (unit, f) = ([(0.0, 1.0)], from_fn(|x| x[0]));
    let errors = [
        global_minimum(&from_fn(|x| if x[0] > 0.0 { x[0] } else { -x[0] }), &unit).map(drop),
        all_roots(&from_vector_fn(|x| [x[0] - x[0].re().floor()]), &unit).map(drop),
        certify_minimum(&from_fn(|x| x[0].sph_j1()), &[1.0]).map(drop),
        global_minimum(&from_fn(|x| x[0] + f64::NAN), &unit).map(drop),
        global_minimum(&from_fn(|x| x[0] + Var::from(-1.0).sqrt()), &unit).map(drop),
        global_minimum(&f, &[]).map(drop),
        global_minimum(&f, &[(1.0, 0.0)]).map(drop),
        global_minimum(&f, &[(f64::NAN, 0.0)]).map(drop),
        global_minimum(&from_fn(|x| x[1]), &unit).map(drop),
        all_roots(&from_vector_fn(|_| Vec::new()), &unit).map(drop),
        all_roots(&from_vector_fn(|x| x.to_vec()), &[(0.0, 1.0); 1001]).map(drop),
        Prover::new(&f).tolerance(0.0).global_minimum(&unit).map(drop),
        Prover::new(&f).names(&["a", "b"]).global_minimum(&unit).map(drop),
        Prover::new(&f).inner_box(&[(-1.0, 1.0)]).global_minimum(&unit).map(drop),
        Prover::new(&f).certify_minimum(&[2.0], &unit).map(drop),
        certify_minimum(&f, &[INF]).map(drop),
    ]
    .map(Result::unwrap_err);
    assert!(errors[..3].iter().all(|error| error.kind() == ErrorKind::Unsupported));
    snapshot!("proofs_refusals", errors.map(|error| format!("{error:?}")).join("\n"));

    let least = from_fn(|x| x.iter().fold(Var::from(INF), |least, &x| least.min(x)));
    assert_eq!(enclose(&least, &[(0.0, 3.0), (1.0, 2.0)]).unwrap(), Some((0.0, 2.0)));
}

#[test]
fn crowded_minimisers_get_a_box_each() {
    let found = global_minimum(&dualmin::from_fn(|x| x[0].recip().sin()), &[(0.01, 1.0)]).unwrap();
    assert_eq!(found.minimizers().len(), 16);
    for (k, sides) in (0..16).rev().zip(found.minimizers()) {
        assert!(holds(sides, &[1.0 / (PI * (1.5 + 2.0 * f64::from(k)))]), "{sides:?}");
    }
}

#[test]
fn a_stopped_search_lists_only_ordered_boxes_within_its_own() {
    let systems = [["atan2(y,x)^5+50", "y+2.3"], ["atan2(y,-x)^3+20", "y+1"], ["x*y-1", "x/y+x-3"]];
    for (texts, steps) in systems.iter().flat_map(|texts| (1..12).map(move |k| (texts, k))) {
        let f = Equations::parse(texts, &NAMES[..2]).unwrap();
        for first in [(-INF, 50.0), (-50.0, INF), (-INF, INF)] {
            let domain = [first, (-50.0, 50.0)];
            let found = Prover::new(&f).max_iters(steps).all_roots(&domain).unwrap();
            for (side, whole) in found.boxes().iter().flat_map(|b| b.bounds().iter().zip(domain)) {
                assert!(whole.0 <= side.0 && side.0 <= side.1 && side.1 <= whole.1, "{found}");
            }
        }
    }
}

#[test]
fn stationary_points_survive_a_derivative_of_zero_over_zero() {
    let search = |text: &str, n: usize| {
        let f = Formula::parse(text, &NAMES[..n]).unwrap();
        Prover::new(&f).stationary_points(&vec![(-2.0, 3.0); n]).unwrap()
    };
    let cases: [(&str, &[f64]); 10] = [
        ("cbrt(x)^4", &[0.0]),
        ("cbrt((x-1)^4)", &[1.0]),
        ("x*cbrt(x)", &[0.0]),
        ("sqrt(x^4)", &[0.0]),
        ("(x^2)^0.75", &[0.0]),
        ("x^0 + x^2", &[0.0]),
        ("acos(1-x^4)", &[0.0]),
        ("hypot(x-1, y)^3", &[1.0, 0.0]),
        ("sqrt(x^2+y^2)^2", &[0.0, 0.0]),
        ("cbrt(x)^4 + (y-0.5)^2", &[0.0, 0.5]),
    ];
    for (text, point) in cases {
        let found = search(text, point.len());
        let is_tight = |sides: &[(f64, f64)]| sides.iter().all(|side| side.1 - side.0 < 1e-3);
        let mut boxes = found.boxes().iter().map(|b| b.bounds());
        assert!(
            found.complete() && boxes.any(|b| holds(b, point) && is_tight(b)),
            "{text}: {found}"
        );
    }
    for steep in ["cbrt(x)", "sqrt(x)", "asin(x)"] {
        assert!(search(steep, 1).boxes().is_empty(), "{steep}");
    }
    let beside = search("sqrt(x) - x", 1);
    assert!(matches!(beside.boxes(), [b] if b.unique() && holds(b.bounds(), &[0.25])), "{beside}");
}

#[test]
fn typed_numbers_with_one_float_stay_different_numbers() {
    let parse = |text: &str| Formula::parse(text, &["x"]).unwrap();
    let pairs = [
        ("pi", "3.141592653589793", 2.384_626e-16),
        ("0.10000000000000001", "0.1", 1e-17),
        (
            "1.00000000000000000000000000000000000002",
            "1.00000000000000000000000000000000000001",
            1e-38,
        ),
    ];
    for (larger, smaller, gap) in pairs {
        // Were the two one number, these would be a square and nothing, with a least value of 0.
        let [left, right] = [larger, smaller].map(|number| parse(&format!("x - {number}")));
        let apart = from_fn(|x| left.eval(x) * right.eval(x));
        let together = parse(&format!("(x - {larger})*(x - {smaller})"));
        let centre: f64 = -left.eval(&[0.0]);
        let around = [(centre.next_down(), centre.next_up())];
        for range in [enclose(&apart, &around), enclose(&together, &around)] {
            assert!(range.unwrap().unwrap().0 <= -gap * gap / 4.0, "{larger}");
        }
        let difference = parse(&format!("{smaller}*x - {larger}*x"));
        let found = Prover::new(&difference).max_iters(50).global_minimum(&[(0.0, 1.0)]).unwrap();
        assert!(found.minimum().0 <= -gap, "{found}");
    }
    let same = enclose(&parse("(x - 0.1)*(x - 1.0e-1)"), &[(-1.0, 1.0)]).unwrap().unwrap();
    assert_eq!(same.0, 0.0);
}
