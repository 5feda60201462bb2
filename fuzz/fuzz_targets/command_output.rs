//! What is found in a command's output does not depend on the chatter before it.
#![no_main]

use std::sync::LazyLock;

use igo::objective::output::{ValueFinder, pattern};
use regex::bytes::Regex;

/// So long that the finder's window fills a few bytes into what follows.
static CHATTER: LazyLock<Vec<u8>> = LazyLock::new(|| b"step\n".repeat((1 << 20) / 5 - 1));
static PATTERN: LazyLock<Regex> = LazyLock::new(|| pattern(r"f *= *(\S+)").unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    for pattern in [&[][..], std::slice::from_ref(&*PATTERN)] {
        let find = |before: &[u8]| {
            let mut finder = ValueFinder::new(pattern, &[]);
            finder.feed(before);
            bytes.chunks(3).for_each(|chunk| finder.feed(chunk));
            finder.finish().map(|outputs| format!("{outputs:?}"))
        };
        let alone = find(b"");
        // The long case is slow, so it is kept for outputs that have a value.
        if alone.is_ok() {
            assert_eq!(find(&CHATTER), alone);
        }
    }
}
