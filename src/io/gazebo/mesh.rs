//! The walls as one mesh. Gazebo takes a third of the time and memory for it that it does for as many boxes.

use crate::map::solids::Block;

/// Binary STL, in metres from the outer corner of pixel (0, 0). The boxes have no bottoms.
pub fn stl(blocks: &[Block], resolution: f64, height: f64) -> Vec<u8> {
    let mut bytes = format!("{:80}", "The walls of a map, by sa_recbs").into_bytes();
    bytes.extend((10 * blocks.len() as u32).to_le_bytes());
    for Block { columns, rows } in blocks {
        let [left, right, near, far] = [*columns.start(), columns.end() + 1, *rows.start(), rows.end() + 1]
            .map(|edge| edge as f64 * resolution);
        // Anticlockwise from above, each with the way that the side after it faces.
        let corners = [(left, near), (right, near), (right, far), (left, far)];
        let outwards = [[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [-1.0, 0.0, 0.0]];
        for (index, normal) in outwards.into_iter().enumerate() {
            let ((x, y), (u, v)) = (corners[index], corners[(index + 1) % 4]);
            add_rectangle(&mut bytes, normal, [[x, y, 0.0], [u, v, 0.0], [u, v, height], [x, y, height]]);
        }
        add_rectangle(&mut bytes, [0.0, 0.0, 1.0], corners.map(|(x, y)| [x, y, height]));
    }
    bytes
}

fn add_rectangle(bytes: &mut Vec<u8>, normal: [f64; 3], [a, b, c, d]: [[f64; 3]; 4]) {
    for triangle in [[normal, a, b, c], [normal, a, c, d]] {
        bytes.extend(triangle.as_flattened().iter().flat_map(|&value| (value as f32).to_le_bytes()));
        bytes.extend([0, 0]);
    }
}
