//! Recording: the number that writes down what is done to it.

use super::number::real_power;
use super::op::{Op, Scalar};
use super::tape::{Mode, Node, Operand, Tape};
use crate::error::{Error, Result};
use std::cell::RefCell;
use std::cmp::Ordering;
use std::mem::ManuallyDrop;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The number that a closure passed to [`from_fn`](crate::from_fn) computes with.
///
/// It has the arithmetic and the functions of a float, and mixes with `f64` on either side of an
/// operator. `Var::from(2.0)` is a constant. A `Var` belongs to the one call of the closure that
/// made it: keep it out of other threads and later calls.
#[derive(Clone, Copy)]
pub struct Var {
    value: f64,
    /// The recording's number in the high half, the operand in the low half.
    tag: u64,
}

/// The "recording" of a constant.
const CONSTANT: u32 = 0;
/// The "recording" of whatever was computed from a number outside its own recording.
const STRAY: u32 = u32::MAX;
/// The number of the recorder while nothing is being recorded. No `Var` has it.
const IDLE: u32 = u32::MAX - 1;

struct Recorder {
    id: u32,
    tape: Tape,
    strayed: bool,
}

thread_local! {
    // An idle recorder owns no memory. With nothing to drop, reaching it takes no check.
    static RECORDER: RefCell<ManuallyDrop<Recorder>> = const {
        RefCell::new(ManuallyDrop::new(Recorder { id: IDLE, tape: Tape::EMPTY, strayed: false }))
    };
}

/// The recordings under way on all threads, each with whether one of its numbers has strayed.
struct Registry {
    last_id: u32,
    open: Vec<(u32, bool)>,
}

fn registry() -> MutexGuard<'static, Registry> {
    static REGISTRY: Mutex<Registry> = Mutex::new(Registry { last_id: 0, open: Vec::new() });
    REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A recording in progress. Dropping it restores the enclosing one, after a panic too.
struct Session<'a> {
    id: u32,
    outer: Recorder,
    tape: &'a mut Tape,
    strayed: &'a mut bool,
}

impl<'a> Session<'a> {
    fn open(tape: &'a mut Tape, strayed: &'a mut bool) -> Self {
        let mut registry = registry();
        let id = registry.last_id % (IDLE - 1) + 1;
        registry.last_id = id;
        registry.open.push((id, false));
        let recorder = Recorder { id, tape: std::mem::take(tape), strayed: false };
        let outer = ManuallyDrop::into_inner(RECORDER.replace(ManuallyDrop::new(recorder)));
        Self { id, outer, tape, strayed }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        RECORDER.with_borrow_mut(|recorder| std::mem::swap(&mut **recorder, &mut self.outer));
        let finished = &mut self.outer;
        std::mem::swap(self.tape, &mut finished.tape);
        let mut registry = registry();
        *self.strayed = finished.strayed || registry.open.contains(&(self.id, true));
        registry.open.retain(|&(id, _)| id != self.id);
    }
}

/// Records `function` at `x`.
pub(crate) fn record<R: IntoIterator<Item = Var>>(
    x: &[f64],
    mode: Mode,
    function: impl FnOnce(&[Var]) -> R,
) -> Result<Tape> {
    let mut tape = Tape::default();
    record_into(&mut tape, &mut Vec::new(), x, mode, function)?;
    Ok(tape)
}

/// As [`record`], reusing the memory of `tape` and `inputs`.
pub(crate) fn record_into<R: IntoIterator<Item = Var>>(
    tape: &mut Tape,
    inputs: &mut Vec<Var>,
    x: &[f64],
    mode: Mode,
    function: impl FnOnce(&[Var]) -> R,
) -> Result<()> {
    tape.nodes.clear();
    tape.constants.clear();
    tape.outputs.clear();
    (tape.variables, tape.mode) = (x.len(), mode);
    (tape.guard, tape.pinned, tape.selects) = (None, false, false);
    let mut strayed = false;
    let session = Session::open(tape, &mut strayed);
    inputs.clear();
    inputs.extend(x.iter().enumerate().map(|(i, &v)| Var::new(v, session.id, Operand::at(i))));
    for output in function(inputs) {
        RECORDER.with_borrow_mut(|recorder| {
            if let Some([operand]) = recorder.operands([output]) {
                recorder.tape.outputs.push(operand);
            }
        });
    }
    drop(session);
    if strayed {
        return Err(Error::unsupported(
            "the function used a number in another thread, or one kept from another call, so it \
             cannot be recorded: compute on the calling thread, and keep constants as f64",
        ));
    }
    if tape.size().max(tape.constants.len()) >= Operand::LIMIT {
        return Err(Error::unsupported("the function has more than 2^30 operations"));
    }
    Ok(())
}

