//! A small tape compiled to run over many lanes at once.
//!
//! The workhorse instruction is `α·a·b + β·c·d`, which writes straight to its destination. It
//! absorbs constants, signs and most products, so a kernel makes few passes over its lanes.

use super::lanes::{self, Destination, Factors};
use super::op::{Op, Scalar, whole_power};
use super::tape::{Mode, Operand, Tape};
use super::transform::trace;
use super::var::Var;
use crate::simd::vectorized;
use pulp::{Simd, WithSimd};

/// Where a kernel's outputs go.
pub(crate) trait Outputs {
    fn destination(&mut self, output: usize) -> Destination<'_>;
}

/// Stores output `k` in `values[k · stride..]`.
pub(crate) struct Columns<'a> {
    pub(crate) values: &'a mut [f64],
    pub(crate) stride: usize,
}

impl Outputs for Columns<'_> {
    #[inline(always)]
    fn destination(&mut self, output: usize) -> Destination<'_> {
        Destination::Store(&mut self.values[output * self.stride..])
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Source {
    Input(u32),
    Register(u32),
}

/// A constant, times at most one uniform input, times at most two vectors.
#[derive(Clone, Copy, Debug)]
struct Product {
    coefficient: f64,
    uniform: Option<u32>,
    factors: [Option<Source>; 2],
}

#[derive(Clone, Copy, Debug)]
enum Work {
    Combine(Product, Option<Product>),
    Apply(Op, Source, Source),
}

#[derive(Clone, Copy, Debug)]
enum Target {
    Register(u32),
    Output(u32),
}

/// Straight-line code that evaluates a tape's outputs on a batch of lanes.
#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    code: Vec<(Work, Target)>,
    registers: usize,
    reads: Vec<bool>,
}

impl Kernel {
    /// Compiles `tape`. A variable for which `uniform` holds has one value for all lanes.
    pub(crate) fn compile(tape: &Tape, uniform: impl Fn(usize) -> bool) -> Self {
        let tape = with_powers_expanded(tape).as_ref().unwrap_or(tape).simplified();
        let mut reads = tape.needed_by(tape.outputs.iter().copied());
        reads.truncate(tape.variables);
        let mut code = Lowering::run(&tape, uniform);
        let registers = share_registers(&mut code);
        Self { code, registers, reads }
    }

    /// Whether any output depends on this input.
    pub(crate) fn reads(&self, input: usize) -> bool {
        self.reads[input]
    }

    /// Evaluates `lanes` lanes. `input(k)` holds at least that many values, or one if it is uniform.
    #[inline(always)]
    pub(crate) fn run<'a>(
        &self,
        lanes: usize,
        scratch: &mut Vec<f64>,
        input: impl Fn(usize) -> &'a [f64],
        outputs: &mut impl Outputs,
    ) {
        const CACHE_LINE: usize = 8;
        let stride = lanes.next_multiple_of(CACHE_LINE);
        let needed = self.registers * stride + CACHE_LINE;
        if scratch.len() < needed {
            scratch.resize(needed, 0.0);
        }
        let misalignment = scratch.as_ptr().addr() / size_of::<f64>() % CACHE_LINE;
        let registers = &mut scratch[CACHE_LINE - misalignment..];
        vectorized(Batch { code: &self.code, lanes, stride, registers, input, outputs });
    }
}

/// One run of a kernel.
struct Batch<'k, Input, Out> {
    code: &'k [(Work, Target)],
    lanes: usize,
    /// The distance between registers.
    stride: usize,
    registers: &'k mut [f64],
    input: Input,
    outputs: &'k mut Out,
}

