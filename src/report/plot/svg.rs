//! Draws charts as SVG.

use super::axis::Axis;
use super::chart::{Mark, Plot, Point, Series, between};
use crate::report::printable;
use std::collections::HashSet;
use std::path::Path;
use unicode_width::UnicodeWidthStr;

const FRAME_WIDTH: f64 = 560.0;
const FIRST_HEIGHT: f64 = 420.0;
const LOWER_HEIGHT: f64 = 220.0;
const TOP: f64 = 44.0;
const BOTTOM: f64 = 54.0;
/// A generous mean width of a character, since the viewer chooses the font.
const CHARACTER: f64 = 8.6;
const LEGEND_LINE: f64 = 20.0;
const MOST_DOTTED_STEPS: usize = 80;
const SMALLEST_BOX: f64 = 7.0;

/// Okabe and Ito's palette, which readers with colour blindness can tell apart.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

impl Plot {
    /// The picture as an SVG document.
    pub fn to_svg(&self) -> String {
        document(self)
    }

    /// Writes the picture to a file, creating its folder if need be.
    pub fn save(&self, path: impl AsRef<Path>) -> std::io::Result<()> {
        if let Some(folder) = path.as_ref().parent() {
            std::fs::create_dir_all(folder)?;
        }
        std::fs::write(path, self.to_svg())
    }
}

fn document(plot: &Plot) -> String {
    let heights = [FIRST_HEIGHT].into_iter().chain(std::iter::repeat(LOWER_HEIGHT));
    let plots = [plot].into_iter().chain(&plot.below);
    let panels: Vec<_> = plots.zip(heights).map(|(plot, h)| Panel::new(plot, h)).collect();
    let left = panels.iter().map(Panel::left_margin).fold(0.0, f64::max).ceil();
    let right = panels.iter().map(Panel::right_margin).fold(0.0, f64::max).ceil();

    let (mut body, mut height) = (String::new(), 0.0);
    for panel in &panels {
        body += &format!("<g transform=\"translate({left},{})\">\n", height + TOP);
        body += &(panel.frame(left) + &panel.data() + &panel.legend() + "</g>\n");
        height += TOP + panel.height + BOTTOM;
    }
    let width = left + FRAME_WIDTH + right;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"13\" \
         stroke-linecap=\"round\" stroke-linejoin=\"round\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

/// One chart, in pixels from the top left corner of its frame.
struct Panel<'a> {
    plot: &'a Plot,
    x: Axis,
    y: Axis,
    height: f64,
}

impl<'a> Panel<'a> {
    fn new(plot: &'a Plot, height: f64) -> Self {
        let points = plot.series.iter().flat_map(|series| &series.points);
        let x = Axis::new(&plot.x, points.clone().map(|point| point.0));
        let y = Axis::new(&plot.y, points.map(|point| point.1));
        Self { plot, x, y, height }
    }

    fn x_ticks(&self) -> Vec<(f64, String)> {
        let longest = widest(self.x.ticks(10.0).iter().map(|tick| &*tick.1));
        self.x.ticks((FRAME_WIDTH / (longest + 20.0)).clamp(3.0, 10.0).floor())
    }

    fn y_ticks(&self) -> Vec<(f64, String)> {
        self.y.ticks((self.height / 40.0).ceil())
    }

    fn left_margin(&self) -> f64 {
        44.0 + widest(self.y_ticks().iter().map(|tick| &*tick.1))
    }

    fn right_margin(&self) -> f64 {
        54.0 + widest(self.plot.series.iter().map(|series| &*series.label))
    }

    /// The grid, the axes and their labels.
    fn frame(&self, left_margin: f64) -> String {
        let (mut grid, mut labels, height) = (String::new(), String::new(), self.height);
        for (fraction, label) in self.x_ticks() {
            let x = fraction * FRAME_WIDTH;
            grid += &format!("M{x:.1} 0V{height}");
            labels += &text((x, height + 18.0), "middle", "", &label);
        }
        for (fraction, label) in self.y_ticks() {
            let y = (1.0 - fraction) * height;
            grid += &format!("M0 {y:.1}H{FRAME_WIDTH}");
            labels += &text((-7.0, y + 4.5), "end", "", &label);
        }
        let (middle, upright) = (FRAME_WIDTH / 2.0, " transform=\"rotate(-90)\"");
        labels += &text((middle, -16.0), "middle", " font-size=\"15\"", &self.plot.title);
        labels += &text((middle, height + 40.0), "middle", "", &self.plot.x.label);
        labels += &text((-height / 2.0, 22.0 - left_margin), "middle", upright, &self.plot.y.label);
        format!(
            "<path d=\"{grid}\" stroke=\"#ececec\"/>\n<rect width=\"{FRAME_WIDTH}\" \
             height=\"{height}\" fill=\"none\" stroke=\"#444\"/>\n{labels}"
        )
    }

