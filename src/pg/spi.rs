//! SQL run as the caller, so that privileges and row security apply.

use super::field::Field;
use super::rows::{RowMemory, Rows};
use super::value::Value;
use super::{report, text};
use crate::error::Result;
use pgrx::pg_sys::panic::CaughtError;
use pgrx::pg_sys::{self, Oid};
use pgrx::{PgSqlErrorCode, PgTryBuilder};
use std::panic::AssertUnwindSafe;

pub struct Row<'a> {
    slot: &'a pg_sys::TupleTableSlot,
    types: &'a [Oid],
}

impl<'a> Row<'a> {
    #[inline]
    pub fn get(&self, column: usize) -> Field<'a> {
        let base_type = self.types[column];
        // SAFETY: the slot is taken apart, and has as many columns as there are types.
        unsafe { Field::new(*self.slot.tts_values.add(column), *self.slot.tts_isnull.add(column), base_type) }
    }
}

/// Receives rows straight from the executor: nothing is copied, and nothing piles up.
#[repr(C)]
struct Receiver<'a> {
    callbacks: pg_sys::DestReceiver,
    visit: &'a mut dyn FnMut(&Row) -> Result<()>,
    types: Vec<Oid>,
    memory: RowMemory,
}

unsafe extern "C-unwind" fn receive(slot: *mut pg_sys::TupleTableSlot, receiver: *mut pg_sys::DestReceiver) -> bool {
    // SAFETY: the executor passes a filled slot and the receiver that `run` gave it.
    report::guard(|| unsafe {
        let Receiver { visit, types, memory, .. } = &mut *receiver.cast::<Receiver>();
        let shape = (*slot).tts_tupleDescriptor;
        if types.is_empty() {
            types.extend((1..=(*shape).natts).map(|column| pg_sys::getBaseType(pg_sys::SPI_gettypeid(shape, column))));
        }
        if i32::from((*slot).tts_nvalid) < (*shape).natts {
            pg_sys::slot_getsomeattrs_int(slot, (*shape).natts);
        }
        memory.scoped(|| visit(&Row { slot: &*slot, types })).map(|()| true)
    })
}

unsafe extern "C-unwind" fn start(_: *mut pg_sys::DestReceiver, _: i32, _: pg_sys::TupleDesc) {}

unsafe extern "C-unwind" fn finish(_: *mut pg_sys::DestReceiver) {}

thread_local! {
    static WRITING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Marks a call that writes: its queries then see its own changes. Other calls stay read-only.
pub fn writing<T>(body: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            WRITING.set(self.0);
        }
    }
    let _restore = Restore(WRITING.replace(true));
    body()
}

fn run(sql: &str, parameters: &[Value], table: Option<&Rows>, visit: &mut dyn FnMut(&Row) -> Result<()>) -> Result<()> {
    // SAFETY: everything handed to SPI outlives the connection; after an error, the abort closes it.
    unsafe {
        pg_sys::SPI_connect();
        let list = pg_sys::makeParamList(parameters.len() as i32);
        for (parameter, value) in (*list).params.as_mut_slice(parameters.len()).iter_mut().zip(parameters) {
            let (ptype, pflags) = (value.natural_type(), pg_sys::PARAM_FLAG_CONST as u16);
            let datum = value.to_datum(ptype)?;
            *parameter = pg_sys::ParamExternData {
                value: datum.unwrap_or(pg_sys::Datum::null()),
                isnull: datum.is_none(),
                pflags,
                ptype,
            };
        }
        let mut named = pg_sys::EphemeralNamedRelationData::default();
        if let Some(rows) = table {
            (named.md.name, named.md.tupdesc, named.reldata) =
                (c"new_rows".as_ptr().cast_mut(), rows.shape, rows.store.cast());
            pg_sys::SPI_register_relation(&raw mut named);
        }
        let callbacks = pg_sys::DestReceiver {
            receiveSlot: Some(receive),
            rStartup: Some(start),
            rShutdown: Some(finish),
            rDestroy: Some(finish),
            mydest: pg_sys::CommandDest::DestTuplestore,
        };
        let mut receiver = Receiver { callbacks, visit, types: Vec::new(), memory: RowMemory::new() };
        let options = pg_sys::SPIExecuteOptions {
            params: list,
            read_only: !WRITING.get(),
            dest: (&raw mut receiver).cast(),
            ..Default::default()
        };
        let status = pg_sys::SPI_execute_extended(text::to_c(sql).as_ptr(), &raw const options);
        assert!(status >= 0, "SPI refused a statement with status {status}");
        drop(receiver);
        pg_sys::SPI_finish();
    }
    Ok(())
}

