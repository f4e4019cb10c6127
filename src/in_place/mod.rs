//! Adds a large item to a vector without copying it, which the compiler does for every node and term.

/// Appends what `make` gives, and returns its index. `Vec::push` would build it on the stack first,
/// to drop it if the vector failed to grow.
#[inline(always)]
pub(crate) fn push<T>(items: &mut Vec<T>, make: impl FnOnce() -> T) -> usize {
    // After a loop, the optimizer knows that there is room.
    while items.len() == items.capacity() {
        items.reserve(1);
    }
    items.push(make());
    items.len() - 1
}
