export function byteAt(pointer: usize): u32 {
  return load<u8>(pointer);
}

export function int32At(array: usize, index: i32): i32 {
  return load<i32>(array + (usize(index) << 2));
}

export function setInt32(array: usize, index: i32, value: i32): void {
  store<i32>(array + (usize(index) << 2), value);
}

export function float64At(array: usize, index: i32): f64 {
  return load<f64>(array + (usize(index) << 3));
}

export function setFloat64(array: usize, index: i32, value: f64): void {
  store<f64>(array + (usize(index) << 3), value);
}

/** Copies whole vectors, so up to 16 bytes too many. Every allocation has that much slack. */
export function copyOver(target: usize, source: usize, byteLength: i32): void {
  v128.store(target, v128.load(source));
  for (let offset = 16; offset < byteLength; offset += 16) v128.store(target + offset, v128.load(source + offset));
}

/** A block of another size with the same content. `block` may be 0, for none yet. */
export function resized(block: usize, count: i32, itemBytes: i32): usize {
  // The allocator refuses what is too large, which must not wrap around to something small first.
  const byteLength = usize(min<u64>(u64(count) * u64(itemBytes) + 16, u32.MAX_VALUE));
  return block === 0 ? heap.alloc(byteLength) : heap.realloc(block, byteLength);
}

export function nextCapacity(capacity: i32): i32 {
  return max(16, capacity * 2);
}
