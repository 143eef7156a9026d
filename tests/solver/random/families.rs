//! Random saddle point matrices of the kinds that strain a solver's verdict.

use std::ops::Range;

use crate::matrix::{Random, Triplets};
use crate::problems::{Flow, Problem};

/// A matrix in its usual order and units.
pub struct Model {
    pub matrix: Triplets,
    /// The multipliers come last.
    pub fields: Vec<Range<usize>>,
    /// The size that each unknown has in a typical solution.
    pub sizes: Vec<f64>,
}

/// Makes a model with about so many primal unknowns.
pub type Family = fn(&mut Random, usize) -> Model;

/// The families that the solver's verdict was designed on.
pub const FAMILIES: &[(&str, Family)] = &[
    ("barrier step", barrier_step),
    ("spread diagonal", spread_diagonal),
    ("redundant constraints", redundant_constraints),
    ("network", network),
    ("beam", beam),
    ("state estimation", state_estimation),
    ("consolidation", consolidation),
    ("smoother", smoother),
    ("flow", flow),
];

/// Those that it was not.
pub const HELD_OUT: &[(&str, Family)] = &[("control", control), ("circuit", circuit), ("tied springs", tied_springs)];

impl Model {
    fn with_fields(matrix: Triplets, ends: &[usize]) -> Self {
        let starts = [0].into_iter().chain(ends.iter().copied());
        let fields = starts.zip(ends).map(|(start, &end)| start..end).collect();
        Self { sizes: vec![1.0; matrix.order], matrix, fields }
    }
}

/// Appends `m` independent constraints on the first `n` unknowns, with small integers or with any numbers.
fn add_constraints(matrix: &mut Triplets, n: usize, m: usize, random: &mut Random) {
    let (first, columns, is_integer) = (matrix.order, random.permutation(n), random.below(2) == 0);
    for i in 0..m {
        let others = (0..random.below(5)).map(|_| random.below(n)).collect::<Vec<_>>();
        for k in [i].into_iter().chain(others.into_iter().filter(|&k| k > i)) {
            let size = if is_integer { 1.0 + random.below(2) as f64 } else { random.between(0.3, 2.0) };
            matrix.add_pair(first + i, columns[k], size * random.sign());
        }
    }
}

fn add_spring(matrix: &mut Triplets, i: usize, j: usize, stiffness: f64) {
    [i, j].into_iter().for_each(|k| matrix.add(k, k, stiffness));
    matrix.add_pair(i, j, -stiffness);
}

/// The edges of a connected graph.
fn connected_graph(nodes: usize, random: &mut Random) -> Vec<(usize, usize)> {
    let mut edges: Vec<_> = (1..nodes).map(|node| (node - 1 - random.below(node.min(6)), node)).collect();
    let chords = (0..1 + random.below(nodes)).map(|_| (random.below(nodes), random.below(nodes)));
    edges.extend(chords.filter(|(from, to)| from != to));
    edges
}

/// An interior point step on a linear or quadratic program, which may be degenerate.
fn barrier_step(random: &mut Random, n: usize) -> Model {
    let (m, barrier, basic_share) = (1 + random.below(n - 1), random.decades(-16.0, 0.0), random.between(0.1, 1.0));
    let is_basic: Vec<_> = (0..n).map(|_| random.between(0.0, 1.0) < basic_share).collect();
    let mut matrix = Triplets::new(n);
    (0..n).for_each(|j| matrix.add(j, j, random.decades(-1.0, 1.0) * barrier.powi(if is_basic[j] { 1 } else { -1 })));
    for _ in 0..[0, 0, n / 4, n][random.below(4)] {
        add_spring(&mut matrix, random.below(n), random.below(n), random.between(0.1, 1.0));
    }
    add_constraints(&mut matrix, n, m, random);
    if random.below(4) == 0 {
        let regularisation = random.decades(-14.0, -6.0);
        (n..n + m).for_each(|i| matrix.add(i, i, -regularisation));
    }
    let basic_size = [1.0, barrier][random.below(2)];
    let primal = is_basic.iter().map(|&is_basic| if is_basic { basic_size } else { barrier });
    Model { sizes: primal.chain(vec![1.0; m]).collect(), ..Model::with_fields(matrix, &[n, n + m]) }
}

