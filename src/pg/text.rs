//! Text between Rust's UTF-8 and the database's encoding.

use pgrx::pg_sys;
use std::borrow::Cow;
use std::ffi::{CStr, CString, c_char};

const UTF8: i32 = pg_sys::pg_enc::PG_UTF8 as i32;

fn needs_no_conversion(bytes: &[u8]) -> bool {
    // SAFETY: reads a setting of this backend.
    bytes.is_ascii() || [UTF8, pg_sys::pg_enc::PG_SQL_ASCII as i32].contains(&unsafe { pg_sys::GetDatabaseEncoding() })
}

pub fn from_server(bytes: &[u8]) -> Cow<'_, str> {
    if needs_no_conversion(bytes) {
        // Only SQL_ASCII holds bytes that are not UTF-8; reading them as Latin-1 keeps ids distinct.
        return str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), Cow::Borrowed);
    }
    // SAFETY: a real conversion returns a new NUL-terminated string.
    let converted =
        unsafe { CStr::from_ptr(pg_sys::pg_server_to_any(bytes.as_ptr().cast(), bytes.len() as i32, UTF8)) };
    Cow::Owned(converted.to_string_lossy().into_owned())
}

/// # Safety
/// `pointer` is a NUL-terminated string in the database's encoding.
pub unsafe fn from_c(pointer: *const c_char) -> String {
    from_server(unsafe { CStr::from_ptr(pointer) }.to_bytes()).into_owned()
}

/// Raises PostgreSQL's own error for a character that the database cannot hold.
pub fn to_server(text: &str) -> Cow<'_, [u8]> {
    if needs_no_conversion(text.as_bytes()) {
        return Cow::Borrowed(text.as_bytes());
    }
    // SAFETY: a real conversion returns a new NUL-terminated string.
    let converted = unsafe { CStr::from_ptr(pg_sys::pg_any_to_server(text.as_ptr().cast(), text.len() as i32, UTF8)) };
    Cow::Owned(converted.to_bytes().to_vec())
}

pub fn to_c(text: &str) -> CString {
    CString::new(to_server(&text.replace('\0', " "))).unwrap_or_default()
}

/// For messages, which must get through: a character that the database cannot hold becomes '?'.
pub fn to_c_lossy(text: &str) -> CString {
    if needs_no_conversion(text.as_bytes()) {
        return to_c(text);
    }
    let mut converted = Vec::new();
    for character in text.chars().filter(|&c| c != '\0') {
        let (mut source, mut target) = ([0_u8; 4], [0_u8; 32]);
        let length = character.encode_utf8(&mut source).len() as i32;
        // SAFETY: the target has room for the fourfold growth that conversions may need.
        let done = unsafe {
            let encoding = pg_sys::GetDatabaseEncoding();
            let conversion = pg_sys::FindDefaultConversionProc(UTF8, encoding);
            conversion != pg_sys::InvalidOid
                && length
                    == pg_sys::pg_do_encoding_conversion_buf(
                        conversion,
                        UTF8,
                        encoding,
                        source.as_mut_ptr(),
                        length,
                        target.as_mut_ptr(),
                        32,
                        true,
                    )
        };
        converted.extend(if done { &target[..] } else { b"?" }.iter().take_while(|&&byte| byte != 0));
    }
    CString::new(converted).unwrap_or_default()
}

pub fn quote_identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub fn quote_literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}
