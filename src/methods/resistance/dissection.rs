//! The order in which cells are eliminated: nested dissection (George 1973, SIAM J. Numer. Anal. 10:345).
//!
//! A line of cells parts a rectangle into two that share no link. Each half is eliminated first, in the same way, and
//! then the line. The cells with samples are never eliminated, so what remains is a small circuit among them alone.

use crate::geometry::pixels::Pixels;
use std::ops::Range;

/// A rectangle of at most this many cells is eliminated at once, since smaller matrices cost more in calls than they
/// save in arithmetic.
const LARGEST_LEAF: usize = 24;
pub const NO_NODE: u32 = u32::MAX;
/// This is the position of a neighbour that is missing, or was eliminated earlier.
pub const ABSENT: u16 = u16::MAX;

/// One step of the elimination. Its dense matrix has the pivots first, and then the boundary.
pub struct Front {
    /// These nodes are eliminated here. Those of the children come just before them.
    pub pivots: Range<usize>,
    /// It counts the pivots of this front and of all below it.
    pub nodes: usize,
    /// These are the later nodes that the pivots and the children are linked to, in ascending order.
    boundary: Vec<u32>,
    /// Each node of the boundary has its position in the parent's matrix.
    pub in_parent: Vec<u16>,
    /// Each pivot has the positions of its neighbours.
    pub neighbours: Vec<[u16; 8]>,
    pub children: Vec<Front>,
}

impl Front {
    fn new(pivots: Range<usize>, children: Vec<Self>) -> Self {
        let nodes = pivots.len() + children.iter().map(|child| child.nodes).sum::<usize>();
        Self { pivots, nodes, boundary: Vec::new(), in_parent: Vec::new(), neighbours: Vec::new(), children }
    }

    /// Returns the last front, whose pivots are the terminals, and the cell of each node. `is_inner` tells the cells to
    /// eliminate.
    pub fn of_grid(grid: &Pixels, is_inner: &[bool], terminals: &[usize]) -> (Self, Vec<u32>) {
        let mut cells = Vec::new();
        let whole = dissect(grid, is_inner, [0..grid.columns, 0..grid.rows], &mut cells);
        let first = cells.len();
        cells.extend(terminals.iter().map(|&cell| cell as u32));
        (Self::new(first..cells.len(), Vec::from_iter(whole)), cells)
    }

    pub fn size(&self) -> usize {
        self.pivots.len() + self.in_parent.len()
    }

    /// Finds the boundaries, and where each link and each child's boundary lie in the matrix. A missing neighbour is
    /// given as the node itself.
    pub fn link(&mut self, neighbours: &[[u32; 8]]) {
        match &mut self.children[..] {
            [first, second] if self.nodes > SMALLEST_SHARED => {
                rayon::join(|| first.link(neighbours), || second.link(neighbours));
            }
            children => children.iter_mut().for_each(|child| child.link(neighbours)),
        }
        let Range { start, end } = self.pivots;
        let linked =
            neighbours[start..end].iter().flatten().chain(self.children.iter().flat_map(|child| &child.boundary));
        let mut boundary: Vec<u32> = linked.copied().filter(|&node| node as usize >= end).collect();
        boundary.sort_unstable();
        boundary.dedup();
        let position = |node: u32| match node as usize {
            node if node < end => (node - start) as u16,
            _ => (end - start + boundary.partition_point(|&other| other < node)) as u16,
        };
        let of_pivot =
            |pivot: usize| neighbours[pivot].map(|node| if node as usize > pivot { position(node) } else { ABSENT });
        self.neighbours = (start..end).map(of_pivot).collect();
        for child in &mut self.children {
            child.in_parent = std::mem::take(&mut child.boundary).into_iter().map(position).collect();
        }
        self.boundary = boundary;
    }

    /// Returns how many numbers the elimination keeps, and the size of its largest matrix.
    pub fn extent(&self) -> (usize, usize) {
        let own = (self.pivots.len() * self.in_parent.len(), self.size());
        self.children
            .iter()
            .map(Self::extent)
            .fold(own, |(kept, largest), child| (kept + child.0, largest.max(child.1)))
    }
}

/// Two children go to two threads only if they have more nodes than this together.
pub const SMALLEST_SHARED: usize = 1000;

fn dissect(grid: &Pixels, is_inner: &[bool], mut sides: [Range<usize>; 2], cells: &mut Vec<u32>) -> Option<Front> {
    let mut children = Vec::new();
    if sides[0].len() * sides[1].len() > LARGEST_LEAF {
        let axis = usize::from(sides[1].len() > sides[0].len());
        let Range { start, end } = sides[axis];
        let middle = start.midpoint(end);
        for half in [start..middle, middle + 1..end] {
            sides[axis] = half;
            children.extend(dissect(grid, is_inner, sides.clone(), cells));
        }
        sides[axis] = middle..middle + 1;
    }
    let first = cells.len();
    let [columns, rows] = sides;
    let own = rows.flat_map(|row| columns.clone().map(move |column| row * grid.columns + column));
    cells.extend(own.filter(|&cell| is_inner[cell]).map(|cell| cell as u32));
    if cells.len() == first && children.len() < 2 {
        return children.pop();
    }
    Some(Front::new(first..cells.len(), children))
}
