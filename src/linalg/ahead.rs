//! Brings memory into the cache before it is needed.
//!
//! A loop that does much with each item waits for one line after another. One that only reads has
//! many on their way at once. Safe code has no prefetch instruction.

const CACHE_LINE: usize = 64;

/// Reads some `bits` of one item in each cache line.
#[inline(always)]
pub(crate) fn read_ahead<T>(items: &[T], bits: impl Fn(&T) -> u64) {
    let (mut seen, mut at) = (0, 0);
    while at < items.len() {
        seen ^= bits(&items[at]);
        at += CACHE_LINE / size_of::<T>();
    }
    std::hint::black_box(seen);
}
