//! A random number for each node, from a single draw.

use super::Node;

/// By Fibonacci hashing, so the high bits are the well mixed ones.
#[inline(always)]
pub fn roll(dice: u32, node: Node) -> u32 {
    (node ^ dice).wrapping_mul(0x9e37_79b1)
}
