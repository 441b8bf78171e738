//! Recording: a function's operations, written down as it runs.

use super::op::{Op, Scalar};
use super::tape::{Mode, Node, Operand, Tape};
use super::var::{self, IDLE, STRAY, Var, first_tag, report_stray};
use crate::error::{Error, Result};
use std::cell::RefCell;
use std::mem::ManuallyDrop;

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

/// A recording in progress. Dropping it restores the enclosing one, after a panic too.
struct Session<'a> {
    id: u32,
    outer: Recorder,
    tape: &'a mut Tape,
    strayed: &'a mut bool,
}

impl<'a> Session<'a> {
    fn open(tape: &'a mut Tape, strayed: &'a mut bool) -> Self {
        let id = var::new_owner();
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
        *self.strayed = var::take_strays(self.id) | finished.strayed;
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
    (tape.variables, tape.parameters, tape.mode) = (x.len(), 0, mode);
    (tape.guard, tape.pinned, tape.selects) = (None, false, false);
    let mut strayed = false;
    let session = Session::open(tape, &mut strayed);
    inputs.clear();
    inputs.extend(x.iter().zip(first_tag(session.id)..).map(|(&x, tag)| Var::tagged(x, tag)));
    for output in function(inputs) {
        RECORDER.with_borrow_mut(|recorder| {
            if let Some([operand]) = recorder.operands([output]) {
                recorder.tape.outputs.push(operand);
            }
        });
    }
    drop(session);
    if strayed {
        return Err(var::stray_error());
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
        if numbers.iter().any(|n| n.tag >> 32 != u64::from(self.id) && !n.is_constant()) {
            // That voids this recording, and the calls that the numbers came from.
            self.strayed = true;
            numbers.iter().for_each(|number| report_stray(number.tag));
            return None;
        }
        Some(numbers.map(|number| match number.is_constant() {
            true => self.tape.push_constant(number.value),
            false => Operand(number.tag as u32),
        }))
    }

    /// Records an operation whose result is `value`, and returns the result's tag.
    #[inline(always)]
    fn apply(&mut self, op: Op, a: Var, b: Var, value: f64) -> u64 {
        if a.is_constant() && b.is_constant() && self.folds(op, a.value, b.value) {
            return 0;
        }
        let operands = match op.is_binary() {
            true => self.operands([a, b]),
            false => self.operands([a]).map(|[a]| [a, a]),
        };
        let Some([first, second]) = operands else { return first_tag(STRAY) };
        self.tape.selects |= matches!(op, Op::Min | Op::Max | Op::Keep);
        let operand = match op {
            Op::Min | Op::Max if self.tape.mode == Mode::Pointwise && !value.is_nan() => {
                return if value == a.value { a.tag } else { b.tag };
            }
            Op::Keep if self.tape.mode == Mode::Pointwise && !a.value.is_nan() => {
                return if a.value == 0.0 { 0 } else { b.tag };
            }
            Op::Ln | Op::Ln1p | Op::Div => push_stable(&mut self.tape, op, first, second),
            _ => self.tape.push(op, first, second),
        };
        first_tag(self.id) | u64::from(operand.0)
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

/// Notes that the value was read, so that the recording holds at this point only.
pub(super) fn pin(number: Var) {
    RECORDER.with_borrow_mut(|recorder| {
        recorder.tape.pinned |= recorder.operands([number]).is_some();
    });
}

/// Records how the two values compare.
pub(super) fn guard(a: Var, b: Var) {
    RECORDER.with_borrow_mut(|recorder| recorder.guard(a, b));
}

/// Records an operation on this recording's numbers, or on one and a `constant`, whose tag is 0.
/// Returns the result's tag. Anything out of the ordinary is left for [`push_slowly`].
#[inline(always)]
fn push_quickly<const CONSTANT: bool>(op: Op, tags: [u64; 2], constant: f64) -> Option<u64> {
    // Unlike `with_borrow_mut`, `try_with` is always inlined.
    let pushed = RECORDER.try_with(
        #[inline(always)]
        |recorder| {
            let mut recorder = recorder.try_borrow_mut().ok()?;
            let Recorder { id, tape, .. } = &mut **recorder;
            let own = first_tag(*id);
            let is_own = |tag: u64| tag >> 32 << 32 == own;
            let ordinary = match CONSTANT {
                true => {
                    is_own(tags[0] | tags[1]) && tape.constants.len() < tape.constants.capacity()
                }
                false => is_own(tags[0]) && is_own(tags[1]),
            };
            if !ordinary {
                return None;
            }
            let constant = CONSTANT.then(|| tape.push_constant(constant));
            let operand = |tag: u64| constant.filter(|_| tag == 0).unwrap_or(Operand(tag as u32));
            let has_room = tape.nodes.len() < tape.nodes.capacity();
            has_room.then(|| own | u64::from(tape.push(op, operand(tags[0]), operand(tags[1])).0))
        },
    );
    pushed.ok()?
}

#[inline(never)]
fn push_slowly(op: Op, [p, q]: [u64; 2], a: f64, b: f64, value: f64) -> u64 {
    let (a, b) = (Var::tagged(a, p), Var::tagged(b, q));
    RECORDER.with_borrow_mut(|recorder| recorder.apply(op, a, b, value))
}

/// Records an operation whose result is `value`, and returns the result's tag.
#[inline(always)]
pub(super) fn push(op: Op, a: Var, b: Var, value: f64) -> u64 {
    let tags = [a.tag, if op.is_binary() { b.tag } else { a.tag }];
    let tag = match (op, tags) {
        (Op::Min | Op::Max | Op::Keep | Op::Ln | Op::Ln1p | Op::Div, _) => None,
        (_, [0, _] | [_, 0]) => {
            push_quickly::<true>(op, tags, if a.tag == 0 { a.value } else { b.value })
        }
        _ => push_quickly::<false>(op, tags, 0.0),
    };
    tag.unwrap_or_else(|| push_slowly(op, tags, a.value, b.value, value))
}
