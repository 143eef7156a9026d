//! Which rows are constraints, and which merely fix one unknown.

use std::collections::VecDeque;

use super::input::Input;
use super::labels::FieldLabels;
use super::role::Role;
use crate::host::memory;
use crate::sparse::vector;

/// A border row is at least this many times longer than the average.
const BORDER_RATIO: usize = 8;
/// A diagonal that exceeds the rest of its row by this much is a penalty: the rest is lost in rounding.
const PENALTY: f64 = 1e14;
/// In a definite block the diagonal is near the row's largest entry; a regularisation is far below it.
const WEAK_DIAGONAL: f64 = 0.2;
/// A field of multipliers has at least this fraction of the rows.
const LEAST_MULTIPLIER_SHARE: f64 = 0.01;

/// The length from which a row may be a global condition, such as a mean value. One on the pressures alone is too short
/// to be dense by the rules of `sparse::dense`, so it is compared with the average row.
fn border_length(rows: usize, nnz: usize) -> usize {
    (BORDER_RATIO * nnz / rows.max(1)).max(2 * rows.isqrt()).max(16)
}

/// Finds the constraint rows from the values.
pub fn find_constraints(input: &Input) -> Vec<Role> {
    let order = input.order();
    let border = border_length(order, input.matrix.nnz());
    // A mean-value condition on the multipliers touches them all, and must not pass for their primal side.
    let is_border = |i: usize| input.diagonal(i) == 0.0 && input.matrix.row(i).0.len() >= border;
    let mut roles = zero_block(input, &is_border);
    add_opposite_signs(input, &mut roles);
    if !roles.contains(&Role::Constraint) {
        add_weak_diagonals(input, &mut roles);
        // Beside global conditions, a few weak rows are no field of multipliers, but a high-order basis.
        let weak = roles.iter().filter(|&&role| role == Role::Constraint).count();
        if (weak as f64) < LEAST_MULTIPLIER_SHARE * order as f64 && (0..order).any(is_border) {
            roles.fill(Role::Primal);
        }
    }
    if !roles.contains(&Role::Constraint) {
        super::skew::add_opposed_part(input, &mut roles);
    }
    if let Some(labels) = &input.labels {
        follow_fields(input, labels, &mut roles);
    }
    (0..order).filter(|&i| is_border(i)).for_each(|i| roles[i] = Role::Constraint);
    roles
}

/// Gives all the rows of a field the role that most of them have. A row with a zero diagonal becomes primal only if a constraint
/// touches it, so that labels which lump multipliers with other unknowns do no harm.
fn follow_fields(input: &Input, labels: &FieldLabels, roles: &mut [Role]) {
    let mut votes = memory::zeros::<i64>(labels.count());
    let coupled_rows = || (0..input.order()).filter(|&i| input.largest_coupling(i) > 0.0);
    coupled_rows()
        .for_each(|i| votes[labels.numbers()[i] as usize] += if roles[i] == Role::Constraint { 1 } else { -1 });
    let is_multiplier = |i: usize| votes[labels.numbers()[i] as usize] > 0;
    for i in coupled_rows() {
        if is_multiplier(i) {
            roles[i] = Role::Constraint;
        } else if input.matrix.couplings(i).any(|(j, _)| is_multiplier(j)) {
            roles[i] = Role::Primal;
        }
    }
}

/// Rows with a zero diagonal that do not touch each other. Where primal unknowns have zero diagonals too, as in
/// optimization, that is a choice: the trailing block, the leading block, or a two-colouring.
fn zero_block(input: &Input, is_border: &dyn Fn(usize) -> bool) -> Vec<Role> {
    let order = input.order();
    let is_zero = |i: usize| input.diagonal(i) == 0.0;
    let neighbours = |i: usize| input.matrix.couplings(i).map(|(j, _)| j).filter(|&j| !is_zero(j) || !is_border(j));
    let zeros = || (0..order).filter(|&i| is_zero(i) && !is_border(i));
    let mark = |rows: &mut dyn Iterator<Item = usize>| {
        let mut roles = memory::filled(order, Role::Primal);
        rows.for_each(|i| roles[i] = Role::Constraint);
        roles
    };
    if zeros().all(|i| !neighbours(i).any(is_zero)) {
        return mark(&mut zeros());
    }
    let trailing = mark(&mut (0..order).rev().take_while(|&i| is_zero(i) && neighbours(i).all(|j| j < i)));
    let leading = mark(&mut (0..order).take_while(|&i| is_zero(i) && neighbours(i).all(|j| j > i)));

    // A zero row that touches a nonzero diagonal is a constraint, its zero neighbours are not, and so on.
    let mut coloured = memory::filled(order, Role::Primal);
    let mut seen = memory::collect((0..order).map(|i| !is_zero(i)));
    let mut queue = VecDeque::from(memory::collect(zeros().rev().filter(|&i| !neighbours(i).all(is_zero))));
    let mut excluded = memory::zeros::<bool>(order);
    queue.iter().for_each(|&i| seen[i] = true);
    let mut unreached = zeros().rev();
    while let Some(i) = queue.pop_front().or_else(|| unreached.find(|&i| !std::mem::replace(&mut seen[i], true))) {
        if !excluded[i] && neighbours(i).all(|j| coloured[j] == Role::Primal) {
            coloured[i] = Role::Constraint;
            neighbours(i).for_each(|j| excluded[j] = true);
        }
        queue.extend(neighbours(i).filter(|&j| !std::mem::replace(&mut seen[j], true)));
    }
    // More constraints than unknowns would mean that the two sides were swapped. Ties go to the last.
    let merit = |roles: &Vec<Role>| {
        let count = roles.iter().filter(|&&role| role == Role::Constraint).count();
        if 2 * count <= order { count } else { (order - count).saturating_sub(1) }
    };
    [coloured, leading, trailing].into_iter().max_by_key(merit).unwrap_or_default()
}