pub fn for_each(sql: &str, parameters: &[Value], mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
    run(sql, parameters, None, &mut visit)
}

pub fn collect<T>(sql: &str, parameters: &[Value], mut convert: impl FnMut(&Row) -> Result<T>) -> Result<Vec<T>> {
    let mut items = Vec::new();
    for_each(sql, parameters, |row| convert(row).map(|item| items.push(item)))?;
    Ok(items)
}

/// The first column of the first row, unless it is NULL or there is none.
pub fn one_text(sql: &str, parameters: &[Value]) -> Result<Option<String>> {
    Ok(collect(sql, parameters, |row| Ok(row.get(0).text().map(String::from)))?.into_iter().next().flatten())
}

pub fn is_true(sql: &str, parameters: &[Value]) -> Result<bool> {
    Ok(collect(sql, parameters, |row| Ok(row.get(0).is_true()))?.first() == Some(&true))
}

pub fn execute(sql: &str, parameters: &[Value]) -> Result<()> {
    for_each(sql, parameters, |_| Ok(()))
}

/// Inserts the rows that `fill` pushes into a table, in one statement.
pub fn insert(table: Oid, name: &str, fill: impl FnOnce(&mut Rows) -> Result<()>) -> Result<()> {
    // SAFETY: the descriptor is copied while the table is open, and outlives the rows.
    let mut rows = unsafe {
        let relation = pg_sys::relation_open(table, pg_sys::AccessShareLock as i32);
        let shape = pg_sys::CreateTupleDescCopy((*relation).rd_att);
        pg_sys::relation_close(relation, pg_sys::NoLock as i32);
        Rows::new(shape)
    };
    fill(&mut rows)?;
    run(&format!("INSERT INTO {name} SELECT * FROM new_rows"), &[], Some(&rows), &mut |_| Ok(()))?;
    // SAFETY: the statement that read the store has ended.
    unsafe { pg_sys::tuplestore_end(rows.store) };
    Ok(())
}

/// Runs `body` in a subtransaction. If it lacks a privilege, it is undone and the reason returned.
pub fn unless_forbidden(body: impl FnOnce() -> Result<()>) -> Result<Option<String>> {
    // SAFETY: the subtransaction is closed on every path, as PL/pgSQL does for an EXCEPTION block.
    unsafe {
        let (memory, owner) = (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner);
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        pg_sys::CurrentMemoryContext = memory;
        let outcome =
            PgTryBuilder::new(AssertUnwindSafe(|| Ok(body()))).catch_others(|caught| Err(Box::new(caught))).execute();
        match outcome {
            Ok(Ok(())) => pg_sys::ReleaseCurrentSubTransaction(),
            _ => pg_sys::RollbackAndReleaseCurrentSubTransaction(),
        }
        (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner) = (memory, owner);
        match outcome {
            Ok(result) => result.map(|()| None),
            Err(caught) => match *caught {
                CaughtError::PostgresError(denied)
                    if denied.sql_error_code() == PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE =>
                {
                    Ok(Some(denied.message().to_owned()))
                }
                other => other.rethrow(),
            },
        }
    }
}