/// A definite block whose diagonal spans up to 32 decades.
fn spread_diagonal(random: &mut Random, n: usize) -> Model {
    let (m, spread) = (1 + random.below(n - 1), random.between(0.0, 16.0));
    let diagonal: Vec<_> = (0..n).map(|_| random.decades(-spread, spread)).collect();
    let mut matrix = Triplets::new(n);
    (0..n).for_each(|j| matrix.add(j, j, diagonal[j]));
    for _ in 0..[0, n / 2][random.below(2)] {
        let (i, j) = (random.below(n), random.below(n));
        add_spring(&mut matrix, i, j, diagonal[i].min(diagonal[j]) * random.between(0.1, 1.0));
    }
    add_constraints(&mut matrix, n, m, random);
    let primal = diagonal.iter().map(|entry| entry.recip().min(1.0));
    Model { sizes: primal.chain(vec![1.0; m]).collect(), ..Model::with_fields(matrix, &[n, n + m]) }
}

/// Some constraints are sums of others, but for a small change of their entries, or a regularisation.
fn redundant_constraints(random: &mut Random, n: usize) -> Model {
    let (m, mut matrix) = (1 + random.below(n / 2), Triplets::new(n));
    (0..n).for_each(|j| matrix.add(j, j, random.decades(-1.0, 1.0)));
    (1..n).for_each(|j| add_spring(&mut matrix, j, random.below(j), random.between(0.0, 3.0)));
    add_constraints(&mut matrix, n, m, random);
    let is_regularised = random.below(2) == 0;
    for _ in 0..1 + random.below(3) {
        let (new, change) = (matrix.order, if is_regularised { 0.0 } else { random.decades(-8.0, -2.0) });
        let sources: Vec<_> = (0..1 + random.below(4)).map(|_| n + random.below(m)).collect();
        for (_, j, value) in matrix.entries.clone().into_iter().filter(|entry| sources.contains(&entry.0)) {
            matrix.add_pair(new, j, value);
        }
        (0..2).for_each(|_| matrix.add_pair(new, random.below(n), change * random.between(-1.0, 1.0)));
    }
    let (order, regularisation) = (matrix.order, if is_regularised { random.decades(-13.0, -4.0) } else { 0.0 });
    (n..order).for_each(|i| matrix.add(i, i, -regularisation));
    Model::with_fields(matrix, &[n, order])
}

/// Flows on edges and a balance at each node. Either one node is grounded, or all leak a little.
fn network(random: &mut Random, size: usize) -> Model {
    let (nodes, spread, is_grounded) = (2 + size / 2, random.between(0.0, 6.0), random.below(2) == 0);
    let edges = connected_graph(nodes, random);
    let (n, m, mut matrix) = (edges.len(), nodes - usize::from(is_grounded), Triplets::default());
    for (j, &(from, to)) in edges.iter().enumerate() {
        matrix.add(j, j, random.decades(-spread, spread));
        let ends = [(from, 1.0), (to, -1.0)].into_iter().filter(|&(node, _)| node < m);
        ends.for_each(|(node, sign)| matrix.add_pair(n + node, j, sign));
    }
    let leak = if is_grounded { 0.0 } else { random.decades(-13.0, -4.0) };
    (n..n + m).for_each(|i| matrix.add(i, i, -leak));
    Model::with_fields(matrix, &[n, n + m])
}

/// An Euler-Bernoulli beam on supports, or on one support and a soft foundation.
fn beam(random: &mut Random, size: usize) -> Model {
    let (cells, contrast, h) = (1 + size / 2, random.between(0.0, 3.0), random.decades(-3.0, 1.0));
    let element = [[12.0, 6.0, -12.0, 6.0], [6.0, 4.0, -6.0, 2.0], [-12.0, -6.0, 12.0, -6.0], [6.0, 2.0, -6.0, 4.0]];
    let (n, mut matrix) = (2 * cells + 2, Triplets::default());
    for cell in 0..cells {
        let stiffness = random.decades(-contrast, contrast) / h.powi(3);
        for (i, j) in (0..16).map(|k| (k / 4, k % 4)) {
            matrix.add(2 * cell + i, 2 * cell + j, stiffness * element[i][j] * h.powi((i % 2 + j % 2) as i32));
        }
    }
    let supports = 1 + random.below(cells.min(5));
    let foundation = if supports == 1 { random.decades(-10.0, -3.0) / h.powi(3) } else { 0.0 };
    (0..=cells).for_each(|node| matrix.add(2 * node, 2 * node, foundation));
    let nodes = random.permutation(cells + 1);
    (0..supports).for_each(|i| matrix.add_pair(n + i, 2 * nodes[i], 1.0));
    Model::with_fields(matrix, &[n, n + supports])
}

