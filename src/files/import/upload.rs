//! The file of an import's data, as one value or in parts.

use crate::files::formats::bcf;
use crate::files::formats::decode::is_gzip;
use crate::files::formats::stream::{self, Consumer, Flow, Unpacker};
use crate::runtime::error::{Error, Kind, Result};
use crate::runtime::job::Job;
use std::borrow::Cow;

/// Only the caller's thread can fetch a part, and only worker threads may be busy for long.
pub trait Upload: Sized {
    fn job(&self) -> &Job;

    /// Returns the size of the file as it was sent.
    fn size(&self) -> u64;

    /// Returns its name if it is one of several files of a genome.
    fn name(&self) -> Option<&str> {
        None
    }

    /// The first file of a genome has the others.
    fn later_files(&self) -> &[Self] {
        &[]
    }

    /// Returns the file's bytes if they are at hand in one piece.
    fn as_slice(&self) -> Option<&[u8]>;

    /// Runs `work` on the worker threads.
    fn compute<T: Send>(&self, work: impl FnOnce(&Job) -> Result<T> + Send) -> Result<T>;

    /// Runs `work` there for each part in turn, until it wants no more.
    fn each_part(&self, work: impl FnMut(&Job, &[u8]) -> Result<Flow> + Send) -> Result<Flow>;
}

/// The first bytes, as they were sent.
pub fn opening(upload: &impl Upload) -> Result<Vec<u8>> {
    let mut opening = Vec::new();
    upload.each_part(|_, part| {
        opening.extend_from_slice(&part[..part.len().min(stream::START - opening.len())]);
        Ok(if opening.len() < stream::START { Flow::Continue } else { Flow::Stop })
    })?;
    Ok(opening)
}

pub fn whole(upload: &impl Upload) -> Result<Cow<'_, [u8]>> {
    if !upload.later_files().is_empty() {
        return Kind::BadFile
            .fail("only a genome in PLINK's .bed files, VCF or BCF can come in several files", "Pass one file.");
    }
    if let Some(file) = upload.as_slice() {
        return Ok(Cow::Borrowed(file));
    }
    upload.job().claim(upload.size() as f64, "the file, which is read whole unless it is PLINK's .bed or VCF")?;
    let mut file = Vec::with_capacity(upload.size() as usize);
    upload.each_part(|job, part| {
        job.afford((file.len() + part.len()).saturating_sub(file.capacity()) as f64 * 2.0, "the file")?;
        file.extend_from_slice(part);
        Ok(Flow::Continue)
    })?;
    Ok(Cow::Owned(file))
}

pub fn all_files<U: Upload>(first: &U) -> impl Iterator<Item = &U> {
    [first].into_iter().chain(first.later_files())
}

pub fn size_of_all(first: &impl Upload) -> u64 {
    all_files(first).map(Upload::size).sum()
}

/// Hands each unpacked file to the consumer, BCF as VCF, with progress under the name `phase`.
pub fn stream(upload: &impl Upload, phase: &'static str, consumer: &mut (impl Consumer + Send)) -> Result<Flow> {
    let size = size_of_all(upload);
    let job = upload.job();
    job.end_parts();
    job.start_part(phase, 0, size as usize);
    let mut flow = Flow::Continue;
    let mut before = 0;
    for file in all_files(upload) {
        let report = |job: &Job, read: u64| job.start_part(phase, (before + read) as usize, size as usize);
        let outcome = match stream::start(&opening(file)?).starts_with(bcf::MAGIC) {
            true => unpack(file, report, &mut stream::AsVcf::new(consumer)),
            false => unpack(file, report, consumer),
        };
        flow = outcome.map_err(|error| file.name().into_iter().fold(error, Error::within))?;
        if flow == Flow::Stop {
            break;
        }
        before += file.size();
        consumer.start_next_file();
    }
    job.end_parts();
    Ok(flow)
}

fn unpack(
    file: &impl Upload,
    report: impl Fn(&Job, u64) + Sync,
    consumer: &mut (impl Consumer + Send),
) -> Result<Flow> {
    let mut unpacker = Unpacker::new(is_gzip(&opening(file)?));
    match file.each_part(|job, part| unpacker.feed(job, part, consumer, |read| report(job, read)))? {
        Flow::Stop => Ok(Flow::Stop),
        Flow::Continue => file.compute(|job| unpacker.finish(job, consumer)),
    }
}

/// A file in memory, for callers that have no thread to keep free.
pub struct InMemory<'a> {
    pub job: &'a Job,
    pub file: &'a [u8],
}

impl Upload for InMemory<'_> {
    fn job(&self) -> &Job {
        self.job
    }

    fn size(&self) -> u64 {
        self.file.len() as u64
    }

    fn as_slice(&self) -> Option<&[u8]> {
        Some(self.file)
    }

    fn compute<T: Send>(&self, work: impl FnOnce(&Job) -> Result<T> + Send) -> Result<T> {
        work(self.job)
    }

    fn each_part(&self, mut work: impl FnMut(&Job, &[u8]) -> Result<Flow> + Send) -> Result<Flow> {
        work(self.job, self.file)
    }
}
