//! From a file to the text that a reader takes: the file's own, or that of the right sheet of a workbook.

use super::delimiter::Delimiter;
use super::table::Table;
use super::workbook::{self, Workbook};
use super::{decode, foreign, listed};
use crate::runtime::error::{Error, Kind, Result, excerpt};
use crate::runtime::job::Job;
use crate::runtime::trial::Trial;

const SHEETS_LISTED: usize = 40;

#[derive(Clone, Copy)]
pub struct Page<'a> {
    pub text: &'a str,
    /// Where it is known, and need not be detected.
    delimiter: Option<Delimiter>,
    /// One of several sheets, and not asked for, so that it has to show what it holds.
    pub is_one_of_many: bool,
    /// Whether an import read its samples from this very page.
    pub holds_samples: bool,
}

impl<'a> Page<'a> {
    pub fn of(text: &'a str) -> Self {
        Self { text, delimiter: None, is_one_of_many: false, holds_samples: false }
    }

    pub(super) fn tabbed(text: &'a str) -> Self {
        Self { delimiter: Some(Delimiter::Byte(b'\t')), ..Self::of(text) }
    }

    pub(super) fn table(self, job: &'a Job) -> Result<Table<'a>> {
        Table::new(job, self.text, self.delimiter)
    }
}

#[derive(Clone, Copy, Default)]
pub struct SheetChoice<'a> {
    /// The `sheet` argument: a name, or several with commas between.
    pub wanted: Option<&'a str>,
    /// Whether the workbook is both files of an import, so that a wanted sheet may be meant for the other.
    pub is_shared: bool,
    /// The sheet that the samples came from, which holds the data only if no other does.
    pub taken: Option<&'a str>,
}

impl SheetChoice<'_> {
    pub fn names(&self, sheet: &str) -> bool {
        let is_it = |name: &str| name.trim().to_lowercase() == sheet.trim().to_lowercase();
        self.wanted.is_some_and(|wanted| is_it(wanted) || wanted.split(',').any(is_it))
    }

    /// Fails if a sheet was asked for, and is none of those that were read.
    pub fn require_used<const N: usize>(&self, read: [Option<&str>; N]) -> Result<()> {
        let sheets: Vec<&str> = read.into_iter().flatten().collect();
        let is_read =
            |wanted: &str| sheets.iter().any(|sheet| SheetChoice { wanted: Some(wanted), ..*self }.names(sheet));
        let is_whole_name = |wanted: &str| sheets.iter().any(|sheet| sheet.eq_ignore_ascii_case(wanted.trim()));
        match self.wanted.filter(|wanted| !is_whole_name(wanted) && !wanted.split(',').all(is_read)) {
            None => Ok(()),
            Some(_) if sheets.is_empty() => {
                Kind::BadArgument.fail("sheet was given, but no file is a workbook", "Leave out sheet.")
            }
            Some(wanted) => Kind::BadArgument.fail(
                format!("sheet \"{}\" is not in the workbook, or holds nothing that can be read", excerpt(wanted)),
                format!("Without sheet, these are read: {}.", listed(sheets, SHEETS_LISTED)),
            ),
        }
    }
}

pub struct Reading<T> {
    pub content: T,
    pub sheet: Option<String>,
}

/// `holds` completes "no sheet holds ...".
pub fn read<T>(
    job: &Job,
    file: &[u8],
    choice: SheetChoice,
    holds: &str,
    read_page: impl Fn(Page) -> Result<T>,
) -> Result<Reading<T>> {
    if !workbook::recognises(file) {
        let text = decode::text(job, file)?;
        foreign::refuse_text(&text)?;
        let page = Page { holds_samples: choice.is_shared, ..Page::of(&text) };
        return Ok(Reading { content: read_page(page)?, sheet: None });
    }
    let mut workbook = Workbook::open(job, file)?;
    let has_several = workbook.sheets().len() > 1;
    let (wanted, others): (Vec<String>, Vec<String>) =
        workbook.sheets().into_iter().partition(|name| choice.names(name));
    let (taken, others): (Vec<String>, Vec<String>) = others.into_iter().partition(|name| choice.taken == Some(name));
    let mut try_sheet = |name: &str| {
        let is_one_of_many = has_several && !choice.names(name);
        let holds_samples = choice.taken == Some(name);
        let read_sheet = |text: &str| read_page(Page { is_one_of_many, holds_samples, ..Page::tabbed(text) });
        let place = format!("in sheet \"{}\"", excerpt(name));
        Trial::of(job, || workbook.with_text(name, read_sheet).map_err(|error| error.within(&place)))
    };
    let mut failures = Vec::new();
    let must_be_wanted = !wanted.is_empty() && !choice.is_shared;
    for candidates in [wanted, others, taken] {
        let mut fitting = Vec::new();
        let mut first_fit = None;
        for name in candidates {
            let trial = try_sheet(&name)?;
            if !trial.fits() {
                failures.extend(trial.outcome.err());
                continue;
            }
            fitting.push(name);
            match first_fit {
                None => first_fit = Some(trial),
                Some(_) => trial.discard(job),
            }
        }
        // Of two wanted sheets that could both be the data, one has served as the samples.
        let (trial, name) = match (first_fit, &fitting[..]) {
            (Some(trial), [only]) => (trial, only),
            (Some(trial), [first, second]) if choice.taken == Some(second) => (trial, first),
            (Some(_), [first, second]) if choice.taken == Some(first) => (try_sheet(second)?, second),
            (Some(_), _) => return Err(several_fit(&fitting, holds, choice)),
            (None, _) if must_be_wanted => break,
            (None, _) => continue,
        };
        if has_several && !choice.names(name) {
            job.notice(format!("{holds} were found in sheet \"{}\" of the workbook", excerpt(name)));
        }
        return Ok(Reading { content: trial.accept(job)?, sheet: Some(name.clone()) });
    }
    Err(none_fits(failures, holds))
}

fn several_fit(sheets: &[String], holds: &str, choice: SheetChoice) -> Error {
    let names = listed(sheets.iter().map(String::as_str), SHEETS_LISTED);
    let unknown =
        choice.wanted.map_or(String::new(), |wanted| format!(", and sheet \"{}\" does not settle it", excerpt(wanted)));
    Kind::AmbiguousFile.error(
        format!("several sheets of the workbook may hold {holds}{unknown}: {names}"),
        format!(
            "Name one<sql> to mapi_import</sql>, as in sheet => '{}'; for one in each file, put a comma between.",
            excerpt(&sheets[0])
        ),
    )
}

fn none_fits(mut failures: Vec<Error>, holds: &str) -> Error {
    const FAILURES_LISTED: usize = 4;
    if failures.len() == 1 {
        return failures.remove(0);
    }
    let reasons: String =
        failures.iter().take(FAILURES_LISTED).map(|failure| format!("; {}", failure.message)).collect();
    Kind::BadFile.error(
        format!("no sheet of the workbook holds {holds}{reasons}"),
        "Name the right one<sql> to mapi_import</sql>, as in sheet => 'Data', to learn what it lacks.",
    )
}
