//! Parameters: new values with no new recording, and how the solution moves with them.

use crate::common::assert_near;
use dualmin::{ErrorKind, Minimizer, Model, Real, Var, from_fn, from_model_fn};
use std::cell::Cell;

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

fn ridge(x: &[Var], p: &[Var]) -> Var {
    (x[0] - p[0]).powi(2) + p[1] * x[0].powi(2)
}

/// Numbers in [−1, 1] that differ with the seed.
fn data(count: usize, seed: usize) -> Vec<f64> {
    (0..count).map(|k| ((k * k + 7 * seed * (k + 1)) as f64).sin()).collect()
}

/// Solves with each set of parameters in turn, and checks each run against one in which they are
/// plain constants. Returns how often the model was recorded with each.
fn recordings(model: impl Fn(&[Var], &[Var]) -> Var, sets: &[Vec<f64>], start: &[f64]) -> Vec<u32> {
    let count = Cell::new(0);
    let counted = from_model_fn(|x, p| {
        // Only a recording lays the parameters right after the variables.
        count.update(|count| count + u32::from(x.as_ptr_range().end == p.as_ptr()));
        model(x, p)
    });
    let mut problem = Minimizer::parametric(&counted, &sets[0]);
    let solve = |p: &Vec<f64>| {
        problem.set_parameters(p).unwrap();
        let run = problem.run(start).unwrap();
        let constants: Vec<Var> = p.iter().map(|&p| p.into()).collect();
        let fresh = dualmin::minimize(&from_fn(|x| model(x, &constants)), start).unwrap();
        assert!(run.converged() && fresh.converged(), "{run}\n{fresh}");
        assert_near(run.x(), fresh.x(), 1e-8);
        assert_near(&[run.value()], &[fresh.value()], 1e-9 * (1.0 + fresh.value().abs()));
        count.take()
    };
    sets.iter().map(solve).collect()
}

#[test]
fn the_ridge_has_its_closed_form() {
    let ridge = from_model_fn(ridge);
    let mut problem = Minimizer::parametric(&ridge, &[3.0, 0.5]);
    for [a, weight] in [[3.0, 0.5], [8.0, 1.0], [0.0, 0.0], [-2.0, 2.0]] {
        problem.set_parameters(&[a, weight]).unwrap();
        let run = problem.run(&[1.0]).unwrap();
        assert_near(run.x(), &[a / (1.0 + weight)], 1e-12);
        let slopes = problem.solution_jacobian(&run).unwrap();
        let expected = [1.0 / (1.0 + weight), -a / (1.0 + weight) / (1.0 + weight)];
        assert_eq!(slopes.shape(), (1, 2));
        assert_near(slopes.as_slice(), &expected, 1e-12);
    }
}

#[test]
fn one_recording_serves_thousands_of_parameters() {
    // Rows of (t, y), then a weight: as factors, summands and divisors, and in sums of their own.
    let regression = |x: &[Var], p: &[Var]| {
        let (rows, weight) = (p[1..].chunks(2), p[0].exp());
        let mean = p[1..].iter().copied().sum::<Var>() / p.len() as f64;
        let term = |r: &[Var]| (x[0] + x[1] * r[0] - r[1] + mean).cosh() * (r[0] + 2.0) + r[1];
        rows.map(term).sum::<Var>() / (p[0] + 3.0) + weight * x[1].powi(2) + p[0]
    };
    let sets = [data(2001, 1), data(2001, 2), vec![0.0; 2001], data(2001, 3)];
    assert_eq!(recordings(regression, &sets, &[0.0, 0.0]), [1, 0, 0, 0]);
}

#[test]
fn one_recording_serves_a_sparse_problem() {
    let smoother = |x: &[Var], p: &[Var]| {
        let fit = x.iter().zip(&p[1..]).map(|(&x, &y)| (x - y).powi(2) + 0.1 * x.powi(4));
        let bends = x.windows(2).map(|w| (w[1] - w[0]).powi(2));
        fit.sum::<Var>() + (p[0] + 2.0) * bends.sum::<Var>()
    };
    let sets = [vec![1.0; 401], data(401, 1), data(401, 2)];
    assert_eq!(recordings(smoother, &sets, &[0.0; 400]), [1, 0, 0]);
}

#[test]
fn a_branch_on_a_parameter_is_recorded_again_only_when_it_flips() {
    let model = |x: &[Var], p: &[Var]| match p[0] > 0.0 {
        true => (x[0] - p[0]).powi(2),
        false => (x[0] + 2.0 * p[0]).powi(2) + 1.0,
    };
    let sets = [1.0, 2.0, -1.0, -3.0, 5.0].map(|p| vec![p]);
    assert_eq!(recordings(model, &sets, &[0.0]), [1, 0, 1, 0, 1]);
}

#[test]
fn branches_on_variables_and_parameters_together_are_followed() {
    let huber = |x: &[Var], p: &[Var]| {
        let width = if p[0] > 0.0 { p[0] } else { 0.5 - p[0] };
        let loss = |&y: &Var| match (x[0] - y).abs() {
            gap if y > 0.9 => gap * gap * 0.1,
            gap if gap < width => gap * gap / 2.0,
            gap => width * (gap - width / 2.0),
        };
        p[1..].iter().map(loss).sum::<Var>()
    };
    for count in [4, 300] {
        recordings(huber, &[1, 2, 2, 3, 4].map(|seed| data(count, seed)), &[0.3]);
    }
}

