//! Reduces the circuit to its terminals (Kron 1939, Tensor Analysis of Networks), by the multifrontal method, and then
//! spreads the terminals' voltages back over all nodes.

use super::dissection::{ABSENT, Front, SMALLEST_SHARED};
use super::graph::Graph;
use crate::runtime::error::{Error, Kind, Result};
use crate::runtime::job::Job;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::{matmul, triangular};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// What the elimination keeps of a front and those below it.
pub struct Eliminated {
    /// Boundary x pivots: each pivot's voltage is this weighted mean of those on the boundary.
    weights: Vec<f64>,
    children: Vec<Eliminated>,
}

pub fn too_uneven() -> Error {
    Kind::OutOfRange.error(
        "the conductances differ too much between cells to compute with",
        "Use smaller effects, and mark cells that nothing crosses as having no data.",
    )
}

/// Returns the Laplacian among the terminals, in its lower triangle.
pub fn reduce(job: &Job, graph: &Graph, conductances: &[f64]) -> Result<(Mat<f64>, Eliminated)> {
    let (matrix, children) = assemble(job, graph, conductances, &graph.root)?;
    let size = graph.terminals();
    Ok((MatRef::from_column_major_slice(&matrix, size, size).to_owned(), Eliminated { weights: Vec::new(), children }))
}

/// Eliminates the children, and returns the lower triangle of the front's matrix.
fn assemble(job: &Job, graph: &Graph, conductances: &[f64], front: &Front) -> Result<(Vec<f64>, Vec<Eliminated>)> {
    let of_child = |child: &Front| eliminate(job, graph, conductances, child);
    let below: Vec<(Vec<f64>, Eliminated)> = match &front.children[..] {
        [first, second] if front.nodes > SMALLEST_SHARED => {
            let (first, second) = rayon::join(|| of_child(first), || of_child(second));
            vec![first?, second?]
        }
        children => children.iter().map(of_child).collect::<Result<_>>()?,
    };
    job.check()?;
    let size = front.size();
    let mut matrix = vec![0.0; size * size];
    for (pivot, (node, positions)) in front.pivots.clone().zip(&front.neighbours).enumerate() {
        let links = graph.links(conductances, node).conductances;
        let column = &mut matrix[pivot * size..][..size];
        column[pivot] = links.iter().sum();
        for (&position, conductance) in positions.iter().zip(links).filter(|(position, _)| **position != ABSENT) {
            column[position as usize] = -conductance;
        }
    }
    for (child, (left, _)) in front.children.iter().zip(&below) {
        let (first, height) = (child.pivots.len(), child.size());
        for (at, &position) in child.in_parent.iter().enumerate() {
            let column = &mut matrix[position as usize * size..][..size];
            let entries = &left[(first + at) * height..][first + at..height];
            child.in_parent[at..].iter().zip(entries).for_each(|(&row, entry)| column[row as usize] += entry);
        }
    }
    Ok((matrix, below.into_iter().map(|(_, eliminated)| eliminated).collect()))
}

/// Returns the front's matrix, whose last block has what the pivots leave among the boundary.
fn eliminate(job: &Job, graph: &Graph, conductances: &[f64], front: &Front) -> Result<(Vec<f64>, Eliminated)> {
    let (mut matrix, children) = assemble(job, graph, conductances, front)?;
    let (pivots, size) = (front.pivots.len(), front.size());
    let whole = MatMut::from_column_major_slice_mut(&mut matrix, size, size);
    let (mut own, _, mut across, left) = whole.split_at_mut(pivots, pivots);
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(pivots, Par::Seq, Default::default()));
    cholesky_in_place(own.as_mut(), Default::default(), Par::Seq, MemStack::new(&mut scratch), Default::default())
        .map_err(|_| too_uneven())?;
    solve_lower_triangular_in_place(own.as_ref(), across.as_mut().transpose_mut(), Par::Seq);
    let scaled = across.as_ref();
    triangular::matmul(
        left,
        TriangularLower,
        Accum::Add,
        scaled,
        Rectangular,
        scaled.transpose(),
        Rectangular,
        -1.0,
        Par::Seq,
    );
    solve_upper_triangular_in_place(own.as_ref().transpose(), across.transpose_mut(), Par::Seq);
    let mut weights = Vec::with_capacity(pivots * (size - pivots));
    matrix
        .chunks_exact(size)
        .take(pivots)
        .for_each(|column| weights.extend(column[pivots..].iter().map(|entry| -entry)));
    job.advance(pivots)?;
    Ok((matrix, Eliminated { weights, children }))
}

/// `voltages` has `width` numbers for each node. Those of the terminals are given, and the others are filled in.
pub fn spread(job: &Job, graph: &Graph, eliminated: Eliminated, voltages: &mut [f64], width: usize) -> Result<()> {
    let (inner, terminals) = voltages.split_at_mut(graph.root.pivots.start * width);
    spread_below(job, &graph.root, eliminated.children, [terminals, &[]], inner, width)
}

/// `known` has the voltages of the front's pivots and of its boundary.
fn spread_below(
    job: &Job,
    front: &Front,
    eliminated: Vec<Eliminated>,
    known: [&[f64]; 2],
    below: &mut [f64],
    width: usize,
) -> Result<()> {
    job.check()?;
    let into_child = |child: &Front, eliminated: Eliminated, voltages: &mut [f64]| {
        let mut boundary = Vec::with_capacity(child.in_parent.len() * width);
        for start in child.in_parent.iter().map(|&position| position as usize * width) {
            let source =
                known[0].get(start..start + width).unwrap_or_else(|| &known[1][start - known[0].len()..][..width]);
            boundary.extend_from_slice(source);
        }
        let (pivots, around) = (child.pivots.len(), child.in_parent.len());
        let (below, own) = voltages.split_at_mut((child.nodes - pivots) * width);
        matmul(
            MatMut::from_column_major_slice_mut(own, width, pivots),
            Accum::Replace,
            MatRef::from_column_major_slice(&boundary, width, around),
            MatRef::from_column_major_slice(&eliminated.weights, around, pivots),
            1.0,
            Par::Seq,
        );
        spread_below(job, child, eliminated.children, [own, &boundary], below, width)
    };
    let mut children = front.children.iter().zip(eliminated);
    let Some((first, of_first)) = children.next() else { return Ok(()) };
    let (earlier, later) = below.split_at_mut(first.nodes * width);
    match children.next() {
        None => into_child(first, of_first, earlier),
        Some((second, of_second)) if front.nodes > SMALLEST_SHARED => {
            let (first, second) =
                rayon::join(|| into_child(first, of_first, earlier), || into_child(second, of_second, later));
            first.and(second)
        }
        Some((second, of_second)) => {
            into_child(first, of_first, earlier).and_then(|()| into_child(second, of_second, later))
        }
    }
}
