"""The layout of the checkpoint file, which docs/checkpoint-format.md describes."""

APPLICATION_ID = int.from_bytes(b"SEAD", "big")
FORMAT = 3
# What a run's settings may list under `features`. A new kind of study adds a name, and not a format.
FEATURES = frozenset({"stochastic", "orders", "data", "formulas", "varying", "objectives"})
DEPENDENCIES = "dependencies"  # the memo of which variables each output depends on

_VIEW = """CREATE VIEW evaluations AS SELECT
    id,
    CASE WHEN finished IS NULL THEN 'pending' WHEN value IS NULL THEN 'failed' ELSE 'ok' END AS status,
    value, reason, worker, stage, group_index, asked, started, finished, seed
    FROM trials LEFT JOIN results USING (id)"""

# The columns of `trials` and `results` are the fields of their row classes, with a checksum: see `columns`.
STATEMENTS = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE run (key TEXT PRIMARY KEY, json TEXT NOT NULL, checksum INTEGER NOT NULL)",
    "CREATE TABLE progress (json TEXT NOT NULL, checksum INTEGER NOT NULL)",
    """CREATE TABLE trials (
        id INTEGER PRIMARY KEY, step INTEGER NOT NULL, remaining INTEGER NOT NULL,
        group_index INTEGER NOT NULL, asked REAL NOT NULL, stage TEXT NOT NULL,
        base INTEGER, lasting BLOB NOT NULL, own BLOB NOT NULL, checksum INTEGER NOT NULL, seed INTEGER)""",
    """CREATE TABLE results (
        id INTEGER PRIMARY KEY, step INTEGER NOT NULL, value REAL, started REAL, finished REAL NOT NULL,
        constraints BLOB NOT NULL, reason TEXT, worker TEXT, checksum INTEGER NOT NULL,
        measured BLOB, excluded TEXT, extras TEXT)""",
    "CREATE TABLE snapshot (state BLOB NOT NULL)",
    _VIEW,
)

# From each earlier format to the next. No stored row has to change.
MIGRATIONS = {
    1: (
        "ALTER TABLE results ADD COLUMN measured BLOB",
        "ALTER TABLE results ADD COLUMN excluded TEXT",
        "DELETE FROM recent",
    ),
    2: (
        "ALTER TABLE trials ADD COLUMN seed INTEGER",
        "ALTER TABLE results ADD COLUMN extras TEXT",
        "DROP VIEW evaluations",
        _VIEW,
    ),
}
