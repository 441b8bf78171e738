//! Finds the loops on a tape: stretches that repeat one body and add its terms to a running sum.
//!
//! Most of a large tape is such loops. Only one pass of each has to be cut and matched, which
//! makes planning several times quicker.

use crate::graph::{Node, Op, Operand, Tape};
use std::ops::Range;

/// The most nodes in a body, and the most terms that it adds.
const LONGEST_BODY: usize = 128;
const MOST_TERMS: usize = 6;

pub(super) struct Loop {
    /// Its nodes, counted from the tape's first. The last is the sum.
    pub(super) nodes: Range<usize>,
    /// How many nodes a pass has.
    pub(super) period: usize,
    /// What the sum starts from.
    pub(super) start: Operand,
    /// The first pass's terms with their signs, the last first.
    pub(super) terms: Vec<(Operand, f64)>,
    /// The nodes from before the loop that every pass reads.
    pub(super) invariants: Vec<Operand>,
}

/// What an operand is in each pass: `width` or less above `last`, which falls by `step` a pass.
#[derive(Clone, Copy)]
struct Pattern {
    last: u32,
    step: u32,
    width: u32,
}

impl Pattern {
    #[inline(always)]
    fn fits(self, operand: Operand, passes_back: u32) -> bool {
        let lowest = self.last.wrapping_sub(self.step.wrapping_mul(passes_back));
        operand.0.wrapping_sub(lowest) <= self.width
    }
}

impl Loop {
    /// The loops with over `fewest_terms` terms in all, from the last to the first.
    pub(super) fn all(tape: &Tape, fewest_terms: usize) -> Vec<Self> {
        let (mut loops, mut end) = (Vec::new(), tape.nodes.len());
        while end > fewest_terms {
            let longest = Self::ending_at(tape, end, fewest_terms);
            // Passing over a short loop too keeps the search linear.
            end = longest.as_ref().map_or(end - 1, |found| found.nodes.start);
            loops.extend(longest.filter(|found| found.passes() * found.terms.len() > fewest_terms));
        }
        loops
    }

    pub(super) fn passes(&self) -> usize {
        self.nodes.len() / self.period
    }

    /// The longest loop whose sum is the node before `end`.
    fn ending_at(tape: &Tape, end: usize, enough_terms: usize) -> Option<Self> {
        let (mut links, mut longest) = ([0; MOST_TERMS], None::<Self>);
        let mut link = end - 1;
        for count in 1..=MOST_TERMS {
            let Node { op: Op::Add | Op::Sub, a, .. } = tape.nodes[link] else { break };
            links[count - 1] = link;
            link = tape.position(a);
            if link >= end || end - 1 - link > LONGEST_BODY {
                break;
            }
            match Self::with_last_pass(tape, link + 1..end, &links[..count]) {
                Some(found) if found.passes() * count > enough_terms => return Some(found),
                found => longest = longest.into_iter().chain(found).max_by_key(|l| l.nodes.len()),
            }
        }
        longest
    }

    /// The loop of several passes whose last is `body`, in which `links` add to the sum.
    fn with_last_pass(tape: &Tape, body: Range<usize>, links: &[usize]) -> Option<Self> {
        let (period, nodes) = (body.len(), &tape.nodes[body.clone()]);
        let before = &tape.nodes[body.start.checked_sub(2 * period)?..][..period];
        if !nodes.iter().zip(before).all(|(node, earlier)| node.op == earlier.op) {
            return None;
        }
        let mut invariants = Vec::new();
        let patterns = patterns(tape, &body, links, &mut invariants)?;
        let floor = invariants.iter().map(|&node| tape.position(node) + 1).max().unwrap_or(0);
        let repeats = |&(pass, back): &(&[Node], u32)| {
            pass.iter().zip(&patterns).fold(true, |same, (node, &(op, a, b))| {
                same & (node.op == op) & a.fits(node.a, back) & b.fits(node.b, back)
            })
        };
        let earlier = tape.nodes[floor..body.start].rchunks_exact(period).zip(1..);
        let shift = period * earlier.take_while(repeats).count();
        let first_pass = links.iter().map(|&link| tape.nodes[link - shift]);
        (shift > period).then(|| Self {
            nodes: body.start - shift..body.end,
            period,
            start: tape.nodes[links[links.len() - 1] - shift].a,
            terms: first_pass.map(|n| (n.b, if n.op == Op::Sub { -1.0 } else { 1.0 })).collect(),
            invariants,
        })
    }
}

/// What each node of a body must be like in other passes. `None` if a term reads the sum, or is no
/// expression of the body's own.
fn patterns(
    tape: &Tape,
    body: &Range<usize>,
    links: &[usize],
    invariants: &mut Vec<Operand>,
) -> Option<Vec<(Op, Pattern, Pattern)>> {
    let moving = |x: Operand| Pattern { last: x.0, step: body.len() as u32, width: 0 };
    let is_own =
        |x: Operand| body.contains(&tape.position(x)) && !links.contains(&tape.position(x));
    let mut pattern = |operand: Operand| match operand.index() {
        None => Some(Pattern { last: Operand::CONSTANT, step: 0, width: !Operand::CONSTANT }),
        Some(index) if index < tape.variables => {
            Some(Pattern { last: 0, step: 0, width: tape.variables as u32 - 1 })
        }
        Some(_) if is_own(operand) => Some(moving(operand)),
        Some(_) if tape.position(operand) + 1 < body.start => {
            invariants.push(operand);
            Some(Pattern { last: operand.0, step: 0, width: 0 })
        }
        Some(_) => None,
    };
    let nodes = body.clone().map(|k| match tape.nodes[k] {
        Node { op, a, b } if links.contains(&k) => is_own(b).then(|| (op, moving(a), moving(b))),
        Node { op, a, b } => Some((op, pattern(a)?, pattern(b)?)),
    });
    nodes.collect()
}
