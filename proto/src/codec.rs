//! Protobuf, with a look at a large message before it is decoded.
//!
//! An empty entry takes two bytes on the wire and hundreds in memory, so a limit on a message's
//! bytes alone would let one request take gigabytes.

use prost::Message;
use prost::bytes::Buf;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use tonic::Status;
use tonic::codec::{BufferSettings, Codec, DecodeBuf, Decoder};
use tonic_prost::{ProstDecoder, ProstEncoder};

/// Well above what any valid message has, at its top level or in one of its fields.
const MAX_ENTRIES: usize = 250_000;

pub(crate) struct BoundedCodec<Out, In>(std::marker::PhantomData<(Out, In)>);

pub(crate) struct BoundedDecoder<In>(ProstDecoder<In>);

impl<Out, In> Default for BoundedCodec<Out, In> {
    fn default() -> Self {
        Self(std::marker::PhantomData)
    }
}

impl<Out: Message + 'static, In: Message + Default + 'static> Codec for BoundedCodec<Out, In> {
    type Encode = Out;
    type Decode = In;
    type Encoder = ProstEncoder<Out>;
    type Decoder = BoundedDecoder<In>;

    fn encoder(&mut self) -> Self::Encoder {
        ProstEncoder::default()
    }

    fn decoder(&mut self) -> Self::Decoder {
        BoundedDecoder(ProstDecoder::default())
    }
}

impl<In: Message + Default> Decoder for BoundedDecoder<In> {
    type Item = In;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<In>, Status> {
        let is_crowded = |message: &[u8]| {
            message.len() > 2 * MAX_ENTRIES && entries(message).nth(MAX_ENTRIES).is_some()
        };
        let message = buffer.chunk();
        if message.len() > 2 * MAX_ENTRIES
            && (is_crowded(message) || entries(message).any(is_crowded))
        {
            return Err(Status::invalid_argument(
                "a repeated field has far more entries than the limit of 100000 in a call, or 200000 parameters",
            ));
        }
        self.0.decode(buffer)
    }

    fn buffer_settings(&self) -> BufferSettings {
        self.0.buffer_settings()
    }
}

/// The contents of a message's length-delimited fields, up to the first thing that is malformed.
fn entries(mut message: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        loop {
            let (tag, wire_type) = decode_key(&mut message).ok()?;
            if wire_type == WireType::LengthDelimited {
                let length = decode_varint(&mut message).ok()?;
                return message.split_off(..usize::try_from(length).ok()?);
            }
            skip_field(wire_type, tag, &mut message, DecodeContext::default()).ok()?;
        }
    })
}
