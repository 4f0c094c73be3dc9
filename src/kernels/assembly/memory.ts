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
