CREATE TABLE station (  -- The latest row applies. Times are Unix seconds unless named t.
    id INTEGER PRIMARY KEY,
    time REAL NOT NULL,
    name TEXT NOT NULL,
    timezone TEXT NOT NULL  -- IANA name
);
CREATE TABLE instruments (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    row_table TEXT NOT NULL,  -- its rows, as scaled integers
    row_view TEXT NOT NULL  -- the same in real units and ISO time
);
CREATE TABLE quantities (  -- The value columns of each instrument's row table.
    id INTEGER PRIMARY KEY,
    instrument TEXT NOT NULL REFERENCES instruments (name),
    name TEXT NOT NULL,
    unit TEXT NOT NULL,
    combine TEXT NOT NULL,
    decimals INTEGER NOT NULL,  -- value = stored integer / 10^decimals
    plausible_low REAL NOT NULL,
    plausible_high REAL NOT NULL
);
CREATE TABLE flags (  -- The bits of a row's flags.
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL
);
CREATE TABLE identities (  -- Each instrument and its settings, whenever they change.
    id INTEGER PRIMARY KEY,
    time REAL NOT NULL,
    instrument TEXT NOT NULL,
    maker TEXT NOT NULL,
    model TEXT NOT NULL,
    serial TEXT NOT NULL,
    firmware TEXT NOT NULL,
    settings TEXT NOT NULL  -- JSON
);
CREATE TABLE events (  -- What the daemon and the instruments noticed.
    id INTEGER PRIMARY KEY,
    time REAL NOT NULL,
    "end" REAL,
    kind TEXT NOT NULL,
    instrument TEXT,
    message TEXT NOT NULL,
    data TEXT NOT NULL  -- JSON
);
CREATE INDEX events_by_kind ON events (kind, time);
CREATE TABLE marks (  -- The operator's field log. A mark that is amended no longer applies.
    id INTEGER PRIMARY KEY,
    made REAL NOT NULL,
    author TEXT NOT NULL,
    amends INTEGER UNIQUE REFERENCES marks (id),
    kind TEXT NOT NULL,
    instrument TEXT,  -- NULL: every instrument
    start REAL,
    "end" REAL,
    level REAL,
    note TEXT NOT NULL,
    void TEXT NOT NULL,  -- why the mark is listed but not used
    facts TEXT NOT NULL  -- JSON
);
CREATE TABLE imports (
    id INTEGER PRIMARY KEY,
    time REAL NOT NULL,
    name TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    format TEXT NOT NULL,
    instrument TEXT NOT NULL,
    start REAL,
    "end" REAL,
    notes TEXT NOT NULL  -- JSON: what was assumed or skipped
);
CREATE TABLE displaced (  -- Rows for seconds that already had one, as after the clock is set back.
    id INTEGER PRIMARY KEY,
    instrument TEXT NOT NULL,
    time REAL NOT NULL,
    duration REAL NOT NULL,
    seconds REAL NOT NULL,
    flags INTEGER NOT NULL,
    "values" TEXT NOT NULL  -- JSON, in real units
);
CREATE INDEX displaced_by_time ON displaced (instrument, time);
CREATE TABLE stretches (  -- Runs of rows in the order written. A later one may fill a hole in one.
    id INTEGER PRIMARY KEY,
    instrument TEXT NOT NULL REFERENCES instruments (name),
    first_t INTEGER NOT NULL,
    last_t INTEGER NOT NULL,
    "rows" INTEGER NOT NULL,
    sealed INTEGER NOT NULL
);
CREATE INDEX stretches_open ON stretches (instrument) WHERE NOT sealed;
CREATE TRIGGER stretches_no_update BEFORE UPDATE ON stretches  -- An open one may grow.
WHEN old.sealed OR new.last_t < old.last_t OR new."rows" < old."rows"
    OR new.id != old.id OR new.instrument != old.instrument OR new.first_t != old.first_t
BEGIN SELECT RAISE(ABORT, 'the record is append-only'); END;
CREATE TRIGGER stretches_no_replace BEFORE INSERT ON stretches
WHEN EXISTS (SELECT 1 FROM stretches WHERE id = new.id)
BEGIN SELECT RAISE(ABORT, 'the record is append-only'); END;
CREATE TRIGGER stretches_no_delete BEFORE DELETE ON stretches
BEGIN SELECT RAISE(ABORT, 'the record is append-only'); END;
CREATE TABLE seals (
    id INTEGER PRIMARY KEY,
    time REAL NOT NULL,
    subject TEXT NOT NULL,  -- a table; 'stretches' stands for the rows in them too
    first_id INTEGER NOT NULL,
    last_id INTEGER NOT NULL,
    digest TEXT NOT NULL,  -- SHA-256 of what is sealed
    chain TEXT NOT NULL  -- SHA-256 of the previous chain value and this seal
);
CREATE INDEX seals_by_subject ON seals (subject, last_id) WHERE subject != 'stretches';
CREATE TABLE rollups (  -- Derived: totals over five minutes, without tones and implausible rows.
    quantity INTEGER NOT NULL REFERENCES quantities (id),
    time INTEGER NOT NULL,
    seconds REAL NOT NULL,
    flags INTEGER NOT NULL,
    total REAL NOT NULL,
    total_sine REAL NOT NULL,  -- directions only
    low REAL NOT NULL,
    high REAL NOT NULL,
    PRIMARY KEY (quantity, time)
) WITHOUT ROWID;
CREATE TABLE rollups_due (  -- Five-minute periods whose roll-ups are missing or out of date.
    instrument TEXT NOT NULL,
    time INTEGER NOT NULL,
    PRIMARY KEY (instrument, time)
) WITHOUT ROWID;
CREATE TABLE state (  -- Not evidence: how far each output has come.
    key TEXT PRIMARY KEY,
    value TEXT NOT NULL  -- JSON
);
