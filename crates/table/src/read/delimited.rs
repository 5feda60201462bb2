//! CSV, with whichever delimiter or with runs of blanks, and whatever stands above its header.

use std::sync::Arc;

use super::layout::{Layout, Wanted};
use super::{Cell, Error, Record, Records};
use crate::formula::unguard;

const DELIMITERS: [u8; 5] = *b",;\t| ";
/// What numpy and Dakota put before a header.
pub(super) const COMMENT_MARKS: [char; 2] = ['#', '%'];
/// How far down the header may be.
pub(super) const TITLE_ROWS: usize = 50;

pub(super) struct Header {
    /// That of the rows.
    pub(super) delimiter: u8,
    line: usize,
    /// The header as it stands in the file.
    source: Vec<u8>,
    /// The mark that makes it a comment, if it has one.
    comment_mark: Option<char>,
    layout: Arc<Layout>,
}

pub(super) struct Line<'a> {
    pub(super) number: usize,
    pub(super) source: &'a [u8],
    pub(super) cells: Vec<String>,
}

impl Line<'_> {
    /// A row may begin with the mark too, as with the choice `#f00`.
    fn is_comment(&self, mark: char) -> bool {
        let rest = self.source.trim_ascii().strip_prefix(&[mark as u8]);
        rest.is_some_and(|rest| rest.first().is_none_or(u8::is_ascii_whitespace))
    }

    /// Takes a comment's mark off the first heading, unless it is a part of a name.
    fn uncomment(&mut self, delimiter: u8, wanted: &Wanted) -> Option<char> {
        let first = self.cells[0].trim_start();
        let mark = first.chars().next().filter(|mark| COMMENT_MARKS.contains(mark))?;
        // Alone before a delimiter, it heads a column of row numbers.
        if wanted.knows(first) || first.trim_end().len() == 1 && delimiter != b' ' {
            return None;
        }
        self.cells[0] = first.trim_start_matches(mark).trim_start().to_owned();
        if delimiter == b' ' && self.cells[0].is_empty() {
            self.cells.remove(0);
        }
        Some(mark)
    }
}

/// A table without the spaces after its delimiters, if its header has one after each. They would
/// hide a quotation mark that opens a cell.
pub(super) fn unspaced(text: &str, header: &Header) -> Option<String> {
    let later = header.layout.headings.get(1..).filter(|later| !later.is_empty())?;
    let is_spaced = later.iter().all(|heading| heading.starts_with(' '));
    (is_spaced && header.delimiter != b' ').then(|| {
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
        let fits = move |line: &Line| {
            delimiter != b' ' || !line.source.iter().any(|byte| b",;|".contains(byte))
        };
        lines(text, delimiter).take(TITLE_ROWS).filter(fits).map(move |mut line| {
            let mark = line.uncomment(delimiter, wanted);
            (delimiter, line, mark)
        })
    });
    // Any title has blanks between its words, so other delimiters come first. Where nothing is
    // known, the error shows the first row in as many cells as it will go.
    let rank = |(delimiter, line, _): &(u8, Line, _)| {
        let known = line.cells.iter().filter(|heading| wanted.knows(heading)).count() as isize;
        (-known, known > 0 && *delimiter == b' ', line.number, -(line.cells.len() as isize))
    };
    let (delimiter, line, comment_mark) =
        candidates.min_by_key(rank).ok_or_else(|| Error("it has no header".into()))?;
    let is_number = |cell: &String| cell.trim().parse::<f64>().is_ok() && !wanted.knows(cell);
    if line.cells.iter().all(is_number) {
        let problem = "it has no header: put a line with the columns' names above the numbers";
        return Err(Error::on_line(line.number, problem));
    }
    // If every row has the mark too, it belongs to the first column, as in `# 1`.
    let has_plain_row = |&mark: &char| {
        lines(text, delimiter).any(|row| row.number > line.number && !row.is_comment(mark))
    };
    let comment_mark = comment_mark.filter(has_plain_row);
    let of_rows = comment_mark.and_then(|mark| rows_delimiter(text, &line, delimiter, mark));
    let delimiter = of_rows.unwrap_or(delimiter);
    let (source, number) = (line.source.trim_ascii().to_vec(), line.number);
    let layout = Layout::new(line.cells, wanted).map_err(|why| Error::on_line(number, why))?;
    Ok(Header { delimiter, line: number, source, comment_mark, layout: Arc::new(layout) })
}

/// `numpy.savetxt` writes a header as it is given, whatever delimiter the rows get.
fn rows_delimiter(text: &str, header: &Line, own: u8, mark: char) -> Option<u8> {
    [own].into_iter().chain(DELIMITERS).find(|&delimiter| {
        let is_row = |line: &Line| line.number > header.number && !line.is_comment(mark);
        let first = lines(text, delimiter).find(is_row);
        first.is_some_and(|row| row.cells.len() == header.cells.len())
    })
}

pub(super) fn records<'a>(text: &'a str, header: &'a Header) -> Records<'a> {
    let headings = &header.layout.headings;
    // Files that were joined end to end repeat their header.
    let is_row = move |line: &Line| {
        line.number > header.line
            && line.cells != *headings
            && line.source.trim_ascii() != header.source
            && !header.comment_mark.is_some_and(|mark| line.is_comment(mark))
    };
    let mut first_width = None;
    Box::new(lines(text, header.delimiter).filter(is_row).map(move |line| {
        let Line { number, source, cells } = line;
        let spans_lines = source.trim_ascii().iter().any(|byte| b"\r\n".contains(byte));
        if spans_lines && source.iter().filter(|&&byte| byte == b'"').count() % 2 == 1 {
            return Err(Error::on_line(number, "a quotation mark is never closed"));
        }
        // Blanks cannot show which cell is empty, so the rest would be read under other headings.
        if header.delimiter == b' ' && cells.len() != headings.len() {
            let problem = format!(
                "it has {} cells, and the header has {}: where blanks part the cells, none may be \
                 empty, and one with a blank in it needs quotation marks",
                cells.len(),
                headings.len(),
            );
            return Err(Error::on_line(number, problem));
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
        Ok(Record { line: number, layout: Arc::clone(&header.layout), cells, gradients: Default::default() })
    }))
}

/// The rows that are not empty.
pub(super) fn lines(text: &str, delimiter: u8) -> impl Iterator<Item = Line<'_>> {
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
        let own = |cell| unguard(cell).to_owned();
        let cells = match delimiter {
            b' ' => {
                let cells = record.iter().flat_map(|cell| cell.split('\t'));
                cells.filter(|cell| !cell.is_empty()).map(own).collect()
            }
            _ => record.iter().map(own).collect(),
        };
        Some(Line { number, source, cells })
    });
    all.filter(|line| line.cells.iter().any(|cell| !cell.trim().is_empty()))
}
