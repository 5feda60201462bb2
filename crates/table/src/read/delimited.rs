//! CSV, with whichever delimiter, and whatever stands above its header.

use std::sync::Arc;

use super::layout::{Layout, Wanted};
use super::{Cell, Error, Record, Records};
use crate::formula::unguard;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How far down the header may be.
const TITLE_ROWS: usize = 50;

pub(super) struct Header {
    pub(super) delimiter: u8,
    line: usize,
    layout: Arc<Layout>,
}

struct Line<'a> {
    number: usize,
    source: &'a [u8],
    cells: Vec<String>,
}

/// A table without the spaces after its delimiters, if its header has one after each. They would
/// hide a quotation mark that opens a cell.
pub(super) fn unspaced(text: &str, header: &Header) -> Option<String> {
    let later = header.layout.headings.get(1..).filter(|later| !later.is_empty())?;
    later.iter().all(|heading| heading.starts_with(' ')).then(|| {
        let (mut is_quoted, mut opens_cell) = (false, false);
        let is_kept = |&letter: &char| {
            let is_padding = opens_cell && letter == ' ';
            is_quoted ^= letter == '"';
            opens_cell = is_padding || !is_quoted && letter == char::from(header.delimiter);
            !is_padding
        };
        text.chars().filter(is_kept).collect()
    })
}

/// Takes the delimiter and the row that name most of the wanted columns.
pub(super) fn header(text: &str, wanted: &Wanted) -> Result<Header, Error> {
    let candidates = DELIMITERS.into_iter().flat_map(|delimiter| {
        lines(text, delimiter).take(TITLE_ROWS).map(move |line| (delimiter, line))
    });
    // Where nothing is known, the error shows the first row in as many cells as it will go.
    let rank = |(_, line): &(u8, Line)| {
        let known = wanted.count_known(&line.cells) as isize;
        (-known, line.number, -(line.cells.len() as isize))
    };
    let (delimiter, line) =
        candidates.min_by_key(rank).ok_or_else(|| Error("it has no header".into()))?;
    let layout = Layout::new(line.cells, wanted).map_err(|why| Error::on_line(line.number, why))?;
    Ok(Header { delimiter, line: line.number, layout: Arc::new(layout) })
}

pub(super) fn records<'a>(text: &'a str, header: &'a Header) -> Records<'a> {
    let headings = &header.layout.headings;
    // Files that were joined end to end repeat their header.
    let is_row = move |line: &Line| line.number > header.line && line.cells != *headings;
    let mut first_width = None;
    Box::new(lines(text, header.delimiter).filter(is_row).map(move |line| {
        let Line { number, source, cells } = line;
        let spans_lines = source.trim_ascii().iter().any(|byte| b"\r\n".contains(byte));
        if spans_lines && source.iter().filter(|&&byte| byte == b'"').count() % 2 == 1 {
            return Err(Error::on_line(number, "a quotation mark is never closed"));
        }
        // Some programs end every row with a delimiter. In one row alone, it means a split cell.
        let is_padded = *first_width.get_or_insert(cells.len()) == cells.len()
            && cells.iter().skip(headings.len()).all(|cell| cell.trim().is_empty());
        if cells.len() > headings.len() && !is_padded {
            let problem = format!(
                "it has {} cells, and the header has {}: a cell with {:?} in it needs quotation marks",
                cells.len(),
                headings.len(),
                char::from(header.delimiter)
            );
            return Err(Error::on_line(number, problem));
        }
        let cells = cells.into_iter().map(Cell::Text).collect();
        Ok(Record { line: number, layout: Arc::clone(&header.layout), cells })
    }))
}

/// The rows that are not empty.
fn lines(text: &str, delimiter: u8) -> impl Iterator<Item = Line<'_>> {
    // DOS ends a text file with Ctrl-Z.
    let bytes = text.trim_end_matches('\u{1a}').as_bytes();
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(bytes);
    let mut record = csv::StringRecord::new();
    let (mut number, mut counted) = (1, 0);
    let all = std::iter::from_fn(move || {
        let from = reader.position().byte() as usize;
        // UTF-8 in memory, in rows of any length, gives the reader no cause to fail.
        reader.read_record(&mut record).ok().filter(|&has_more| has_more)?;
        // The reader's own count leaves out empty lines, and those that end in a carriage return.
        let start = from + bytes[from..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
        let ends_line = |&at: &usize| {
            bytes[at] == b'\n' || bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n')
        };
        number += (counted..start).filter(ends_line).count();
        counted = start;
        let source = &bytes[from..reader.position().byte() as usize];
        let cells = record.iter().map(|cell| unguard(cell).to_owned()).collect();
        Some(Line { number, source, cells })
    });
    all.filter(|line| line.cells.iter().any(|cell| !cell.trim().is_empty()))
}
