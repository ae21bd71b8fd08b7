//! The data of an import: a `bytea`, or a relation with its parts, since no value can hold over 1 GB.

use crate::files::formats::stream::Flow;
use crate::files::import::upload::Upload;
use crate::pg::call::Call;
use crate::pg::field::Field;
use crate::pg::relation::{Relation, Selection};
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;
use pgrx::pg_sys::BYTEAOID;

enum Content<'a> {
    Whole(&'a [u8]),
    /// One of several files has its number in the column `file`.
    Parts(&'a Relation, Option<i64>),
}

pub struct DataFile<'a> {
    call: &'a Call<'a>,
    content: Content<'a>,
    size: u64,
    name: Option<String>,
    later_files: Vec<Self>,
}

/// In the order of their numbers, which have to follow each other.
fn for_each_part(
    call: &Call,
    relation: &Relation,
    file: Option<i64>,
    mut visit: impl FnMut(Field) -> Result<()>,
) -> Result<()> {
    let number_column = relation.require(&["part"])?;
    let bytes_column = relation.require(&["bytes"])?;
    if !number_column.is_integer() || bytes_column.base_type != BYTEAOID {
        return Kind::WrongType
            .fail(format!("{} needs an integer part and a bytea bytes", relation.label()), "Cast them in a view.");
    }
    let mut selection = Selection::sorted_by_first();
    let number_slot = selection.add(number_column);
    let bytes_slot = selection.add(bytes_column);
    let file_slot = selection.add(file.map(|_| relation.require(&["file"])).transpose()?);
    let mut last: Option<i64> = None;
    relation.scan_quietly(call, &selection, |row| {
        if file.is_some() && file_slot.of(row).integer() != file {
            return Ok(());
        }
        let number = number_slot.of(row).integer();
        let bytes = bytes_slot.of(row);
        let follows = last.is_none_or(|last| last.checked_add(1) == number);
        if number.is_none() || bytes.is_null() || !follows {
            let place = last.map_or("at the start".into(), |last| format!("after part {last}"));
            return Kind::BadData.fail(
                format!("{} has a gap, a repeat or a NULL {place}", relation.label()),
                "Number the parts 1, 2, 3, and send each once.",
            );
        }
        last = number;
        visit(bytes)
    })
}

impl<'a> DataFile<'a> {
    pub fn whole(call: &'a Call<'a>, file: &'a [u8]) -> Self {
        Self { call, content: Content::Whole(file), size: file.len() as u64, name: None, later_files: Vec::new() }
    }

    /// With `names`, the relation has the parts of those files, which its column `file` numbers from 1.
    pub fn in_parts(call: &'a Call<'a>, relation: &'a Relation, names: &[String]) -> Result<Self> {
        let named = |(name, number): (&String, i64)| {
            let file = Self::of_parts(call, relation, Some(number))?;
            if file.size == 0 {
                return Kind::BadFile.fail(format!("{name} is empty"), "Write it again, or leave it out.");
            }
            Ok(Self { name: Some(name.clone()), ..file })
        };
        let mut files = names.iter().zip(1..).map(named);
        match files.next() {
            Some(first) => Ok(Self { later_files: files.collect::<Result<_>>()?, ..first? }),
            None => Self::of_parts(call, relation, None),
        }
    }

    fn of_parts(call: &'a Call<'a>, relation: &'a Relation, file: Option<i64>) -> Result<Self> {
        let mut size = 0;
        for_each_part(call, relation, file, |part| {
            size += part.length() as u64;
            Ok(())
        })?;
        Ok(Self { call, content: Content::Parts(relation, file), size, name: None, later_files: Vec::new() })
    }
}

impl Upload for DataFile<'_> {
    fn job(&self) -> &Job {
        &self.call.job
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    fn later_files(&self) -> &[Self] {
        &self.later_files
    }

    fn as_slice(&self) -> Option<&[u8]> {
        match self.content {
            Content::Whole(file) => Some(file),
            Content::Parts(..) => None,
        }
    }

    fn compute<T: Send>(&self, work: impl FnOnce(&Job) -> Result<T> + Send) -> Result<T> {
        self.call.compute(work)
    }

    fn each_part(&self, mut work: impl FnMut(&Job, &[u8]) -> Result<Flow> + Send) -> Result<Flow> {
        let (relation, file) = match self.content {
            Content::Whole(file) => return self.call.compute(|job| work(job, file)),
            Content::Parts(relation, file) => (relation, file),
        };
        let mut flow = Flow::Continue;
        // A part that is passed over is never fetched from its storage.
        for_each_part(self.call, relation, file, |part| {
            if flow == Flow::Continue {
                let bytes = part.bytes().expect("it is a bytea");
                flow = self.call.compute(|job| work(job, bytes))?;
            }
            Ok(())
        })?;
        Ok(flow)
    }
}
