//! The calling thread's tape of partials, while a function writes it.

use crate::graph::expansion::{Expansion, expand};
use crate::graph::op::{Op, Side};
use crate::graph::var::{STRAY, TAPED, Var, first_tag, report_stray};
use std::cell::RefCell;
use std::mem::ManuallyDrop;

/// A result's operands, by their tags, and its derivative in each. The tags are checked when the
/// tape is swept, where their bounds must be checked anyway.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) tags: [u64; 2],
    pub(super) partials: [f64; 2],
}

/// An entry's second derivatives: in its first operand, in both, and in its second.
#[derive(Clone, Copy)]
pub(super) struct Bend {
    pub(super) entry: usize,
    pub(super) curvatures: [f64; 3],
}

#[derive(Default)]
pub(super) struct Writer {
    pub(super) entries: Vec<Entry>,
    pub(super) bends: Vec<Bend>,
    /// The tag of entry 0; those of the variables come just before. It is 0 while none is written.
    pub(super) origin: u64,
    /// Only values are wanted, so a full tape starts over.
    pub(super) discards: bool,
    pub(super) compares: bool,
    pub(super) reads: bool,
    pub(super) strayed: bool,
}

thread_local! {
    // An idle writer owns no memory. With nothing to drop, reaching it takes no check.
    static WRITER: RefCell<ManuallyDrop<Writer>> = const {
        RefCell::new(ManuallyDrop::new(Writer {
            entries: Vec::new(),
            bends: Vec::new(),
            origin: 0,
            discards: false,
            compares: false,
            reads: false,
            strayed: false,
        }))
    };
}

/// Lends a writer to the thread. Dropping it restores the enclosing one, after a panic too.
pub(super) struct Loan<'a>(&'a mut Writer);

impl<'a> Loan<'a> {
    pub(super) fn new(writer: &'a mut Writer) -> Self {
        WRITER.with_borrow_mut(|current| std::mem::swap(&mut **current, writer));
        Self(writer)
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        WRITER.with_borrow_mut(|current| std::mem::swap(&mut **current, self.0));
    }
}

/// Grows a short list quickly, and a long one with little to spare.
fn grow<T>(list: &mut Vec<T>) {
    const SHORT: usize = 1 << 14;
    let length = list.len();
    list.reserve_exact(if length < SHORT { 3 * length + 64 } else { length / 4 });
}

impl Writer {
    #[inline(always)]
    fn push(&mut self, entry: Entry) -> Option<u64> {
        let length = self.entries.len();
        if length == self.entries.capacity() {
            return None;
        }
        self.entries.push(entry);
        Some(self.origin + length as u64)
    }

    fn make_room_and_push(&mut self, entry: Entry) -> u64 {
        // What fits the processor's first cache.
        const DISCARDED_AT: usize = 512;
        if self.origin == 0 {
            entry.tags.into_iter().for_each(report_stray);
        } else if self.discards && self.entries.len() >= DISCARDED_AT {
            self.entries.clear();
        } else {
            grow(&mut self.entries);
        }
        self.push(entry).unwrap_or(first_tag(STRAY))
    }

    #[inline(always)]
    fn owns(&self, tag: u64) -> bool {
        tag == 0 || tag >> 32 == self.origin >> 32
    }
}

/// Runs `work` on the thread's writer. Unlike `with_borrow_mut`, this is small enough to inline.
#[inline(always)]
fn with_writer<T>(work: impl FnOnce(&mut Writer) -> Option<T>) -> Option<T> {
    let outcome = WRITER.try_with(
        #[inline(always)]
        |writer| work(&mut *writer.try_borrow_mut().ok()?),
    );
    outcome.ok().flatten()
}

/// Writes an entry, and returns its tag.
#[inline(always)]
pub(in crate::graph) fn push(tags: [u64; 2], partials: [f64; 2]) -> u64 {
    #[cold]
    #[inline(never)]
    fn when_full(a: u64, b: u64, da: f64, db: f64) -> u64 {
        let entry = Entry { tags: [a, b], partials: [da, db] };
        WRITER.with_borrow_mut(|writer| writer.make_room_and_push(entry))
    }
    match with_writer(|writer| writer.push(Entry { tags, partials })) {
        Some(tag) => tag,
        None => when_full(tags[0], tags[1], partials[0], partials[1]),
    }
}

/// Writes an operation with its second derivatives, and returns its value and its tag.
#[inline(always)]
pub(in crate::graph) fn push_bent(op: Op, a: Var, b: Var) -> (f64, u64) {
    let tags = [a.tag, if op.varies_with(Side::Second) { b.tag } else { 0 }];
    let seeds = [(tags[0] != 0).then_some(a.slope), (tags[1] != 0).then_some(b.slope)];
    let Expansion { value, slopes, curvatures } = expand(op, a.value, b.value, seeds);
    let tag = push(tags, slopes);
    let bend = |writer: &Writer| Bend { entry: writer.entries.len().wrapping_sub(1), curvatures };
    let pushed = with_writer(|writer| {
        let has_room = writer.bends.len() < writer.bends.capacity();
        let bend = bend(writer);
        has_room.then(|| writer.bends.push(bend))
    });
    if pushed.is_none() && tag & TAPED != 0 {
        WRITER.with_borrow_mut(|writer| {
            grow(&mut writer.bends);
            let bend = bend(writer);
            writer.bends.push(bend);
        });
    }
    (value, tag)
}

/// Voids this thread's call, and those that the numbers came from.
#[cold]
fn report_strays(tags: [u64; 2]) {
    WRITER.with_borrow_mut(|writer| writer.strayed = true);
    tags.into_iter().for_each(report_stray);
}

#[inline(always)]
pub(in crate::graph) fn note_comparison([a, b]: [u64; 2]) {
    if with_writer(|w| (w.owns(a) && w.owns(b)).then(|| w.compares = true)).is_none() {
        report_strays([a, b]);
    }
}

#[inline(always)]
pub(in crate::graph) fn note_read(tag: u64) {
    if with_writer(|w| w.owns(tag).then(|| w.reads = true)).is_none() {
        report_strays([tag, 0]);
    }
}