/// The sign of most diagonal entries among the primal rows that have other entries too.
pub fn prevailing_sign(input: &Input, roles: &[Role]) -> f64 {
    let voters = (0..input.order()).filter(|&i| roles[i] == Role::Primal && input.largest_coupling(i) > 0.0);
    let votes: f64 = voters.map(|i| input.diagonal(i)).filter(|&diagonal| diagonal != 0.0).map(f64::signum).sum();
    if votes < 0.0 { -1.0 } else { 1.0 }
}

/// In `[A B; Bᵀ -E]` the stabilised rows have the minority's sign. A row that a constraint touches is primal.
fn add_opposite_signs(input: &Input, roles: &mut [Role]) {
    let sign = prevailing_sign(input, roles);
    let opposite = (0..input.order()).filter(|&i| sign * input.diagonal(i) < 0.0 && input.largest_coupling(i) > 0.0);
    let opposite = memory::collect(opposite.map(|i| i as u32));
    let touches = |i: usize| input.matrix.couplings(i).any(|(j, _)| roles[j] == Role::Constraint);
    let found = memory::collect(opposite.iter().filter(|&&i| !touches(i as usize)));
    found.iter().for_each(|&&i| roles[i as usize] = Role::Constraint);
}

/// In `[A B; -Bᵀ E]` all signs agree. The stabilised rows have a weak diagonal, and their largest entries
/// lead to rows with a strong one.
fn add_weak_diagonals(input: &Input, roles: &mut [Role]) {
    let weak = |i: usize| input.diagonal(i).abs() < WEAK_DIAGONAL * input.largest_coupling(i);
    for i in (0..input.order()).filter(|&i| weak(i)) {
        let mut largest = input.matrix.couplings(i).filter(|(_, value)| value.abs() == input.largest_coupling(i));
        if largest.all(|(j, _)| input.diagonal(j).abs() > input.diagonal(i).abs() / WEAK_DIAGONAL) {
            roles[i] = Role::Constraint;
        }
    }
}

/// Whether row `i` determines its unknown by itself.
fn is_fixed(input: &Input, i: usize) -> bool {
    input.diagonal(i).abs() > PENALTY * input.largest_coupling(i)
}

/// Takes the Dirichlet rows out of the (1,1) block, which restores its symmetry and its scale.
pub fn mark_fixed(input: &Input, roles: &mut [Role]) {
    let mut penalties = Vec::new();
    for i in (0..input.order()).filter(|&i| is_fixed(input, i)) {
        if roles[i] == Role::Primal && input.largest_coupling(i) == 0.0 {
            roles[i] = Role::Fixed;
        } else if roles[i] == Role::Primal {
            memory::push(&mut penalties, i);
        }
    }
    // Against constraint coefficients a diagonal may be huge by its units alone, so only primal neighbours count.
    penalties.retain(|&i| input.matrix.couplings(i).any(|(j, _)| roles[j] != Role::Constraint));
    penalties.iter().for_each(|&i| roles[i] = Role::Fixed);
    // A huge diagonal may also be a matter of units. It is a penalty if eliminating it changes no neighbour's pivot.
    let pivot = |roles: &[Role], j: usize| match roles[j] {
        Role::Constraint => {
            let primal =
                input.matrix.couplings(j).filter(|&(k, _)| roles[k] == Role::Primal && input.diagonal(k) != 0.0);
            let terms = primal.map(|(k, value)| value / input.diagonal(k) * input.matrix.get(k, j));
            vector::largest(terms.chain([input.diagonal(j)]))
        }
        _ => input.diagonal(j).abs(),
    };
    let is_negligible = |i: usize, j: usize, value: f64| {
        let coupling = value.abs().max(input.matrix.get(j, i).abs());
        coupling / input.diagonal(i).abs() * coupling * PENALTY < pivot(roles, j)
    };
    // One that fails would invalidate its neighbours' tests, so then none is taken.
    let is_sound = |&i: &usize| input.matrix.couplings(i).all(|(j, value)| is_negligible(i, j, value));
    let is_mirrored = |&i: &usize| input.matrix.couplings(i).all(|(j, _)| input.matrix.get(j, i) != 0.0);
    if !penalties.iter().all(|i| is_sound(i) && is_mirrored(i)) {
        penalties.iter().for_each(|&i| roles[i] = Role::Primal);
    }
}
