//! `Field`: its functions against `f64`'s, and nalgebra's algorithms against closed forms.

use crate::common::assert_near;
use dualmin::num_dual::HyperDual64;
use dualmin::{Derivatives, Field, Real, Var, from_fn, geometry, global_minimum};
use nalgebra::{ComplexField, RealField, Vector2};
use num_traits::Float;

/// The value and two derivatives of a function of one variable.
fn taylor(f: impl Fn(Field<Var>) -> Field<Var>, x: f64) -> [f64; 3] {
    let f = from_fn(|x| f(Field::new(x[0])).get());
    let (mut d, mut slope, mut curvature) = (Derivatives::new(&f), [0.0], [0.0]);
    let value = d.gradient(&[x], &mut slope).unwrap();
    d.hessian(&[x], &mut curvature).unwrap();
    [value, slope[0], curvature[0]]
}

#[rustfmt::skip]
fn as_float<T: Float>(x: T, y: T) -> Vec<T> {
    let truth = |holds: bool| T::from(u8::from(holds)).unwrap();
    vec![
        x.floor(), x.ceil(), x.round(), x.trunc(), x.fract(), x.abs(), x.signum(), x.recip(), x.sqrt(),
        x.cbrt(), x.exp(), x.exp2(), x.exp_m1(), x.ln(), x.log2(), x.log10(), x.ln_1p(), x.sin(), x.cos(),
        x.tan(), x.asin(), x.acos(), x.atan(), x.sinh(), x.cosh(), x.tanh(), x.asinh(), x.acosh(),
        x.atanh(), x.sin_cos().1, x.powi(3), x.powf(y), x.log(y), x.hypot(y), x.atan2(y), x.min(y),
        x.max(y), x.abs_sub(y), y.copysign(x), x.mul_add(y, y), x % y, x.to_degrees(), x.to_radians(),
        x.clamp(-T::one(), T::one()), T::epsilon(), truth(x.is_sign_negative()), truth(x.is_normal()),
        truth(x.sqrt().is_nan()), truth(x.recip().is_infinite()), truth(x.ln().is_finite()),
        T::from(x.to_i32().unwrap()).unwrap(),
    ]
}

#[rustfmt::skip]
fn as_real_field<T: RealField + Copy>(x: T, y: T) -> Vec<T> {
    let truth = |holds: bool| nalgebra::convert::<f64, T>(holds.into());
    vec![
        x.modulus(), x.modulus_squared(), x.argument(), x.to_exp().0, x.to_exp().1, x.imaginary(),
        x.scale(y), x.unscale(y), x.sinc(), x.sinhc(), x.powc(y), x.round(), x.max(y), y.copysign(x),
        x.try_sqrt().unwrap_or(y), T::two_pi(), T::frac_pi_3(), T::ln_10(),
        truth(x.is_sign_positive()), truth(x.ulps_eq(&y, T::zero(), 4)),
        truth(x.recip().relative_eq(&y, T::default_epsilon(), T::default_max_relative())),
    ]
}

#[test]
fn code_written_for_floats_gives_the_same_values() {
    let all = |x, y| [as_float(x, y), as_real_field(x, y)].concat();
    for x in [0.0, 0.05, 0.5_f64.next_down(), 0.5, -0.5, -0.7, 2.5, -3.0, 3.0, 3.0_f64.next_up()] {
        for y in [3.0, -1.5] {
            let (p, q) = (Field::<Var>::from(x), Field::from(y));
            let found = [as_float(p, q), as_real_field(p, q)].concat();
            for (k, (found, exact)) in found.iter().zip(all(x, y)).enumerate() {
                let found = found.get().re();
                let is_same = found == exact || (found.is_nan() && exact.is_nan());
                assert!(
                    is_same || (found / exact - 1.0).abs() < 1e-14,
                    "{k} at {x}, {y}: {found}, {exact}"
                );
            }
        }
    }
}

