//! Row and column scaling by signed powers of two. That is exact, so the scaled matrix is the only copy needed.

use super::equation_units;
use super::input::Input;
use super::role::Role;
use super::split::prevailing_sign;
use crate::host::memory;
use crate::sparse::{Par, vector};

/// Ruiz's iteration halves the logarithm of the imbalance each sweep.
const EQUILIBRATION_SWEEPS: usize = 10;
/// Enough to remove an arbitrary scaling of single rows; smooth imbalances do less harm.
const GEOMETRIC_ITERATIONS: usize = 40;

/// Below this ratio between the sizes of rows, the caller's units are a better start than any fit.
const MIXED_UNITS: f64 = 1e4;
/// The squared misfit, in binary digits per row and column, that is left to the equilibration.
const GEOMETRIC_MISFIT: f64 = 0.2;

/// In most rows, upwinding changes the length of a constraint against that of its column by less than this factor.
const USUAL_UPWINDING: f64 = 2.0;
/// In no row does it change it by more than this one.
const GREATEST_UPWINDING: f64 = 4.0;

/// Rows that are inspected to tell what holds for most.
const SAMPLES: usize = 32;

/// A signed power of two, as the top 16 bits of its double.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Power(u16);

impl Power {
    /// No scaling.
    pub const ONE: Self = Self(0x3ff0);

    /// The power nearest to `value`, or one if `value` is zero or not finite.
    pub fn near(value: f64) -> Self {
        /// Slightly off `√2`, so that round numbers equal up to rounding get the same power.
        const TIE: f64 = 1.409_731;
        /// Two factors within this range have a product that is a normal number.
        const RANGE: f64 = 1e153;
        if value == 0.0 || !value.is_finite() {
            return Self::ONE;
        }
        Self((((value.abs().clamp(1.0 / RANGE, RANGE) * TIE).copysign(value).to_bits() >> 48) & 0xfff0) as u16)
    }

    /// Its value.
    #[inline(always)]
    pub fn get(self) -> f64 {
        f64::from_bits(u64::from(self.0) << 48)
    }
}

/// How the factors are chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scaling {
    /// Not at all.
    None,
    /// `A` and the Gram matrix get a unit diagonal. Independent of the units, for a definite `A`.
    Diagonal,
    /// Every row and column gets a largest entry of one (Ruiz). If the caller's units are mixed, that starts from
    /// the least squares fit of the logarithms (Curtis and Reid), which forgets them.
    Equilibrated,
}

impl Scaling {
    /// The row and the column factor of each index, in the caller's ordering. They also turn the prevailing
    /// diagonal of `A` positive, and `[A B; -Bᵀ 0]` into `[A B; Bᵀ 0]`.
    pub fn factors(self, par: Par, input: &Input, roles: &[Role]) -> Vec<[Power; 2]> {
        if self == Self::None {
            return memory::filled(input.order(), [Power::ONE; 2]);
        }
        let constraints = memory::collect((0..input.order() as u32).filter(|&i| roles[i as usize] == Role::Constraint));
        let mut factors = if self == Self::Diagonal {
            diagonal_factors(par, input, roles, &constraints)
        } else {
            equilibrating_factors(par, input, roles)
        };
        let common = upwinded_ratio(input, &factors, &constraints, |j| roles[j] == Role::Primal);
        let mut pending = memory::filled(constraints.len(), None);
        // Twice, since a constraint on the multipliers alone is scaled against theirs.
        for against in [Role::Primal, Role::Constraint] {
            let done = memory::collect(pending.iter().map(Option::is_some));
            par.for_work(4 * constraints.len()).fill(&mut pending, |k| {
                let i = constraints[k] as usize;
                if done[k] {
                    None
                } else {
                    self.constraint_factors(input, &factors, i, common, |j| roles[j] == against)
                }
            });
            for (&i, found) in constraints.iter().zip(&pending) {
                factors[i as usize] = found.unwrap_or(factors[i as usize]);
            }
        }
        factors
    }

