//! Limited-memory BFGS, by the two-loop recursion (Nocedal and Wright 2006, Algorithm 7.4).

use super::{Kind, steepest};
use crate::linalg::vector::{add_scaled, dot, update, update_and_dot};
use crate::simd::{Formula, formula};
use crate::solver::minimum::point::Point;
use crate::solver::run::store::Store;

const DEFAULT_MEMORY: usize = 10;

/// A step, and the gradient's change over it.
#[derive(Clone, Default)]
struct Pair {
    s: Vec<f64>,
    y: Vec<f64>,
    sy: f64,
    /// Set by the first loop for the second.
    alpha: f64,
}

#[derive(Clone)]
pub(crate) struct Lbfgs {
    memory: usize,
    /// The first `known` are in use, the oldest first. The rest keep their memory for later.
    pairs: Vec<Pair>,
    known: usize,
}

fn plus(factor: f64) -> impl Formula<2> {
    formula!([factor] 2, |y, x| y + x * factor)
}

impl Lbfgs {
    pub(super) fn new(memory: Option<usize>) -> Self {
        Self { memory: memory.unwrap_or(DEFAULT_MEMORY), pairs: Vec::new(), known: 0 }
    }

    pub(super) fn next(
        &mut self,
        previous: Option<&Point>,
        here: &Point,
        direction: &mut [f64],
    ) -> Kind {
        match previous {
            Some(previous) => self.learn(previous, here),
            None => self.known = 0,
        }
        steepest(here, direction);
        let pairs = &mut self.pairs[..self.known];
        let Some(newest) = pairs.last() else { return Kind::Steepest };
        let gamma = newest.sy / dot(&newest.y, &newest.y);

        // Each pass over the direction also takes the product that the next pass needs.
        let mut product = dot(&newest.s, direction);
        for k in (0..pairs.len()).rev() {
            let alpha = product / pairs[k].sy;
            pairs[k].alpha = alpha;
            let y = &pairs[k].y;
            product = match k {
                0 => {
                    let scaled = formula!([alpha, gamma] 2, |q, y| (q - y * alpha) * gamma);
                    update_and_dot(direction, y, y, scaled)
                }
                _ => update_and_dot(direction, y, &pairs[k - 1].s, plus(-alpha)),
            };
        }
        for (k, Pair { s, sy, alpha, .. }) in pairs.iter().enumerate() {
            let weight = alpha - product / sy;
            match pairs.get(k + 1) {
                Some(next) => product = update_and_dot(direction, s, &next.y, plus(weight)),
                None => add_scaled(direction, weight, s),
            }
        }
        Kind::Scaled
    }

    fn learn(&mut self, previous: &Point, here: &Point) {
        if self.pairs.len() == self.known {
            let [s, y] = [(); 2].map(|()| vec![0.0; here.x.len()]);
            self.pairs.push(Pair { s, y, ..Pair::default() });
        }
        let Pair { s, y, sy, .. } = &mut self.pairs[self.known];
        update(s, &here.x, &previous.x, |_, new, old| new - old);
        update(y, &here.gradient, &previous.gradient, |_, new, old| new - old);
        // The projected gradient jumps where a bound takes hold, which says nothing about curvature.
        for i in (0..here.held.len()).filter(|&i| here.held[i] || previous.held[i]) {
            (s[i], y[i]) = (0.0, 0.0);
        }
        *sy = dot(s, y);
        if !(*sy > 0.0 && sy.is_finite()) {
            return;
        }
        if self.known == self.memory {
            self.pairs.rotate_left(1);
        } else {
            self.known += 1;
        }
    }

    pub(super) fn exchange(&mut self, variables: usize, store: &mut Store) {
        let known = self.pairs[..self.known].iter();
        let mut numbers: Vec<f64> =
            known.flat_map(|pair| pair.s.iter().chain(&pair.y)).copied().collect();
        store.vector("pairs", &mut numbers);
        let pairs = numbers.chunks_exact(2 * variables.max(1)).map(|pair| pair.split_at(variables));
        self.pairs = pairs
            .map(|(s, y)| Pair { s: s.to_vec(), y: y.to_vec(), sy: dot(s, y), alpha: 0.0 })
            .collect();
        self.known = self.pairs.len();
        store.require(
            "pairs",
            self.known <= self.memory && numbers.len() == 2 * variables * self.known,
        );
    }
}
