"""Reads an exported CSV and Parquet file with DuckDB, and prints what it finds as JSON."""

import json
import sys

import duckdb

csv, parquet = sys.argv[1:]
database = duckdb.connect(config={"autoinstall_known_extensions": False})
database.read_parquet(parquet).create_view("p")
database.read_csv(csv, dtype={"value": "VARCHAR"}, allow_quoted_nulls=False).create_view("c")


def rows(query):
    return database.sql(query).fetchall()


def ramps(view):
    return rows(
        f"""SELECT path, count(*), count(DISTINCT time), sum(value::DOUBLE) FROM {view}
        WHERE path LIKE 'plc/ramp%' GROUP BY path ORDER BY path"""
    )


found = {
    "types": {name: kind for name, kind, *_ in rows("DESCRIBE p")},
    "csvTime": rows("DESCRIBE c")[0][1],
    "parquet": rows(
        """SELECT epoch_ms(time), path, value::VARCHAR, status, "integer"::VARCHAR, text, kind FROM p
        WHERE path NOT LIKE 'plc/ramp%'"""
    ),
    "csv": rows("SELECT epoch_ms(time), path, value, status FROM c WHERE path NOT LIKE 'plc/ramp%'"),
    "ramps": [ramps("p"), ramps("c")],
    "nans": rows("SELECT count(*) FROM p WHERE value = 'NaN'::DOUBLE")[0][0],
}
print(json.dumps(found))
