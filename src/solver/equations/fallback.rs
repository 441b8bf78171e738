//! What is tried, in order, once damped Newton steps from the start have failed.
//!
//! Each attempt has a way to get near a root. Newton's method then finishes, and the verdict judges.

use super::point::{Point, System};
use crate::Result;
use crate::linalg::vector::scatter;
use crate::report::Status;
use crate::solver::bounds::Bounds;
use crate::solver::step::bracket::Bracket;
use crate::solver::step::continuation::Path;
use crate::solver::step::root_region::Region;
use crate::solver::verdict::finding::Judgement;
use serde::{Deserialize, Serialize};

/// The iterations of one way, and of the Newton steps after it. A bracket needs at most this many.
const STAGE_ITERATIONS: u64 = 150;
/// The iterations that all the attempts together are allowed by default.
pub(super) const FALLBACK_ITERATIONS: u64 = 3000;
/// How many other starts are tried. Each lies in a window twice as wide as the last.
const OTHER_STARTS: usize = 12;
/// With more variables, a few other starts are too few to be worth their cost.
const FEW: usize = 100;

#[derive(Clone, Copy)]
enum Attempt {
    Bracket,
    /// Newton's method from the point of least residual, with that point's own scales.
    Afresh,
    /// A trust region from the start. `weighted` measures each equation by its own size.
    Region {
        weighted: bool,
    },
    /// Newton's path from the start, in one direction.
    Path {
        sign: f64,
    },
    /// Another start, with a trust region for every second one.
    Elsewhere {
        draw: usize,
    },
}

const FROM_THE_START: [Attempt; 6] = [
    Attempt::Bracket,
    Attempt::Region { weighted: false },
    Attempt::Afresh,
    Attempt::Path { sign: 1.0 },
    Attempt::Path { sign: -1.0 },
    Attempt::Region { weighted: true },
];

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Way {
    Bracket(Bracket),
    Region(Region),
    Path(Path),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Fallback {
    /// How the first attempt ended, which is what a run that finds no root reports.
    pub(super) failure: Status,
    #[serde(skip)]
    pub(super) judgement: Option<Judgement>,
    /// How many attempts have begun.
    attempts: usize,
    /// `None` once Newton's method has taken over.
    way: Option<Way>,
    /// The iterations that this stage has left.
    left: u64,
}

/// What an attempt may begin from.
pub(super) struct Ground<'a> {
    pub(super) bounds: &'a Bounds,
    pub(super) start: &'a [f64],
    pub(super) best: &'a [f64],
}

/// What an attempt does next.
pub(super) enum Move {
    /// A step of its own way, with its name.
    To(Point, &'static str),
    /// Its way has ended, and Newton's method begins.
    HandOver,
    Newton,
    GiveUp,
}

impl Fallback {
    pub(super) fn new(failure: Status, judgement: Option<Judgement>) -> Self {
        Self { failure, judgement, attempts: 0, way: None, left: 0 }
    }

    /// Ends the attempt.
    pub(super) fn give_up(&mut self) {
        (self.way, self.left) = (None, 0);
    }

    /// Begins the next attempt that applies and returns its first point, unless none is left.
    pub(super) fn begin(
        &mut self,
        system: &mut dyn System,
        ground: &Ground,
    ) -> Result<Option<Point>> {
        let Ground { bounds, start, best } = *ground;
        let sizes: Vec<_> = start.iter().map(|&x| if x == 0.0 { 1.0 } else { x.abs() }).collect();
        let others = (0..OTHER_STARTS).filter(|_| start.len() <= FEW);
        let attempts =
            FROM_THE_START.into_iter().chain(others.map(|draw| Attempt::Elsewhere { draw }));
        for attempt in attempts.skip(self.attempts) {
            self.attempts += 1;
            let x = match attempt {
                Attempt::Bracket if (system.equations(), start.len()) != (1, 1) => continue,
                Attempt::Afresh => best.to_vec(),
                Attempt::Elsewhere { draw } => other_start(ground, &sizes, draw),
                _ => start.to_vec(),
            };
            let point = Point::at(system, x)?;
            let region = |units| Some(Way::Region(Region::new(units, start.len())));
            self.way = match attempt {
                _ if !point.has_value() => continue,
                Attempt::Bracket => match Bracket::new(system, bounds.of(0))? {
                    None => continue,
                    bracket => bracket.map(Way::Bracket),
                },
                Attempt::Path { sign } => match Path::new(&point, sizes.clone(), sign) {
                    None => continue,
                    path => path.map(Way::Path),
                },
                Attempt::Afresh => None,
                Attempt::Elsewhere { draw } if draw % 2 == 0 => None,
                Attempt::Region { weighted: false } => region(vec![1.0; point.residual.len()]),
                Attempt::Region { .. } | Attempt::Elsewhere { .. } => {
                    region(point.equation_sizes(&sizes))
                }
            };
            self.left = STAGE_ITERATIONS;
            return Ok(Some(point));
        }
        self.way = None;
        Ok(None)
    }

    pub(super) fn advance(
        &mut self,
        system: &mut dyn System,
        bounds: &Bounds,
        here: &Point,
    ) -> Result<Move> {
        let has_time = self.left > 0;
        self.left = self.left.saturating_sub(1);
        let (point, note) = match &mut self.way {
            None => return Ok(if has_time { Move::Newton } else { Move::GiveUp }),
            Some(_) if !has_time => (None, ""),
            Some(Way::Bracket(bracket)) => (bracket.advance(system, here)?, "bracket"),
            Some(Way::Region(region)) => (region.advance(system, bounds, here)?, "region"),
            Some(Way::Path(path)) => (path.advance(system, bounds, here)?, "path"),
        };
        if let Some(point) = point {
            return Ok(Move::To(point, note));
        }
        // A path that has left for good ends nowhere that Newton's method could use.
        let is_lost = matches!(self.way.take(), Some(Way::Path(path)) if path.is_lost(here));
        self.left = STAGE_ITERATIONS;
        Ok(if is_lost { Move::GiveUp } else { Move::HandOver })
    }

    /// Whether a state read from a checkpoint suits a square system of this size.
    pub(super) fn fits(&self, variables: usize) -> bool {
        match &self.way {
            None => true,
            Some(Way::Bracket(_)) => variables == 1,
            Some(Way::Region(region)) => region.fits(variables),
            Some(Way::Path(path)) => path.fits(variables),
        }
    }
}

/// A fixed pseudo-random point within the bounds, and within a window about the start.
fn other_start(ground: &Ground, sizes: &[f64], draw: usize) -> Vec<f64> {
    let spread = libm::scalbn(0.25, draw as i32);
    let entry = |(j, (&x, &size)): (usize, (&f64, &f64))| {
        // A start near 0 may say nothing of a variable's size, so half of the draws take it as 1.
        let width = spread * if draw % 4 < 2 { size } else { size.max(1.0) };
        let [low, high] = [x - width, x + width].map(|end| ground.bounds.clamp(j, end));
        ground.bounds.clamp(j, low.midpoint(high) + (high / 2.0 - low / 2.0) * scatter(j, draw + 1))
    };
    ground.start.iter().zip(sizes).enumerate().map(entry).collect()
}
