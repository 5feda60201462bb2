//! Each room of the core uses only those before it.

use std::fs;
use std::path::{Path, PathBuf};

/// As in docs/architecture.md.
const ROOMS: [&str; 14] = [
    "base", "math", "expr", "space", "problem", "archive", "igo", "model", "acquire", "search",
    "allocate", "auto", "insight", "api",
];

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn files(path: PathBuf) -> Vec<PathBuf> {
    if path.is_dir() { entries(&path).into_iter().flat_map(files).collect() } else { vec![path] }
}

#[test]
fn nothing_lies_outside_a_room() {
    for path in entries(&source()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        assert!(ROOMS.contains(&name) || name == "lib.rs", "{name} is no room");
    }
}

/// A path must name its room, since the root's re-exports would hide where it leads.
#[test]
fn each_room_uses_only_those_before_it() {
    let mut paths = 0;
    for (place, room) in ROOMS.iter().enumerate() {
        for file in files(source().join(room)) {
            let text = fs::read_to_string(&file).unwrap();
            for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
                assert!(!line.contains("super::super"), "{}: {line}", file.display());
                for path in line.split("crate::").skip(1) {
                    let used = path.split(|c: char| !c.is_alphanumeric()).next().unwrap();
                    assert!(ROOMS[..=place].contains(&used), "{}: {line}", file.display());
                    paths += 1;
                }
            }
        }
    }
    assert!(paths > 100, "only {paths} paths were found");
}