/// A power grid's weighted least squares in Hachtel's form: residuals, angles, and the multipliers of zero injections.
fn state_estimation(random: &mut Random, size: usize) -> Model {
    let (buses, spread) = (3 + size / 3, random.between(0.0, 2.0));
    let lines = connected_graph(buses + 1, random);
    let admittances: Vec<_> = lines.iter().map(|_| random.decades(1.0 - spread, 1.0 + spread)).collect();
    let (measured, exact, variance) = (lines.len(), 1 + random.below(buses / 2), random.decades(-8.0, 0.0));
    let mut matrix = Triplets::new(measured + buses + exact);
    // The last bus is the reference.
    let mut add_flow = |row: usize, line: usize, sign: f64| {
        let ends = [(lines[line].0, sign), (lines[line].1, -sign)].into_iter().filter(|&(bus, _)| bus < buses);
        ends.for_each(|(bus, sign)| matrix.add_pair(row, measured + bus, sign * admittances[line]));
    };
    (0..measured).for_each(|line| add_flow(line, line, 1.0));
    for (k, &bus) in random.permutation(buses)[..exact].iter().enumerate() {
        for (line, &(from, to)) in lines.iter().enumerate().filter(|(_, ends)| ends.0 == bus || ends.1 == bus) {
            add_flow(measured + buses + k, line, f64::from(from == bus) - f64::from(to == bus));
        }
    }
    (0..measured).for_each(|i| matrix.add(i, i, variance * random.decades(-2.0, 2.0)));
    Model::with_fields(matrix, &[measured, measured + buses, measured + buses + exact])
}

/// Biot's column of soil: displacement, flux and pressure.
fn consolidation(random: &mut Random, size: usize) -> Model {
    let (cells, mut matrix) = (1 + size / 2, Triplets::default());
    let (modulus, resistance) = (random.decades(0.0, 10.0), random.decades(-2.0, 16.0));
    let (storage, contrast) = ([0.0, random.decades(-12.0, -4.0)][random.below(2)], random.between(0.0, 4.0));
    matrix.add(0, 0, modulus);
    for cell in 0..cells {
        matrix.add(cells + cell, cells + cell, resistance * random.decades(-contrast, contrast));
        matrix.add(2 * cells + cell, 2 * cells + cell, -storage);
        [0, cells].into_iter().for_each(|field| matrix.add_pair(2 * cells + cell, field + cell, 1.0));
        if cell > 0 {
            add_spring(&mut matrix, cell - 1, cell, modulus * random.decades(-1.0, 1.0));
            [0, cells].into_iter().for_each(|field| matrix.add_pair(2 * cells + cell, field + cell - 1, -1.0));
        }
    }
    let sizes = [modulus.recip(), resistance.recip(), 1.0].into_iter().flat_map(|size| vec![size; cells]).collect();
    Model { sizes, ..Model::with_fields(matrix, &[cells, 2 * cells, 3 * cells]) }
}

/// Whittaker smoothing of data with a gap.
fn smoother(random: &mut Random, size: usize) -> Model {
    let differences: &[f64] = [&[1.0, -1.0][..], &[1.0, -2.0, 1.0], &[1.0, -3.0, 3.0, -1.0]][random.below(3)];
    let (n, compliance, mut matrix) = (size + 6, random.decades(-18.0, 0.0), Triplets::default());
    let (m, gap_start) = (n + 1 - differences.len(), random.below(n));
    let gap = gap_start..gap_start + random.below(n / 2);
    (0..n).filter(|j| !gap.contains(j)).for_each(|j| matrix.add(j, j, random.between(0.5, 2.0)));
    for i in 0..m {
        differences.iter().enumerate().for_each(|(k, &value)| matrix.add_pair(n + i, i + k, value));
        matrix.add(n + i, n + i, -compliance);
    }
    Model::with_fields(matrix, &[n, n + m])
}

