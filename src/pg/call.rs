//! One call of a SQL function: its arguments, its job and its reply.

use super::field::Field;
use super::relation::Relation;
use super::rows::Rows;
use super::value::Value;
use super::workers::{self, Pace};
use super::{report, settings, spi, text};
use crate::error::{Kind, Result, require};
use crate::job::Job;
use pgrx::pg_sys::{self, Datum, FunctionCallInfo};
use std::time::Duration;

pub enum Reply {
    Nothing,
    Number(f64),
    Numbers(Vec<f64>),
    Text(String),
    Rows(Rows),
}

pub struct Call {
    info: FunctionCallInfo,
    arguments: Vec<(String, Field<'static>)>,
    pub job: Job,
    pub pace: Pace,
}

/// # Safety
/// `info` is the call that PostgreSQL is making.
pub unsafe fn enter(info: FunctionCallInfo, function: fn(&Call) -> Result<Reply>) -> Datum {
    report::guard(|| unsafe {
        let call = Call { info, arguments: arguments(info), job: Job::new(settings::max_memory()), pace: Pace::new() };
        let reply = function(&call);
        report::send_messages(&call.job);
        if call.pace.elapsed() > Duration::from_millis(500) {
            return_freed_memory();
        }
        let result_type = pg_sys::get_func_rettype((*(*info).flinfo).fn_oid);
        let datum = match reply? {
            Reply::Nothing => Some(Datum::null()),
            Reply::Number(number) => Value::Float(number).to_datum(result_type)?,
            Reply::Numbers(numbers) => Value::Floats(&numbers).to_datum(result_type)?,
            Reply::Text(text) => Value::Text(&text).to_datum(result_type)?,
            Reply::Rows(rows) => {
                let set = &mut *(*info).resultinfo.cast::<pg_sys::ReturnSetInfo>();
                (set.returnMode, set.setResult, set.setDesc) =
                    (pg_sys::SetFunctionReturnMode::SFRM_Materialize, rows.store, rows.shape);
                None
            }
        };
        (*info).isnull = datum.is_none();
        Ok(datum.unwrap_or(Datum::null()))
    })
}

/// glibc would otherwise keep a large call's small blocks for as long as the connection lasts.
fn return_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: only touches free memory.
    unsafe {
        libc::malloc_trim(0);
    }
}

unsafe fn arguments(info: FunctionCallInfo) -> Vec<(String, Field<'static>)> {
    let (mut types, mut names, mut modes) = (std::ptr::null_mut(), std::ptr::null_mut(), std::ptr::null_mut());
    // SAFETY: all arguments are named, and the inputs come first.
    unsafe {
        let function =
            pg_sys::SearchSysCache1(pg_sys::SysCacheIdentifier::PROCOID as i32, (*(*info).flinfo).fn_oid.into());
        assert!(!function.is_null(), "the running function is in the catalog");
        pg_sys::get_func_arg_info(function, &raw mut types, &raw mut names, &raw mut modes);
        pg_sys::ReleaseSysCache(function);
        let given = (*info).args.as_slice((*info).nargs as usize).iter().enumerate();
        given
            .map(|(at, given)| (text::from_c(*names.add(at)), Field::new(given.value, given.isnull, *types.add(at))))
            .collect()
    }
}

impl Call {
    pub fn compute<T: Send>(&self, work: impl FnOnce(&Job) -> Result<T> + Send) -> Result<T> {
        let job = &self.job;
        workers::compute(job, &self.pace, move || work(job))
    }

