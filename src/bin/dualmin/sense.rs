//! Whether a minimum or a maximum is wanted.

use dualmin::{Objective, Real};

#[derive(Clone, Copy, PartialEq)]
pub enum Sense {
    Minimum,
    Maximum,
}

impl Sense {
    /// The factor that turns a value into one of which less is better.
    pub fn sign(self) -> f64 {
        if self == Self::Maximum { -1.0 } else { 1.0 }
    }

    /// A proof's words about the minimum of the [`Signed`] function, as words about the user's.
    pub fn reword(self, proof: &str) -> String {
        const WORDS: [(&str, &str); 4] = [
            ("minimiser", "maximiser"),
            ("minimum", "maximum"),
            ("positive definite", "negative definite"),
            (
                "downward here: this is a saddle or a maximum",
                "upward here: this is a saddle or a minimum",
            ),
        ];
        let words = WORDS.iter().filter(|_| self == Self::Maximum);
        words.fold(proof.into(), |text, (word, opposite)| text.replace(word, opposite))
    }
}

/// The function whose minima are wanted: the user's, or its negative.
pub struct Signed<F>(pub F, pub Sense);

impl<F: Objective> Objective for Signed<F> {
    const RECORDED: bool = F::RECORDED;
    const PARSED: bool = F::PARSED;

    fn eval<D: Real>(&self, x: &[D]) -> D {
        let value = self.0.eval(x);
        if self.1 == Sense::Maximum { -value } else { value }
    }
}
