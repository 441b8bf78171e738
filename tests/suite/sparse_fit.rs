//! Sparse least squares, against dense linear algebra and answers that are known.

#[path = "../../examples/pose_graph/g2o.rs"]
mod g2o;
#[path = "../../examples/pose_graph/residuals.rs"]
mod residuals;

use crate::common::assert_near;
use dualmin::{
    Derivatives, ErrorKind, Fit, Fitter, Loss, SparseJacobian, Status, Var, VectorFunction,
    from_model_fn, from_vector_fn, least_squares,
};
use nalgebra::DMatrix;

const OPEN: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

fn noise(k: usize) -> f64 {
    ((k + 1) as f64).powi(2).sin()
}

/// Groups make a fit of any size sparse.
fn sparsely<'a>(f: &'a impl VectorFunction) -> Fitter<'a> {
    Fitter::new(f).groups(&[1])
}

#[track_caller]
fn converged(fit: dualmin::Result<Fit>) -> Fit {
    let fit = fit.unwrap();
    assert!(fit.converged(), "{}\n{}", fit.table(), fit.message());
    assert!(fit.table().to_string().contains("damping"), "the fit was dense");
    fit
}

/// Cameras in the plane, each with a place and a heading, measure the bearings of points.
fn survey(cameras: usize, points: usize) -> (impl VectorFunction + Sync, Vec<f64>) {
    let camera = |k: usize| {
        [8.0 * (k as f64 * 1.1).cos(), 8.0 * (k as f64 * 1.1).sin(), k as f64 * 1.1 + 3.0]
    };
    let places = (0..2 * points).map(|k| 3.0 * noise(k));
    let truth: Vec<f64> = (0..cameras).flat_map(camera).chain(places).collect();
    let start = truth.iter().enumerate().map(|(k, x)| x + 0.05 * noise(k + 999)).collect();
    let bearings = move |x: &[Var]| -> Vec<Var> {
        let bearing = |k: usize| {
            let (camera, point) =
                (&x[3 * ((k / 4 + k % 4) % cameras)..], &x[3 * cameras + 2 * (k / 4)..]);
            let (dx, dy) = (point[0] - camera[0], point[1] - camera[1]);
            (dy * camera[2].cos() - dx * camera[2].sin())
                / (dx * camera[2].cos() + dy * camera[2].sin())
        };
        (0..4 * points).map(bearing).collect()
    };
    let f = from_vector_fn(move |x: &[Var]| {
        let exact = bearings(&truth.iter().map(|&x| x.into()).collect::<Vec<_>>());
        let errors = bearings(x).into_iter().zip(exact).enumerate();
        errors.map(|(k, (found, exact))| found - exact - 1e-3 * noise(k)).collect::<Vec<_>>()
    });
    (f, start)
}

/// A square grid of 2-vectors, each tied to its neighbours by a bent spring.
fn grid(side: usize) -> impl VectorFunction + Sync {
    from_vector_fn(move |x: &[Var]| {
        let pairs = (0..side * side).flat_map(|k| [(k, k + 1), (k, k + side)]);
        let pairs = pairs.filter(|&(a, b)| b < side * side && (b != a + 1 || b % side != 0));
        let spring = |(k, (a, b)): (usize, (usize, usize))| {
            let [u, v] = [0, 1].map(|c| x[2 * b + c] - x[2 * a + c]);
            [u + v.sin() * 0.3 - 0.2 * noise(k), v + u * u * 0.2 - 0.2 * noise(k + 7777)]
        };
        pairs.enumerate().flat_map(spring).collect::<Vec<_>>()
    })
}

fn holding(start: &[f64], count: usize) -> Vec<(f64, f64)> {
    start.iter().enumerate().map(|(j, &x)| if j < count { (x, x) } else { OPEN }).collect()
}

