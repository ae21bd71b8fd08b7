//! From a file's bytes to text: the one place that handles compression, encodings and line ends.

use crate::error::{Kind, Result};
use crate::job::Job;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;
use std::borrow::Cow;
use std::io::Read;

const STEP: usize = 1 << 20;
/// Real data do not compress this well; deflate's ceiling is about 1,030.
const SUSPECT_RATIO: f64 = 600.0;
const SAVE_AS_CSV: &str = "Save the sheet as CSV, or unpack the archive, and pass that file.";
const USE_GZIP: &str = "Unpack it first; only gzip and bgzip are read directly.";
const NOT_TEXT: [(&[u8], &str, &str); 9] = [
    (b"PK\x03\x04", "a zip archive or an Excel or OpenDocument workbook", SAVE_AS_CSV),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", SAVE_AS_CSV),
    (b"BZh91AY", "compressed with bzip2", USE_GZIP),
    (b"\xfd7zXZ", "compressed with xz", USE_GZIP),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", USE_GZIP),
    (b"\x1f\x8b", "compressed twice", USE_GZIP),
    (b"BCF\x02", "BCF", "Convert it with bcftools view -Oz."),
    (b"\x6c\x1b\x01", "a PLINK .bed file", "Read it with mapi_read_plink(bed, fam)."),
    (b"X\n\0\0\0", "an R data file", "Write it from R with write.csv."),
];

/// The bytes, unpacked if they are gzip or bgzip.
pub fn unpacked<'a>(job: &Job, file: &'a [u8]) -> Result<Cow<'a, [u8]>> {
    if !file.starts_with(b"\x1f\x8b") {
        return Ok(Cow::Borrowed(file));
    }
    let (mut decoder, mut bytes) = (MultiGzDecoder::new(file), Vec::new());
    job.begin("unpacking", file.len());
    loop {
        let left_before = decoder.get_ref().len();
        job.afford(STEP as f64 / 16.0, "the unpacked file")?;
        let read = decoder.by_ref().take(STEP as u64).read_to_end(&mut bytes).map_err(|cause| {
            Kind::BadFile.error(format!("the gzip file is damaged or cut short: {cause}"), "Copy or compress it again.")
        })?;
        job.claim(read as f64, "the unpacked file")?;
        job.advance(left_before - decoder.get_ref().len())?;
        if read == 0 {
            return Ok(Cow::Owned(bytes));
        }
        if bytes.len() >= 32 * STEP {
            let ratio = bytes.len() as f64 / (file.len() - decoder.get_ref().len()) as f64;
            // The rest may compress less well, so only half of the forecast counts.
            job.afford(0.5 * ratio * decoder.get_ref().len() as f64, "the unpacked file")?;
            if ratio > SUSPECT_RATIO {
                return Kind::Limit.fail(
                    format!("the gzip file expands {ratio:.0}-fold, to about {:.0} MB, which is refused whatever mapi.max_memory allows", ratio * file.len() as f64 / 1e6),
                    "If it really holds data, unpack it and pass the plain file.",
                );
            }
        }
    }
}

/// The file as UTF-8 whose lines end in "\n" or "\r\n".
pub fn text<'a>(job: &Job, file: &'a [u8]) -> Result<Cow<'a, str>> {
    let bytes = unpacked(job, file)?;
    if let Some((_, what, hint)) = NOT_TEXT.iter().find(|(magic, ..)| bytes.starts_with(magic)) {
        return Kind::BadFile.fail(format!("the file is {what}, not text"), *hint);
    }
    let mut text = decoded(job, bytes)?;
    job.check()?;
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        let line = 1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..at]).count();
        return Err(super::malformed(
            line,
            "found a NUL byte, so this is not a text file",
            "Save it as CSV or plain text, in UTF-8.",
        ));
    }
    let has_lone_return =
        memchr::memchr_iter(b'\r', text.as_bytes()).any(|at| text.as_bytes().get(at + 1) != Some(&b'\n'));
    // Byte-order marks also turn up inside files that were joined, and Ctrl-Z ends old DOS files.
    if has_lone_return
        || text.ends_with('\x1a')
        || memchr::memmem::find(text.as_bytes(), "\u{feff}".as_bytes()).is_some()
    {
        job.claim(text.len() as f64, "the file's text")?;
        let mut clean = String::with_capacity(text.len());
        for line in text.trim_end_matches('\x1a').split_inclusive('\n') {
            job.check()?;
            clean.extend(line.trim_end_matches(['\r', '\n']).split('\u{feff}').map(|part| part.replace('\r', "\n")));
            clean.push('\n');
        }
        text = Cow::Owned(clean);
    }
    if text.trim_start().is_empty() {
        return Kind::BadFile.fail("the file is empty", "Check that the right file was sent, as bytes.");
    }
    Ok(text)
}

fn decoded<'a>(job: &Job, bytes: Cow<'a, [u8]>) -> Result<Cow<'a, str>> {
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).filter(|&encoding| encoding != UTF_8);
    let wide = marked.or_else(|| unmarked_utf16(&bytes));
    let bytes = match bytes {
        _ if wide.is_some() => bytes,
        Cow::Borrowed(bytes) => match str::from_utf8(bytes) {
            Ok(text) => return Ok(Cow::Borrowed(text.trim_start_matches('\u{feff}'))),
            Err(_) => Cow::Borrowed(bytes),
        },
        Cow::Owned(bytes) => match String::from_utf8(bytes) {
            Ok(text) => return Ok(Cow::Owned(text)),
            Err(invalid) => Cow::Owned(invalid.into_bytes()),
        },
    };
    job.claim(3.0 * bytes.len() as f64, "the file's text")?;
    let (accented, stray) = bytes.utf8_chunks().fold((0, 0), |(accented, stray), chunk| {
        (accented + chunk.valid().len() - chunk.valid().chars().count(), stray + chunk.invalid().len())
    });
    if wide.is_none() && accented > 2 * stray {
        job.notice("the file is UTF-8 but for a few bytes, which were read as Windows-1252");
        let chunks = bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
        return Ok(Cow::Owned(chunks.collect()));
    }
    let (text, encoding, damaged) = wide.unwrap_or(WINDOWS_1252).decode(&bytes);
    if damaged {
        let line = 1 + text.split('\u{fffd}').next().unwrap_or_default().matches('\n').count();
        return Err(super::malformed(
            line,
            format!("the text is not valid {}", encoding.name()),
            "Save the file again, in UTF-8.",
        ));
    }
    if wide.is_none() && !text.contains('\0') {
        job.notice("the file is not UTF-8, so it was read as Windows-1252; save it as UTF-8 if names look wrong");
    }
    Ok(Cow::Owned(text.into_owned()))
}

/// In UTF-16, every other byte of mostly Latin text is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(1024)];
    let mostly_zero =
        |offset: usize| 4 * start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() > start.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}
