//! Spec files, placeholders and command output, case by case.

use std::collections::BTreeMap;

use igo::objective::output::{ValueFinder, pattern};
use igo::objective::placeholders::{Fillable, Names};
use igo::spec_file::SpecFile;
use igo_client::v1::{self, parameter, value::Kind};

use crate::specs::{MIXED, spec};

fn read(bytes: &[u8]) -> Result<v1::SessionSpec, String> {
    SpecFile::parse("test.toml".as_ref(), bytes)
        .map(|file| file.spec)
        .map_err(|error| error.to_string())
}

#[test]
fn a_spec_keeps_its_order_and_takes_its_defaults() {
    let spec = spec(&format!(
        "seed = 0\nmax_evaluations = 1e3\n{MIXED}batch = {{ choices = [16, 0.5, true], start = 16 }}"
    ));
    let names: Vec<_> = spec.parameters.iter().map(|parameter| parameter.name.as_str()).collect();
    assert_eq!(names, ["chord", "viscosity", "ribs", "solver", "mask", "batch"]);
    assert_eq!((spec.name.as_str(), spec.seed, spec.max_evaluations), ("test", Some(0), 1000));
    let viscosity =
        v1::Real { min: Some(0.001), max: Some(1000.0), log: true, ..Default::default() };
    assert_eq!(spec.parameters[1].kind, Some(parameter::Kind::Real(viscosity)));
    let batch = v1::Categorical {
        literals: vec![],
        choices: ["16", "0.5", "true"].map(String::from).into(),
        start: vec!["16".into()],
    };
    assert_eq!(spec.parameters[5].kind, Some(parameter::Kind::Categorical(batch)));
}

#[test]
fn a_spec_reads_the_same_however_it_was_saved() {
    let clean = format!("name = \"Flügel\"\n{MIXED}");
    let marked = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let utf16 = |text: &str, to_bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>()
    };
    let variants = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&clean, u16::to_le_bytes),
        clean.replace('\n', "\r").into_bytes(),
        [b"# 20 \xb0C\n", clean.as_bytes()].concat(),
    ];
    for variant in variants {
        assert_eq!(read(&variant), Ok(spec(&clean)));
    }
    assert!(
        read(&[b"name = \"Fl\xfcgel\"\n", MIXED.as_bytes()].concat())
            .unwrap_err()
            .contains("save the file as UTF-8")
    );
}

#[test]
fn a_mistake_in_a_spec_is_named_with_its_line() {
    let cases: [(&str, &[&str]); 9] = [
        ("budget = 3\n[parameters]", &["line 1", "budget: unknown key", "max_evaluations"]),
        ("[parameters]\n\nx = { low = 0 }", &["line 3", "parameter \"x\": low", "min, max"]),
        ("[parameters.x]\nmin = 0\nmax = 'one'", &["line 3", "\"x\": max", "expected a number"]),
        ("[parameters]\nx = { type = 'float' }", &["line 2", "real, integer, categorical, binary"]),
        ("[parameters]\nx = { type = 'integer', min = 0.5 }", &["line 2", "not a whole number"]),
        ("[parameters]\nx = { choices = 'a, b' }", &["line 2", "a list in brackets"]),
        ("[parameters]\nx = {}\nx = {}", &["line 3", "duplicate", "x = {}"]),
        ("max_evaluations = -1\n[parameters]", &["line 1", "negative"]),
        ("", &["no [parameters]"]),
    ];
    for (text, words) in cases {
        let error = read(text.as_bytes()).unwrap_err();
        assert!(words.iter().all(|word| error.contains(word)), "{words:?} are not all in: {error}");
    }
}

#[test]
fn only_bare_names_in_braces_are_placeholders() {
    let values =
        [("x", Kind::Real(0.1 + 0.2)), ("größe", Kind::Real(1e-7)), ("a b", Kind::Integer(-3))];
    let names = Names::new(values.iter().map(|(name, _)| *name));
    let values =
        values.clone().map(|(name, kind)| (name.to_owned(), v1::Value { kind: Some(kind) })).into();
    let parse = |text: &str| Fillable::parse(text.as_bytes(), &names);
    let cases = [
        ("{x}", "0.30000000000000004"),
        ("{größe}{a b}", "1e-7-3"),
        ("{\"k\":{größe}}", "{\"k\":1e-7}"),
        ("{{x}} {{print}}", "{x} {print}"),
        ("${x} ${HOME} { x } {x-1} {3} {} {x", "${x} ${HOME} { x } {x-1} {3} {} {x"),
        ("{{\"k\": 1}} }}", "{{\"k\": 1}} }}"),
        // As C's printf writes them.
        ("{x:.3e} {x:+.2f} {größe:10.1E} {a b:05d}", "3.000e-01 +0.30    1.0E-07 -0003"),
        ("{x:g} {größe:.3g} {a b:.3g} {x:f}", "0.3 1e-07 -3 0.300000"),
        ("{{x:.3e}} {x:1} {x: 1} {k:d}", "{x:.3e} {x:1} {x: 1} {k:d}"),
    ];
    for (text, expected) in cases {
        let parsed = parse(text);
        assert_eq!((parsed.fill(&values), parsed.unknown), (expected.into(), vec![]), "{text}");
    }
    let unknown = parse("one {x:.3q}\ntwo {y} {y} {z:.1f}").unknown;
    assert_eq!(unknown, ["{x:.3q} on line 1", "{y} on line 2", "{z:.1f} on line 2"]);
}

