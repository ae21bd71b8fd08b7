//! Everything that knows PostgreSQL. Signatures live in `sql/`; arguments are fetched by name.

mod call;
mod field;
mod functions;
mod layer;
mod postgis;
mod read;
mod relation;
mod report;
mod rows;
mod settings;
mod spi;
mod text;
mod value;
mod workers;

pgrx::pg_module_magic!();

#[unsafe(no_mangle)]
extern "C-unwind" fn _PG_init() {
    report::guard(|| {
        settings::define();
        Ok(())
    });
}

/// Exports each `fn(&Call) -> Result<Reply>` under its own name, for `CREATE FUNCTION ... LANGUAGE c`.
macro_rules! export {
    ($($name:ident),+ $(,)?) => {$(
        const _: () = {
            use pgrx::pg_sys::{Datum, FunctionCallInfo, Pg_finfo_record};

            #[unsafe(export_name = concat!("pg_finfo_", stringify!($name)))]
            extern "C" fn calling_convention() -> &'static Pg_finfo_record {
                &Pg_finfo_record { api_version: 1 }
            }

            #[unsafe(export_name = stringify!($name))]
            unsafe extern "C-unwind" fn entry(info: FunctionCallInfo) -> Datum {
                // SAFETY: PostgreSQL passes a valid call to a version-1 function.
                unsafe { $crate::pg::call::enter(info, $name) }
            }
        };
    )+};
}
use export;
