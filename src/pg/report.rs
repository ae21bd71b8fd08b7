//! Errors, warnings and notices on their way to the client.

use super::text;
use crate::error::{Error, Kind, Result};
use crate::job::{Job, Message};
use pgrx::pg_sys::panic::CaughtError;
use pgrx::{PgSqlErrorCode as Code, pg_sys};
use std::any::Any;
use std::ffi::c_char;
use std::panic::{AssertUnwindSafe, catch_unwind};

fn sqlstate(kind: Kind) -> Code {
    match kind {
        Kind::BadArgument => Code::ERRCODE_INVALID_PARAMETER_VALUE,
        Kind::NullArgument => Code::ERRCODE_NULL_VALUE_NOT_ALLOWED,
        Kind::MissingColumn => Code::ERRCODE_UNDEFINED_COLUMN,
        Kind::AmbiguousColumn => Code::ERRCODE_AMBIGUOUS_COLUMN,
        Kind::WrongType => Code::ERRCODE_DATATYPE_MISMATCH,
        Kind::BadNumber => Code::ERRCODE_INVALID_TEXT_REPRESENTATION,
        Kind::OutOfRange => Code::ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
        Kind::Duplicate => Code::ERRCODE_UNIQUE_VIOLATION,
        Kind::BadData => Code::ERRCODE_DATA_EXCEPTION,
        Kind::BadFile => Code::ERRCODE_BAD_COPY_FILE_FORMAT,
        Kind::TableExists => Code::ERRCODE_DUPLICATE_TABLE,
        Kind::Limit => Code::ERRCODE_PROGRAM_LIMIT_EXCEEDED,
        Kind::OutOfMemory => Code::ERRCODE_OUT_OF_MEMORY,
        Kind::Cancelled => Code::ERRCODE_QUERY_CANCELED,
    }
}

/// A report whose strings live in PostgreSQL's memory, so that nothing is left to drop.
fn prepare(level: u32, code: Code, message: &str, detail: &str, hint: &str) -> pg_sys::ErrorData {
    let copy = |text: &str| match text {
        "" => std::ptr::null_mut::<c_char>(),
        // SAFETY: copies a NUL-terminated string.
        _ => unsafe { pg_sys::pstrdup(text::to_c_lossy(text).as_ptr()) },
    };
    pg_sys::ErrorData {
        elevel: level as i32,
        sqlerrcode: code as i32,
        message: copy(message),
        detail: copy(detail),
        hint: copy(hint),
        filename: c"mapi".as_ptr(),
        funcname: c"mapi".as_ptr(),
        ..Default::default()
    }
}

pub fn notice(message: &str) {
    let mut report = prepare(pg_sys::NOTICE, Code::ERRCODE_SUCCESSFUL_COMPLETION, message, "", "");
    // SAFETY: a complete report below the level of an error.
    unsafe { pg_sys::ThrowErrorData(&raw mut report) }
}

pub fn send_messages(job: &Job) {
    for message in job.take_messages() {
        match message {
            Message::Notice(text) => notice(&text),
            Message::Warning { text, hint } => {
                let mut report = prepare(pg_sys::WARNING, Code::ERRCODE_WARNING, &text, "", &hint);
                // SAFETY: a complete report below the level of an error.
                unsafe { pg_sys::ThrowErrorData(&raw mut report) }
            }
        }
    }
}

fn from_error(Error { kind, message, hint }: Error) -> pg_sys::ErrorData {
    prepare(pg_sys::PGERROR, sqlstate(kind), &message, "", &hint)
}

/// pgrx carries PostgreSQL's errors through Rust as panics; any other panic is a bug of ours.
fn from_panic(payload: Box<dyn Any + Send>) -> pg_sys::ErrorData {
    if let Some(CaughtError::PostgresError(caught) | CaughtError::ErrorReport(caught)) = payload.downcast_ref() {
        let (detail, hint) = (caught.detail().unwrap_or(""), caught.hint().unwrap_or(""));
        return prepare(pg_sys::PGERROR, caught.sql_error_code(), caught.message(), detail, hint);
    }
    let cause = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    let message = format!("internal error in mapi: {}", cause.unwrap_or("unknown cause"));
    prepare(
        pg_sys::PGERROR,
        Code::ERRCODE_INTERNAL_ERROR,
        &message,
        "",
        "Please report this with the call that caused it.",
    )
}

/// The boundary of every call from PostgreSQL: Rust unwinds fully before the error is raised.
/// pgrx's own guard would garble messages in a database that is not UTF-8.
#[inline]
pub fn guard<T>(body: impl FnOnce() -> Result<T>) -> T {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(value)) => value,
        Ok(Err(error)) => raise(|| from_error(error)),
        Err(payload) => raise(|| from_panic(payload)),
    }
}

#[cold]
fn raise(build: impl FnOnce() -> pg_sys::ErrorData) -> ! {
    unsafe extern "C-unwind" {
        // Unlike pgrx's binding, this one lets the error jump to PostgreSQL's handler.
        fn ThrowErrorData(report: *mut pg_sys::ErrorData);
    }
    let out_of_memory = pg_sys::ErrorData {
        elevel: pg_sys::PGERROR as i32,
        sqlerrcode: Code::ERRCODE_OUT_OF_MEMORY as i32,
        message: c"out of memory while reporting an error".as_ptr().cast_mut(),
        ..Default::default()
    };
    let mut report = catch_unwind(AssertUnwindSafe(build)).unwrap_or(out_of_memory);
    // SAFETY: no frame between here and PostgreSQL has anything to drop.
    unsafe { ThrowErrorData(&raw mut report) };
    unreachable!("an error does not return")
}
