//! Finds what separates the fields of a text table.

use super::number::is_numeric;
use super::numbered_lines;

const LINES_EXAMINED: usize = 60;
const BYTES_EXAMINED: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

/// The delimiter that Excel's first line "sep=;" declares.
pub fn declared(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches(['"', ' ']).to_ascii_lowercase().strip_prefix("sep=")?.as_bytes() {
        &[byte] => Some(byte),
        _ => None,
    }
}

pub fn detect(text: &str) -> Delimiter {
    if let Some(byte) = declared(text) {
        return Delimiter::Byte(byte);
    }
    let lines: Vec<String> = numbered_lines(text)
        .filter(|(_, line)| !line.starts_with("//"))
        .take(LINES_EXAMINED)
        .map(|(_, line)| outside_quotes(line))
        .collect();
    let with = |mark: char| lines.iter().filter(move |line| line.contains(mark));
    let is_usual = |mark: char| {
        2 * with(mark).count() >= lines.len() || lines.iter().rev().take(2).all(|line| line.contains(mark))
    };
    let commas_are_decimal = |line: &String, mark: &dyn Fn(char) -> bool| {
        line.split(mark)
            .filter(|field| field.contains(','))
            .all(|field| field.matches(',').count() == 1 && is_numeric(field.trim()))
    };
    // Tabs and semicolons outrank commas, which may be decimal; but not as stray marks in a CSV's text.
    for mark in ['\t', ';'] {
        let outnumbered =
            with(',').count() > with(mark).count() && with(mark).all(|line| !commas_are_decimal(line, &|c| c == mark));
        if is_usual(mark) && !outnumbered {
            return if mark == '\t' && mixes_blanks(&lines) { Delimiter::Blanks } else { Delimiter::Byte(mark as u8) };
        }
    }
    let blank_separated = |line: &String| line.contains(' ') && commas_are_decimal(line, &char::is_whitespace);
    if is_usual(',') && 2 * with(',').filter(|line| blank_separated(line)).count() <= with(',').count() {
        return Delimiter::Byte(b',');
    }
    let first_with_pipe = lines.iter().find(|line| line.contains('|'));
    if is_usual('|')
        && first_with_pipe
            .is_some_and(|line| line.split_whitespace().all(|word| word.len() != 3 || !word.contains('|')))
    {
        return Delimiter::Byte(b'|');
    }
    Delimiter::Blanks
}

/// Whether blanks part fields as the tabs do. They do not if a header has one word for "23, 24" or "41 30 15".
fn mixes_blanks(lines: &[String]) -> bool {
    let Some(last) = lines.last() else { return false };
    let spaced_numbers = |field: &str| {
        field.trim().contains(' ') && !is_numeric(field.trim()) && field.split_whitespace().all(is_numeric)
    };
    let words = |line: &str| line.split_whitespace().count();
    let heads_its_fields = |line: &String| {
        let has_names = line.split('\t').all(|field| field.contains(char::is_alphabetic));
        has_names && line.split('\t').count() == last.split('\t').count() && words(line) < words(last)
    };
    last.split('\t').any(spaced_numbers) && !lines.iter().any(heads_its_fields)
}

/// The start of the line, up to a whole field, with each quoted part replaced by a letter.
fn outside_quotes(line: &str) -> String {
    let start = &line[..line.floor_char_boundary(BYTES_EXAMINED)];
    let start = if start.len() < line.len() {
        start.trim_end_matches(|c: char| !" \t;".contains(c) && start.contains(['\t', ';', ' ']))
    } else {
        start
    };
    start.split('"').step_by(2).collect::<Vec<_>>().join("q")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blanks_part_fields_unless_a_header_shows_that_only_tabs_do() {
        assert_eq!(detect("a\t1\t12 14 20 22\nb\t1\t12 12 20 20\n"), Delimiter::Blanks);
        assert_eq!(detect("Ind\tLa\tLb\na\t23, 24\t17, 18\n"), Delimiter::Byte(b'\t'));
    }
}