impl Recorder {
    /// The numbers as operands of this tape, unless one belongs elsewhere.
    #[inline(always)]
    fn operands<const N: usize>(&mut self, numbers: [Var; N]) -> Option<[Operand; N]> {
        if numbers.iter().any(|n| n.recording() != self.id && n.recording() != CONSTANT) {
            self.report_strays(&numbers);
            return None;
        }
        Some(numbers.map(|number| match number.recording() {
            CONSTANT => self.tape.push_constant(number.value),
            _ => Operand(number.tag as u32),
        }))
    }

    /// Voids this recording and those that the numbers came from.
    #[cold]
    fn report_strays(&mut self, numbers: &[Var]) {
        self.strayed = true;
        for number in numbers.iter().filter(|n| !matches!(n.recording(), CONSTANT | STRAY)) {
            for (id, strayed) in &mut registry().open {
                *strayed |= *id == number.recording();
            }
        }
    }

    #[inline(always)]
    fn apply(&mut self, op: Op, a: Var, b: Var, value: f64) -> Var {
        if a.is_constant() && b.is_constant() && self.folds(op, a.value, b.value) {
            return Var::constant(value);
        }
        let operands = match op.is_binary() {
            true => self.operands([a, b]),
            false => self.operands([a]).map(|[a]| [a, a]),
        };
        let Some([first, second]) = operands else {
            return Var::new(value, STRAY, Operand::at(0));
        };
        self.tape.selects |= matches!(op, Op::Min | Op::Max | Op::Keep);
        let operand = match op {
            Op::Min | Op::Max if self.tape.mode == Mode::Pointwise && !value.is_nan() => {
                return if value == a.value { a } else { b };
            }
            Op::Keep if self.tape.mode == Mode::Pointwise && !a.value.is_nan() => {
                return if a.value == 0.0 { Var::constant(0.0) } else { b };
            }
            Op::Ln | Op::Ln1p | Op::Div => push_stable(&mut self.tape, op, first, second),
            _ => self.tape.push(op, first, second),
        };
        Var::new(value, self.id, operand)
    }

    /// Whether an operation on two constants may be replaced by its rounded result.
    #[inline(always)]
    fn folds(&self, op: Op, a: f64, b: f64) -> bool {
        let small_whole = |v: f64| v.abs() < 6e7 && v == f64::from(v as i32);
        self.tape.mode != Mode::Exact
            || op == Op::Neg
            || (matches!(op, Op::Add | Op::Sub | Op::Mul) && small_whole(a) && small_whole(b))
            || (op == Op::Add && b == -1.0 && a == f64::from(a as i32))
    }

    fn guard(&mut self, a: Var, b: Var) {
        let Some([first, second]) = self.operands([a, b]) else { return };
        let tape = &mut self.tape;
        let order = tape.push(Op::Order, first, second);
        let expected = tape.push_constant(f64::apply(Op::Order, a.value, b.value));
        let change = tape.push(Op::Sub, order, expected);
        let flipped = tape.push(Op::Square, change, change);
        tape.guard = Some(tape.guard.map_or(flipped, |sum| tape.push(Op::Add, sum, flipped)));
    }
}

