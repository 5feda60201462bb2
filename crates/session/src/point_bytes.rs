//! A point in binary: three counts, then numbers, choices and packed bits, all little-endian.
//! This is part of the store's format.

use igo_core::Point;

/// The bytes that a point takes.
pub fn point_size(point: &Point) -> usize {
    12 + 8 * point.numbers.len() + 4 * point.choices.len() + point.bits.len().div_ceil(8)
}

/// Encodes a point exactly.
pub fn point_to_bytes(point: &Point) -> Vec<u8> {
    let counts = [point.numbers.len(), point.choices.len(), point.bits.len()];
    let mut bytes = Vec::with_capacity(point_size(point));
    counts.iter().for_each(|&count| bytes.extend_from_slice(&(count as u32).to_le_bytes()));
    point.numbers.iter().for_each(|number| bytes.extend_from_slice(&number.to_le_bytes()));
    point.choices.iter().for_each(|choice| bytes.extend_from_slice(&choice.to_le_bytes()));
    let pack = |bits: &[bool]| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit));
    bytes.extend(point.bits.chunks(8).map(pack));
    bytes
}

/// Decodes a point, unless the bytes are not one.
pub fn point_from_bytes(bytes: &[u8]) -> Option<Point> {
    let (counts, rest) = bytes.split_at_checked(12)?;
    let count = |kind: usize| u32::from_le_bytes(counts.as_chunks().0[kind]) as usize;
    let (numbers, rest) = rest.split_at_checked(8 * count(0))?;
    let (choices, bits) = rest.split_at_checked(4 * count(1))?;
    (bits.len() == count(2).div_ceil(8)).then(|| {
        Point::new(
            numbers.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(),
            choices.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).collect(),
            (0..count(2)).map(|index| bits[index / 8] >> (index % 8) & 1 == 1).collect(),
        )
    })
}
