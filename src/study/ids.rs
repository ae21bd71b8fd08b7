//! Sample ids, also as R and PostgreSQL alter them to make column names.

use crate::error::excerpt;
use foldhash::HashMap;

/// The names under which a column of ids is recognised, best first.
pub const ID_COLUMNS: [&str; 4] = ["ind", "id", "sample", "name"];
/// What R and pandas call row names when they write them to a database.
pub const ROW_NAME_COLUMNS: [&str; 3] = ["row.names", "row_names", "index"];

pub fn pair_name(a: &str, b: &str) -> String {
    format!("({}, {})", excerpt(a), excerpt(b))
}

/// What R's `make.names` turns an id into.
pub fn syntactic_name(id: &str) -> String {
    let body: String = id.chars().map(|c| if c.is_alphanumeric() || c == '_' { c } else { '.' }).collect();
    let mut start = id.chars();
    let valid = match start.next() {
        Some('.') => !start.next().is_some_and(|c| c.is_ascii_digit()),
        first => first.is_some_and(char::is_alphabetic),
    };
    if valid { body } else { format!("X{body}") }
}

/// For each header, the position of the id that it stands for: the same text, or else the only
/// id that matches in another letter case, as a syntactic name, or cut to a column name's length.
pub fn match_headers<'a>(headers: &[&str], ids: impl Iterator<Item = &'a str> + Clone) -> Vec<Option<usize>> {
    let spellings: [fn(&str) -> String; 4] = [
        str::to_owned,
        str::to_lowercase,
        |id| syntactic_name(id).to_lowercase(),
        |id| id.char_indices().take_while(|(at, c)| at + c.len_utf8() <= 63).map(|(_, c)| c).collect(),
    ];
    let mut matches = vec![None; headers.len()];
    let mut taken = vec![false; ids.clone().count()];
    for spell in spellings {
        if matches.iter().all(Option::is_some) {
            break;
        }
        let mut unique = HashMap::<String, Option<usize>>::default();
        for (position, id) in ids.clone().enumerate().filter(|&(position, _)| !taken[position]) {
            unique.entry(spell(id)).and_modify(|found| *found = None).or_insert(Some(position));
        }
        for (found, header) in matches.iter_mut().zip(headers).filter(|(found, _)| found.is_none()) {
            *found = unique.get(&spell(header.trim())).copied().flatten();
            found.inspect(|&position| taken[position] = true);
        }
    }
    matches
}
