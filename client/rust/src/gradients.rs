//! Keeping a result's gradients within what a server takes.

use std::collections::BTreeMap;

use prost::Message;

use crate::v1;

/// Half a request, and more than the most slopes that a server keeps of one result.
const MOST_BYTES: usize = igo_proto::MAX_REQUEST_BYTES / 2;
/// Added for each output, so that their number stays within the server's limit too.
const BYTES_OF_OUTPUT: usize = 64;

/// A request that is refused would cost the value. An empty gradient makes the session warn instead.
pub(crate) fn trim(gradients: &mut BTreeMap<String, v1::Point>) {
    let mut all: Vec<_> = std::mem::take(gradients).into_iter().collect();
    all.sort_by_key(|(output, _)| output != "value");
    let (mut room, mut has_marked) = (MOST_BYTES, false);
    for (mut output, own) in all {
        if let Some(left) = room.checked_sub(output.len() + own.encoded_len() + BYTES_OF_OUTPUT) {
            room = left;
            gradients.insert(output, own);
        } else if !std::mem::replace(&mut has_marked, true) {
            output.truncate(output.floor_char_boundary(igo_proto::MAX_TEXT_BYTES));
            gradients.insert(output, v1::Point::default());
        }
    }
}