    /// The factors of constraint `i` from its entries in the columns that `counts` accepts, if it has any.
    fn constraint_factors(
        self,
        input: &Input,
        factors: &[[Power; 2]],
        i: usize,
        common_ratio: Option<f64>,
        counts: impl Fn(usize) -> bool,
    ) -> Option<[Power; 2]> {
        let row = scaled_row(input, factors, i, &counts);
        let (j, largest) = row.clone().reduce(|best, entry| if entry.1.abs() > best.1.abs() { entry } else { best })?;
        // The ratio of column to row factor. Under upwinding it goes by lengths, and is the common one unless this row has
        // another sign or other units. Otherwise it makes the largest entry equal to its mirror image.
        let upwinded = common_ratio.and_then(|common| {
            let own = compare_with_column(input, factors, i, &counts).ratio;
            own.is_normal().then_some(if is_within(GREATEST_UPWINDING, own, common) { common } else { own })
        });
        let ratio = Power::near(upwinded.unwrap_or_else(|| largest / mirror(input, factors, i, j))).get();
        Some(if self == Self::Diagonal {
            let length = vector::wide_norm(row.map(|entry| entry.1));
            let row = Power::near(length.hypot(input.diagonal(i).abs().sqrt() * ratio.abs().sqrt()).recip());
            [row, Power::near(row.get() * ratio)]
        } else {
            let [row, col] = factors[i];
            [row, Power::near(col.get().copysign(row.get() * ratio))]
        })
    }
}

/// The nearest powers to a row and a column factor, with `sign` on the row's.
fn signed(sign: f64, [row, col]: [f64; 2]) -> [Power; 2] {
    [Power::near(sign * row), Power::near(col)]
}

/// `|aᵢᵢ|^(-1/2)`, for row `i` and for its column.
fn by_diagonal(input: &Input, i: usize) -> [f64; 2] {
    [input.diagonal(i).abs().sqrt().recip(); 2]
}

/// Factors that give `A` a unit diagonal, and take out any factors by which the caller has multiplied its equations.
fn diagonal_factors(par: Par, input: &Input, roles: &[Role], constraints: &[u32]) -> Vec<[Power; 2]> {
    let sign = prevailing_sign(input, roles);
    let is_primal = |j: usize| roles[j] == Role::Primal;
    let mut factors = memory::filled(input.order(), [Power::ONE; 2]);
    par.for_work(factors.len()).fill(&mut factors, |i| signed(sign, by_diagonal(input, i)));
    let is_disproportionate = vector::sample(SAMPLES, constraints.len())
        .any(|k| compare_with_column(input, &factors, constraints[k] as usize, &is_primal).is_disproportionate);
    let is_unsymmetric = |i: usize| {
        let in_block = input.matrix.couplings(i).filter(|&(j, _)| is_primal(i) && is_primal(j));
        let largest = in_block.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        largest.is_some_and(|(j, value)| !is_within(1.5, value.abs(), input.matrix.get(j, i).abs()))
    };
    let is_suspect = is_disproportionate || vector::sample(SAMPLES, input.order()).any(is_unsymmetric);
    if let Some(units) = is_suspect.then(|| equation_units::row_factors(input, roles, !is_disproportionate)).flatten() {
        for i in (0..input.order()).filter(|&i| is_primal(i)) {
            let col = Power::near(by_diagonal(input, i)[1] / units[i].sqrt());
            factors[i] = [Power::near(sign * Power::near(units[i]).get() * col.get()), col];
        }
    }
    factors
}

/// See [`Scaling::Equilibrated`]. The fixed unknowns take no part, and get a unit diagonal.
fn equilibrating_factors(par: Par, input: &Input, roles: &[Role]) -> Vec<[Power; 2]> {
    let sign = prevailing_sign(input, roles);
    let start = if has_mixed_units(par, input, roles) {
        geometric(par, input, roles)
    } else {
        memory::filled(input.order(), [1.0; 2])
    };
    let balanced = equilibrate(start, |factors, largest| {
        let size = |i: usize, j: usize, magnitude: f64| [magnitude * (factors[i][0] * factors[j][1]); 2];
        largest.copy_from_slice(&gather(par, input, roles, size, f64::max));
    });
    let unrounded = |i: usize| if roles[i] == Role::Fixed { by_diagonal(input, i) } else { balanced[i] };
    memory::collect((0..input.order()).map(|i| signed(sign, unrounded(i))))
}