impl<'a, Input: Fn(usize) -> &'a [f64], Out: Outputs> WithSimd for Batch<'_, Input, Out> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { code, lanes, stride, registers, input, outputs } = self;
        for (work, target) in code {
            let (below, destination, above): (&[f64], _, &[f64]) = match *target {
                Target::Output(k) => (registers, outputs.destination(k as usize), &[]),
                Target::Register(r) => {
                    let (below, rest) = registers.split_at_mut(r as usize * stride);
                    let (own, above) = rest.split_at_mut(stride);
                    (below, Destination::Store(own), above)
                }
            };
            let read = {
                #[inline(always)]
                |source: Source| match source {
                    Source::Input(k) => input(k as usize),
                    Source::Register(r) => match (r as usize * stride).checked_sub(below.len()) {
                        None => &below[r as usize * stride..],
                        Some(past) => &above[past - stride..],
                    },
                }
            };
            let resolve = {
                #[inline(always)]
                |product: &Product| {
                    let scale = product.uniform.map_or(1.0, |k| input(k as usize)[0]);
                    let scale = product.coefficient * scale;
                    match product.factors {
                        [None, _] => Factors::None(scale),
                        [Some(a), None] => Factors::One(scale, read(a)),
                        [Some(a), Some(b)] => Factors::Two(scale, read(a), read(b)),
                    }
                }
            };
            match (work, destination) {
                (Work::Combine(first, second), destination) => {
                    let second = if let Some(product) = second {
                        resolve(product)
                    } else {
                        Factors::None(0.0)
                    };
                    lanes::combine(simd, lanes, (resolve(first), second), destination);
                }
                (&Work::Apply(op, a, b), Destination::Store(out)) => {
                    lanes::apply(op, &read(a)[..lanes], &read(b)[..lanes], &mut out[..lanes]);
                }
                (Work::Apply(..), _) => unreachable!("functions write to registers"),
            }
        }
    }
}

/// The tape with constant whole powers written as products, if it has any.
fn with_powers_expanded(tape: &Tape) -> Option<Tape> {
    tape.nodes.iter().any(|node| node.op == Op::Powi).then(|| {
        trace(tape.variables, Mode::Float, |x| {
            let mut values = x.to_vec();
            for node in &tape.nodes {
                let (a, b) = (tape.read(&values, node.a), tape.read(&values, node.b));
                values.push(match (node.op, tape.constant(node.b)) {
                    (Op::Powi, Some(exponent)) => whole_power(a, exponent as i64),
                    (op, _) => Var::apply(op, a, b),
                });
            }
            tape.outputs.iter().map(|&output| tape.read(&values, output)).collect()
        })
    })
}

impl Product {
    fn constant(coefficient: f64) -> Self {
        Self { coefficient, uniform: None, factors: [None; 2] }
    }

    fn of(source: Source) -> Self {
        Self { factors: [Some(source), None], ..Self::constant(1.0) }
    }

    fn negated(self) -> Self {
        Self { coefficient: -self.coefficient, ..self }
    }

    fn degree(&self) -> usize {
        self.factors.iter().flatten().count()
    }

    /// The product of two, if it still fits in one.
    fn times(self, other: Self) -> Option<Self> {
        // Moving an extreme constant ahead of the other factors could overflow where they do not.
        let mild = |c: f64| (1e-30..1e30).contains(&c.abs()) || c == 0.0;
        let coefficient = self.coefficient * other.coefficient;
        let plain = self.degree() + other.degree() < 2
            && (self.coefficient == 1.0 || other.coefficient == 1.0)
            && self.uniform.or(other.uniform).is_none();
        let fits = self.degree() + other.degree() <= 2
            && self.uniform.and(other.uniform).is_none()
            && (plain || [self.coefficient, other.coefficient, coefficient].into_iter().all(mild));
        let mut factors = self.factors.into_iter().chain(other.factors).flatten();
        let factors = [factors.next(), factors.next()];
        fits.then_some(Self { coefficient, uniform: self.uniform.or(other.uniform), factors })
    }
}

/// Turns nodes into instructions, putting off each product until it must be computed.
struct Lowering<'a> {
    tape: &'a Tape,
    /// Each variable's and node's value so far.
    forms: Vec<Product>,
    /// Until registers are shared, instruction `k` writes register `k`.
    code: Vec<(Work, Target)>,
}