/// The fit is stationary, and has the covariance `s² (JᵀJ)⁻¹` among all but the first parameters.
fn check_against_dense(f: &impl VectorFunction, fit: &Fit, held: usize) {
    let (n, mut derivatives) = (fit.x().len(), Derivatives::new(f));
    let rows = derivatives.value_count(fit.x()).unwrap();
    let (mut values, mut entries) = (vec![0.0; rows], vec![0.0; rows * n]);
    derivatives.jacobian(fit.x(), &mut values, &mut entries).unwrap();
    let jacobian = DMatrix::from_row_slice(rows, n, &entries).remove_columns(0, held);
    let inverse = (jacobian.transpose() * &jacobian).cholesky().unwrap().inverse();
    let step = &inverse * (jacobian.transpose() * nalgebra::DVector::from_vec(values));
    assert!(step.amax() < 1e-7, "the step left is {}", step.amax());
    assert_eq!((fit.rank(), fit.degrees_of_freedom()), (n - held, rows - n + held));
    let covariance = inverse * (fit.rss() / fit.degrees_of_freedom() as f64);
    let (far, last) = (fit.covariance(held, n - 1).unwrap(), n - held - 1);
    assert_near(&[far / covariance[(0, last)]], &[1.0], 1e-5);
    let errors = fit.standard_errors();
    assert!(errors[..held].iter().all(Option::is_none));
    for (j, error) in errors[held..].iter().enumerate() {
        assert_near(&[error.unwrap().powi(2) / covariance[(j, j)]], &[1.0], 1e-5);
    }
}

#[test]
fn eliminated_points_agree_with_dense_algebra() {
    let (f, start) = survey(6, 30);
    check_against_dense(&f, &converged(sparsely(&f).bounds(&holding(&start, 5)).run(&start)), 5);
}

#[test]
fn a_factor_with_fill_agrees_with_dense_algebra() {
    let (f, start) = (grid(7), vec![0.0; 98]);
    check_against_dense(&f, &converged(sparsely(&f).bounds(&holding(&start, 2)).run(&start)), 2);
}

#[test]
fn dense_factors_pass_over_zeros_and_keep_their_bits_on_any_threads() {
    let (f, start) = (grid(7), vec![0.0; 98]);
    check_against_dense(&f, &Fitter::new(&f).bounds(&holding(&start, 2)).run(&start).unwrap(), 2);
    let run = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Fitter::new(&grid(10)).max_iters(1).run(&[0.0; 200]).unwrap().x().to_vec())
    };
    let alone = run(1);
    assert!(alone == run(3) && alone != [0.0; 200]);
}

#[test]
fn a_free_frame_is_a_degenerate_minimum() {
    let (f, start) = survey(6, 300);
    let (free, n) = (converged(sparsely(&f).run(&start)), start.len());
    let held = converged(sparsely(&f).bounds(&holding(&start, 4)).run(&start));
    assert_near(&[free.rss() / held.rss()], &[1.0], 1e-9);
    assert_eq!((free.rank(), held.rank(), free.undetermined().len()), (n - 4, n - 4, n));
    assert!(free.message().starts_with("a degenerate minimum"), "{}", free.message());
    assert!(free.message().ends_with("x1, x2, x3 and 615 others separately"));
    assert!(free.standard_errors().iter().all(Option::is_none));
    assert!(held.to_string().contains("and 598 more"));
}

#[test]
fn what_the_frame_leaves_alone_keeps_its_error() {
    // Differences along a chain, a pair seen only as a sum, an unused parameter, and a mean.
    let f = from_vector_fn(|x| {
        let chain = x[..30].windows(2).enumerate().map(|(k, x)| x[1] - x[0] - noise(k));
        chain.chain([x[30] + x[31], x[33] - 1.0, x[33] - 3.0]).collect::<Vec<_>>()
    });
    let fit = converged(sparsely(&f).run(&[0.5; 34]));
    assert!(fit.undetermined().iter().copied().eq(0..33));
    assert_eq!((fit.rank(), fit.degrees_of_freedom()), (31, 1));
    assert_near(&[fit.x()[33], fit.standard_errors()[33].unwrap()], &[2.0, 1.0], 1e-9);
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let (bundle, start) = survey(12, 1500);
    let (mesh, zeros) = (grid(32), vec![0.0; 2048]);
    let run = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let fits = [Fitter::new(&bundle), Fitter::new(&mesh)].into_iter().zip([&start, &zeros]);
            fits.map(|(fit, x)| fit.max_iters(2).run(x).unwrap().x().to_vec()).collect::<Vec<_>>()
        })
    };
    let alone = run(1);
    assert!(alone == run(3) && alone[0] != start);
}

#[test]
fn what_dense_factors_can_hold_keeps_their_steps() {
    let chain = from_vector_fn(|x| {
        let data = (0..120).map(|k| x[k % 9].sinh() - 3.0 * noise(k % 9) - 0.1 * noise(k));
        data.chain(x[..9].windows(2).map(|x| x[1] - x[0].sin())).collect::<Vec<_>>()
    });
    // Parameters with no effect change no step, but make the Jacobian large and very sparse.
    let [small, large] = [100, 1000].map(|n| Fitter::new(&chain).max_iters(2).run(&vec![0.0; n]));
    let (small, large) = (small.unwrap(), large.unwrap());
    assert!(small.table().len() == 3 && small.table().column("radius").is_some());
    large.table().compare(small.table(), 1e-10).unwrap();
}