/// The entries of row `i` in the columns that `counts` accepts, under those columns' factors.
fn scaled_row(
    input: &Input,
    factors: &[[Power; 2]],
    i: usize,
    counts: &impl Fn(usize) -> bool,
) -> impl Iterator<Item = (usize, f64)> + Clone {
    input.matrix.couplings(i).filter(|&(j, _)| counts(j)).map(|(j, value)| (j, value * factors[j][1].get()))
}

/// The mirror image of such an entry.
fn mirror(input: &Input, factors: &[[Power; 2]], i: usize, j: usize) -> f64 {
    input.matrix.get(j, i) * factors[j][0].get()
}

/// How a constraint's row compares with its column.
struct Comparison {
    /// The signed ratio of their lengths.
    ratio: f64,
    /// Whether the two fail to be proportional.
    is_disproportionate: bool,
}

fn compare_with_column(input: &Input, factors: &[[Power; 2]], i: usize, counts: &impl Fn(usize) -> bool) -> Comparison {
    let pairs = scaled_row(input, factors, i, counts).map(|(j, value)| (value, mirror(input, factors, i, j)));
    let [row, mixed, column] = pairs.fold([0.0; 3], |[aa, ab, bb], (a, b)| [aa + a * a, ab + a * b, bb + b * b]);
    // Strong upwinding can turn the sign of `mixed`; the one that makes a stabilisation negative is surer.
    let sign = if input.diagonal(i) == 0.0 { mixed } else { -input.diagonal(i) };
    Comparison {
        ratio: (row / column).sqrt().copysign(sign),
        is_disproportionate: mixed * mixed < (1.0 - 1e-6) * row * column,
    }
}

/// Whether the largest of some positive `sizes` is more than `factor` times the least.
pub fn spread_exceeds(factor: f64, sizes: impl Iterator<Item = f64>) -> bool {
    let (least, largest) =
        sizes.fold((f64::INFINITY, 0f64), |(least, largest), size| (least.min(size), largest.max(size)));
    largest > factor * least
}

/// Whether `value` is within `factor` of `reference`, either way.
pub fn is_within(factor: f64, value: f64, reference: f64) -> bool {
    (factor.recip()..factor).contains(&(value / reference))
}

/// One ratio for most constraints, if they are not proportional to their columns but alike in length, as upwinding
/// leaves them. Single entries then say nothing, and ratios that varied would make a symmetric `E` unsymmetric.
fn upwinded_ratio(
    input: &Input,
    factors: &[[Power; 2]],
    constraints: &[u32],
    counts: impl Fn(usize) -> bool,
) -> Option<f64> {
    let mut ratios = Vec::new();
    let mut is_upwinded = false;
    for i in vector::sample(SAMPLES, constraints.len()).map(|k| constraints[k] as usize) {
        let Comparison { ratio, is_disproportionate } = compare_with_column(input, factors, i, &counts);
        is_upwinded |= is_disproportionate;
        ratios.extend(ratio.is_normal().then_some(ratio));
    }
    ratios.sort_by(f64::total_cmp);
    let median = *ratios.get(ratios.len() / 2)?;
    let alike = ratios.iter().filter(|&&ratio| is_within(USUAL_UPWINDING, ratio, median)).count();
    (is_upwinded && 4 * alike > 3 * SAMPLES).then_some(median)
}

/// Whether the rows, or the columns, differ so much in size that the caller cannot have balanced them.
fn has_mixed_units(par: Par, input: &Input, roles: &[Role]) -> bool {
    let sizes = gather(par, input, roles, |_, _, magnitude| [magnitude; 2], f64::max);
    spread_exceeds(MIXED_UNITS, sizes.as_flattened().iter().copied().filter(|&size| size > 0.0))
}

/// Keeps the largest magnitude in each row and in each column.
#[inline(always)]
pub fn note_largest(largest: &mut [[f64; 2]], i: usize, j: usize, magnitude: f64) {
    largest[i][0] = largest[i][0].max(magnitude);
    largest[j][1] = largest[j][1].max(magnitude);
}

