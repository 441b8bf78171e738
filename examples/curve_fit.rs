//! Fits a cooling curve that has one bad reading, by least squares and with a robust loss.

use dualmin::plot::Plot;
use dualmin::{Fitter, Loss, Model, Real};

/// Newton's law of cooling, with the room's temperature, the first excess over it, and the time constant.
struct Cooling;

impl Model for Cooling {
    fn eval<D: Real>(&self, p: &[D], row: &[D]) -> D {
        p[0] + p[1] * (-row[0] / p[2]).exp()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Made up from 21 + 64 exp(-t / 12). The probe slipped out of the cup at 15 minutes.
    let minutes = [0.0, 3.0, 6.0, 9.0, 12.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 60.0];
    let degrees = [85.2, 70.6, 60.0, 51.1, 44.7, 24.0, 33.0, 29.2, 26.1, 23.4, 21.8, 21.5];

    let mut plot = Plot::new("A cooling cup", "minutes", "°C")
        .points("measured", minutes.into_iter().zip(degrees));
    for (label, loss) in [("least squares", Loss::Squares), ("Cauchy loss", Loss::Cauchy(0.5))] {
        let fit = Fitter::curve(&Cooling, &[&minutes], &degrees)
            .names(&["room", "excess", "tau"])
            .loss(loss)
            .run(&[20.0, 50.0, 5.0])?;
        println!("{label}\n{fit}\n");
        assert!(fit.converged() && (loss == Loss::Squares || (fit.x()[2] - 12.0).abs() < 0.2));
        plot = plot.curve(label, (0.0, 60.0), |t| Cooling.eval(fit.x(), &[t]));
    }
    Ok(plot.save("target/plots/curve_fit.svg")?)
}
