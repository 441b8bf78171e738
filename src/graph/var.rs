//! The number that writes down what is done to it, and whose it is.

use rustc_hash::FxHashSet;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// The number that a closure passed to [`from_fn`](crate::from_fn) computes with.
///
/// It has the arithmetic and the functions of a float, and mixes with `f64` on either side of an
/// operator. `Var::from(2.0)` is a constant. A `Var` belongs to the one call of the closure that
/// made it: keep it out of other threads and later calls.
#[derive(Clone, Copy)]
pub struct Var {
    pub(super) value: f64,
    /// On a tape of partials, the derivative in the entry that `tag` names. A function of one
    /// number only changes this, and so takes no entry.
    pub(super) slope: f64,
    /// From the top: [`TAPED`], [`FIRST_ORDER`], the owner's number, and 32 bits for the place in
    /// the owner's list. A constant has 0.
    pub(super) tag: u64,
}

/// The owner is a tape of partials, not a recording.
pub(super) const TAPED: u64 = 1 << 63;
/// That tape keeps no second derivatives.
pub(super) const FIRST_ORDER: u64 = 1 << 62;

/// The "owner" of whatever was computed from a number outside its own call.
pub(super) const STRAY: u32 = (1 << 30) - 1;
/// The number of a thread's recorder while it is not in use. No `Var` has it.
pub(super) const IDLE: u32 = STRAY - 1;

impl Var {
    #[inline(always)]
    pub(super) fn tagged(value: f64, tag: u64) -> Self {
        Self { value, slope: 1.0, tag }
    }

    #[inline(always)]
    pub(super) fn is_constant(self) -> bool {
        self.tag == 0
    }

    /// The value, for printing only: its owner does not learn that it was read.
    #[inline(always)]
    pub(crate) fn peek(self) -> f64 {
        self.value
    }
}

/// The tag of an owner's first number.
#[inline(always)]
pub(super) fn first_tag(owner: u32) -> u64 {
    u64::from(owner) << 32
}

#[inline(always)]
pub(super) fn owner_of(tag: u64) -> u32 {
    (tag >> 32) as u32 & STRAY
}

/// A number for one call of a function, which no other call under way has.
pub(super) fn new_owner() -> u32 {
    static CALLS: AtomicU32 = AtomicU32::new(0);
    CALLS.fetch_add(1, Ordering::Relaxed) % (IDLE - 1) + 1
}

/// Spares the lock in a program whose numbers never stray.
static ANY_STRAY: AtomicBool = AtomicBool::new(false);

fn owners_of_strays() -> MutexGuard<'static, FxHashSet<u32>> {
    static OWNERS: LazyLock<Mutex<FxHashSet<u32>>> = LazyLock::new(Mutex::default);
    OWNERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Voids the call that a number came from: it was used where that call could not see it.
#[cold]
pub(super) fn report_stray(tag: u64) {
    if !matches!(owner_of(tag), 0 | STRAY) {
        owners_of_strays().insert(owner_of(tag));
        ANY_STRAY.store(true, Ordering::Release);
    }
}

/// Whether one of a finished call's numbers strayed.
pub(super) fn take_strays(owner: u32) -> bool {
    ANY_STRAY.load(Ordering::Acquire) && owners_of_strays().remove(&owner)
}

pub(super) fn stray_error() -> crate::Error {
    crate::Error::unsupported(
        "the function used a number in another thread, or one kept from another call, so it \
         cannot be recorded: compute on the calling thread, and keep constants as f64",
    )
}