/// Pushes the operation, turning ln(1 + eˣ) and a / (1 + eˣ) into forms that cannot overflow.
fn push_stable(tape: &mut Tape, op: Op, a: Operand, b: Operand) -> Operand {
    let exponent = |of: Operand| tape.node(of).filter(|node| node.op == Op::Exp).map(|node| node.a);
    let shifted_exponent = |of: Operand| match tape.node(of)? {
        Node { op: Op::Add, a, b } if tape.constant(b) == Some(1.0) => exponent(a),
        Node { op: Op::Add, a, b } if tape.constant(a) == Some(1.0) => exponent(b),
        _ => None,
    };
    let found = if op == Op::Ln1p { exponent(b) } else { shifted_exponent(b) };
    match found.filter(|_| tape.mode != Mode::Exact) {
        None => tape.push(op, a, b),
        Some(x) if op != Op::Div => tape.push(Op::Softplus, x, x),
        Some(x) if exponent(a) == Some(x) => tape.push(Op::Logistic, x, x),
        Some(x) => {
            let negated = tape.push(Op::Neg, x, x);
            let share = tape.push(Op::Logistic, negated, negated);
            tape.push(Op::Mul, a, share)
        }
    }
}

impl Var {
    #[inline(always)]
    fn new(value: f64, recording: u32, operand: Operand) -> Self {
        Self { value, tag: u64::from(recording) << 32 | u64::from(operand.0) }
    }

    #[inline(always)]
    fn recording(self) -> u32 {
        (self.tag >> 32) as u32
    }

    #[inline(always)]
    fn is_constant(self) -> bool {
        self.tag == 0
    }

    /// The value, for printing only: the recording does not learn that it was read.
    pub(super) fn peek(self) -> f64 {
        self.value
    }

    /// The value. The recording then holds at this point only.
    pub(super) fn read(self) -> f64 {
        if !self.is_constant() {
            RECORDER.with_borrow_mut(|recorder| {
                recorder.tape.pinned |= recorder.operands([self]).is_some();
            });
        }
        self.value
    }

    /// Compares the values, and records the outcome as a guard.
    pub(super) fn compare(self, other: Self) -> Option<Ordering> {
        if !(self.is_constant() && other.is_constant()) {
            RECORDER.with_borrow_mut(|recorder| recorder.guard(self, other));
        }
        self.value.partial_cmp(&other.value)
    }
}

/// Records an operation on this recording's numbers, or on one and a `constant`, whose tag is 0.
/// Returns the result's tag. Anything out of the ordinary is left for [`push`].
#[inline(never)]
fn push_quickly<const CONSTANT: bool>(op: Op, tags: [u64; 2], constant: f64) -> Option<u64> {
    RECORDER.with_borrow_mut(|recorder| {
        let Recorder { id, tape, .. } = &mut **recorder;
        let own = u64::from(*id) << 32;
        let is_own = |tag: u64| tag >> 32 << 32 == own;
        let ordinary = match CONSTANT {
            true => is_own(tags[0] | tags[1]) && tape.constants.len() < tape.constants.capacity(),
            false => is_own(tags[0]) && is_own(tags[1]),
        };
        if !ordinary {
            return None;
        }
        let constant = CONSTANT.then(|| tape.push_constant(constant));
        let operand = |tag: u64| constant.filter(|_| tag == 0).unwrap_or(Operand(tag as u32));
        let has_room = tape.nodes.len() < tape.nodes.capacity();
        has_room.then(|| own | u64::from(tape.push(op, operand(tags[0]), operand(tags[1])).0))
    })
}

#[inline(never)]
fn push(op: Op, a: Var, b: Var, value: f64) -> Var {
    RECORDER.with_borrow_mut(|recorder| recorder.apply(op, a, b, value))
}

impl Scalar for Var {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self { value, tag: 0 }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(op: Op, a: Self, b: Self) -> Self {
        if op == Op::Pow && b.is_constant() {
            return real_power(a, b.value);
        }
        let value = f64::apply(op, a.value, b.value);
        let tags = [a.tag, if op.is_binary() { b.tag } else { a.tag }];
        let tag = match (op, tags) {
            (Op::Min | Op::Max | Op::Keep | Op::Ln | Op::Ln1p | Op::Div, _) => None,
            (_, [0, _] | [_, 0]) => {
                push_quickly::<true>(op, tags, if a.tag == 0 { a.value } else { b.value })
            }
            _ => push_quickly::<false>(op, tags, 0.0),
        };
        tag.map_or_else(|| push(op, a, b, value), |tag| Self { value, tag })
    }
}
