//! Sharing work among rayon's threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// Calls `work` on every item, in no fixed order. Each thread has one entry of `scratch`.
///
/// The calling thread works too. It starts at the front and the others at the back, so that from
/// call to call its items stay in its own cache.
pub(crate) fn for_each<T, S: Default + Send>(
    items: impl ExactSizeIterator<Item = T> + DoubleEndedIterator + Send,
    scratch: &mut Vec<S>,
    work: impl Fn(T, &mut S) + Sync,
) {
    let threads = rayon::current_num_threads().min(items.len()).max(1);
    scratch.resize_with(scratch.len().max(threads), S::default);
    let items = Mutex::new(items);
    let drain = |scratch: &mut S, from_front: bool| {
        let next = || {
            let mut items = items.lock().unwrap_or_else(PoisonError::into_inner);
            if from_front { items.next() } else { items.next_back() }
        };
        std::iter::from_fn(next).for_each(|item| work(item, scratch));
    };
    let (own, others) = scratch[..threads].split_at_mut(1);
    if others.is_empty() {
        return drain(&mut own[0], true);
    }
    let busy = AtomicUsize::new(others.len());
    rayon::in_place_scope(|scope| {
        for scratch in others {
            scope.spawn(|_| {
                drain(scratch, false);
                busy.fetch_sub(1, Ordering::Release);
            });
        }
        drain(&mut own[0], true);
        // The others are about to finish, and falling asleep on them would take longer.
        const SPINS: usize = 2000;
        for _ in (0..SPINS).take_while(|_| busy.load(Ordering::Acquire) > 0) {
            std::hint::spin_loop();
        }
    });
}

/// As [`for_each`] if the items take so many multiplications in all that it pays, and else in turn.
#[inline]
pub(crate) fn share<T>(
    multiplications: usize,
    items: impl ExactSizeIterator<Item = T> + DoubleEndedIterator + Send,
    work: impl Fn(T) + Sync,
) {
    /// About as long as it takes to wake a thread.
    const LEAST: usize = 100_000;
    match multiplications {
        ..LEAST => items.for_each(work),
        _ => for_each(items, &mut Vec::new(), |item, (): &mut ()| work(item)),
    }
}

/// Into how many parts to cut `work`, given the least that one should have: one, or an even number,
/// which suits two threads. It depends on the work alone.
pub(crate) fn part_count(work: usize, least: usize) -> usize {
    const MOST_PARTS: usize = 16;
    ((work / least).min(MOST_PARTS) & !1).max(1)
}

/// Adds to `sums` what `add` adds for each of `count` parts. Each part has a copy of its own, and the
/// copies are added in order, so the bits do not depend on the threads.
pub(crate) fn add_parts<S: Default + Send>(
    count: usize,
    sums: &mut [f64],
    scratch: &mut Vec<S>,
    add: impl Fn(usize, &mut [f64], &mut S) + Sync,
) {
    let mut copies: Vec<_> = (1..count).map(|_| vec![0.0; sums.len()]).collect();
    let targets = [&mut *sums].into_iter().chain(copies.iter_mut().map(|copy| &mut copy[..]));
    let parts: Vec<_> = targets.enumerate().collect();
    for_each(parts.into_iter(), scratch, |(part, sums), scratch| add(part, sums, scratch));
    for copy in copies {
        sums.iter_mut().zip(copy).for_each(|(sum, part)| *sum += part);
    }
}