#[test]
fn a_factor_that_would_not_fit_gives_way_to_conjugate_gradients() {
    const SIZE: usize = 12;
    const GROUPS: usize = 1400;
    // Sums over groups drawn at random fill the factor. The first and last parameters are a frame.
    let n = SIZE * GROUPS + 2;
    let f = from_vector_fn(|x| {
        let sums: Vec<Var> = x[1..].chunks_exact(SIZE).map(|x| x.iter().sum()).collect();
        let own = (1..n - 1).map(|j| x[j] + sums[(j - 1) / SIZE] - noise(j));
        let drawn = |k: usize| sums[(noise(k).abs() * 1e9) as usize % GROUPS];
        let ties = (0..120).map(|row| (0..40).map(|k| drawn(40 * row + k)).sum::<Var>() * 0.01);
        own.chain(ties).chain([x[0] - x[n - 1] - 1.0]).collect::<Vec<_>>()
    });
    let mut fit = None;
    let memory = allocation_counter::measure(|| fit = Some(least_squares(&f, &vec![0.0; n])));
    assert!(memory.bytes_max < 100_000_000, "the factor would take a gigabyte");
    let fit = converged(fit.unwrap());
    assert_eq!((fit.rank(), fit.undetermined()), (n - 1, &[0, n - 1][..]));

    // Jᵀr is 0, and JᵀJ times a column of the covariance is the variance in one place.
    let (mut values, mut jacobian) = (vec![0.0; n + 119], SparseJacobian::new());
    Derivatives::new(&f).sparse_jacobian(fit.x(), &mut values, &mut jacobian).unwrap();
    let variance = fit.rss() / fit.degrees_of_freedom() as f64;
    let column: Vec<_> = (0..n).map(|j| fit.covariance(1, j).unwrap_or(0.0) / variance).collect();
    let (mut moves, mut slopes, mut unit) = (vec![0.0; values.len()], vec![0.0; n], vec![0.0; n]);
    jacobian.entries().for_each(|(i, j, entry)| moves[i] += entry * column[j]);
    for (i, j, entry) in jacobian.entries() {
        slopes[j] += entry * values[i];
        unit[j] += entry * moves[i];
    }
    unit[1] -= 1.0;
    assert!(slopes.iter().chain(&unit).all(|entry| entry.abs() < 1e-6));
}

#[test]
fn a_dense_row_may_fix_part_of_the_frame() {
    let n = 2100;
    let f = from_vector_fn(|x| {
        let steps = x.windows(3).map(|x| x[2] - x[0] - 2.0);
        steps.chain([x.iter().copied().sum()]).collect::<Vec<_>>()
    });
    let fit = converged(least_squares(&f, &vec![0.0; n]));
    assert_eq!(fit.rank(), n - 1);
    assert_near(&[fit.x()[0] + fit.x()[1], fit.x()[2] - fit.x()[0]], &[2.0 - n as f64, 2.0], 1e-7);
}

#[test]
fn a_chain_beyond_the_digits_of_its_normal_equations_is_solved() {
    // The condition of JᵀJ is about 10¹⁵.
    let n = 4000;
    let f = from_vector_fn(|x| {
        let bends = x.windows(3).map(|x| x[0] - x[1] * 2.0 + x[2] - 2e-6);
        bends.chain([x[0], x[1] - 1e-6]).collect::<Vec<_>>()
    });
    let fit = converged(least_squares(&f, &vec![0.0; n]));
    assert_near(&[fit.x()[n - 1], fit.rank() as f64], &[1e-6 * 3999.0 * 3999.0, n as f64], 1e-5);
}

#[test]
fn bounds_weights_and_losses_agree_with_the_dense_fit() {
    let f = from_vector_fn(|x| {
        let data =
            (0..40).map(|k| x[k].sinh() - 2.0 * (k as f64 / 4.0).sin() - noise(k).powi(9) * 3.0);
        data.chain(x.windows(2).map(|x| (x[1] - x[0]) * 3.0)).collect::<Vec<_>>()
    });
    let weights: Vec<f64> = (0..79).map(|k| (k % 4) as f64 + f64::from(k >= 40)).collect();
    for loss in [Loss::Squares, Loss::Huber(0.7), Loss::SoftL1(0.5), Loss::Cauchy(2.0)] {
        let fitter = || Fitter::new(&f).loss(loss).weights(&weights).bounds(&[(-0.8, 1.0); 40]);
        let (dense, sparse) =
            (fitter().run(&[0.0; 40]).unwrap(), converged(fitter().groups(&[1]).run(&[0.0; 40])));
        assert!(dense.converged() && !dense.at_bounds().is_empty());
        assert_near(sparse.x(), dense.x(), 1e-6);
        assert_eq!((sparse.at_bounds(), sparse.rank()), (dense.at_bounds(), dense.rank()));
        let figures = |fit: &Fit| -> Vec<f64> {
            fit.standard_errors().into_iter().flatten().chain([fit.value(), fit.rss()]).collect()
        };
        assert_near(&figures(&sparse), &figures(&dense), 1e-4);
    }
}

