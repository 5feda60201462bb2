//! The gRPC messages and stubs of igo, generated from `igo/v1/*.proto`.
//!
//! Messages gain fields from release to release, so build them with `..Default::default()`.

mod codec;

/// Package `igo.v1`.
#[allow(missing_docs, clippy::large_enum_variant)]
pub mod v1 {
    tonic::include_proto!("igo.v1");
}

/// The encoded descriptors of [`v1`] and its imports, for gRPC reflection.
pub const FILE_DESCRIPTOR_SET: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptor.bin"));

/// The largest request that a server accepts, in bytes.
pub const MAX_REQUEST_BYTES: usize = 16 << 20;

/// The most bytes in a name, a choice or a worker's label.
pub const MAX_TEXT_BYTES: usize = 1024;

/// The most outputs in one result.
pub const MAX_OUTPUTS: usize = 1000;

/// The most numbers in all the series of one result.
pub const MAX_SERIES_NUMBERS: usize = 100_000;

/// The most bytes in an output's name.
pub const MAX_OUTPUT_NAME_BYTES: usize = 256;

/// The `seconds` that a Timestamp may have: the years 1 to 9999.
pub const VALID_SECONDS: std::ops::RangeInclusive<i64> = -62_135_596_800..=253_402_300_799;

/// No reply is larger than this, in bytes.
pub const MAX_REPLY_BYTES: usize = 128 << 20;
