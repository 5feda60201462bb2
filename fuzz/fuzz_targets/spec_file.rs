//! Any bytes are a spec, or an error that names the file and a line.
#![no_main]

use igo::spec_file::SpecFile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    match SpecFile::parse("fuzz.toml".as_ref(), bytes) {
        Ok(file) => {
            for parameter in &file.spec.parameters {
                let complaint = format!("parameter {:?}: wrong", parameter.name);
                assert!(file.locate(&complaint).starts_with("fuzz.toml, line "));
            }
        }
        Err(error) => assert!(error.to_string().starts_with("fuzz.toml, line ")),
    }
}
