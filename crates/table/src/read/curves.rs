//! Columns of numbers, as solvers write them and as people save measured data.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::delimited::{COMMENT_MARKS, Line, TITLE_ROWS, lines};
use super::number::{DecimalMark, Evidence, Numbers, is_number};
use super::{Error, listed, quoted};
use crate::columns::fold;

/// Those come first that are least likely to be a part of a cell. The last stands for none at all.
const DELIMITERS: [u8; 6] = *b";\t|, \0";
/// The layout is settled by so many lines. OpenFOAM has a comment for each of its probes.
const FIRST_LINES: usize = 1000;
/// Rows may be shorter than the header, so a file's size does not bound these.
const MOST_COLUMNS: usize = 10_000;
const MOST_CELLS: usize = 20_000_000;
/// What people and programs write for a number that they do not have.
const GAPS: [&str; 9] = ["", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"];
/// A column without a heading has this name, with its number.
const UNNAMED: &str = "column";

/// A table whose columns are read one by one, so that only those in use need to hold numbers.
pub struct Columns {
    names: Vec<String>,
    /// Each with its line.
    rows: Vec<(usize, Vec<String>)>,
    delimiter: u8,
}

/// One way to take a table.
struct Guess {
    delimiter: u8,
    /// The cells that most rows have.
    width: usize,
    /// The line of the first of those.
    first_row: usize,
    /// Its line, and its headings.
    header: Option<(usize, Vec<String>)>,
}

impl Columns {
    /// Finds the delimiter and the header. The names that are `wanted` help to tell it from a title.
    pub fn new(text: &str, wanted: &[String]) -> Result<Self, Error> {
        let text = without_vectors(text);
        let Guess { delimiter, width, first_row, header } =
            guess(&text, wanted).ok_or_else(|| Error("it has no rows of numbers".into()))?;
        let (start, headings) =
            header.map_or((first_row, Vec::new()), |(line, own)| (line + 1, own));
        let (width, mut rows) = (width.max(headings.len()), Vec::new());
        for line in lines(&text, delimiter).filter(|line| line.number >= start) {
            let is_header = line.cells.iter().map(|cell| unquoted(cell)).eq(&headings);
            if is_comment(&line) || is_header || rows.is_empty() && has_units(&line) {
                continue;
            }
            // Blanks cannot show which cell is empty. A cell too many is one that was split.
            let most = if headings.is_empty() { width } else { headings.len() };
            let is_short = delimiter == b' ' && line.cells.len() < most;
            if is_short || line.cells.iter().skip(most).any(|cell| !cell.trim().is_empty()) {
                let problem =
                    format!("it has {} cells, and the table has {most} columns", line.cells.len());
                return Err(Error::on_line(line.number, problem));
            }
            rows.push((line.number, line.cells));
        }
        if rows.is_empty() {
            return Err(Error("it has no rows of numbers".into()));
        }
        if width > MOST_COLUMNS || width * rows.len() > MOST_CELLS {
            let limits = format!("{MOST_COLUMNS} columns and {MOST_CELLS} cells");
            return Err(Error(format!(
                "{} rows of {width} columns pass the limits of {limits}",
                rows.len()
            )));
        }
        let name = |column: usize| match headings.get(column) {
            Some(heading) if !heading.is_empty() => heading.clone(),
            _ => format!("{UNNAMED}{}", column + 1),
        };
        Ok(Self { names: (0..width).map(name).collect(), rows, delimiter })
    }

    /// The line of a row.
    pub fn line(&self, row: usize) -> usize {
        self.rows[row].0
    }

    /// The numbers under each of these names, with NaN for an empty cell. `remedy` says how the
    /// user can name the `decimal` mark.
    pub fn select(
        &self,
        names: &[String],
        decimal: Option<DecimalMark>,
        remedy: &'static str,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let columns = names.iter().map(|name| self.find(name)).collect::<Result<Vec<_>, _>>()?;
        let numbers = Numbers::new(decimal, self.evidence(&columns), self.delimiter, remedy)?;
        columns.into_iter().map(|column| self.numbers(column, &numbers)).collect()
    }

    /// Each column of numbers, with its name. One of text is left out, unless it is `needed`.
    pub fn all(&self, needed: &[String]) -> Result<Vec<(String, Vec<f64>)>, Error> {
        let columns: Vec<_> = (0..self.names.len()).collect();
        // A program writes no marks between thousands.
        let stated = (!self.evidence(&columns).has_comma()).then_some(DecimalMark::Point);
        let numbers =
            Numbers::new(stated, self.evidence(&columns), self.delimiter, "one mark throughout")?;
        let mut all = Vec::new();
        for (column, name) in self.names.iter().enumerate() {
            let is_empty = || self.cells(column).all(|(_, cell)| cell.is_empty());
            match self.numbers(column, &numbers) {
                Err(error) if needed.contains(name) => return Err(error),
                // ngspice repeats its scale before each vector.
                Ok(values) if !is_empty() && !self.is_repeat(column) => {
                    all.push((name.clone(), values))
                }
                _ => {}
            }
        }
        Ok(all)
    }

    fn find(&self, name: &str) -> Result<usize, Error> {
        let likenesses: [&dyn Fn(usize) -> bool; 4] = [
            &|column| self.names[column] == name,
            &|column| fold(&self.names[column]) == fold(name),
            &|column| fold(without_unit(&self.names[column])) == fold(name),
            &|column| format!("{UNNAMED}{}", column + 1) == name,
        ];
        for is_like in likenesses {
            let mut found = (0..self.names.len()).filter(|&own| is_like(own));
            let Some(first) = found.next() else { continue };
            return found.find(|&other| !self.is_repeat(other)).map_or(Ok(first), |other| {
                let (first, other, name) = (first + 1, other + 1, quoted(name));
                Err(Error(format!("columns {first} and {other} are both named {name}; write \"{UNNAMED}{first}\" for the first")))
            });
        }
        Err(Error(format!(
            "there is no column {}; the columns are {}",
            quoted(name),
            listed(&self.names)
        )))
    }

    /// Whether the first column of its name is another, with the same cells.
    fn is_repeat(&self, column: usize) -> bool {
        let first = self.names[..column].iter().position(|name| *name == self.names[column]);
        first.is_some_and(|first| self.cells(first).eq(self.cells(column)))
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = (usize, &str)> {
        self.rows
            .iter()
            .map(move |(line, cells)| (*line, cells.get(column).map_or("", |cell| unquoted(cell))))
    }

    fn evidence(&self, columns: &[usize]) -> Evidence {
        let mut evidence = Evidence::default();
        let cells = columns.iter().flat_map(|&column| self.cells(column));
        cells.for_each(|(line, cell)| evidence.note(line, cell));
        evidence
    }

    fn numbers(&self, column: usize, numbers: &Numbers) -> Result<Vec<f64>, Error> {
        let number = |(line, cell)| match is_gap(cell) {
            true => Ok(f64::NAN),
            false => numbers.read(cell).map_err(|problem| {
                Error(format!("line {line}, column {}: {problem}", quoted(&self.names[column])))
            }),
        };
        self.cells(column).map(number).collect()
    }
}

/// OpenFOAM puts vectors in brackets, and parts them with tabs and blanks alike.
fn without_vectors(text: &str) -> Cow<'_, str> {
    let is_numeric = |letter: char| letter.is_ascii_digit() || " \t()+-.eE".contains(letter);
    let last = text.trim_end().rsplit(['\n', '\r']).next().unwrap_or_default();
    let has_vectors = last.chars().all(is_numeric)
        && last.split('(').skip(1).any(|vector| {
            vector.split(')').next().is_some_and(|entries| entries.trim().contains(' '))
        });
    if has_vectors { text.replace(['(', ')', '\t'], " ").into() } else { text.into() }
}

/// The header is the line that has most of the wanted names, and then one that is as wide as the rows.
fn guess(text: &str, wanted: &[String]) -> Option<Guess> {
    let wanted: Vec<_> = wanted.iter().map(|name| fold(name)).collect();
    let is_wanted = |heading: &&String| {
        [heading, without_unit(heading)].iter().any(|own| wanted.contains(&fold(own)))
    };
    let mut guesses = Vec::new();
    for (preference, delimiter) in DELIMITERS.into_iter().enumerate() {
        let first: Vec<_> = lines(text, delimiter).take(FIRST_LINES).collect();
        let is_row = |line: &&Line| !is_comment(line) && has_number(&line.cells);
        let mut widths = BTreeMap::<usize, usize>::new();
        first
            .iter()
            .filter(is_row)
            .for_each(|row| *widths.entry(row.cells.len()).or_default() += 1);
        let Some((width, _)) = widths.into_iter().max_by_key(|&(_, rows)| rows) else { continue };
        let first_row = first.iter().filter(is_row).find(|row| row.cells.len() == width)?.number;
        let guess = |header| Guess { delimiter, width, first_row, header };
        guesses.push(((0, false, width > 1, 0, Reverse(preference), 0), guess(None)));

        let comments = first.iter().filter(|line| is_comment(line) && line.number < first_row);
        for line in first.iter().filter(|line| !is_comment(line)).take(TITLE_ROWS).chain(comments) {
            let headings = headings(line, delimiter, width);
            let known = headings.iter().filter(is_wanted).count();
            let named = headings.iter().filter(|heading| !heading.is_empty()).count();
            let fits = headings.len() == width;
            // Any title has blanks between its words.
            let may_be = match known {
                0 => fits && line.number < first_row && !has_number(&headings),
                _ => fits || delimiter != b' ',
            };
            // Units stand below a header, and other comments above it.
            let place = if is_comment(line) { line.number } else { usize::MAX - line.number };
            let rank = (known, fits, width > 1, named, Reverse(preference), place);
            guesses.extend(may_be.then(|| (rank, guess(Some((line.number, headings))))));
        }
    }
    guesses.into_iter().max_by_key(|(rank, _)| *rank).map(|(_, guess)| guess)
}

/// A line's cells as headings for rows of this `width`.
fn headings(line: &Line, delimiter: u8, width: usize) -> Vec<String> {
    let own = |cells: &[String]| cells.iter().map(|cell| unquoted(cell).to_owned()).collect();
    if !is_comment(line) {
        return own(&line.cells);
    }
    // `numpy.savetxt` writes a header as it is given, whatever delimiter the rows get.
    let text = String::from_utf8_lossy(line.source);
    let text = text.trim().trim_start_matches(COMMENT_MARKS);
    let splits = [delimiter, b',', b' '].map(|own| lines(text, own).next().map(|line| line.cells));
    let mut headings: Vec<String> =
        own(&splits.into_iter().flatten().find(|cells| cells.len() == width).unwrap_or_default());
    // OpenFOAM's probes have only numbers for names, or none.
    if text.split_whitespace().next() == Some("Time")
        && (headings.is_empty() || has_number(&headings))
    {
        headings = vec![String::new(); width];
        headings[0] = "Time".to_owned();
    }
    headings
}

/// A spreadsheet's errors begin with the mark too, and so does a heading for the rows' numbers.
fn is_comment(line: &Line) -> bool {
    let first = line.cells[0].trim();
    let is_error =
        first.eq_ignore_ascii_case("#n/a") || first.ends_with(['!', '?']) && !first.contains(' ');
    line.source.trim_ascii().first().is_some_and(|&mark| COMMENT_MARKS.contains(&mark.into()))
        && !is_error
}

fn has_number(cells: &[String]) -> bool {
    cells.iter().any(|cell| is_number(unquoted(cell)))
}

/// Whether it is a row such as `s, m` or `-, -`. A slip in a first number, as in `1.2x`, is none.
fn has_units(line: &Line) -> bool {
    let cells = || line.cells.iter().map(|cell| unquoted(cell));
    let is_word =
        |cell: &str| !cell.starts_with(|first: char| first.is_numeric()) || cell.starts_with("1/");
    !has_number(&line.cells)
        && cells().all(is_word)
        && cells().any(|cell| cell == "-" || !is_gap(cell))
}

fn is_gap(cell: &str) -> bool {
    GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell))
}

/// A blank after the delimiter hides a quotation mark from the CSV reader.
fn unquoted(cell: &str) -> &str {
    cell.trim().trim_matches('"')
}

/// `head` for `head (m)` and `head[m]`, but not `v` for `v(out)`.
fn without_unit(heading: &str) -> &str {
    heading.split_once(" (").or(heading.split_once('[')).map_or(heading, |(name, _)| name)
}
