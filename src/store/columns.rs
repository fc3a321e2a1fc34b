//! How times and names of states are spelled in columns.

use jiff::Timestamp;
use rusqlite::{
    Connection, Params, Row, ToSql,
    types::{Assign, FromSql, FromSqlError, FromSqlResult, ValueRef},
};
use serde::{Serialize, de::DeserializeOwned, de::IntoDeserializer};

use super::error::Result;

/// Milliseconds since 1970.
pub(super) struct Time(pub Timestamp);

impl ToSql for Time {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        self.0.as_millisecond().to_sql(column)
    }
}

impl FromSql for Time {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        Timestamp::from_millisecond(value.as_i64()?)
            .map(Self)
            .map_err(FromSqlError::other)
    }
}

pub(super) fn time(row: &Row, index: usize) -> rusqlite::Result<Timestamp> {
    row.get(index).map(|Time(time)| time)
}

pub(super) fn optional_time(row: &Row, index: usize) -> rusqlite::Result<Option<Timestamp>> {
    Ok(row.get::<_, Option<Time>>(index)?.map(|Time(time)| time))
}

/// A variant of an enum, by the name it has in JSON.
pub(super) struct Named<T>(pub T);

impl<T: Serialize> ToSql for Named<T> {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        match serde_json::to_value(&self.0) {
            Ok(serde_json::Value::String(name)) => name.to_sql(column),
            _ => Err(rusqlite::Error::InvalidQuery),
        }
    }
}

impl<T: DeserializeOwned> FromSql for Named<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        T::deserialize(value.as_str()?.into_deserializer())
            .map(Self)
            .map_err(FromSqlError::other::<serde::de::value::Error>)
    }
}

/// A value as JSON.
pub(super) struct Json<T>(pub T);

impl<T: Serialize> ToSql for Json<T> {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        let text = serde_json::to_string(&self.0).map_err(|_| rusqlite::Error::InvalidQuery)?;
        text.to_sql(column)
    }
}

impl<T: DeserializeOwned> FromSql for Json<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        serde_json::from_str(value.as_str()?)
            .map(Self)
            .map_err(FromSqlError::other)
    }
}

/// Runs a statement that is prepared only once, and counts the rows it changed.
pub(super) fn execute(db: &Connection, sql: &str, values: impl Params) -> Result<usize> {
    Ok(db.prepare_cached(sql)?.execute(values)?)
}

pub(super) fn select<T>(
    db: &Connection,
    sql: &str,
    values: impl Params,
    read: impl FnMut(&Row) -> rusqlite::Result<T>,
) -> Result<Vec<T>> {
    Ok(db
        .prepare_cached(sql)?
        .query_map(values, read)?
        .collect::<Result<_, _>>()?)
}

/// A count as SQLite's `LIMIT` takes it.
pub(super) fn limit(wanted: usize, most: usize) -> i64 {
    wanted.min(most) as i64
}

/// The last rows added to a table, for one meter or for all, newest first.
pub(super) fn newest<T>(
    db: &Connection,
    table: &'static str,
    meter: Option<&str>,
    count: usize,
    read: impl FnMut(&Row) -> rusqlite::Result<T>,
) -> Result<Vec<T>> {
    let condition = if meter.is_some() {
        "meter = ?1"
    } else {
        "?1 IS NULL"
    };
    let sql = format!("SELECT * FROM {table} WHERE {condition} ORDER BY id DESC LIMIT ?2");
    select(db, &sql, (meter, limit(count, super::MAX_ROWS)), read)
}
