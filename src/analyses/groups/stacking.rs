//! The tables of all groups, one beneath the other.

use crate::analyses::held::{Cell, HeldTable};
use crate::analyses::host::GROUP_COLUMN;
use crate::analyses::table::Table;
use crate::output::rows::value::Value;
use crate::output::rows::{ColumnType, ToValue};

/// The groups have the same cells, so a table with a geometry needs a new key.
const KEY: ColumnType = ColumnType::new("row_id", i32::SQL);
const GROUP: ColumnType = ColumnType::new(GROUP_COLUMN, String::SQL);

/// Each group comes with its name and its tables.
pub fn stack(groups: impl Iterator<Item = (String, Vec<HeldTable>)>) -> Vec<Table> {
    let mut by_part: Vec<Vec<(String, HeldTable)>> = Vec::new();
    for (name, tables) in groups {
        for table in tables {
            match by_part.iter_mut().find(|known| known[0].1.part.name == table.part.name) {
                Some(known) => known.push((name.clone(), table)),
                None => by_part.push(vec![(name.clone(), table)]),
            }
        }
    }
    by_part.into_iter().map(stack_one_part).collect()
}

/// A column that only some groups have is NULL in the others.
fn stack_one_part(tables: Vec<(String, HeldTable)>) -> Table {
    let HeldTable { part, srid, .. } = tables[0].1;
    let is_multipart = tables.iter().any(|(_, table)| table.is_multipart);
    let mut own: Vec<ColumnType> = Vec::new();
    for column in tables.iter().flat_map(|(_, table)| &table.columns) {
        if own.iter().all(|known| known.name != column.name) {
            own.push(*column);
        }
    }
    let has_key = part.shape.is_some();
    let columns: Vec<ColumnType> = has_key.then_some(KEY).into_iter().chain([GROUP]).chain(own.clone()).collect();
    let stacked = Table::new(part, &columns, move |sink| {
        let mut keys = 1..;
        for (name, table) in tables {
            let position = |column: &ColumnType| table.columns.iter().position(|own| own.name == column.name);
            let positions: Vec<Option<usize>> = own.iter().map(position).collect();
            for (mut row, key) in table.rows.into_iter().zip(&mut keys) {
                for cell in row.iter_mut().filter(|_| is_multipart && !table.is_multipart) {
                    if let Cell::Geometry(geometry) = cell {
                        *geometry = geometry.to_multipart(srid);
                    }
                }
                let start = has_key.then_some(Value::Integer(key)).into_iter().chain([Value::Text(&name)]);
                let rest = positions.iter().map(|at| at.map_or(Value::Null, |at| row[at].value()));
                sink(&Vec::from_iter(start.chain(rest)))?;
            }
        }
        Ok(())
    });
    stacked.located(srid, is_multipart)
}