impl Lowering<'_> {
    fn run(tape: &Tape, uniform: impl Fn(usize) -> bool) -> Vec<(Work, Target)> {
        let mut readers = vec![0u32; tape.size()];
        let operands = tape.nodes.iter().flat_map(|node| node.operands());
        operands.filter_map(Operand::index).for_each(|at| readers[at] += 1);
        // An output is written as soon as it is known, which frees its registers.
        let mut outputs: Vec<(usize, u32)> =
            (0..).zip(&tape.outputs).map(|(k, x)| (x.index().unwrap_or(0), k)).collect();
        outputs.sort_unstable();
        let mut outputs = &outputs[..];

        let input = |k: usize| match uniform(k) {
            true => Product { uniform: Some(k as u32), ..Product::constant(1.0) },
            false => Product::of(Source::Input(k as u32)),
        };
        let mut this =
            Lowering { tape, forms: (0..tape.variables).map(input).collect(), code: Vec::new() };
        for index in 0..tape.size().max(1) {
            let due;
            (due, outputs) = outputs.split_at(outputs.partition_point(|&(at, _)| at <= index));
            if let (Some(node), Some(&readers)) =
                (tape.node(Operand::at(index)), readers.get(index))
            {
                let work = this.work(node.op, node.a, node.b);
                let once = readers as usize + due.len() == 1;
                let form = match (work, due) {
                    (Work::Combine(product, None), _) if once || product.degree() < 2 => product,
                    (Work::Combine(..), &[(_, k)])
                        if once && tape.outputs[k as usize].index().is_some() =>
                    {
                        this.code.push((work, Target::Output(k)));
                        this.forms.push(Product::constant(f64::NAN));
                        continue;
                    }
                    _ => Product::of(this.emit(work)),
                };
                this.forms.push(form);
            }
            for &(_, k) in due {
                let work = Work::Combine(this.form(tape.outputs[k as usize]), None);
                this.code.push((work, Target::Output(k)));
            }
        }
        this.code
    }

    fn form(&self, operand: Operand) -> Product {
        self.tape
            .constant(operand)
            .map_or_else(|| self.forms[operand.0 as usize], Product::constant)
    }

    fn emit(&mut self, work: Work) -> Source {
        let register = self.code.len() as u32;
        self.code.push((work, Target::Register(register)));
        Source::Register(register)
    }

    /// The operand as one vector, computed now if need be.
    fn vector(&mut self, operand: Operand) -> Source {
        let form = self.form(operand);
        if let Product { coefficient: 1.0, uniform: None, factors: [Some(source), None] } = form {
            return source;
        }
        let source = self.emit(Work::Combine(form, None));
        if let Some(at) = operand.index().filter(|_| form.degree() > 0) {
            self.forms[at] = Product::of(source);
        }
        source
    }

    fn work(&mut self, op: Op, a: Operand, b: Operand) -> Work {
        match op {
            Op::Add | Op::Sub => {
                let (first, second) = (self.form(a), self.form(b));
                let second = if op == Op::Sub { second.negated() } else { second };
                match first.degree() >= second.degree() {
                    true => Work::Combine(first, Some(second)),
                    false => Work::Combine(second, Some(first)),
                }
            }
            Op::Neg => Work::Combine(self.form(a).negated(), None),
            Op::Mul | Op::Square => Work::Combine(self.product(a, b), None),
            _ => {
                let first = self.vector(a);
                Work::Apply(op, first, if a == b { first } else { self.vector(b) })
            }
        }
    }

    fn product(&mut self, a: Operand, b: Operand) -> Product {
        if let Some(product) = self.form(a).times(self.form(b)) {
            return product;
        }
        let (larger, smaller) =
            if self.form(a).degree() >= self.form(b).degree() { (a, b) } else { (b, a) };
        let first = self.vector(larger);
        Product::of(first).times(self.form(smaller)).unwrap_or_else(|| Product {
            factors: [Some(first), Some(self.vector(smaller))],
            ..Product::constant(1.0)
        })
    }
}

impl Work {
    fn each_register(&mut self, mut visit: impl FnMut(&mut u32)) {
        let mut source = |source: &mut Source| {
            if let Source::Register(register) = source {
                visit(register);
            }
        };
        match self {
            Self::Apply(_, a, b) => [a, b].into_iter().for_each(source),
            Self::Combine(first, second) => {
                for product in std::iter::once(first).chain(second) {
                    product.factors.iter_mut().flatten().for_each(&mut source);
                }
            }
        }
    }
}

/// Reuses each register after its last reader, so that the kernel stays in cache. Returns the count.
fn share_registers(code: &mut [(Work, Target)]) -> usize {
    let mut last_reader = vec![0; code.len()];
    for (at, (work, _)) in code.iter_mut().enumerate() {
        work.each_register(|register| last_reader[*register as usize] = at);
    }
    let (mut assigned, mut free, mut count) = (vec![0; code.len()], Vec::new(), 0);
    for (at, (work, target)) in code.iter_mut().enumerate() {
        if let Target::Register(register) = target {
            *register = free.pop().unwrap_or(count);
            count = count.max(*register + 1);
            assigned[at] = *register;
        }
        work.each_register(|register| {
            let writer = *register as usize;
            *register = assigned[writer];
            if last_reader[writer] == at {
                last_reader[writer] = 0;
                free.push(*register);
            }
        });
    }
    count as usize
}