fn find(source: Option<&str>, output: &[u8], chunk: usize) -> Result<f64, String> {
    outputs(source.as_slice(), &["value"], output, chunk).map(|outputs| outputs["value"])
}

fn outputs(
    sources: &[&str],
    needed: &[&str],
    output: &[u8],
    chunk: usize,
) -> Result<BTreeMap<String, f64>, String> {
    let patterns: Vec<_> = sources.iter().map(|source| pattern(source).unwrap()).collect();
    let needed: Vec<String> = needed.iter().map(|name| name.to_string()).collect();
    let mut finder = ValueFinder::new(&patterns, &needed);
    output.chunks(chunk).for_each(|bytes| finder.feed(bytes));
    finder.finish().map(|readings| readings.outputs)
}

#[test]
fn outputs_come_as_lines_as_json_or_from_groups() {
    let read = |sources: &[&str], needed: &[&str], output: &str| {
        let found = outputs(sources, needed, output.as_bytes(), 1).unwrap();
        found.iter().map(|(name, number)| format!("{name}:{number}")).collect::<Vec<_>>().join(" ")
    };
    let log = "mass = 9\r\nstep 3 residual = 1\nmass=1.5D+01 kg\n  v(out) = -2 at= 7\nn = 4\nn = 1 234\nbye";
    assert_eq!(read(&[], &["mass"], log), "mass:15 v(out):-2");
    assert_eq!(read(&[], &["peak stress"], "peak stress = 3\n7"), "peak stress:3 value:7");
    assert_eq!(read(&[], &["value"], "value = 2\ndone"), "value:2");
    let json =
        r#"{"a": NaN, "b": [1, -Infinity], "c": {"d": true}, "e": "NaN, he said", "f": null}"#;
    assert_eq!(
        read(&[], &["a"], &format!("x = 1\n{json}\n")),
        "a:NaN b[0]:1 b[1]:-inf c.d:1 f:NaN"
    );
    let groups = [r"m (?<mass>\S+) s (?<stress>\S+)", r"f (\S+)"];
    assert_eq!(
        read(&groups, &["mass", "stress"], "m 1 s 2\nf 5\nm 3 s ***"),
        "mass:3 stress:NaN value:5"
    );
    assert_eq!(read(&[r"loss (?<loss>\S+)"], &["value"], "loss 0.5"), "loss:0.5 value:0.5");

    let chatter: String = (0..3000).map(|k| format!("r{k} = 1\n")).collect();
    let many = outputs(&[], &["mass"], format!("{chatter}mass = 2").as_bytes(), 999).unwrap();
    assert!(many.len() <= 1000 && many["mass"] == 2.0);
    assert!(outputs(&[], &["mass"], b"{'mass': 2}", 1).unwrap_err().contains("JSON"));
}

#[test]
fn the_value_is_the_last_line_or_the_last_match() {
    let lines: [(&[u8], f64); 6] = [
        (b"1\n2", 2.0),
        (b"\xff\xfe\n  1.5D+03 \r\n\r\n \n", 1500.0),
        (b"-0.15-101\n", -1.5e-102),
        (b"10%\r99%\r+.5\n", 0.5),
        (b"\xef\xbb\xbf3\n", 3.0),
        (b"-Infinity", f64::NEG_INFINITY),
    ];
    for (output, expected) in lines {
        assert_eq!(find(None, output, 1), Ok(expected));
    }
    for unreadable in ["", "1\ndone", "1,5", "1 2", "2024-101"] {
        assert!(find(None, unreadable.as_bytes(), 1).is_err(), "{unreadable}");
    }
    assert_eq!(find(Some(r"drag = (\S+)$"), b"drag = 9\r\ndrag = 1d-2\r\nbye", 1), Ok(0.01));
    assert_eq!(find(Some(r"total\n\s*(\S+)"), b"total\n  4\n", 1), Ok(4.0));
    assert!(find(Some("lift"), b"1", 1).unwrap_err().contains("lift"));
}

#[test]
fn a_value_is_found_wherever_long_output_is_cut() {
    for shift in 0..12 {
        let before = " ".repeat(shift) + &"step\n".repeat((1 << 20) / 5 - 3);
        let after = "\n".repeat(1 << 21);
        assert_eq!(find(None, format!("{before}123456.5{after}").as_bytes(), 4096), Ok(123_456.5));
        assert_eq!(
            find(Some(r"f=(\d+)"), format!("{before}f=123456\n{before}").as_bytes(), 4096),
            Ok(123_456.0)
        );
    }
}
