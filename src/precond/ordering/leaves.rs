//! Minimum fill within the small pieces that a dissection leaves, on rows of bits.
//!
//! The separators around a piece count in its degrees, without which its rim would go first. The fill is Rothberg and
//! Eisenstat's estimate (1998): the pairs of a vertex's neighbours, less those that the latest elimination has joined.

use std::ops::Range;

use super::graph::Graph;
use crate::error::Result;
use crate::host::memory;
use crate::sparse::{NONE, Par};

/// The most vertices that are ordered on rows of bits, at a cost that grows with their square.
const MOST_BITS: usize = 1024;

/// Reorders each of the pieces of `order`.
pub fn reorder(par: Par, graph: &Graph, order: &mut [u32], pieces: &[Range<usize>]) -> Result<()> {
    let mut results = vec![Ok(()); par.threads().min(pieces.len())];
    let shares: Vec<_> = (0..=results.len()).map(|k| k * pieces.len() / results.len()).collect();
    let start = |k: usize| pieces[shares[k]].start;
    par.parts_with(order, &mut results, start, |k, order, result| {
        let mut places = memory::filled(graph.len(), NONE);
        *result = pieces[shares[k]..shares[k + 1]].iter().try_for_each(|piece| {
            let piece = &mut order[piece.start - start(k)..piece.end - start(k)];
            let (own, rim) = (memory::copy(piece), surround(graph, piece, &mut places));
            if own.len() <= MOST_BITS {
                by_least_fill(graph, &own, rim.len(), &places, piece);
            } else {
                by_least_degree(graph, &own, &rim, &places, piece)?;
            }
            own.iter().chain(&rim).for_each(|&vertex| places[vertex as usize] = NONE);
            Ok(())
        });
    });
    results.into_iter().collect()
}

/// The vertices around a piece. Notes the place of each of the piece's, and after them of each of those.
fn surround(graph: &Graph, piece: &[u32], places: &mut [u32]) -> Vec<u32> {
    piece.iter().zip(0..).for_each(|(&vertex, at)| places[vertex as usize] = at);
    let mut rim = Vec::new();
    for &other in piece.iter().flat_map(|&vertex| graph.of(vertex as usize)) {
        if places[other as usize] == NONE {
            places[other as usize] = (piece.len() + rim.len()) as u32;
            memory::push(&mut rim, other);
        }
    }
    rim
}

/// The rim is joined into a clique, unless that would outweigh the piece. This holds it back, and it is then left out.
fn by_least_degree(graph: &Graph, own: &[u32], rim: &[u32], places: &[u32], order: &mut [u32]) -> Result<()> {
    let entries: usize = own.iter().chain(rim).map(|&vertex| graph.of(vertex as usize).len()).sum();
    let (first, len) = (own.len() as u32, (own.len() + rim.len()) as u32);
    let clique = if rim.len().pow(2) <= entries { first..len } else { first..first };
    let (mut piece, mut around) = (Graph::with_capacity(len as usize, entries + clique.len().pow(2)), Vec::new());
    for (&vertex, place) in own.iter().chain(rim).zip(0..) {
        let neighbours = graph.of(vertex as usize).iter().map(|&other| places[other as usize]);
        around.clear();
        memory::reserve(&mut around, neighbours.len() + rim.len());
        if place < first {
            around.extend(neighbours);
        } else {
            around.extend(
                neighbours.filter(|&other| other < first).chain(clique.clone().filter(|&other| other != place)),
            );
        }
        piece.push(&around);
    }
    let found = piece.minimum_degree()?.into_iter().filter_map(|place| own.get(place as usize));
    order.iter_mut().zip(found).for_each(|(slot, &vertex)| *slot = vertex);
    Ok(())
}

/// The positions below `end` of the bits that are set.
#[inline(always)]
fn ones(words: &[u64], end: usize) -> impl Iterator<Item = usize> {
    words[..end.div_ceil(64)].iter().enumerate().flat_map(move |(k, &word)| {
        let word = if 64 * k + 64 > end { word & ((1 << (end % 64)) - 1) } else { word };
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| 64 * k + rest.trailing_zeros() as usize)
    })
}

#[multiversion::multiversion(targets("x86_64+avx2+bmi1+popcnt"))]
fn by_least_fill(graph: &Graph, own: &[u32], rim: usize, places: &[u32], piece: &mut [u32]) {
    let (count, words) = (own.len(), (own.len() + rim).div_ceil(64).max(1));
    // Each row has the vertex itself too.
    let mut rows = memory::zeros::<u64>(count * words);
    for (row, &vertex) in rows.chunks_exact_mut(words).zip(own) {
        let around = graph.of(vertex as usize).iter().chain([&vertex]).map(|&other| places[other as usize] as usize);
        around.for_each(|at| row[at / 64] |= 1 << (at % 64));
    }

    let bits = count.next_power_of_two().ilog2();
    let pairs = |bits: u32| u64::from(bits) * u64::from(bits.saturating_sub(1)) / 2;
    let key = |at: usize, degree: u32, joined: u32| {
        let fill = pairs(degree) - pairs(joined);
        (fill.min(u64::from(NONE >> bits) - 1) as u32) << bits | at as u32
    };
    let degree = |row: &[u64]| row.iter().map(|word| word.count_ones()).sum::<u32>() - 1;
    let mut keys = memory::collect(rows.chunks_exact(words).enumerate().map(|(at, row)| key(at, degree(row), 0)));
    let ([mut clique, mut gone], mut done) = ([words; 2].map(memory::zeros::<u64>), 0);
    while done < count {
        let pivot = (keys.iter().fold(NONE, |least, &key| least.min(key)) & ((1 << bits) - 1)) as usize;
        clique.copy_from_slice(&rows[pivot * words..][..words]);
        gone.fill(0);
        // Those with no neighbour outside the clique go with the pivot.
        for at in ones(&clique, count) {
            if rows[at * words..][..words].iter().zip(&clique).all(|(row, clique)| row & !clique == 0) {
                gone[at / 64] |= 1 << (at % 64);
                (piece[done], keys[at]) = (own[at], NONE);
                done += 1;
            }
        }
        clique.iter_mut().zip(&gone).for_each(|(clique, gone)| *clique &= !gone);
        let joined = clique.iter().map(|word| word.count_ones()).sum::<u32>().saturating_sub(1);
        for at in ones(&clique, count) {
            let row = &mut rows[at * words..][..words];
            row.iter_mut().zip(clique.iter().zip(&gone)).for_each(|(row, (clique, gone))| *row = *row & !gone | clique);
            keys[at] = key(at, degree(row), joined);
        }
    }
}