#[test]
fn a_parameter_may_be_read_as_an_index() {
    let groups = |x: &[Var], p: &[Var]| {
        p.chunks(2).map(|row| (x[row[0].re() as usize] - row[1]).powi(2)).sum::<Var>()
    };
    let sets = [vec![0.0, 1.0, 1.0, 5.0, 0.0, 3.0], vec![1.0, 1.0, 0.0, 5.0, 1.0, 7.0]];
    recordings(groups, &sets, &[0.0, 0.0]);
}

/// Σ exp(xᵢ) − Σ xᵢ pᵢ + ½ p₀ (x₀ − x₁)², with any further parameters shifting x₀'s slope.
struct Coupled;

impl Model for Coupled {
    fn eval<D: Real>(&self, x: &[D], p: &[D]) -> D {
        let own = x.iter().enumerate().map(|(i, &x)| x.exp() - x * p[i % p.len()]);
        let further = p.iter().skip(x.len()).map(|&p| x[0] * p.sin() * 0.01);
        own.chain(further).sum::<D>() + p[0] * (x[0] - x[1]).powi(2) * 0.5
    }
}

#[test]
fn the_solution_jacobian_matches_solving_again() {
    for (n, m, top) in [(3, 2, 9.0), (3, 7, 9.0), (3, 3, 0.6), (3, 9, 0.6), (400, 2, 0.6)] {
        let p: Vec<f64> = (0..m).map(|j| 1.2 + j as f64).collect();
        let mut bounds = vec![FREE; n];
        bounds[1].1 = top;
        let mut problem = Minimizer::parametric(&Coupled, &p).bounds(&bounds);
        let run = problem.run(&vec![0.0; n]).unwrap();
        assert_eq!(run.x()[1] == top, top < 1.0);
        let slopes = problem.solution_jacobian(&run).unwrap();
        for j in 0..m {
            let [above, below] = [1e-4, -1e-4].map(|shift| {
                let mut moved = p.clone();
                moved[j] += shift;
                problem.set_parameters(&moved).unwrap();
                problem.run(run.x()).unwrap()
            });
            let quotients = above.x().iter().zip(below.x()).map(|(a, b)| (a - b) / 2e-4);
            let column: Vec<f64> = (0..n).map(|i| slopes[(i, j)]).collect();
            assert_near(&column, &quotients.collect::<Vec<_>>(), 1e-6);
        }
    }
}

#[test]
fn a_maximum_moves_as_the_minimum_of_the_negative_does() {
    let hill = from_model_fn(|x, p| -ridge(x, p));
    let mut problem = Minimizer::parametric(&hill, &[3.0, 0.5]).maximize();
    let run = problem.run(&[0.0]).unwrap();
    assert_near(
        problem.solution_jacobian(&run).unwrap().as_slice(),
        &[2.0 / 3.0, -4.0 / 3.0],
        1e-12,
    );
}

#[test]
fn a_solution_with_no_derivative_is_refused() {
    let refusal = |mut problem: Minimizer, start: &[f64]| {
        let run = problem.run(start).unwrap();
        problem.solution_jacobian(&run).unwrap_err().to_string()
    };
    let (ridge, valley) =
        (from_model_fn(ridge), from_model_fn(|x, p| (x[0] + x[1] - p[0]).powi(2)));
    let (quartic, root) = (
        from_model_fn(|x, p| x[0].powi(4) - p[0] * x[0]),
        from_model_fn(|x, p| (x[0] - p[0].sqrt()).powi(2)),
    );
    let grazed = |low: f64, start: f64| {
        let problem = Minimizer::parametric(&ridge, &[1.1 * low, 0.1]).bounds(&[(low, 9.0)]);
        refusal(problem, &[start])
    };
    for (message, cause) in [
        (refusal(Minimizer::parametric(&valley, &[1.0]), &[0.0, 0.0]), "degenerate"),
        (refusal(Minimizer::parametric(&quartic, &[0.0]), &[1.0]), "degenerate"),
        (refusal(Minimizer::parametric(&ridge, &[1.0, -2.0]), &[0.0]), "did not converge"),
        (refusal(Minimizer::parametric(&root, &[0.0]), &[1.0]), "not finite in parameter 0"),
        (refusal(Minimizer::new(&from_fn(|x| x[0] * x[0])), &[1.0]), "no parameters"),
        (grazed(0.0, 1.0), "x1 is on a bound"),
        (grazed(0.3, 5.0), "x1 is on a bound"),
        (grazed(0.7, 0.7), "x1 is on a bound"),
    ] {
        assert!(message.contains(cause), "{message}");
    }

    let mut problem = Minimizer::parametric(&ridge, &[3.0, 0.5]);
    let run = problem.run(&[0.0]).unwrap();
    problem.set_parameters(&[4.0, 0.5]).unwrap();
    assert!(problem.solution_jacobian(&run).unwrap_err().to_string().contains("other parameters"));
}

#[test]
fn bad_parameters_are_refused() {
    let ridge = from_model_fn(ridge);
    let mut problem = Minimizer::parametric(&ridge, &[3.0, 0.5]);
    for bad in [&[1.0][..], &[1.0, f64::NAN], &[1.0, 2.0, 3.0]] {
        assert_eq!(problem.set_parameters(bad).unwrap_err().kind(), ErrorKind::Input);
    }
    assert_near(problem.run(&[0.0]).unwrap().x(), &[2.0], 1e-12);
    for (bad, cause) in [(&[3.0][..], "past the end"), (&[], "past"), (&[f64::NAN, 1.0], "finite")]
    {
        let error = Minimizer::parametric(&ridge, bad).run(&[0.0, 0.0, 0.0]).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