/// An enclosed flow whose pressure is pinned or penalised, and some of whose velocities may be held by penalties.
fn flow(random: &mut Random, size: usize) -> Model {
    let (mass, wind) = ([0.0, random.decades(-2.0, 4.0)][random.below(2)], [0.0, 3.0][random.below(2)]);
    let (cells, pinned) = (2 + (size / 2).isqrt(), random.below(2) == 0);
    let Problem { mut matrix, n } = Flow { cells, mass, wind, pinned }.build();
    let (order, compliance) = (matrix.order, if pinned { 0.0 } else { random.decades(-14.0, -5.0) });
    (n..order).for_each(|i| matrix.add(i, i, -compliance));
    let (mut sizes, penalty) = (vec![1.0; order], random.decades(8.0, 30.0));
    for _ in 0..[0, n / 4][random.below(2)] {
        let held = random.below(n);
        matrix.add(held, held, penalty);
        sizes[held] = penalty.recip();
    }
    Model { sizes, ..Model::with_fields(matrix, &[n, order]) }
}

/// The control of a heated rod, which is observed in places: state, control and adjoint.
fn control(random: &mut Random, size: usize) -> Model {
    let (nodes, cost, observed_share) = (2 + size / 2, random.decades(-14.0, 2.0), random.between(0.2, 1.5));
    let (h, mut matrix) = (1.0 / nodes as f64, Triplets::default());
    for node in 0..nodes {
        matrix.add(node, node, h * f64::from(random.between(0.0, 1.0) < observed_share));
        matrix.add(nodes + node, nodes + node, cost * h);
        matrix.add_pair(2 * nodes + node, nodes + node, -h);
        matrix.add_pair(2 * nodes + node, node, 2.0 / h);
        let neighbours = [node.wrapping_sub(1), node + 1].into_iter().filter(|&other| other < nodes);
        neighbours.for_each(|other| matrix.add_pair(2 * nodes + node, other, -1.0 / h));
    }
    Model::with_fields(matrix, &[nodes, 2 * nodes, 3 * nodes])
}

/// Modified nodal analysis: conductances over many decades, transistors' transconductances, and voltage sources.
fn circuit(random: &mut Random, n: usize) -> Model {
    let (m, spread, mut matrix) = (1 + random.below(n / 2), random.between(1.0, 7.0), Triplets::new(n));
    for (from, to) in connected_graph(n, random) {
        add_spring(&mut matrix, from, to, random.decades(-3.0 - spread, spread - 3.0));
    }
    (0..n).for_each(|node| matrix.add(node, node, 1e-12));
    (0..n / 5).for_each(|_| matrix.add(random.below(n), random.below(n), random.decades(-5.0, -1.0)));
    let nodes = random.permutation(n);
    for i in 0..m {
        matrix.add_pair(n + i, nodes[i], 1.0);
        if i > 0 && random.below(2) == 0 {
            matrix.add_pair(n + i, nodes[m + random.below(n - m)], -1.0);
        }
    }
    Model::with_fields(matrix, &[n, n + m])
}

/// Chains of springs of very different moduli, tied end to end by multipliers, and held at the first end alone.
fn tied_springs(random: &mut Random, size: usize) -> Model {
    let (bodies, contrast) = (2 + random.below(3), random.between(0.0, 6.0));
    let length = 2 + size / bodies;
    let (n, mut matrix) = (bodies * length, Triplets::default());
    for body in 0..bodies {
        let (first, modulus) = (body * length, random.decades(-contrast, contrast));
        (first + 1..first + length).for_each(|j| add_spring(&mut matrix, j - 1, j, modulus * random.between(0.5, 2.0)));
        matrix.add_pair(n + body, first, 1.0);
        first.checked_sub(1).into_iter().for_each(|last| matrix.add_pair(n + body, last, -1.0));
    }
    Model::with_fields(matrix, &[n, n + bodies])
}
