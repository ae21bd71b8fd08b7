//! A file that comes in parts and may be too large to hold: unpacked, and cut into whole records.

use super::bcf;
use super::decode::{BGZF_END, damaged_gzip, is_gzip, warn_if_cut};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use flate2::write::MultiGzDecoder;
use std::io::{Read, Write};

/// Large enough to share among threads, and small enough to stay in their caches.
const PIECE: usize = 2 << 20;
/// Deflate turns this into at most a thousand times as much.
const PACKED_STEP: usize = 4 << 10;
/// Enough to recognise a format by.
pub const START: usize = 64 << 10;

/// Whether more of the file is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Continue,
    Stop,
}

/// Takes the start of the bytes so far, and says how many it used. At the end of the file it has to use all.
pub trait Consumer {
    fn take(&mut self, job: &Job, bytes: &[u8], is_end: bool) -> Result<(usize, Flow)>;

    /// It uses no fewer bytes than these at a time, and has claimed the memory in which they wait.
    fn portion(&self) -> usize {
        0
    }

    /// A genome may go on in further files, each of which has its own start and end.
    fn start_next_file(&mut self) {}
}

/// The length of the whole lines among the bytes.
pub fn whole_lines(bytes: &[u8], is_end: bool) -> usize {
    if is_end { bytes.len() } else { memchr::memrchr(b'\n', bytes).map_or(0, |last| last + 1) }
}

/// The first bytes of a file, unpacked; fewer if it is damaged.
pub fn start(first_part: &[u8]) -> Vec<u8> {
    let start = &first_part[..first_part.len().min(START)];
    if !is_gzip(start) {
        return start.to_vec();
    }
    let mut unpacked = Vec::new();
    let decoder = flate2::bufread::MultiGzDecoder::new(start);
    let _cut_short = std::io::copy(&mut decoder.take(START as u64), &mut unpacked);
    unpacked
}

pub struct Unpacker {
    /// Its output is what the consumer has not used yet; a plain file's bytes go there directly.
    decoder: MultiGzDecoder<Vec<u8>>,
    is_packed: bool,
    /// A record may be longer than a piece, and is then not offered again for every step.
    offer_at: usize,
    /// This counts the bytes of the file as it was sent, before any unpacking.
    pub bytes_read: u64,
    /// These are the first and the last few of those bytes.
    start: Vec<u8>,
    end: Vec<u8>,
}

impl Unpacker {
    pub fn new(is_packed: bool) -> Self {
        Self {
            decoder: MultiGzDecoder::new(Vec::new()),
            is_packed,
            offer_at: PIECE,
            bytes_read: 0,
            start: Vec::new(),
            end: Vec::new(),
        }
    }

    /// `report` hears how much of the file has been read.
    pub fn feed(&mut self, job: &Job, part: &[u8], consumer: &mut impl Consumer, report: impl Fn(u64)) -> Result<Flow> {
        self.start.extend(part.iter().take(BGZF_END.len() - self.start.len()));
        self.end.extend(&part[part.len().saturating_sub(BGZF_END.len())..]);
        self.end.drain(..self.end.len().saturating_sub(BGZF_END.len()));
        for step in part.chunks(if self.is_packed { PACKED_STEP } else { PIECE / 2 }) {
            job.check()?;
            if self.is_packed {
                self.decoder.write_all(step).map_err(damaged_gzip)?;
            } else {
                self.decoder.get_mut().extend_from_slice(step);
            }
            self.bytes_read += step.len() as u64;
            if self.decoder.get_ref().len() >= self.offer_at {
                report(self.bytes_read);
                if self.offer(job, consumer, false)? == Flow::Stop {
                    return Ok(Flow::Stop);
                }
            }
        }
        Ok(Flow::Continue)
    }

    pub fn finish(mut self, job: &Job, consumer: &mut impl Consumer) -> Result<Flow> {
        if self.is_packed {
            self.decoder.try_finish().map_err(damaged_gzip)?;
            warn_if_cut(job, &self.start, &self.end);
        }
        self.offer(job, consumer, true)
    }

    fn offer(&mut self, job: &Job, consumer: &mut impl Consumer, is_end: bool) -> Result<Flow> {
        let waiting = self.decoder.get_mut();
        let (used, flow) = consumer.take(job, waiting, is_end)?;
        waiting.drain(..used);
        let unforeseen = waiting.len().saturating_sub(consumer.portion());
        self.offer_at = PIECE.max(consumer.portion() + 2 * unforeseen);
        job.afford(4.0 * unforeseen as f64, "one line of the file")?;
        Ok(flow)
    }
}

/// It hands a BCF file to a consumer of VCF.
pub struct AsVcf<'a, C> {
    consumer: &'a mut C,
    translator: bcf::Translator,
    text: Vec<u8>,
}

impl<'a, C> AsVcf<'a, C> {
    pub fn new(consumer: &'a mut C) -> Self {
        Self { consumer, translator: bcf::Translator::default(), text: Vec::new() }
    }
}

impl<C: Consumer> Consumer for AsVcf<'_, C> {
    fn take(&mut self, job: &Job, bytes: &[u8], is_end: bool) -> Result<(usize, Flow)> {
        let translated = self.translator.translate(job, bytes, is_end, &mut self.text)?;
        let (used, flow) = self.consumer.take(job, &self.text, is_end)?;
        self.text.drain(..used);
        Ok((translated, flow))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use flate2::{Compression, write::GzEncoder};

    impl Consumer for Vec<u8> {
        fn take(&mut self, _: &Job, bytes: &[u8], is_end: bool) -> Result<(usize, Flow)> {
            let whole = whole_lines(bytes, is_end);
            self.extend_from_slice(&bytes[..whole]);
            Ok((whole, Flow::Continue))
        }
    }

    fn unpacked(file: &[u8], part: usize) -> Result<Vec<u8>> {
        let job = Job::default();
        let mut unpacker = Unpacker::new(is_gzip(file));
        let mut text = Vec::new();
        file.chunks(part).try_for_each(|part| unpacker.feed(&job, part, &mut text, |_| ()).map(drop))?;
        unpacker.finish(&job, &mut text).map(|_| text)
    }

    #[test]
    fn parts_and_gzip_members_may_end_anywhere() {
        let text: Vec<u8> = (0..500_000).flat_map(|line| format!("{line}\tx\n").into_bytes()).collect();
        let pack = |member: &[u8]| {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(member).unwrap();
            encoder.finish().unwrap()
        };
        let packed: Vec<u8> = text.chunks(65_280).flat_map(pack).collect();
        assert!(unpacked(&text, 1001).unwrap() == text && unpacked(&packed, 1001).unwrap() == text);
        assert!(unpacked(&packed[..packed.len() - 30], 1001).unwrap_err().message.contains("cut short"));
    }
}