    /// Replies with the rows that `fill` pushes.
    pub fn rows(&self, fill: impl FnOnce(&mut Rows) -> Result<()>) -> Result<Reply> {
        // SAFETY: the store and its shape go in the query's memory, as a materialized set must.
        let mut rows = unsafe {
            let set = (*self.info).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            let can_materialize = |modes: i32| modes & pg_sys::SetFunctionReturnMode::SFRM_Materialize as i32 != 0;
            if !pgrx::is_a(set.cast(), pg_sys::NodeTag::T_ReturnSetInfo) || !can_materialize((*set).allowedModes) {
                return Kind::WrongType.fail("this function returns a set of rows", "Call it in the FROM clause.");
            }
            let outer = pg_sys::MemoryContextSwitchTo((*(*set).econtext).ecxt_per_query_memory);
            let mut shape = std::ptr::null_mut();
            pg_sys::get_call_result_type(self.info, std::ptr::null_mut(), &raw mut shape);
            let rows = Rows::new(pg_sys::CreateTupleDescCopy(shape));
            pg_sys::MemoryContextSwitchTo(outer);
            rows
        };
        fill(&mut rows)?;
        Ok(Reply::Rows(rows))
    }

    pub fn arguments(&self) -> impl Iterator<Item = (&str, Field<'_>)> {
        self.arguments.iter().map(|(name, field)| (name.as_str(), *field))
    }

    /// The argument, unless it is NULL.
    pub fn optional(&self, name: &str) -> Option<Field<'_>> {
        let found = self.arguments().find(|(known, _)| *known == name);
        Some(found.unwrap_or_else(|| panic!("{name} is not an argument of this function")).1)
            .filter(|field| !field.is_null())
    }

    pub fn required(&self, name: &str) -> Result<Field<'_>> {
        self.optional(name).ok_or_else(|| {
            Kind::NullArgument.error(
                format!("{name} must not be NULL"),
                format!("Pass a value for {name}, or leave it out if it has a default."),
            )
        })
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.required(name)?.number_in(name)
    }

    pub fn optional_number(&self, name: &str) -> Option<f64> {
        self.optional(name).and_then(Field::number)
    }

    /// The elements of an array; a NULL one is NaN.
    pub fn optional_numbers(&self, name: &str) -> Option<Vec<f64>> {
        self.optional(name).map(|array| array.elements().into_iter().filter_map(Field::number).collect())
    }

    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        self.required(name).map(|_| self.optional_numbers(name).unwrap_or_default())
    }

    pub fn integer(&self, name: &str) -> Result<i32> {
        Ok(self.number(name)? as i32)
    }

    pub fn count(&self, name: &str, least: i32) -> Result<usize> {
        let count = self.integer(name)?;
        require(count >= least, name, count, &format!("at least {least}"))?;
        Ok(count as usize)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.required(name)?.is_true())
    }

    pub fn text(&self, name: &str) -> Result<String> {
        Ok(self.required(name)?.string())
    }

    pub fn optional_text(&self, name: &str) -> Option<String> {
        self.optional(name).map(Field::string)
    }

    pub fn optional_texts(&self, name: &str) -> Result<Option<Vec<String>>> {
        let Some(elements) = self.optional(name).map(Field::elements) else { return Ok(None) };
        if elements.iter().any(|element| element.is_null()) {
            return Kind::NullArgument.fail(format!("{name} must not hold NULL"), "Give every element a value.");
        }
        Ok(Some(elements.into_iter().map(Field::id).collect()))
    }

    pub fn relation(&self, name: &'static str) -> Result<Relation> {
        Relation::open(name, self.required(name)?.integer().unwrap_or(0) as u32)
    }

    pub fn optional_relation(&self, name: &'static str) -> Result<Option<Relation>> {
        self.optional(name).map(|_| self.relation(name)).transpose()
    }

    /// The `srid` argument, where the function has one and it is given.
    pub fn srid(&self) -> Result<Option<i32>> {
        let Some(srid) = self.arguments().find(|(name, _)| *name == "srid").and_then(|(_, field)| field.integer())
        else {
            return Ok(None);
        };
        require(srid >= 0, "srid", srid, "0 or an SRID of spatial_ref_sys")?;
        Ok(Some(srid as i32))
    }

    /// The `seed` argument, or one from `random()` that JSON readers can hold exactly.
    pub fn seed(&self) -> Result<i64> {
        match self.optional("seed").and_then(Field::integer) {
            Some(seed) => Ok(seed),
            None => {
                Ok((spi::collect("SELECT pg_catalog.random()", &[], |row| row.get(0).number_in("seed"))?[0] * 1e15)
                    as i64)
            }
        }
    }
}
