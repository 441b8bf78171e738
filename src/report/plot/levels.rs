//! Level curves of a function of two variables, by marching squares.

use super::chart::{Mark, Plot, Point, between, grid};
use crate::Cell;

const CELLS: usize = 160;
const LEVELS: usize = 12;
const GAP: Point = (f64::NAN, f64::NAN);

impl Plot {
    /// Shows `area` and draws contours of `f` on it, darker where it is lower.
    pub fn contours(mut self, area: [(f64, f64); 2], f: impl FnMut(f64, f64) -> f64) -> Self {
        let mut surface = Surface::new(area, f);
        let levels = surface.levels();
        for (i, &level) in levels.iter().enumerate() {
            let in_legend = [0, levels.len() / 2, levels.len() - 1].contains(&i);
            let label =
                if in_legend { format!("level {}", Cell::Number(level)) } else { "".into() };
            self = self.with(&label, Mark::Level(i as f64 / LEVELS as f64), surface.curve(level));
        }
        self.x_range(area[0]).y_range(area[1])
    }

    /// Shows `area` and draws the curve on which `f` changes sign.
    pub fn zero_curve(
        self,
        label: &str,
        area: [(f64, f64); 2],
        f: impl FnMut(f64, f64) -> f64,
    ) -> Self {
        self.line(label, Surface::new(area, f).curve(0.0)).x_range(area[0]).y_range(area[1])
    }
}

/// A point and the function's value there.
type Sample = (Point, f64);

struct Surface<F> {
    f: F,
    /// Row after row of `CELLS + 1` samples.
    samples: Vec<Sample>,
}

impl<F: FnMut(f64, f64) -> f64> Surface<F> {
    fn new([xs, ys]: [(f64, f64); 2], mut f: F) -> Self {
        let points = grid(ys, CELLS).flat_map(|y| grid(xs, CELLS).map(move |x| (x, y)));
        Self { samples: points.map(|(x, y)| ((x, y), f(x, y))).collect(), f }
    }

    /// Round levels at quantiles of the values, closer together near the lowest. Equally spaced
    /// ones would all lie on the walls of a steep valley.
    fn levels(&self) -> Vec<f64> {
        let mut values: Vec<_> = self.samples.iter().map(|sample| sample.1).collect();
        values.retain(|value| value.is_finite());
        values.sort_by(f64::total_cmp);
        let Some(&lowest) = values.first() else { return Vec::new() };
        let level = |i: usize| {
            let fraction = (i as f64 + 0.7) / LEVELS as f64;
            let value = values[(fraction * fraction * values.len() as f64) as usize];
            let unit = libm::exp10(libm::log10(value - lowest).floor() - 1.0);
            (value / unit).round() * unit
        };
        let mut levels: Vec<_> = (0..LEVELS).map(level).filter(|v| v.is_finite()).collect();
        levels.dedup();
        levels
    }

    /// The curve at this level, as short segments with gaps between them.
    fn curve(&mut self, level: f64) -> Vec<Point> {
        const ROW: usize = CELLS + 1;
        let mut points = Vec::new();
        for corner in (0..CELLS).flat_map(|row| (0..CELLS).map(move |column| row * ROW + column)) {
            let corners = [0, 1, ROW + 1, ROW].map(|offset| self.samples[corner + offset]);
            let edges =
                (0..4).filter_map(|i| self.crossing(corners[i], corners[(i + 1) % 4], level));
            match edges.collect::<Vec<_>>()[..] {
                [a, b] => points.extend([a, b, GAP]),
                [a, b, c, d] => {
                    // A saddle: the value at the centre says which corners are joined.
                    let (x, y) = midpoint(corners[0].0, corners[2].0);
                    let joins_first = ((self.f)(x, y) < level) == (corners[0].1 < level);
                    let [a, b, c, d] = if joins_first { [a, b, c, d] } else { [d, a, b, c] };
                    points.extend([a, b, GAP, c, d, GAP]);
                }
                _ => {}
            }
        }
        points
    }

    /// Where the function passes through `level` between two samples. A pole or jump is no passage.
    fn crossing(&mut self, mut a: Sample, mut b: Sample, level: f64) -> Option<Point> {
        const BISECTIONS: usize = 6;
        let first_rise = (a.1 - b.1).abs();
        if (a.1 < level) == (b.1 < level) || !first_rise.is_finite() {
            return None;
        }
        for _ in 0..BISECTIONS {
            let (x, y) = midpoint(a.0, b.0);
            let middle = ((x, y), (self.f)(x, y));
            *(if (middle.1 < level) == (a.1 < level) { &mut a } else { &mut b }) = middle;
        }
        ((a.1 - b.1).abs() < 0.75 * first_rise).then(|| midpoint(a.0, b.0))
    }
}

fn midpoint(a: Point, b: Point) -> Point {
    (between(a.0, b.0, 0.5), between(a.1, b.1, 0.5))
}