    /// Each series with its pen. Once the colours are used up, lines are dashed.
    fn pens(&self) -> impl Iterator<Item = (&Series, Pen)> {
        let mut used = 0;
        self.plot.series.iter().map(move |series| {
            if let Mark::Level(level) = series.mark {
                let shade = |low, high| between(low, high, level) as u8;
                let (r, g, b) = (shade(105.0, 205.0), shade(115.0, 210.0), shade(135.0, 220.0));
                let colour = format!("#{r:02x}{g:02x}{b:02x}");
                return (series, Pen { colour, width: 0.9, dashed: false });
            }
            let (colour, dashed) = (COLOURS[used % COLOURS.len()].into(), used >= COLOURS.len());
            used += 1;
            (series, Pen { colour, width: 1.7, dashed })
        })
    }

    fn data(&self) -> String {
        self.pens().map(|(series, pen)| self.series(series, &pen)).collect()
    }

    fn series(&self, series: &Series, pen: &Pen) -> String {
        let unit = |&(x, y): &Point| (self.x.fraction(x), self.y.fraction(y));
        let points: Vec<_> = series.points.iter().map(unit).collect();
        let line = || pen.line(&self.path(&points));
        match series.mark {
            Mark::Line | Mark::Level(_) => line(),
            Mark::Steps if points.len() > MOST_DOTTED_STEPS => line(),
            Mark::Steps => line() + &pen.dots(self.visible(&points)),
            Mark::Dots => pen.dots(self.visible(&points)),
            Mark::Boxes | Mark::Shade => {
                let boxes = points.chunks_exact(2).filter_map(|ends| clip_box(ends[0], ends[1]));
                let boxes = boxes.map(|(a, b)| (self.pixel(a), self.pixel(b)));
                if series.mark == Mark::Boxes { pen.boxes(boxes) } else { pen.shade(boxes) }
            }
        }
    }

    fn pixel(&self, (x, y): Point) -> Point {
        (x * FRAME_WIDTH, (1.0 - y) * self.height)
    }

    /// The points in the frame, one a pixel.
    fn visible(&self, points: &[Point]) -> impl Iterator<Item = Point> {
        let mut taken = HashSet::new();
        let inside = points.iter().filter(|(x, y)| [x, y].iter().all(|v| (0.0..=1.0).contains(*v)));
        inside.map(|&p| self.pixel(p)).filter(move |&(x, y)| taken.insert((x as i32, y as i32)))
    }

    /// Path data for the parts of a line that are in the frame, without steps too short to see.
    fn path(&self, points: &[Point]) -> String {
        let (mut data, mut pen) = (String::new(), None);
        let near = |pen: Option<Point>, to: Point| {
            pen.is_some_and(|at| (at.0 - to.0).abs().max((at.1 - to.1).abs()) < 0.4)
        };
        for (from, to) in points.windows(2).filter_map(|ends| clip_segment(ends[0], ends[1])) {
            for (command, point) in [('M', self.pixel(from)), ('L', self.pixel(to))] {
                if !near(pen, point) {
                    data += &format!("{command}{:.1} {:.1}", point.0, point.1);
                    pen = Some(point);
                }
            }
        }
        data
    }

    /// Stands beside the frame, where it hides no data.
    fn legend(&self) -> String {
        let (mut legend, x) = (String::new(), FRAME_WIDTH + 14.0);
        let labelled = self.pens().filter(|(series, _)| !series.label.is_empty());
        for (i, (series, pen)) in labelled.enumerate() {
            let y = 10.0 + LEGEND_LINE * i as f64;
            let (line, centre) = (pen.line(&format!("M{x} {y}h22")), (x + 11.0, y));
            legend += &match series.mark {
                Mark::Steps if series.points.len() <= MOST_DOTTED_STEPS => {
                    line + &pen.dots([centre])
                }
                Mark::Line | Mark::Steps | Mark::Level(_) => line,
                Mark::Dots => pen.dots([centre]),
                Mark::Boxes => pen.boxes([(centre, centre)]),
                Mark::Shade => pen.shade([((x, y - 6.0), (x + 22.0, y + 6.0))]),
            };
            legend += &text((x + 29.0, y + 4.5), "start", "", &series.label);
        }
        legend
    }
}

