//! Every time in the record. A test fails for a column that is named nowhere here.

pub(super) struct Table {
    pub name: &'static str,
    /// Its rows are only added, with growing rowids, and their times are then the present.
    /// Any other table must be small, since each of its times is looked at when the daemon starts.
    pub only_grows: bool,
    /// Milliseconds since 1970, in no key.
    pub times: &'static [&'static str],
    /// JSON with times as the socket spells them, in a table with rowids.
    pub json: &'static [&'static str],
}

const fn changing(name: &'static str, times: &'static [&'static str]) -> Table {
    Table {
        name,
        only_grows: false,
        times,
        json: &[],
    }
}

const fn growing(name: &'static str, times: &'static [&'static str]) -> Table {
    Table {
        only_grows: true,
        ..changing(name, times)
    }
}

pub(super) const TABLES: &[Table] = &[
    changing("alarms", &["since", "shelved_until"]),
    Table {
        json: &["journal"],
        ..changing("batches", &["started", "ended"])
    },
    changing("calibrations", &["time"]),
    changing("cuts", &["time"]),
    changing("flow_checkpoints", &["time"]),
    changing("totals", &["counted_until"]),
    growing("events", &["time"]),
    growing("history", &["time"]),
    growing("limits", &["time"]),
    growing("slices", &["started", "ended"]),
];

#[cfg(test)]
mod tests {
    use rusqlite::Connection;

    use super::TABLES;
    use crate::store::{columns::select, schema};

    /// Integers and texts that hold no time, as `table: column …`. A table may have several lines.
    const NO_TIMES: &[&str] = &[
        "alarms: meter name active unacknowledged message",
        "batches: id meter name original_extract_measured reference_id ethanol_yield product discarded",
        "calibrations: id meter actor reference undone batch_id instrument product",
        "cuts: id meter batch_id name",
        "flow_checkpoints: meter",
        "limits: id meter limits",
        "slices: id meter_id uptime product calibration_id calibrated steps",
        "events: id meter kind subject message actor uptime severity alarm",
        "history: id meter_id uptime after_gap quality batch_id contents",
        "meters: id name",
        "output_state: key value",
        "totals: meter liquid",
    ];
    /// Those that are worked out again from the history, and those that keep the boots.
    const FOLLOWERS: [&str; 5] = ["curves", "rollups", "runs", "clock", "earlier_times"];

    #[test]
    fn every_column_is_known_to_hold_a_time_or_not() {
        let mut db = Connection::open_in_memory().unwrap();
        schema::migrate(&mut db, schema::MIGRATIONS).unwrap();
        let sql = "SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c
                   WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%' AND c.type != 'REAL'";
        let mut columns: Vec<(String, String)> =
            select(&db, sql, [], |row| row.try_into()).unwrap();
        columns.retain(|(table, _)| !FOLLOWERS.contains(&&**table));
        let mut known = Vec::new();
        for table in TABLES {
            known.extend(
                [table.times, table.json]
                    .concat()
                    .into_iter()
                    .map(|column| (table.name, column)),
            );
        }
        for (table, names) in NO_TIMES.iter().filter_map(|line| line.split_once(": ")) {
            known.extend(names.split(' ').map(|column| (table, column)));
        }
        for (table, column) in &columns {
            assert!(
                known.contains(&(table.as_str(), column.as_str())),
                "add {table}.{column} to TABLES or NO_TIMES in store/clock/tables.rs"
            );
        }
        assert_eq!(
            known.len(),
            columns.len(),
            "a column is named twice, or is gone"
        );
    }
}
