//! Vector instructions, chosen at run time.

/// Runs `work` compiled for the widest vector instructions that this processor has.
///
/// Only code inlined into `work` gains. Rust never fuses or reorders float operations, so the
/// result has the same bits whichever instructions run.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// How many partial sums a reduction keeps. It is fixed, so the order of additions is too.
pub(crate) const BLOCK: usize = 16;

/// Adds a reduction's partial sums pairwise.
#[inline(always)]
pub(crate) fn total(partial: [f64; BLOCK]) -> f64 {
    let four = |i: usize| (partial[i] + partial[i + 4]) + (partial[i + 8] + partial[i + 12]);
    (four(0) + four(2)) + (four(1) + four(3))
}
