//! Result rows, held in a tuplestore, which spills to disk beyond `work_mem`.

use super::value::Value;
use crate::error::Result;
use pgrx::pg_sys::{self, Datum, Oid};

/// Memory for one row's datums, emptied after each. An error leaves it to its parent to free.
pub struct RowMemory(pg_sys::MemoryContext);

impl RowMemory {
    pub fn new() -> Self {
        // SAFETY: a child of the current context, with a static name.
        Self(unsafe {
            pg_sys::AllocSetContextCreateInternal(pg_sys::CurrentMemoryContext, c"mapi row".as_ptr(), 0, 8192, 8 << 20)
        })
    }

    /// Nothing that PostgreSQL allocates in `body` may be used after it.
    #[inline]
    pub fn scoped<T>(&self, body: impl FnOnce() -> T) -> T {
        // SAFETY: the context lives as long as `self`; PostgreSQL's error handling resets the current one.
        unsafe {
            let outer = (&raw mut pg_sys::CurrentMemoryContext).replace(self.0);
            let outcome = body();
            pg_sys::CurrentMemoryContext = outer;
            if !(*self.0).isReset {
                pg_sys::MemoryContextReset(self.0);
            }
            outcome
        }
    }
}

impl Drop for RowMemory {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: nothing refers to the context any more.
            unsafe { pg_sys::MemoryContextDelete(self.0) }
        }
    }
}

pub struct Rows {
    pub(super) store: *mut pg_sys::Tuplestorestate,
    pub(super) shape: pg_sys::TupleDesc,
    types: Vec<Oid>,
    memory: RowMemory,
    datums: Vec<Datum>,
    nulls: Vec<bool>,
}

impl Rows {
    /// An empty set of rows in the current memory context.
    ///
    /// # Safety
    /// `shape` is valid for as long as the rows are used.
    pub unsafe fn new(shape: pg_sys::TupleDesc) -> Self {
        unsafe {
            let types: Vec<Oid> = (1..=(*shape).natts).map(|column| pg_sys::SPI_gettypeid(shape, column)).collect();
            let store = pg_sys::tuplestore_begin_heap(true, false, pg_sys::work_mem);
            let (datums, nulls) = (vec![Datum::null(); types.len()], vec![true; types.len()]);
            Self { store, shape, types, memory: RowMemory::new(), datums, nulls }
        }
    }

    pub fn push(&mut self, values: &[Value]) -> Result<()> {
        assert_eq!(
            values.len(),
            self.types.len(),
            "a row has its declared columns; is ALTER EXTENSION mapi UPDATE due?"
        );
        pgrx::check_for_interrupts!();
        self.memory.scoped(|| {
            for (column, value) in values.iter().enumerate() {
                let datum = value.to_datum(self.types[column])?;
                (self.datums[column], self.nulls[column]) = (datum.unwrap_or(Datum::null()), datum.is_none());
            }
            // SAFETY: one datum of the right type for each column; the store copies them.
            unsafe {
                pg_sys::tuplestore_putvalues(self.store, self.shape, self.datums.as_mut_ptr(), self.nulls.as_mut_ptr())
            };
            Ok(())
        })
    }
}

/// Pushes a row of anything that converts to a `Value`.
macro_rules! push {
    ($rows:expr, $($value:expr),+ $(,)?) => {
        $rows.push(&[$($crate::pg::value::Value::from($value)),+])
    };
}
pub(super) use push;