#[test]
fn a_grouped_loss_does_not_depend_on_the_axes() {
    // With a small scale, the fit is the geometric median: where the diagonals cross.
    let corners = [(0.0, 0.0), (4.0, 0.0), (9.0, 9.0), (0.0, 4.0)];
    let f = from_vector_fn(|p| {
        corners.iter().flat_map(|c| [p[0] - c.0, p[1] - c.1]).collect::<Vec<_>>()
    });
    let fit = converged(Fitter::new(&f).loss(Loss::Huber(1e-3)).groups(&[2]).run(&[7.0, -3.0]));
    assert_near(fit.x(), &[2.0, 2.0], 1e-7);

    let (axis, seen): (Vec<f64>, Vec<f64>) =
        corners.iter().flat_map(|c| [(0.0, c.0), (1.0, c.1)]).unzip();
    let model = from_model_fn(|p, row| p[0] * (1.0 - row[0]) + p[1] * row[0]);
    let mut curve = Fitter::curve(&model, &[&axis], &seen).loss(Loss::Huber(1e-3)).groups(&[2]);
    assert_near(converged(curve.run(&[7.0, -3.0])).x(), &[2.0, 2.0], 1e-7);
    for sizes in [&[][..], &[0], &[3], &[usize::MAX, 9]] {
        let error = Fitter::new(&f).groups(sizes).run(&[0.0; 2]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Setting);
    }
}

/// A chain with ordinary residuals, beside some in two more parameters.
fn beside_a_chain(extra: fn(Var, Var) -> Vec<Var>, start: [f64; 2]) -> Fit {
    let f = from_vector_fn(|x| {
        let chain = (2..20).flat_map(|k| [x[k] - noise(k), x[k + 1] - x[k].sin()]);
        chain.chain(extra(x[0], x[1])).collect::<Vec<_>>()
    });
    sparsely(&f).run(&[&start[..], &[0.0; 19]].concat()).unwrap()
}

#[test]
fn saddles_are_left_and_singular_minima_are_claimed() {
    type Case = (fn(Var, Var) -> Vec<Var>, [f64; 2], f64);
    let least = beside_a_chain(|u, v| vec![u, v], [0.0; 2]).rss();
    let cases: [Case; 7] = [
        (|u, v| vec![u * u - 1.0, v], [0.0, 0.0], 0.0),
        (|u, v| vec![u * v - 1.0], [0.0, 0.0], 0.0),
        (|u, v| vec![u * u - 1.0, u, v], [0.0, 0.0], 0.75),
        (|u, v| vec![u * v - 1.0, u - v], [1.0, -1.0], 0.0),
        (|u, v| vec![u * u + 1.0, v], [0.0, 0.0], 1.0),
        (|u, v| vec![u * u + 1.0, v], [2.0, 1.0], 1.0),
        (|u, v| vec![u * u, v], [2.0, 1.0], 0.0),
    ];
    for (k, (extra, start, rest)) in cases.into_iter().enumerate() {
        let fit = beside_a_chain(extra, start);
        assert!(
            fit.converged() && (fit.rss() - least - rest).abs() < 1e-9,
            "{k}\n{}\n{fit}",
            fit.table()
        );
    }
}

#[test]
fn what_has_no_minimum_is_not_claimed() {
    let cases: [fn(Var, Var) -> Vec<Var>; 6] = [
        |u, v| vec![(-u).exp(), v],
        |u, v| vec![(-u).exp() + 1.0, v],
        |u, v| vec![(u + v).recip(), u - v],
        |u, v| vec![u * v - 1.0, u],
        |u, v| vec![u.tanh() - 2.0, v],
        |u, v| vec![(u + v).atan() - 2.0, (u - v) * 3.0],
    ];
    for (k, extra) in cases.into_iter().enumerate() {
        let fit = beside_a_chain(extra, [1.0, 0.5]);
        assert!(!fit.converged(), "{k}\n{}\n{fit}", fit.table());
    }
    assert_eq!(
        beside_a_chain(|u, v| vec![u.ln(), v], [-1.0, 0.0]).status(),
        Status::NotFiniteAtStart
    );
}

