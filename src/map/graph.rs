//! The graph on which all solvers work. Only the one that measures ways among one-way zones is directed.

use crate::model::CellMap;

pub type Vertex = u32;
pub const NO_VERTEX: Vertex = Vertex::MAX;

/// Many short lists in one allocation.
#[derive(Clone, Debug)]
pub struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl Lists {
    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u32] {
        &self.items[self.range(index)]
    }

    #[inline]
    fn range(&self, index: usize) -> std::ops::Range<usize> {
        self.starts[index] as usize..self.starts[index + 1] as usize
    }
}

/// Whom a robot on a roadmap gets in the way of.
#[derive(Clone, Debug, Default)]
pub struct Sweeps {
    /// For each directed edge, in the order of the neighbour lists: the vertices that a robot driving it covers or
    /// comes too near to.
    pub driving: Lists,
    /// For each vertex: the same for a robot that stands there.
    pub standing: Lists,
    /// The vertices that lie in no aisle for one robot, and not along a wall.
    pub halls: Vec<Vertex>,
}

/// In one step, a robot waits or moves to a neighbour.
///
/// Two robots never share a vertex or swap. On a roadmap there is one more rule: no other robot is on the
/// [`sweep`](Self::sweep) of a step when that step begins or ends. A sweep holds both ends of its edge, so
/// no robot follows another within one step, and a ring of simultaneous moves cannot arise.
#[derive(Clone, Debug)]
pub struct Graph {
    neighbours: Lists,
    /// On a roadmap, for each directed edge: its length in millimetres.
    lengths: Option<Vec<u32>>,
    /// Only the solvers in steps need them.
    sweeps: Option<Sweeps>,
    /// Each vertex's column and row, if the graph is a four-connected grid.
    cells: Vec<[i32; 2]>,
    /// On a grid, how far the numbers of the neighbours above, left, right and below are from each vertex's
    /// own; zero for none. Floods run on this, because it is small and regular.
    strides: Vec<[u16; 4]>,
}

impl Graph {
    pub fn from_roadmap(neighbours: Lists, lengths: Vec<u32>) -> Self {
        Self { neighbours, lengths: Some(lengths), sweeps: None, cells: Vec::new(), strides: Vec::new() }
    }

    pub fn with_sweeps(&self, sweeps: Sweeps) -> Self {
        Self { sweeps: Some(sweeps), ..self.clone() }
    }

    /// See [`Sweeps::halls`].
    pub fn halls(&self) -> &[Vertex] {
        self.sweeps.as_ref().map_or(&[], |sweeps| &sweeps.halls)
    }

    /// The graph of a cell map, and the vertex of each cell.
    pub fn from_cells(map: &CellMap) -> (Self, Vec<Vertex>) {
        let mut vertices = vec![NO_VERTEX; map.free.len()];
        let mut cells = Vec::new();
        for (index, _) in map.free.iter().enumerate().filter(|(_, free)| **free) {
            vertices[index] = cells.len() as Vertex;
            cells.push([(index % map.width) as i32, (index / map.width) as i32]);
        }
        let vertex_at = |x: i32, y: i32| {
            let inside = (x as usize) < map.width && (y as usize) < map.height;
            if inside { vertices[y as usize * map.width + x as usize] } else { NO_VERTEX }
        };
        let (mut neighbours, mut strides) = (Lists::default(), Vec::with_capacity(cells.len()));
        for (own, &[x, y]) in (0u32..).zip(&cells) {
            let around = [vertex_at(x, y - 1), vertex_at(x - 1, y), vertex_at(x + 1, y), vertex_at(x, y + 1)];
            strides
                .push(around.map(|vertex| if vertex == NO_VERTEX { 0 } else { own.abs_diff(vertex) as u16 }));
            neighbours.push(around.into_iter().filter(|&vertex| vertex != NO_VERTEX));
        }
        (Self { neighbours, lengths: None, sweeps: None, cells, strides }, vertices)
    }

    pub fn len(&self) -> usize {
        self.neighbours.starts.len() - 1
    }

    pub fn is_grid(&self) -> bool {
        self.lengths.is_none()
    }

    #[inline]
    pub fn neighbours(&self, vertex: Vertex) -> &[Vertex] {
        self.neighbours.get(vertex as usize)
    }