struct Pen {
    colour: String,
    width: f64,
    dashed: bool,
}

impl Pen {
    fn line(&self, data: &str) -> String {
        let Self { colour, width, dashed } = self;
        let dashes = if *dashed { " stroke-dasharray=\"5 5\"" } else { "" };
        format!(
            "<path d=\"{data}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"{dashes}/>\n"
        )
    }

    fn dots(&self, centres: impl IntoIterator<Item = Point>) -> String {
        let dot = |(x, y): Point| format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"2.8\"/>");
        let dots: String = centres.into_iter().map(dot).collect();
        format!("<g fill=\"{}\">{dots}</g>\n", self.colour)
    }

    fn shade(&self, corners: impl IntoIterator<Item = (Point, Point)>) -> String {
        let strip = |((x, y), (right, top)): (Point, Point)| {
            format!("M{x:.1} {y:.1}H{right:.1}V{top:.1}H{x:.1}z")
        };
        let data: String = corners.into_iter().map(strip).collect();
        format!("<path d=\"{data}\" fill=\"{}\" fill-opacity=\"0.16\"/>\n", self.colour)
    }

    fn boxes(&self, corners: impl IntoIterator<Item = (Point, Point)>) -> String {
        let side = |a: f64, b: f64| {
            let length = (a - b).abs().max(SMALLEST_BOX);
            ((a + b - length) / 2.0, length)
        };
        let outline = |(a, b): (Point, Point)| {
            let ((x, width), (y, height)) = (side(a.0, b.0), side(a.1, b.1));
            format!("M{x:.1} {y:.1}h{width:.1}v{height:.1}h-{width:.1}z")
        };
        let data: String = corners.into_iter().map(outline).collect();
        format!(
            "<path d=\"{data}\" fill=\"{0}\" fill-opacity=\"0.3\" stroke=\"{0}\"/>\n",
            self.colour
        )
    }
}

/// The part of a segment in the unit square (Liang and Barsky 1984).
fn clip_segment(a: Point, b: Point) -> Option<(Point, Point)> {
    // Measuring from the nearer end keeps its digits when the other end is very far away.
    if a.0.abs().max(a.1.abs()) > 2.0 * b.0.abs().max(b.1.abs()) {
        return clip_segment(b, a).map(|(b, a)| (a, b));
    }
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for (start, change) in [(a.0, b.0 - a.0), (a.1, b.1 - a.1)] {
        if !change.is_finite() || (change == 0.0 && !(0.0..=1.0).contains(&start)) {
            return None;
        }
        if change != 0.0 {
            let (at_0, at_1) = (-start / change, (1.0 - start) / change);
            enter = enter.max(at_0.min(at_1));
            leave = leave.min(at_0.max(at_1));
        }
    }
    let at = |t| into_frame((between(a.0, b.0, t), between(a.1, b.1, t)));
    (enter <= leave).then(|| (at(enter), at(leave)))
}

/// The part of a box in the unit square.
fn clip_box(low: Point, high: Point) -> Option<(Point, Point)> {
    let overlaps = low.0 <= 1.0 && low.1 <= 1.0 && high.0 >= 0.0 && high.1 >= 0.0;
    overlaps.then(|| (into_frame(low), into_frame(high)))
}

fn into_frame((x, y): Point) -> Point {
    (x.clamp(0.0, 1.0), y.clamp(0.0, 1.0))
}

fn widest<'a>(labels: impl Iterator<Item = &'a str>) -> f64 {
    CHARACTER * labels.map(|label| shorten(label).width()).max().unwrap_or(0) as f64
}

/// Cuts a long formula to what fits over the frame.
fn shorten(label: &str) -> String {
    const MOST_CHARACTERS: usize = 72;
    let label = printable(&label.split_whitespace().collect::<Vec<_>>().join(" "));
    match label.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => format!("{}…", &label[..end]),
        None => label,
    }
}

fn text((x, y): Point, anchor: &str, attributes: &str, content: &str) -> String {
    let content = shorten(content).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(
        "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\"{attributes}>{content}</text>\n"
    )
}
