//! A chart as data: its labels, ranges and series.

pub(super) type Point = (f64, f64);

/// A chart with axes and a legend, written as SVG.
///
/// Each series takes the next colour and gets a legend entry, unless its label is empty. Points
/// that are not finite leave a gap. The axes fit the data unless a range is set.
///
/// ```
/// use dualmin::plot::Plot;
///
/// let plot = Plot::new("Decay", "t", "y")
///     .points("measured", [(0.0, 1.02), (1.0, 0.35), (2.0, 0.14)])
///     .curve("model", (0.0, 2.0), |t| (-t).exp());
/// assert!(plot.to_svg().starts_with("<svg"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot {
    pub(super) title: String,
    pub(super) x: AxisSpec,
    pub(super) y: AxisSpec,
    pub(super) series: Vec<Series>,
    pub(super) below: Vec<Plot>,
}

#[derive(Clone, Debug)]
pub(super) struct AxisSpec {
    pub label: String,
    pub range: Option<(f64, f64)>,
    pub log: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Series {
    pub label: String,
    pub mark: Mark,
    pub points: Vec<Point>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Line,
    /// A line with a dot at each point, if they are few enough to tell apart.
    Steps,
    Dots,
    /// Pairs of opposite corners.
    Boxes,
    /// Pairs of opposite corners of strips that make up a region.
    Shade,
    /// A background line, from 0 for the lowest level to 1 for the highest.
    Level(f64),
}

impl Plot {
    /// An empty chart.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        let axis = |label: &str| AxisSpec { label: label.into(), range: None, log: false };
        let (x, y) = (axis(x_label), axis(y_label));
        Self { title: title.into(), x, y, series: Vec::new(), below: Vec::new() }
    }

    /// Shows this part of the horizontal axis. A range that is not finite is ignored.
    pub fn x_range(mut self, range: (f64, f64)) -> Self {
        self.x.range = Some(range);
        self
    }

    /// Shows this part of the vertical axis. A range that is not finite is ignored.
    pub fn y_range(mut self, range: (f64, f64)) -> Self {
        self.y.range = Some(range);
        self
    }

    /// Makes the vertical axis logarithmic. Values that are not positive are left out.
    pub fn log_y(mut self) -> Self {
        self.y.log = true;
        self
    }

    /// Adds a line through these points.
    pub fn line(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(label, Mark::Line, points)
    }

    /// Adds a sequence of iterates: a line, with a dot at each unless they are many.
    pub fn steps(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(label, Mark::Steps, points)
    }

    /// Adds a dot at each of these points.
    pub fn points(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(label, Mark::Dots, points)
    }

    /// Adds rectangles, each as its horizontal and vertical range. Tiny ones are drawn large
    /// enough to see.
    pub fn boxes(self, label: &str, boxes: impl IntoIterator<Item = [(f64, f64); 2]>) -> Self {
        self.with(label, Mark::Boxes, boxes.into_iter().flat_map(|[x, y]| [(x.0, y.0), (x.1, y.1)]))
    }

    /// Adds the graph of `f` over `range`.
    pub fn curve(self, label: &str, range: (f64, f64), mut f: impl FnMut(f64) -> f64) -> Self {
        const PIECES: usize = 600;
        self.line(label, grid(range, PIECES).map(|x| (x, f(x))))
    }

    /// Puts another chart under this one, in the same picture.
    pub fn above(mut self, mut lower: Self) -> Self {
        let lowest = std::mem::take(&mut lower.below);
        self.below.push(lower);
        self.below.extend(lowest);
        self
    }

    pub(super) fn with(
        mut self,
        label: &str,
        mark: Mark,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        let points = points.into_iter().collect();
        self.series.push(Series { label: label.into(), mark, points });
        self
    }
}

/// The ends of `pieces` equal parts of a range.
pub(super) fn grid(range: (f64, f64), pieces: usize) -> impl Iterator<Item = f64> + Clone {
    (0..=pieces).map(move |i| between(range.0, range.1, i as f64 / pieces as f64))
}

/// The point a fraction `t` of the way from `a` to `b`, without overflow.
pub(super) fn between(a: f64, b: f64, t: f64) -> f64 {
    a * (1.0 - t) + b * t
}
