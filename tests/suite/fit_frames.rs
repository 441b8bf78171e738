//! Dense fits with a free frame, whose verdict does far more work than their steps.

use dualmin::{Fit, Fitter, Status, Var, from_vector_fn};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

/// Fits `n` heights to their differences, and interrupts at a call of the function. Returns the
/// number of calls too.
fn levelling(n: usize, interrupted_at: usize) -> (Fit, usize) {
    let (calls, flag) = (Cell::new(0), AtomicBool::new(false));
    let differences = from_vector_fn(|x| {
        calls.set(calls.get() + 1);
        flag.store(calls.get() >= interrupted_at, Ordering::Relaxed);
        // Reading a value keeps a recording from standing in for the calls.
        let rise = 1.0 + 0.0 * x[0].re();
        x.windows(2).map(|pair| pair[1] - pair[0] - rise).collect::<Vec<_>>()
    });
    let fit = Fitter::new(&differences).interrupt(&flag).run(&vec![1.0; n]).unwrap();
    (fit, calls.get())
}

#[test]
fn the_verdict_does_not_factor_anew_for_each_of_many_parameters() {
    let (fit, calls) = levelling(101, usize::MAX);
    assert!(fit.converged() && (fit.x()[100] - fit.x()[0] - 100.0).abs() < 1e-9, "{fit}");
    // One by one, the search for a plateau alone takes 606.
    assert!(calls < 150, "{calls}");
}

#[test]
fn a_free_frame_hides_no_saddle_and_no_plateau() {
    let beside_heights = |extra: fn(Var, Var) -> Vec<Var>, start: f64| {
        let f = from_vector_fn(|x| {
            let rises = x[2..].windows(2).map(|pair| pair[1] - pair[0]);
            rises.chain([x[3] - x[2] - 2.0]).chain(extra(x[0], x[1])).collect::<Vec<_>>()
        });
        Fitter::new(&f).run(&[&[start; 2][..], &[0.0; 99]].concat()).unwrap()
    };
    let left = beside_heights(|u, v| vec![u * v - 1.0, u - v], 0.0);
    assert!(left.converged() && (left.rss() - 2.0).abs() < 1e-12, "{left}");
    assert_eq!(
        beside_heights(|u, v| vec![(u + v).tanh() - 2.0, u - v], 40.0).status(),
        Status::Flat
    );
}

#[test]
fn an_interrupt_halts_the_verdict() {
    let (whole, total) = levelling(6, usize::MAX);
    assert!(whole.converged() && total > 60, "{total}");
    for at in (total / 3..total / 2).step_by(5) {
        let (fit, calls) = levelling(6, at);
        assert_eq!(fit.status(), Status::Interrupted);
        assert!(calls < at + 15 && fit.value() < 1e-20, "{calls} after {at}: {fit}");
    }
}
