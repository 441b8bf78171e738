//! Plots: what is drawn, where, and that any data gives a sound picture.

use dualmin::plot::Plot;

/// The vertices of the first line of this colour, as fractions of the frame.
fn vertices(svg: &str, colour: &str) -> Vec<(f64, f64)> {
    let line = svg.lines().find(|line| line.contains(&format!("stroke=\"{colour}\""))).unwrap();
    let pairs = line.split('"').nth(1).unwrap().split(['M', 'L']).filter_map(|p| p.split_once(' '));
    let number = |text: &str| text.parse::<f64>().unwrap();
    pairs.map(|(x, y)| (number(x) / 560.0, 1.0 - number(y) / 420.0)).collect()
}

const BLUE: &str = "#0072b2";
const SQUARE: [(f64, f64); 2] = [(0.0, 1.0); 2];

#[test]
fn draws_axes_labels_and_a_legend() {
    let svg = Plot::new("Errors", "iteration", "error")
        .log_y()
        .history("Newton", [1.0, 1e-1, 1e-2, 1e-4, 1e-8, 0.0])
        .above(Plot::new("", "x", "y").boxes("proved", [[(1.0, 1.0), (0.0, 2.0)]]))
        .to_svg();
    let heights: Vec<_> = vertices(&svg, BLUE).iter().map(|vertex| vertex.1).collect();
    assert_eq!(heights.len(), 5);
    assert!(((heights[0] - heights[4]) / (heights[0] - heights[1]) - 8.0).abs() < 0.05);
    snapshot!("plot_svg", svg);
}

#[test]
fn a_zero_curve_lies_on_the_zeros_and_not_on_the_poles() {
    let f = |x: f64, y: f64| (x * x + y * y - 0.25) / (x - 0.777);
    let circle = vertices(&Plot::new("", "", "").zero_curve("f", SQUARE, f).to_svg(), BLUE);
    assert!(circle.len() > 100);
    assert!(circle.iter().all(|(x, y)| (x.hypot(*y) - 0.5).abs() < 1e-3));
}

#[test]
fn a_line_is_cut_at_the_frame_in_its_own_direction() {
    let plot = Plot::new("", "", "").x_range(SQUARE[0]).y_range(SQUARE[1]);
    let svg = plot.line("", [(2e200, 1e200), (0.0, 0.0)]).to_svg();
    assert_eq!(vertices(&svg, BLUE), [(1.0, 0.5), (0.0, 0.0)]);
}

#[test]
fn any_numbers_give_finite_coordinates() {
    let values =
        [0.0, 1.0, 1.0 + 1e-15, 5e-324, 1e-299, -f64::MAX, f64::MAX, f64::INFINITY, f64::NAN];
    for (a, b) in values.iter().flat_map(|&a| values.map(|b| (a, b))) {
        let plot = Plot::new("", "", "").steps("s", [(a, b), (b, a)]).boxes("b", [[(a, b); 2]]);
        let svg = plot.clone().log_y().above(plot.clone().x_range((a, b))).above(plot).to_svg();
        assert!(!svg.contains("NaN") && !svg.contains("inf"), "{a} and {b}: {svg}");
    }
    for constant in [1.0, f64::NAN] {
        assert!(
            !Plot::new("", "", "").contours(SQUARE, |_, _| constant).to_svg().contains("level")
        );
    }
}

#[test]
fn labels_stay_text() {
    let svg = Plot::new("<b>a & b</b>", "\u{1}", "]]>").line("<i>", []).to_svg();
    assert!(svg.contains("&lt;b&gt;a &amp; b&lt;/b&gt;"));
    assert!(!svg.contains("<i>") && !svg.contains('\u{1}') && !svg.contains("]]>"));
}
