//! Any CSR arrays give an error or a solver, and status 0 means that an independent residual is small.
#![no_main]

use std::ffi::CStr;
use std::ptr::null_mut;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use saddlepoint_fuzz::*;

const METHODS: [&CStr; 6] = [c"auto", c"projection", c"basis", c"schur", c"direct", c"paper"];
const INNER: [&CStr; 6] = [c"auto", c"diagonal", c"multigrid", c"incomplete", c"exact", c"augmented"];
/// Small integers make singular blocks likely; the rest probe the range of doubles.
const USUAL: [f64; 12] = [1.0, -1.0, 0.0, 2.0, 4.0, 0.1, -3.0, 1e-8, 1e30, 1e-200, 1e200, 5e-324];

fn value(input: &mut Unstructured) -> Result<f64> {
    USUAL.get(input.int_in_range(0..=USUAL.len())?).map_or_else(|| input.arbitrary(), |&usual| Ok(usual))
}

/// The entries of a small saddle point system. Random ones alone mostly leave a row empty, which ends at the setup.
fn skeleton(input: &mut Unstructured, order: usize) -> Result<Vec<(usize, usize, f64)>> {
    let primal = order - input.int_in_range(0..=order / 2)?;
    let (stiffness, link, coupling) = (value(input)?, value(input)?, value(input)?);
    let mut entries: Vec<_> = (0..primal).map(|i| (i, i, 2.0 * stiffness)).collect();
    let links = (1..primal).map(|i| (i, i - 1, -link * stiffness));
    let constraints = (primal..order).flat_map(|i| [(i, i - primal, coupling), (i, (i + 1) % primal, -0.5 * coupling)]);
    entries.extend(links.chain(constraints).flat_map(|(i, j, value)| [(i, j, value), (j, i, value)]));
    Ok(entries)
}

#[derive(Debug)]
struct Arrays {
    row_ptr: Vec<i64>,
    col_idx: Vec<i64>,
    values: Vec<f64>,
    narrow: [Option<Vec<i32>>; 2],
}

impl Arrays {
    /// A valid matrix, with perhaps one index spoilt. The arrays stay as long as `row_ptr` says.
    fn new(input: &mut Unstructured, order: usize) -> Result<Self> {
        let (base, is_symmetric) = (input.int_in_range(0..=1)?, input.arbitrary()?);
        let mut rows = vec![Vec::new(); order];
        if input.ratio(3, 4)? {
            skeleton(input, order)?.into_iter().for_each(|(i, j, value)| rows[i].push((j as i64 + base, value)));
        }
        for _ in 0..input.int_in_range(0..=4 * order)? {
            let (i, j, value) = (input.choose_index(order)?, input.choose_index(order)?, value(input)?);
            rows[i].push((j as i64 + base, value));
            if is_symmetric && i != j {
                rows[j].push((i as i64 + base, value));
            }
        }
        let mut row_ptr = vec![base];
        rows.iter().for_each(|row| row_ptr.push(row_ptr[row_ptr.len() - 1] + row.len() as i64));
        let (mut col_idx, values): (Vec<_>, Vec<_>) = rows.into_iter().flatten().unzip();
        match input.int_in_range(0..=15)? {
            14 if order > 1 => row_ptr[input.int_in_range(1..=order - 1)?] = input.arbitrary::<i32>()?.into(),
            15 if !values.is_empty() => col_idx[input.choose_index(values.len())?] = input.arbitrary()?,
            _ => {}
        }
        let mut narrow = |wide: &[i64]| {
            wide.iter()
                .map(|&index| index.try_into().ok())
                .collect::<Option<_>>()
                .filter(|_| input.arbitrary() == Ok(true))
        };
        Ok(Self { narrow: [narrow(&row_ptr), narrow(&col_idx)], row_ptr, col_idx, values })
    }

    fn csr(&self) -> Csr {
        let pick = |wide: &[i64], narrow: &Option<Vec<i32>>| match narrow {
            Some(narrow) => (narrow.as_ptr().cast(), 4),
            None => (wide.as_ptr().cast(), 8),
        };
        let (row_ptr, row_ptr_size) = pick(&self.row_ptr, &self.narrow[0]);
        let (col_idx, col_idx_size) = pick(&self.col_idx, &self.narrow[1]);
        let order = self.row_ptr.len() as i64 - 1;
        Csr { rows: order, cols: order, row_ptr, col_idx, values: self.values.as_ptr(), row_ptr_size, col_idx_size }
    }

    /// Each row's residual is within the tolerance, give or take the rounding of this very sum.
    fn check(&self, b: &[f64], x: &[f64]) {
        let (base, norm) = (self.row_ptr[0], b.iter().fold(0.0, |norm: f64, &b| norm.hypot(b)));
        for (i, ends) in self.row_ptr.windows(2).enumerate() {
            let places = (ends[0] - base) as usize..(ends[1] - base) as usize;
            let terms = places.map(|at| self.values[at] * x[(self.col_idx[at] - base) as usize]);
            let (residual, size) = terms.fold((b[i], b[i].abs()), |(sum, size), term| (sum - term, size + term.abs()));
            let allowed = 1e-8 * norm + 1e-14 * size + f64::MIN_POSITIVE;
            assert!(!size.is_finite() || residual.abs() <= allowed, "row {i} is off by {residual:e}: x = {x:?}");
        }
    }
}

fn run(input: &mut Unstructured) -> Result<()> {
    let order = input.int_in_range(1..=24)?;
    let settings =
        [(c"method", *input.choose(&METHODS)?), (c"inner", *input.choose(&INNER)?), (c"max_iterations", c"40")];
    let b = (0..order).map(|_| value(input)).collect::<Result<Vec<_>>>()?;
    let (first, second) = (Arrays::new(input, order)?, Arrays::new(input, order)?);
    if std::env::var_os("FUZZ_SHOW").is_some() {
        eprintln!("{settings:?}\nb = {b:?}\n{first:?}\n{second:?}");
    }
    let (options, mut solver) = (sp_options_new(), null_mut());
    // SAFETY: the handles are live until they are freed, and every array is as long as its matrix claims.
    unsafe {
        for (name, value) in settings {
            assert_eq!(sp_options_set(options, name.as_ptr(), value.as_ptr()), 0);
        }
        if checked(sp_setup(&first.csr(), options, &mut solver)) == 0 {
            solve(solver, &b).inspect(|x| first.check(&b, x));
            let current = if checked(sp_update(solver, &second.csr())) == 0 { &second } else { &first };
            solve(solver, &b).inspect(|x| current.check(&b, x));
        }
        sp_free(solver);
        sp_options_free(options);
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = run(&mut Unstructured::new(bytes));
});