    /// Whether robots can drive round one that stands on a vertex, on any side.
    fn is_in_the_open(&self, vertex: Vertex) -> bool {
        // On open floor a roadmap's vertex has six neighbours, and a grid's has four.
        let least = if self.is_grid() { 3 } else { 5 };
        self.steps(vertex).all(|near| self.neighbours(near).len() >= least)
    }

    /// Whether they can on some side: its neighbours hang together without it.
    pub fn can_be_passed(&self, vertex: Vertex) -> bool {
        let around = self.neighbours(vertex);
        if self.is_grid() || around.len() < 3 {
            return self.is_in_the_open(vertex);
        }
        let (mut joined, mut next) = (vec![around[0]], 0);
        while let Some(&one) = joined.get(next) {
            for other in self.neighbours(one).iter().filter(|other| around.contains(other)) {
                if !joined.contains(other) {
                    joined.push(*other);
                }
            }
            next += 1;
        }
        joined.len() == around.len()
    }

    /// A grid vertex's neighbours, with the vertex itself for each that is missing.
    #[inline]
    pub(super) fn four_around(&self, vertex: Vertex) -> [Vertex; 4] {
        let [up, left, right, down] = self.strides[vertex as usize].map(u32::from);
        [vertex - up, vertex - left, vertex + right, vertex + down]
    }

    /// Where a robot can be one step later: the neighbours, then the vertex itself.
    #[inline]
    pub fn steps(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        self.neighbours(vertex).iter().copied().chain([vertex])
    }

    /// The lengths of the edges to the neighbours, in millimetres. Empty on a grid.
    #[inline]
    pub fn lengths(&self, vertex: Vertex) -> &[u32] {
        self.lengths.as_ref().map_or(&[], |lengths| &lengths[self.neighbours.range(vertex as usize)])
    }

    /// The vertices that must be free of other robots during a step. Empty on a grid.
    #[inline]
    pub fn sweep(&self, from: Vertex, to: Vertex) -> &[Vertex] {
        debug_assert!(self.is_grid() || self.sweeps.is_some());
        let Some(sweeps) = &self.sweeps else { return &[] };
        match self.neighbours(from).iter().position(|&neighbour| neighbour == to) {
            Some(offset) => sweeps.driving.get(self.neighbours.range(from as usize).start + offset),
            None => sweeps.standing.get(from as usize),
        }
    }

    /// Whether two robots' simultaneous steps, each from one vertex to another, break a rule.
    pub fn clash(&self, [a, b]: [Vertex; 2], [c, d]: [Vertex; 2]) -> bool {
        let touches = |sweep: &[Vertex], from, to| sweep.contains(&from) || sweep.contains(&to);
        b == d || (a == d && b == c) || touches(self.sweep(a, b), c, d) || touches(self.sweep(c, d), a, b)
    }

    /// The column and row of a grid's vertex.
    #[inline]
    pub fn cell(&self, vertex: Vertex) -> [i32; 2] {
        self.cells[vertex as usize]
    }

    /// A lower bound on the steps between two vertices that needs no search.
    #[inline]
    pub fn least_steps(&self, a: Vertex, b: Vertex) -> u32 {
        if !self.is_grid() {
            return u32::from(a != b);
        }
        let ([ax, ay], [bx, by]) = (self.cell(a), self.cell(b));
        ax.abs_diff(bx) + ay.abs_diff(by)
    }

    /// For each vertex, the lowest vertex that it can reach.
    pub fn components(&self) -> Vec<Vertex> {
        self.labels_from(0..self.len() as Vertex)
    }

    /// For each vertex, the first of the `roots` that leads to it.
    pub fn labels_from(&self, roots: impl Iterator<Item = Vertex>) -> Vec<Vertex> {
        let mut labels = vec![NO_VERTEX; self.len()];
        let mut stack = Vec::new();
        for root in roots {
            if labels[root as usize] == NO_VERTEX {
                labels[root as usize] = root;
                stack.push(root);
            }
            while let Some(vertex) = stack.pop() {
                for &next in self.neighbours(vertex) {
                    if labels[next as usize] == NO_VERTEX {
                        labels[next as usize] = root;
                        stack.push(next);
                    }
                }
            }
        }
        labels
    }
}
