//! libpq's password file: lines of `HOST:PORT:DATABASE:USER:PASSWORD`, with `*` for anything.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

/// The password of the first line that fits. The file is at `path`, or else is `~/.pgpass`.
pub(super) fn password(path: Option<&str>, wanted: [&str; 4]) -> Option<String> {
    let path = path.map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".pgpass")))?;
    let metadata = path.metadata().ok().filter(std::fs::Metadata::is_file)?;
    if metadata.permissions().mode() & 0o077 != 0 {
        tracing::warn!("{} is ignored, since others may read it: chmod 600 it", path.display());
        return None;
    }
    let content = std::fs::read(path).ok()?;
    let content = String::from_utf8_lossy(&content);
    let lines = content.trim_start_matches('\u{feff}').lines();
    lines.filter(|line| !line.starts_with('#')).find_map(|mut line| {
        for wanted in wanted {
            let (found, rest) = field(line);
            line = rest.filter(|_| found == wanted || line.starts_with("*:"))?;
        }
        Some(field(line).0)
    })
}

/// The text before the first colon that no backslash escapes, and any text after that colon.
fn field(line: &str) -> (String, Option<&str>) {
    let (mut text, mut letters) = (String::new(), line.chars());
    while let Some(letter) = letters.next() {
        match letter {
            ':' => return (text, Some(letters.as_str())),
            '\\' => text.push(letters.next().unwrap_or('\\')),
            _ => text.push(letter),
        }
    }
    (text, None)
}