#[test]
fn a_plateau_that_holds_the_start_is_no_free_frame() {
    type Case = (fn(Var, Var) -> Vec<Var>, f64);
    let plateaus: [Case; 5] = [
        (|u, v| vec![(-u).exp() - 0.5, v], 900.0),
        (|u, v| vec![(u + v).tanh() - 0.5, u - v], 30.0),
        (|u, v| vec![(u + v).tanh() + u - v, u - v - 2.0], 30.0),
        (|u, v| vec![(-(u * 0.6 + v * 0.8).powi(2)).exp() - 0.5, u * 0.8 - v * 0.6], 30.0),
        (|u, v| vec![(u + v).atan() - 1.0, u - v], 1e8),
    ];
    for (k, (extra, start)) in plateaus.into_iter().enumerate() {
        let fit = beside_a_chain(extra, [start; 2]);
        assert!(!fit.converged(), "{k}\n{}\n{fit}", fit.table());
    }
    // Here only u·eᵛ matters, though the late terms have faded.
    let decay = |u: Var, v: Var| {
        (0..90).map(|t| u * (v - f64::from(t)).exp() - noise(t as usize)).collect()
    };
    let fit = beside_a_chain(decay, [1.0, 0.5]);
    assert!(fit.converged() && fit.undetermined() == [0, 1], "{fit}");
}

#[test]
fn a_jacobian_too_large_for_memory_is_refused() {
    let centred = from_vector_fn(|x| {
        let sum: Var = x.iter().copied().sum();
        x.iter().map(|&x| x - sum).collect::<Vec<_>>()
    });
    let recurrent = from_vector_fn(|x| {
        let mut state = Var::from(0.0);
        let step = |&x: &Var| {
            state = (state + x).tanh();
            state
        };
        x.iter().map(step).collect::<Vec<_>>()
    });
    let start = vec![1.0; 30_000];
    let memory = allocation_counter::measure(|| {
        for result in [least_squares(&centred, &start), least_squares(&recurrent, &start)] {
            let error = result.unwrap_err();
            assert!(
                error.kind() == ErrorKind::Unsupported && error.to_string().contains("too dense")
            );
        }
    });
    assert!(memory.bytes_max < 20_000_000, "{}", memory.bytes_max);
}

#[test]
fn pose_graphs_are_read_and_closed() {
    // Four quarter turns around a unit square, from poses that are all 0.
    let (half, unit) = (0.5f64.sqrt(), "1 0 0 0 0 0 1 0 0 0 0 1 0 0 0 1 0 0 1 0 1");
    let plane = |k| {
        format!(
            "EDGE_SE2 {k} {} 1 0 1.5707963267948966 1 0 0 1 0 1\r\nVERTEX_SE2 {k} 0 0 {k}\r\n",
            (k + 1) % 4
        )
    };
    let space = |k| {
        format!(
            "VERTEX_SE3:QUAT {k} 0 0 0 0 0 {k} 2\nEDGE_SE3:QUAT {k} {} 1 0 0 0 0 {half} {half} {unit} # a side\r",
            (k + 1) % 4
        )
    };
    for text in [(0..4).map(plane).collect::<String>(), (0..4).map(space).collect()] {
        let graph = g2o::parse(&text).unwrap();
        let size = graph.pose_size;
        let fit =
            converged(sparsely(&graph).bounds(&holding(&graph.poses, size)).run(&graph.poses));
        assert_near(&fit.x()[2 * size..][..2], &[1.0, 1.0], 1e-9);
    }
    let fault = |line: &str| g2o::parse(&format!("VERTEX_SE2 0 0 0 0\n\n{line}")).err().unwrap();
    let faults = [
        "VERTEX_SE2 1 0 0",
        "VERTEX_SE2 1 0 nan 0",
        "VERTEX_SE2 0 0 0 0",
        "VERTEX_XY 1 0 0",
        "VERTEX_SE3:QUAT 1 0 0 0 0 0 0 1",
        "EDGE_SE2 0 7 1 0 0 1 0 0 1 0 1",
        "EDGE_SE2 0 0 1 0 0 1 2 0 1 0 1",
    ];
    assert!(faults.iter().all(|line| fault(line).starts_with("line 3: ")));
    snapshot!("g2o_faults", faults.map(fault).join("\n"));
}
