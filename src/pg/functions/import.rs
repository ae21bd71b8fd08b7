//! From files to tables.

use super::import_tables::{Import, write_places, write_sites};
use crate::analyses::about::Reads;
use crate::analyses::load::{self, GENOME, OF_A_STUDY, Reading, SITES, Sheet, StudyReading, Upload};
use crate::analyses::options::Options as _;
use crate::analyses::options::values::FileBytes;
use crate::analyses::table::Destination as _;
use crate::files::formats::{EXAMPLES, listed};
use crate::files::import::Options;
use crate::files::import::upload::{self, Upload as _};
use crate::output::rows::Json;
use crate::pg::argument::{File, JsonOptions, Regclass, Text, Texts, optional, required};
use crate::pg::call::{Call, Request, Returns, serve, serve_with_options};
use crate::pg::layer::output::{OutputTables, Writer};
use crate::pg::read::upload::DataFile;
use crate::pg::relation::Relation;
use crate::runtime::error::{Kind, Result};
use pgrx::{default, pg_extern};
use serde_json::{Value, json};
use std::ffi::CStr;

#[pg_extern(volatile)]
fn mapi_import(
    request: Request,
    name: Option<Text>,
    samples: Option<File>,
    data: default!(Option<File>, NULL),
    fam: default!(Option<File>, NULL),
    srid: default!(Option<i32>, NULL),
    kind: default!(Option<Text>, NULL),
    format: default!(Option<Text>, NULL),
    method: default!(Option<Text>, NULL),
    ids: default!(Option<Texts>, NULL),
    sheet: default!(Option<Text>, NULL),
    id_column: default!(Option<Text>, NULL),
    x_column: default!(Option<Text>, NULL),
    y_column: default!(Option<Text>, NULL),
    site_column: default!(Option<Text>, NULL),
    value_column: default!(Option<Text>, NULL),
    triangle: default!(Option<Text>, NULL),
    min_call_rate: default!(Option<f64>, NULL),
    min_sample_call_rate: default!(Option<f64>, NULL),
    min_maf: default!(Option<f64>, NULL),
    overwrite: default!(Option<bool>, false),
    data_parts: default!(Option<Regclass>, NULL),
) -> Returns<Json> {
    serve(request, |call| {
        required!(call: name, samples, overwrite);
        optional!(call: data, data_parts, fam, kind, format, method, ids, sheet, triangle);
        optional!(call: id_column, x_column, y_column, site_column, value_column);
        let sheet = Sheet { srid, sheet, x_column, y_column, value_column };
        let fam = fam.map(|bytes| FileBytes(bytes.to_vec()));
        let reading = StudyReading {
            ids,
            fam,
            kind,
            format,
            method,
            id_column,
            site_column,
            triangle,
            missing: None,
            min_call_rate,
            min_sample_call_rate,
            min_maf,
            sheet,
        };
        let upload = Upload { data_parts: data_parts.map(Into::into), overwrite, ..Upload::default() };

        let files = Files { name: &name, samples, data, upload };
        files.import_study(call, c"mapi_import", reading)
    })
}

#[pg_extern(volatile)]
fn mapi_load(
    request: Request,
    name: Option<Text>,
    samples: Option<File>,
    data: default!(Option<File>, NULL),
    options: default!(Option<JsonOptions>, "'{}'"),
) -> Returns<Json> {
    serve_with_options(request, |call| {
        required!(call: name, samples);
        optional!(call: data, options);
        let (upload, reading) = load::parse(&options.unwrap_or_default())?;

        let files = Files { name: &name, samples, data, upload };
        let reading = match reading {
            Reading::Study(reading) => return files.import_study(call, c"mapi_load", *reading),
            Reading::Sites(reading) => reading,
        };
        if files.data.is_some() || files.upload.data_parts.is_some() {
            return Kind::BadArgument.fail("counts takes no data", "Pass only the sheet of the sites, as samples.");
        }
        let writer = Writer::of_import(c"mapi_load", "mapi_import", &[&SITES]);
        let tables = OutputTables::new(call, writer, &name, files.upload.overwrite)?;
        let receipt = write_sites(call, &tables, samples, &reading, files.start_of_receipt(reading.recorded()))?;
        Ok(Json(receipt.to_string()))
    })
}

struct Files<'a> {
    name: &'a str,
    samples: &'a [u8],
    data: Option<&'a [u8]>,
    upload: Upload,
}

impl Files<'_> {
    fn start_of_receipt(&self, mut parameters: serde_json::Map<String, Value>) -> Value {
        parameters.extend([("name".into(), self.name.into()), ("overwrite".into(), self.upload.overwrite.into())]);
        let several = self.upload.data_files.as_ref().map(|names| listed(names.iter().map(String::as_str), EXAMPLES));
        json!({ "parameters": parameters, "samples": self.upload.samples_file, "data": self.upload.data_file.clone().or(several) })
    }

    fn import_study(mut self, call: &Call, function: &'static CStr, mut reading: StudyReading) -> Result<Json> {
        let reads = self.upload.entry()?.map(|entry| entry.about.reads);
        let families = reading.complete(&mut self.upload)?;
        let parts =
            self.upload.data_parts.as_ref().map(|parts| Relation::open_named("data_parts", &parts.name, parts.oid));
        let parts = parts.transpose()?;
        let data = match (self.data, &parts) {
            (Some(whole), None) => DataFile::whole(call, whole),
            (None, Some(parts)) => {
                DataFile::in_parts(call, parts, self.upload.data_files.as_deref().unwrap_or_default())?
            }
            (None, None) if reads == Some(Reads::GenotypesMetricOrNothing) => {
                reading.require_no_data()?;
                let writer = Writer::of_import(function, "mapi_import", &OF_A_STUDY);
                let tables = OutputTables::new(call, writer, self.name, self.upload.overwrite)?;
                let receipt = self.start_of_receipt(reading.parameters());
                return Ok(Json(write_places(call, &tables, self.samples, &reading, receipt)?.to_string()));
            }
            (None, None) => {
                let hint =
                    "Pass a file of genotypes or pairwise values; if the samples' file holds them, pass it twice.";
                return Kind::NullArgument.fail("data must not be NULL", hint);
            }
            (Some(_), Some(_)) => {
                return Kind::BadArgument.fail("both data and data_parts were given", "Pass one of them.");
            }
        };
        let is_one_file = data.later_files().is_empty()
            && data.size() == self.samples.len() as u64
            && *upload::whole(&data)? == *self.samples;
        let mut options = Options { families: Some(&families), ..reading.for_import(&self.upload, is_one_file)? };
        let writer = Writer::of_import(function, "mapi_import", &OF_A_STUDY);
        let tables = OutputTables::new(call, writer, self.name, self.upload.overwrite)?;
        options.wanted.keeps_genome &= tables.takes(&GENOME);

        let import = Import { samples: self.samples, data, options, srid: reading.sheet.srid };
        Ok(Json(import.write(call, &tables, self.start_of_receipt(reading.parameters()))?.to_string()))
    }
}
