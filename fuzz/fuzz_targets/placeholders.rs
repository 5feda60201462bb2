//! Filling each placeholder with its own spelling changes nothing but doubled braces.
#![no_main]

use igo::objective::placeholders::{Fillable, Names};
use igo_proto::v1::{Value, value::Kind};

const NAMES: [&str; 4] = ["x", "größe", "a-b", "2 m"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let parsed = Fillable::parse(bytes, &Names::new(NAMES));
    let itself =
        |name: &str| (name.to_owned(), Value { kind: Some(Kind::Choice(format!("{{{name}}}"))) });
    let filled = parsed.fill(&NAMES.map(itself).into());
    // Any format that is accepted must write any number.
    for number in [0.0, -999_999.5, 5e-324, f64::MAX] {
        let real = |name: &str| (name.to_owned(), Value { kind: Some(Kind::Real(number)) });
        parsed.fill(&NAMES.map(real).into());
    }
    // A format is not part of what is filled in.
    if bytes.contains(&b':') {
        return;
    }
    let without_braces = |bytes: &[u8]| -> Vec<u8> {
        bytes.iter().copied().filter(|byte| !b"{}".contains(byte)).collect()
    };
    assert_eq!(without_braces(&filled), without_braces(bytes));
    assert!(filled == bytes || bytes.windows(2).any(|pair| pair == b"{{"));
}
