//! Nonlinear conjugate gradients (Nocedal and Wright 2006, section 5.2).

use super::{Kind, steepest};
use crate::linalg::vector::{dot, update};
use crate::solver::minimum::point::Point;

#[derive(Clone, Copy)]
pub(crate) enum Formula {
    FletcherReeves,
    PolakRibiere,
}

impl Formula {
    pub(super) fn next(
        self,
        previous: Option<&Point>,
        here: &Point,
        direction: &mut [f64],
    ) -> Kind {
        let Some(Point { gradient: old, .. }) = previous else { return steepest(here, direction) };
        let new = &here.gradient;
        let (square, overlap) = (dot(new, new), dot(new, old));
        let beta = match self {
            // Gradients far from orthogonal would jam this formula, so it starts again (Powell 1977).
            Self::FletcherReeves if overlap >= 0.2 * square => 0.0,
            Self::FletcherReeves => square / dot(old, old),
            Self::PolakRibiere => ((square - overlap) / dot(old, old)).max(0.0),
        };
        update(direction, new, new, move |d, g, _| beta * d - g);
        Kind::Unscaled
    }
}
