//! Numbers as solvers print them.

/// Reads a number as C, Python or Fortran prints it.
pub fn parse_number(text: &str) -> Option<f64> {
    let text =
        text.trim_matches(|character: char| character.is_whitespace() || character == '\u{feff}');
    text.parse().ok().or_else(|| text.replace(['D', 'd', 'Q', 'q'], "e").parse().ok()).or_else(
        || {
            // Fortran leaves out the letter where an exponent has three digits: 0.15+101.
            let (mantissa, exponent) = text.split_at_checked(text.len().checked_sub(4)?)?;
            let is_fortran = mantissa.contains('.') && exponent.starts_with(['+', '-']);
            is_fortran.then(|| format!("{mantissa}e{exponent}").parse().ok())?
        },
    )
}
