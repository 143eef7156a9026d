//! Orders against the fill that theory and plain elimination give.

use std::collections::BTreeSet;

use super::*;
use crate::sparse::vector;

fn graph(weights: Vec<u32>, edges: &[(usize, usize)]) -> Graph {
    let mut lists = vec![Vec::new(); weights.len()];
    edges.iter().for_each(|&(from, to)| lists[from].push(to as u32));
    Graph::new(Par::SERIAL, weights, edges.len(), |vertex, around| lists[vertex].iter().for_each(|&to| around.add(to)))
}

fn cube(k: usize) -> Vec<(usize, usize)> {
    let onward = |vertex: usize| [1, k, k * k].into_iter().filter(move |stride| vertex / stride % k + 1 < k);
    (0..k.pow(3)).flat_map(|vertex| onward(vertex).map(move |stride| (vertex, vertex + stride))).collect()
}

#[test]
fn the_counts_are_those_of_plain_elimination_on_any_graph() {
    let pick = |k: usize, bound: usize| vector::scramble(k) as usize % bound;
    let n = 2197;
    let scattered: Vec<_> = (0..n).map(|k| (pick(2 * k, n), pick(2 * k + 1, n))).collect();
    let with_hub = cube(13).into_iter().chain((0..n).step_by(2).map(|vertex| (5, vertex))).collect();
    for edges in [Vec::new(), scattered, with_hub, (1..n).map(|vertex| (vertex / 2, vertex)).collect()] {
        let graph = graph((0..n).map(|vertex| 1 + pick(vertex, 3) as u32).collect(), &edges);
        let is_weak: Vec<_> = (0..n).map(|vertex| pick(vertex + n, 4) == 0).collect();
        let tree = tree(Par::SERIAL, &graph, &is_weak).unwrap();
        assert_eq!(BTreeSet::from_iter(&tree.order).len(), n);
        let steps = crate::sparse::graph::positions(&tree.order, n);
        let mut columns = vec![BTreeSet::new(); n];
        for (step, &vertex) in tree.order.iter().enumerate() {
            let mut rows = std::mem::take(&mut columns[step]);
            rows.extend(
                graph.of(vertex as usize).iter().map(|&other| steps[other as usize]).filter(|&at| at as usize > step),
            );
            assert_eq!(tree.below[step], rows.iter().map(|&at| graph.weights[tree.order[at as usize] as usize]).sum());
            assert_eq!(tree.parent[step], rows.pop_first().unwrap_or(crate::sparse::NONE));
            columns.get_mut(tree.parent[step] as usize).into_iter().for_each(|parent| parent.extend(&rows));
        }
    }
}

#[test]
fn a_cube_is_cut_as_well_as_by_a_plane_and_takes_far_less_work_than_by_minimum_degree() {
    let (k, graph) = (30, graph(vec![1; 27_000], &cube(30)));
    let [first, second, between] = separator::Cut::new(&graph, true, 0).weights;
    assert!(between <= k * k && first.min(second) > k.pow(3) / 3, "{first}, {second}, {between}");
    let by_degree = Tree::new(&graph, &graph.minimum_degree().unwrap());
    let ratio = tree(Par::SERIAL, &graph, &[]).unwrap().flops(&graph) / by_degree.flops(&graph);
    assert!(ratio < 0.7, "{ratio}");
}

#[test]
fn each_weak_vertex_waits_for_a_neighbour_of_its_own() {
    // The weak 3 and 4 share 0, and only 4 has another neighbour before 2.
    let graph = graph(vec![1; 5], &[(3, 0), (4, 0), (4, 1), (4, 2), (3, 2)]);
    assert_eq!(pairing::paired(&graph, &[4, 3, 0, 1, 2], &[false, false, false, true, true]), [0, 3, 1, 4, 2]);
}

#[test]
fn a_graph_of_dense_vertices_alone_has_an_order() {
    let edges: Vec<_> =
        (0..DISSECT_FROM).flat_map(|from| (1..300).map(move |k| (from, (from + k) % DISSECT_FROM))).collect();
    let tree = tree_for_sequence(Par::SERIAL, &graph(vec![1; DISSECT_FROM], &edges), &[]).unwrap();
    assert_eq!(BTreeSet::from_iter(&tree.order).len(), DISSECT_FROM);
}