#[test]
fn quotients_and_norms_have_derivatives_at_zero() {
    assert_near(&taylor(ComplexField::sinc, 0.0), &[1.0, 0.0, -1.0 / 3.0], 1e-15);
    assert_near(&taylor(ComplexField::sinhc, 0.0), &[1.0, 0.0, 1.0 / 3.0], 1e-15);
    let cone = |x| geometry::norm(&Vector2::new(x * 3.0, x * 4.0)) + x;
    assert_eq!(taylor(cone, 0.0), [0.0, 1.0, 0.0]);
    assert_near(&taylor(cone, -2.0), &[8.0, -4.0, 0.0], 1e-14);
}

#[test]
fn norms_and_rounding_do_not_branch_and_so_can_be_proved() {
    let f = from_fn(|x| {
        let v = Vector2::from_vec(Field::wrap(x));
        ((v - Vector2::new(0.3, -4.0).cast()).norm_squared()
            + v.x.clamp(1.0, 2.0)
            + v.y.round().abs())
        .get()
    });
    let mut d = Derivatives::new(&f);
    let values = [[0.3, -4.0], [3.3, 0.0]].map(|x| d.gradient(&x, &mut [0.0; 2]).unwrap());
    assert_near(&values, &[5.0, 27.0], 1e-14);
    let (low, high) = global_minimum(&f, &[(-5.0, 5.0), (-3.4, -2.6)]).unwrap().minimum();
    assert_near(&[low, high], &[4.36; 2], 1e-5);
}

