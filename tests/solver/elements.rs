//! Finite element matrices on a mesh of tetrahedra.

use std::array::from_fn;
use std::collections::BTreeMap;

use crate::matrix::{Random, Triplets, dot};

pub type Point = [f64; 3];
const EDGES: [[usize; 2]; 6] = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];

/// A box of cubes with six cells each, whose points are shaken.
pub struct Mesh {
    points: Vec<Point>,
    /// The vertices of each cell in increasing order, and the numbers of its edges.
    cells: Vec<([usize; 4], [usize; 6])>,
    /// Whether each vertex, and then each edge, lies in the end of the box where `x` is least.
    in_wall: Vec<bool>,
}

/// A kind of element.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Element {
    Linear,
    /// Quadratic, with a function for each point.
    Nodal,
    /// Quadratic, as the linear functions and a small one on each edge.
    Hierarchical,
    /// Whitney's edge functions.
    Edge,
    /// Those, and the gradients of the hierarchical element's edge functions.
    CompleteEdge,
}

/// A basis function at a point. A scalar one has a value and a gradient; an edge function has a vector and a curl.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub value: f64,
    pub vector: Point,
    pub curl: Point,
}

fn cross(a: Point, b: Point) -> Point {
    from_fn(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}

impl Mesh {
    /// The box is one unit high.
    pub fn new(cubes: [usize; 3]) -> Self {
        let (strides, mut random) = ([1, cubes[0] + 1, (cubes[0] + 1) * (cubes[1] + 1)], Random::new(3));
        let place = |vertex: usize| from_fn::<_, 3, _>(|k| vertex / strides[k] % (cubes[k] + 1));
        let count = strides[2] * (cubes[2] + 1);
        let points = (0..count).map(|v| place(v).map(|at| (at as f64 + random.between(-0.12, 0.12)) / cubes[2] as f64));
        let (mut cells, mut edges) = (Vec::new(), BTreeMap::new());
        let mut in_wall: Vec<_> = (0..count).map(|vertex| place(vertex)[0] == 0).collect();
        for corner in (0..count).filter(|&vertex| (0..3).all(|k| place(vertex)[k] < cubes[k])) {
            for (a, b) in (0..3).flat_map(|a| (0..3).map(move |b| (a, b))).filter(|(a, b)| a != b) {
                let vertices = [0, strides[a], strides[a] + strides[b], strides.iter().sum()].map(|step| corner + step);
                let numbers = EDGES.map(|ends| {
                    let (ends, next) = (ends.map(|end| vertices[end]), edges.len());
                    *edges.entry(ends).or_insert_with(|| {
                        in_wall.push(in_wall[ends[0]] && in_wall[ends[1]]);
                        next
                    })
                });
                cells.push((vertices, numbers));
            }
        }
        Self { points: points.collect(), cells, in_wall }
    }

    /// For each function of an element, whether it lies in the wall.
    pub fn wall(&self, element: Element) -> Vec<bool> {
        let (vertices, edges) = self.in_wall.split_at(self.points.len());
        match element {
            Element::Linear => vertices.to_vec(),
            Element::Nodal | Element::Hierarchical => self.in_wall.clone(),
            Element::Edge => edges.to_vec(),
            Element::CompleteEdge => edges.repeat(2),
        }
    }

    /// The numbered functions of a cell, at the barycentric coordinates `l`, whose gradients are `g`.
    fn shapes(&self, element: Element, cell: usize, l: [f64; 4], g: [Point; 4]) -> Vec<(usize, Shape)> {
        let ((vertices, edges), count) = (self.cells[cell], self.points.len());
        let scalar = |value, vector| Shape { value, vector, ..Shape::default() };
        let hat = |a: usize| match element {
            Element::Nodal => scalar(l[a] * (2.0 * l[a] - 1.0), g[a].map(|slope| slope * (4.0 * l[a] - 1.0))),
            _ => scalar(l[a], g[a]),
        };
        let size = if element == Element::Nodal { 4.0 } else { -0.5 };
        let bubble =
            |[a, b]: [usize; 2]| scalar(size * l[a] * l[b], from_fn(|k| size * (l[a] * g[b][k] + l[b] * g[a][k])));
        let whitney = |[a, b]: [usize; 2]| Shape {
            value: 0.0,
            vector: from_fn(|k| l[a] * g[b][k] - l[b] * g[a][k]),
            curl: cross(g[a], g[b]).map(|entry| 2.0 * entry),
        };
        let hats = (0..4).map(|a| (vertices[a], hat(a)));
        let bubbles = |first: usize| (0..6).map(move |e| (first + edges[e], bubble(EDGES[e])));
        let whitneys = (0..6).map(|e| (edges[e], whitney(EDGES[e])));
        match element {
            Element::Linear => hats.collect(),
            Element::Nodal | Element::Hierarchical => hats.chain(bubbles(count)).collect(),
            Element::Edge => whitneys.collect(),
            Element::CompleteEdge => whitneys.chain(bubbles(self.in_wall.len() - count)).collect(),
        }
    }

    /// The integrals of `form(point, test, trial)`, as `(test, trial, value)`, by a collapsed Gauss rule.
    pub fn integrals(&self, [test, trial]: [Element; 2], form: impl Fn(Point, Shape, Shape) -> f64) -> Entries {
        let root = 0.15f64.sqrt();
        let gauss = [(0.5 - root, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.5 + root, 5.0 / 18.0)];
        let mut entries = Vec::new();
        for (cell, (vertices, _)) in self.cells.iter().enumerate() {
            let corners = vertices.map(|vertex| self.points[vertex]);
            let sides: [Point; 3] = from_fn(|a| from_fn(|k| corners[a + 1][k] - corners[0][k]));
            let volume = dot(&sides[0], &cross(sides[1], sides[2]));
            let slopes: [Point; 3] = from_fn(|a| cross(sides[(a + 1) % 3], sides[(a + 2) % 3]).map(|x| x / volume));
            let g = [from_fn(|k| -slopes.iter().map(|slope| slope[k]).sum::<f64>()), slopes[0], slopes[1], slopes[2]];
            let first = entries.len();
            for [(r, wr), (s, ws), (t, wt)] in (0..27).map(|k| [gauss[k % 3], gauss[k / 3 % 3], gauss[k / 9]]) {
                let l = [r, (1.0 - r) * s, (1.0 - r) * (1.0 - s) * t, (1.0 - r) * (1.0 - s) * (1.0 - t)];
                let weight = wr * ws * wt * (1.0 - r).powi(2) * (1.0 - s) * volume.abs();
                let point = from_fn(|k| (0..4).map(|a| l[a] * corners[a][k]).sum());
                let (tests, trials) = (self.shapes(test, cell, l, g), self.shapes(trial, cell, l, g));
                entries.resize(first + tests.len() * trials.len(), (0, 0, 0.0));
                let pairs = tests.iter().flat_map(|v| trials.iter().map(move |u| (v, u)));
                for (entry, (&(i, v), &(j, u))) in entries[first..].iter_mut().zip(pairs) {
                    *entry = (i, j, entry.2 + weight * form(point, v, u));
                }
            }
        }
        entries
    }
}

pub type Entries = Vec<(usize, usize, f64)>;

/// A matrix of several fields, one after another, without the unknowns that are fixed.
#[derive(Default)]
pub struct Blocks {
    pub matrix: Triplets,
    numbers: Vec<Vec<Option<usize>>>,
}

impl Blocks {
    /// Each field says which of its functions are fixed.
    pub fn new(fields: impl IntoIterator<Item = Vec<bool>>) -> Self {
        let mut next = 0..;
        let mut number = |is_fixed: bool| if is_fixed { None } else { next.next() };
        let numbers = fields.into_iter().map(|fixed| fixed.into_iter().map(&mut number).collect()).collect();
        Self { numbers, matrix: Triplets::new(next.start) }
    }

    pub fn add(&mut self, [row, column]: [usize; 2], entries: &[(usize, usize, f64)]) {
        for &(i, j, value) in entries {
            if let (Some(i), Some(j)) = (self.numbers[row][i], self.numbers[column][j]) {
                self.matrix.add(i, j, value);
            }
        }
    }

    /// A block and its mirror image.
    pub fn add_pair(&mut self, [row, column]: [usize; 2], entries: &[(usize, usize, f64)]) {
        self.add([row, column], entries);
        self.add([column, row], &entries.iter().map(|&(i, j, value)| (j, i, value)).collect::<Vec<_>>());
    }

    /// The unknowns of each field.
    pub fn fields(&self) -> Vec<Vec<usize>> {
        self.numbers.iter().map(|numbers| numbers.iter().flatten().copied().collect()).collect()
    }
}
