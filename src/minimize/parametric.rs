//! Problems with parameters, and how their solution moves with them.

use super::subject::{self, Terms};
use super::{Minimizer, Run};
use crate::derivatives::Matrix;
use crate::error::{Error, ErrorKind, Result, check_length};
use crate::objective::{Model, with_length_check};
use crate::solver::constrained::statement::Statement;
use std::rc::Rc;
use std::sync::Arc;

impl<'a> Minimizer<'a> {
    /// Prepares to minimise `model` in its first slice, with the `parameters` as its second.
    ///
    /// ```
    /// let ridge = dualmin::from_model_fn(|x, p| (x[0] - p[0]).powi(2) + p[1] * x[0].powi(2));
    /// let mut problem = dualmin::Minimizer::parametric(&ridge, &[3.0, 0.5]);
    /// assert!((problem.run(&[0.0])?.x()[0] - 2.0).abs() < 1e-12);
    /// problem.set_parameters(&[8.0, 1.0])?;
    /// assert!((problem.run(&[0.0])?.x()[0] - 4.0).abs() < 1e-12);
    /// # Ok::<(), dualmin::Error>(())
    /// ```
    pub fn parametric(model: &'a impl Model, parameters: &[f64]) -> Self {
        let mut minimizer = Self::over(
            subject::parametric(model),
            Statement::of(Rc::new(|x, p| model.record(x, p))),
        );
        minimizer.terms.parameters = Some(parameters.into());
        minimizer.joint = Some(subject::parametric(model));
        minimizer
    }

    /// Gives the parameters new values for the runs that follow. Their number cannot change.
    ///
    /// The model is not recorded again, unless it reads a number with `.re()` or a comparison now
    /// comes out another way.
    pub fn set_parameters(&mut self, parameters: &[f64]) -> Result<()> {
        check_length("the list of parameters", parameters.len(), self.parameters()?.len())?;
        check_parameters(parameters)?;
        self.terms.parameters = Some(parameters.into());
        Ok(())
    }

    /// How the answer of `run` moves with the parameters: entry (i, j) is ∂xᵢ/∂pⱼ.
    ///
    /// A variable that a bound holds does not move. It is an error if the run did not converge, is
    /// degenerate or had other parameters, or if it touches a bound, a constraint or a kink that does
    /// not press on it.
    pub fn solution_jacobian(&mut self, run: &Run) -> Result<Matrix> {
        const WANTED: &str = "derivative of the solution";
        let refusal = |reason: String| Error::input(format!("there is no {WANTED}: {reason}"));
        let (parameters, x) = (self.parameters()?, run.x());
        if let Some(interior) = &run.facts.interior {
            self.check_regular(run, WANTED)?;
            return self.response(run, interior)?.map_err(|reason| refusal(reason.into()));
        }
        let mut curvature = self.curvature(run, x, WANTED)?;
        if let Some(i) = curvature.grazing {
            return Err(refusal(format!(
                "it is degenerate, since {} is on a bound that does not press on it, and so moves \
                 with a parameter in one direction only",
                run.facts.log.name(i)
            )));
        }
        let Some(joint) = &mut self.joint else { return Err(no_parameters()) };
        joint.set_terms(&Terms { parameters: None, ..self.terms.clone() });

        // With H the Hessian and B the gradient's derivative in the parameters, H · dx/dp = −B.
        // Each product with the joint Hessian gives a column of that, or a row.
        let (n, m, point) = (x.len(), parameters.len(), [x, &parameters].concat());
        let mut slopes = Matrix::try_zeros(n, m)?;
        let entries = slopes.as_mut_slice();
        let (mut direction, mut product) = (vec![0.0; n + m], vec![0.0; n + m]);
        for k in 0..n.min(m) {
            direction.fill(0.0);
            if m <= n {
                direction[n + k] = -1.0;
                joint.hessian_product(&point, &direction, &mut product)?;
                curvature.divide(&mut product[..n]);
                (0..n).for_each(|i| entries[i * m + k] = product[i]);
            } else if !curvature.held[k] {
                direction[k] = -1.0;
                curvature.divide(&mut direction[..n]);
                joint.hessian_product(&point, &direction, &mut product)?;
                entries[k * m..][..m].copy_from_slice(&product[n..]);
            }
        }
        match entries.iter().position(|slope| !slope.is_finite()) {
            None => Ok(slopes),
            Some(at) => Err(refusal(format!("it is not finite in parameter {}", at % m))),
        }
    }

    fn parameters(&self) -> Result<Arc<[f64]>> {
        self.terms.parameters.clone().ok_or_else(no_parameters)
    }
}

impl<X> Minimizer<'_, X> {
    /// Brings the function up to date with the builder, for points like `x`.
    pub(super) fn pose(&mut self, x: &[f64]) -> Result<()> {
        self.terms.variables = x.len();
        self.oracle.set_terms(&self.terms);
        self.restate();
        let Some(parameters) = self.terms.parameters.as_deref() else { return Ok(()) };
        if self.checked_for != Some(x.len()) {
            check_parameters(parameters)?;
            let (n, m, mut inside) = (x.len(), parameters.len(), x.to_vec());
            self.options.bounds(n)?.project(&mut inside);
            with_length_check(m, || self.oracle.value(&inside)).map_err(|error| {
                match error.kind() == ErrorKind::Input {
                    true => Error::input(format!(
                        "the model reads past the end of its variables (length {n}) or of its \
                         parameters (length {m})"
                    )),
                    false => error,
                }
            })?;
            self.checked_for = Some(n);
        }
        Ok(())
    }
}

fn check_parameters(parameters: &[f64]) -> Result<()> {
    match parameters.iter().position(|value| !value.is_finite()) {
        Some(j) => Err(Error::input(format!("parameter {j} is {}: not finite", parameters[j]))),
        None => Ok(()),
    }
}

fn no_parameters() -> Error {
    Error::setting("the function has no parameters: begin with `Minimizer::parametric`")
}