/// For each row and each column, what `term(row, column, magnitude)` gives it for the entries that take part in balancing, combined.
fn gather(
    par: Par,
    input: &Input,
    roles: &[Role],
    term: impl Fn(usize, usize, f64) -> [f64; 2] + Sync,
    combine: impl Fn(f64, f64) -> f64 + Sync,
) -> Vec<[f64; 2]> {
    /// Each thread has all the columns' results.
    const MOST_THREADS: usize = 4;
    let par = Par::new(par.for_work(input.matrix.nnz()).threads().min(MOST_THREADS));
    let parts = par.map_ranges(input.order(), |rows| {
        let mut results = memory::zeros::<[f64; 2]>(input.order());
        for i in rows.filter(|&i| roles[i] != Role::Fixed) {
            let mut of_row = 0.0;
            for (j, value) in input.matrix.entries(i).filter(|&(j, value)| value != 0.0 && roles[j] != Role::Fixed) {
                let terms = term(i, j, value.abs());
                (of_row, results[j][1]) = (combine(of_row, terms[0]), combine(results[j][1], terms[1]));
            }
            results[i][0] = of_row;
        }
        results
    });
    let merge = |mut all: Vec<[f64; 2]>, part: Vec<[f64; 2]>| {
        all.as_flattened_mut().iter_mut().zip(part.as_flattened()).for_each(|(all, &part)| *all = combine(*all, part));
        all
    };
    parts.into_iter().reduce(merge).unwrap_or_default()
}

/// Ruiz's iteration from these factors. `measure` notes the largest entries under the factors that it is given.
pub fn equilibrate(mut factors: Vec<[f64; 2]>, measure: impl Fn(&[[f64; 2]], &mut [[f64; 2]])) -> Vec<[f64; 2]> {
    let mut largest = memory::zeros::<[f64; 2]>(factors.len());
    for _ in 0..EQUILIBRATION_SWEEPS {
        largest.fill([0.0; 2]);
        measure(&factors, &mut largest);
        let pairs = factors.as_flattened_mut().iter_mut().zip(largest.as_flattened());
        pairs.filter(|(_, largest)| largest.is_normal()).for_each(|(factor, largest)| *factor /= largest.sqrt());
        if largest.as_flattened().iter().all(|&largest| largest == 0.0 || (0.7..1.4).contains(&largest)) {
            break;
        }
    }
    factors
}

/// Minimises `Σ (log|aᵢⱼ| + ρᵢ + γⱼ)²` by conjugate gradients on the normal equations.
fn geometric(par: Par, input: &Input, roles: &[Role]) -> Vec<[f64; 2]> {
    /// Beyond so many entries, a row's misfit is better known than it needs to be.
    const SHORT_ROW: f64 = 5.0;
    let (len, sum) = (2 * input.order(), |a: f64, b: f64| a + b);
    let [mut x, mut p] = [(); 2].map(|()| memory::zeros::<f64>(len));
    let mut r = gather(par, input, roles, |_, _, magnitude| [-magnitude.log2(); 2], sum).into_flattened();
    let counts = gather(par, input, roles, |_, _, _| [1.0; 2], sum).into_flattened();
    let allowed = GEOMETRIC_MISFIT * (counts.iter().sum::<f64>() / SHORT_ROW).max(len as f64);
    let mut previous = f64::INFINITY;
    for _ in 0..GEOMETRIC_ITERATIONS {
        let energy: f64 = (0..len).map(|k| r[k] * r[k] / counts[k].max(1.0)).sum();
        if energy < allowed {
            break;
        }
        (0..len).for_each(|k| p[k] = r[k] / counts[k].max(1.0) + energy / previous * p[k]);
        let q = gather(par, input, roles, |i, j, _| [p[2 * i] + p[2 * j + 1]; 2], sum).into_flattened();
        let step = energy / vector::dot(Par::SERIAL, &p, &q);
        vector::add(Par::SERIAL, &mut x, step, &p);
        vector::add(Par::SERIAL, &mut r, -step, &q);
        previous = energy;
    }
    // Entries that are rounding noise differ from their mirror images, which must not spoil the symmetry of the rest.
    let logs = x.as_chunks::<2>().0;
    let is_symmetric = vector::sample(SAMPLES, input.order()).all(|i| {
        let largest = input.matrix.couplings(i).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        largest.is_none_or(|(j, value)| is_within(1.0 + 1e-10, value.abs(), input.matrix.get(j, i).abs()))
    });
    let factors = logs.iter().map(|&[row, col]| if is_symmetric { [(row + col) / 2.0; 2] } else { [row, col] });
    memory::collect(factors.map(|logs| logs.map(|log| Power::near(log.exp2()).get())))
}
