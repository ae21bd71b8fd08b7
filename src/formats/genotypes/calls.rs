//! What the text of a table's cell says about a genotype.

use super::base_code;
use crate::formats::number::{is_missing, parse_number};
use crate::genetics::genotypes::{MISSING, MOST_PLOIDY};

/// The alleles of a cell; `None` if it is not a genotype.
pub type Call = Option<Vec<i16>>;

const SEPARATORS: [char; 5] = ['/', '|', ':', '_', ' '];

/// A whole number however it is written, or a letter; -9, -1 and words such as NA are missing.
pub fn parse_allele(text: &str) -> Option<i16> {
    let as_float =
        || parse_number(text).filter(|&number| f64::from(number as i16) == number).map(|number| number as i16);
    match text.parse::<i16>().ok().or_else(as_float) {
        Some(-9 | -1) => Some(MISSING),
        Some(code) => (code >= 0).then_some(code),
        None if is_missing(text) => Some(MISSING),
        // Arrays call their two alleles A and B.
        None if text == "B" => Some(2),
        None => base_code(text.as_bytes()),
    }
}

fn digits(text: &str) -> Option<usize> {
    text.bytes().all(|byte| byte.is_ascii_digit()).then_some(text.len())
}

/// "153/155", "153155", "AG" or "153".
pub fn parse_call(text: &str) -> Call {
    let parts: Vec<&str> = match text.len() {
        _ if is_missing(text) || text.contains("E+") => vec![text],
        length @ (5 | 6) if digits(text).is_some() => vec![&text[..length - 3], &text[length - 3..]],
        2 if text.is_ascii() && !text.contains(|c: char| c.is_ascii_digit()) => vec![&text[..1], &text[1..]],
        _ if text.contains(SEPARATORS) => text.split(SEPARATORS).filter(|part| !part.is_empty()).collect(),
        _ if text.contains('-') && !text.starts_with('-') => text.split('-').collect(),
        _ => vec![text],
    };
    parts.into_iter().map(parse_allele).collect::<Call>().filter(|call| (1..=MOST_PLOIDY).contains(&call.len()))
}

/// The call of each of a table's distinct texts, which occur `uses` times. Where alleles are written
/// side by side, as in Genepop, a shorter number has lost its zeros and can no longer be read.
pub fn parse_all(texts: &[String], uses: &[usize]) -> Vec<Call> {
    let is_zero = |text: &str| text.bytes().all(|byte| byte == b'0');
    let with_digits = |wanted: &[usize]| -> usize {
        let fits = |text: &str| !is_zero(text) && digits(text).is_some_and(|count| wanted.contains(&count));
        texts.iter().zip(uses).filter(|(text, _)| fits(text)).map(|(_, uses)| uses).sum()
    };
    let (short, four, six) = (with_digits(&[1, 2, 3]), with_digits(&[4]), with_digits(&[5, 6]));
    let has_separators = texts.iter().any(|text| !is_missing(text) && text.contains('/'));
    let is_padded = |text: &String| digits(text) == Some(4) && text.starts_with('0') && !is_zero(text);
    let packs_two = !has_separators && four > six && (four > 4 * short || texts.iter().any(is_padded));
    let packs_three = !has_separators && six > short.max(four);
    let call = |text: &String| match digits(text) {
        Some(4) if packs_two || is_padded(text) => [&text[..2], &text[2..]].into_iter().map(parse_allele).collect(),
        Some(1..=4) if (packs_two || packs_three) && !is_zero(text) => None,
        _ => parse_call(text),
    };
    texts.iter().map(call).collect()
}
