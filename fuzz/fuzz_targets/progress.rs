//! The reports in a log do not depend on how it is cut into pieces, and none has NaN.
#![no_main]

use std::sync::LazyLock;

use igo::objective::output::pattern;
use igo::objective::reports::{Log, ReportFinder};
use regex::bytes::Regex;

static PATTERNS: LazyLock<[Regex; 3]> = LazyLock::new(|| {
    [r"^step (?<step>\S+)", r"f = (\S+)$", r"mass (?<mass>\S+)"].map(|own| pattern(own).unwrap())
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    for patterns in [&PATTERNS[..], &PATTERNS[1..], &PATTERNS[2..]] {
        let [whole, pieces] = [usize::MAX, 3].map(|size| {
            let (mut finder, mut log) = (ReportFinder::new(patterns, &[]), Log::default());
            let mut found = Vec::new();
            for piece in bytes.chunks(size) {
                finder.feed(&mut log, piece, |report| found.push(report.clone()));
            }
            found
        });
        // NaN would differ from itself.
        assert_eq!(whole, pieces);
    }
}