/// The same tests for each version of nalgebra.
macro_rules! with_nalgebra {
    ($module:ident, $nalgebra:ident, $rotation:path) => {
        mod $module {
            use super::*;
            use ::$nalgebra::{DMatrix, DVector, Matrix3, Vector3};

            const METHODS: [&str; 13] = [
                "cholesky",
                "udu",
                "lu",
                "full_piv_lu",
                "qr",
                "col_piv_qr",
                "svd",
                "symmetric_eigen",
                "schur",
                "hessenberg",
                "bidiagonal",
                "tridiagonal",
                "inverse",
            ];

            /// A positive definite matrix, the direction in which it moves, and a vector.
            fn problem(n: usize) -> (DMatrix<f64>, DMatrix<f64>, DVector<f64>) {
                let wave =
                    |rate: f64| move |i: usize, j: usize| (rate * ((i + 1) * (j + 1)) as f64).sin();
                let diagonal = DMatrix::from_diagonal(&DVector::from_fn(n, |i, _| (3 + i) as f64));
                let (a, b) = (DMatrix::from_fn(n, n, wave(1.3)), DMatrix::from_fn(n, n, wave(0.7)));
                (a + diagonal, b, DVector::from_fn(n, wave(2.1)))
            }

            /// ln det M + cᵀM⁻¹c at M = A + tB, from every factor of one decomposition.
            fn through<D: Real>(method: &str, n: usize, t: Field<D>) -> Field<D> {
                let (a, b, c) = problem(n);
                let (m, c) = (a.cast::<Field<D>>() + b.cast() * t, c.cast::<Field<D>>());
                let of = |determinant: Field<D>, solution: Option<DVector<Field<D>>>| {
                    determinant.abs().ln() + c.dot(&solution.unwrap())
                };
                let between =
                    |u: DMatrix<Field<D>>, middle: DMatrix<Field<D>>, v_t: DMatrix<Field<D>>| {
                        let lu = middle.lu();
                        of(lu.determinant(), lu.solve(&u.tr_mul(&c)).map(|y| v_t.tr_mul(&y)))
                    };
                let similar =
                    |(q, middle): (DMatrix<Field<D>>, _)| between(q.clone(), middle, q.transpose());
                match method {
                    "cholesky" => {
                        m.cholesky().map(|f| of(f.determinant(), Some(f.solve(&c)))).unwrap()
                    }
                    "udu" => {
                        let f = m.udu().unwrap();
                        let y = f.u.solve_upper_triangular(&c).unwrap();
                        f.d.product().ln() + y.dot(&y.component_div(&f.d))
                    }
                    "lu" => of(m.clone().lu().determinant(), m.lu().solve(&c)),
                    "full_piv_lu" => {
                        of(m.clone().full_piv_lu().determinant(), m.full_piv_lu().solve(&c))
                    }
                    "qr" => of(m.clone().qr().r().diagonal().product(), m.qr().solve(&c)),
                    "col_piv_qr" => {
                        of(m.clone().col_piv_qr().determinant(), m.col_piv_qr().solve(&c))
                    }
                    "svd" => {
                        let f = m.svd(true, true);
                        of(f.singular_values.product(), f.solve(&c, 1e-12.into()).ok())
                    }
                    "symmetric_eigen" => {
                        let f = m.symmetric_eigen();
                        similar((f.eigenvectors, DMatrix::from_diagonal(&f.eigenvalues)))
                    }
                    "schur" => similar(m.schur().unpack()),
                    "hessenberg" => similar(m.hessenberg().unpack()),
                    "bidiagonal" => {
                        let (u, middle, v_t) = m.bidiagonalize().unpack();
                        between(u, middle, v_t)
                    }
                    "tridiagonal" => {
                        let f = m.symmetric_tridiagonalize().recompose();
                        of(f.determinant(), f.lu().solve(&c))
                    }
                    _ => of(m.determinant(), m.try_inverse().map(|inverse| inverse * &c)),
                }
            }

            #[test]
            fn decompositions_have_two_exact_derivatives() {
                let mut wrong = Vec::new();
                for (n, t) in [(2, 0.0), (3, 0.4), (5, -0.3)] {
                    let (a, b, c) = problem(n);
                    let m = a + &b * t;
                    let inverse = m.clone().try_inverse().unwrap();
                    let (g, u) = (&inverse * &b, &inverse * &c);
                    let exact = [
                        m.determinant().ln() + c.dot(&u),
                        g.trace() - u.dot(&(&b * &u)),
                        2.0 * (&b * &u).dot(&(&g * &u)) - (&g * &g).trace(),
                    ];
                    for method in METHODS {
                        let dual =
                            through(method, n, Field::new(HyperDual64::new(t, 1.0, 1.0, 0.0)))
                                .get();
                        for found in [
                            taylor(|t| through(method, n, t), t),
                            [dual.re, dual.eps1, dual.eps1eps2],
                        ] {
                            if !found.iter().zip(exact).all(|(a, b)| (a - b).abs() < 1e-9) {
                                wrong.push(format!(
                                    "{method} of {n} rows: {found:?}, not {exact:?}"
                                ));
                            }
                        }
                    }
                }
                assert!(wrong.is_empty(), "{}", wrong.join("\n"));
            }

            #[test]
            fn the_matrix_exponential_has_two_exact_derivatives() {
                // The exponential of this generator turns the plane by t.
                let generator = DMatrix::from_row_slice(2, 2, &[0.0, -1.0, 1.0, 0.0]);
                for t in [0.01, 1.0, 9.0_f64] {
                    let found = taylor(|t| (generator.clone().cast() * t).exp()[(1, 0)], t);
                    assert_near(&found, &[t.sin(), t.cos(), -t.sin()], 1e-12);
                }
            }

            #[test]
            fn a_rotation_has_exact_derivatives_at_zero_and_elsewhere() {
                // About a fixed axis with cross-product matrix K, each derivative multiplies by K.
                let (axis, point) =
                    (Vector3::new(2.0, -1.0, 2.0) / 3.0, Vector3::new(0.3, 1.1, -0.7));
                let k: Matrix3<f64> = axis.cross_matrix();
                for angle in [0.0, 1e-200, 1e-9, 0.199, 0.201, -1.0, 3.2, 7.0] {
                    let turned = ::$nalgebra::Rotation3::new(axis * angle) * point;
                    for i in 0..3 {
                        let found =
                            taylor(|t| ($rotation(axis.cast() * t) * point.cast())[i], angle);
                        assert_near(
                            &found,
                            &[turned[i], (k * turned)[i], (k * k * turned)[i]],
                            1e-14,
                        );
                    }
                }
            }
        }
    };
}

with_nalgebra!(v0_34, nalgebra, geometry::rotation);
#[cfg(feature = "nalgebra_v0_35")]
with_nalgebra!(v0_35, nalgebra_v0_35, geometry::v0_35::rotation);
