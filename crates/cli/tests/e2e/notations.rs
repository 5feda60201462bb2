//! A placeholder's format, against the C library's own `printf`.

use std::ffi::{CStr, CString};

use igo::objective::placeholders::{Fillable, Names};
use igo_client::v1::{self, value::Kind};
use nix::libc::snprintf;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn parse(text: &str) -> Fillable {
    Fillable::parse(text.as_bytes(), &Names::new(["x", "v"]))
}

fn fill(parsed: &Fillable, value: Kind) -> String {
    let values =
        ["x", "v"].map(|name| (name.to_owned(), v1::Value { kind: Some(value.clone()) })).into();
    String::from_utf8(parsed.fill(&values)).unwrap()
}

#[allow(unsafe_code, reason = "C's own function is the reference")]
fn printf(format: &str, value: &Kind) -> String {
    let (format, mut buffer) = (CString::new(format!("%{format}")).unwrap(), [0_u8; 1024]);
    let (start, size) = (buffer.as_mut_ptr().cast(), buffer.len());
    // SAFETY: the call stays within `size`, and each format here takes one argument of its value's type.
    match *value {
        Kind::Real(real) => unsafe { snprintf(start, size, format.as_ptr(), real) },
        Kind::Integer(integer) => unsafe { snprintf(start, size, format.as_ptr(), integer) },
        _ => unreachable!(),
    };
    CStr::from_bytes_until_nul(&buffer).unwrap().to_str().unwrap().to_owned()
}

/// Every choice from `flags`, with widths and precisions.
fn beginnings(flags: &str) -> Vec<String> {
    let mut all = vec![String::new()];
    let flags: Vec<_> = flags.chars().map(String::from).collect();
    let choices = flags.iter().map(|flag| vec!["", flag]);
    for options in choices.chain([vec!["", "1", "12"], vec!["", ".", ".0", ".1", ".3", ".17"]]) {
        all = all
            .iter()
            .flat_map(|start| options.iter().map(move |end| format!("{start}{end}")))
            .collect();
    }
    all
}

fn compare(flags: &str, letters: &str, length: &str, values: &[Kind]) {
    for beginning in beginnings(flags) {
        for letter in letters.chars() {
            let parsed = parse(&format!("{{v:{beginning}{letter}}}"));
            let format = format!("{beginning}{length}{letter}");
            for value in values {
                assert_eq!(
                    fill(&parsed, value.clone()),
                    printf(&format, value),
                    "%{format} of {value:?}"
                );
            }
        }
    }
}

#[test]
fn reals_are_written_as_c_writes_them() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let ties = [0.5, 1.5, 2.5, 0.125, 25.0, -0.25, 9.5, 1250.0];
    let edges = [0.0, -0.0, -1e-9, 1e-4, 9.9999e-5, 1e5, 1e6, 100.0, 1e100, 5e-324, f64::MAX];
    let random = (-8..8).map(|power| rng.random_range(-1.0..1.0) * 10_f64.powi(power));
    let values: Vec<_> = ties.into_iter().chain(edges).chain(random).map(Kind::Real).collect();
    compare("-+ #0", "eEfFgG", "", &values);
}

#[test]
fn integers_are_written_as_c_writes_them() {
    let sizes = [0, 7, 255, 1_234_567, (1 << 53) + 1, i64::MAX];
    compare(
        "-+ 0",
        "di",
        "ll",
        &[sizes, sizes.map(|size| -size - 1)]
            .concat()
            .into_iter()
            .map(Kind::Integer)
            .collect::<Vec<_>>(),
    );
    compare("-+0", "u", "ll", &sizes.map(Kind::Integer));
    compare("-#0", "oxX", "ll", &sizes.map(Kind::Integer));
}

#[test]
fn lengths_pythons_alignments_and_texts_are_understood() {
    let reals = [
        ("{x:lf}|{x:.1Le}|{x:%.1f}", "-2.250000|-2.2e+00|-2.2"),
        ("{x:>10.3f}|{x:<8.1f}|{x:^9.2f}|", "    -2.250|-2.2    |  -2.25  |"),
        ("{x:*^8.2f}|{x:=8.1f}|{x:0>7.1f}|{x:>-7.1f}", "*-2.25**|-    2.2|000-2.2|   -2.2"),
        ("{x:>7}|{x:-7s}|{x:ld}", "  -2.25|-2.25  |-2"),
    ];
    for (text, expected) in reals {
        assert_eq!(fill(&parse(text), Kind::Real(-2.25)), expected);
    }
    assert_eq!(fill(&parse("{x:d}"), Kind::Real(-0.3)), "0");
    let texts = parse("{x:s}|{x:4s}|{x:<4}|{x:.2f}");
    assert_eq!(fill(&texts, Kind::Choice("öl".into())), "öl|  öl|öl  |öl");
}

#[test]
fn an_unknown_format_is_an_error_and_other_languages_keep_their_braces() {
    let unknown =
        ["q", "10.3q", " .3q", ".3", "03", "F10.3", ".3f ", ",.2f", ".1%", "300f", "'d", ".2s", ""];
    let foreign = [".x", " F10.3", "(ES12.4)", " ,.2f"];
    for text in unknown.into_iter().chain(foreign).map(|format| format!("{{x:{format}}}")) {
        assert_eq!(parse(&text).unknown, [text]);
    }
    let literal =
        ["1", " 1", "-1.5", "1e5", "0", "0xff", "1,y:2", " y", "x", " x", " 10px", "'a'", "[1]"];
    for text in literal.map(|value| format!("{{x:{value}}}")) {
        let parsed = parse(&text);
        assert_eq!((fill(&parsed, Kind::Integer(7)), parsed.unknown), (text, vec![]));
    }
}
