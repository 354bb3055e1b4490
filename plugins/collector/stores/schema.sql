CREATE SCHEMA IF NOT EXISTS railnoised;
SET LOCAL search_path = railnoised;

CREATE TABLE version AS SELECT 1 AS version;

CREATE TABLE stations (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL UNIQUE,
    contact timestamptz,
    standing jsonb NOT NULL DEFAULT '{}'  -- its last status, and the collectors' requests
) WITH (fillfactor = 50);

CREATE TABLE instruments (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    station_id integer NOT NULL REFERENCES stations,
    name text NOT NULL,
    UNIQUE (station_id, name)
);

-- The quantities in a row's cells. Rows with the same columns share a layout.
CREATE TABLE layouts (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    digest text NOT NULL UNIQUE,
    names text[] NOT NULL,
    quantities jsonb NOT NULL
);

CREATE TABLE readings (
    time timestamptz NOT NULL,
    duration float8 NOT NULL,
    seconds float8 NOT NULL,
    instrument_id integer NOT NULL,
    layout_id integer NOT NULL,
    flags integer NOT NULL,
    cells float8[] NOT NULL,
    PRIMARY KEY (instrument_id, time)
) PARTITION BY RANGE (time);

-- Rows for a time that already had one, at the station (kind 'displaced') or here ('readings').
CREATE TABLE displaced (
    LIKE readings,
    origin text NOT NULL,
    kind text NOT NULL,
    number bigint NOT NULL,
    PRIMARY KEY (instrument_id, origin, kind, number)
);

-- Events, marks, identities, imports and seals. `entry` is exact; `fields` is for queries.
CREATE TABLE entries (
    station_id integer NOT NULL REFERENCES stations,
    origin text NOT NULL,
    log text NOT NULL,
    number bigint NOT NULL,
    time timestamptz NOT NULL,
    entry text NOT NULL,
    fields jsonb NOT NULL,
    PRIMARY KEY (station_id, log, origin, number)
);
CREATE INDEX ON entries (station_id, log, time);

-- The numbers that have arrived of each stream of each record that a station has had.
CREATE TABLE streams (
    station_id integer NOT NULL REFERENCES stations,
    origin text NOT NULL,
    stream text NOT NULL,
    have int8multirange NOT NULL,
    PRIMARY KEY (station_id, origin, stream)
) WITH (fillfactor = 50);

CREATE FUNCTION named_cells(layout integer, cells float8[]) RETURNS jsonb STABLE
RETURN (
    SELECT jsonb_object_agg(name, value)
    FROM layouts, unnest(names, cells) AS cell (name, value)
    WHERE id = layout AND value IS NOT NULL
);

-- leq(level, seconds) is the energy mean. Decibels must not be averaged with avg().
CREATE FUNCTION leq_step(sums float8[], level float8, seconds float8) RETURNS float8[]
IMMUTABLE STRICT PARALLEL SAFE
RETURN ARRAY[sums[1] + seconds * 10 ^ (least(greatest(level, -1000), 1000) / 10), sums[2] + seconds];
CREATE FUNCTION leq_final(sums float8[]) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN 10 * log(sums[1] / nullif(sums[2], 0));
CREATE AGGREGATE leq(level float8, seconds float8) (
    SFUNC = leq_step, STYPE = float8[], FINALFUNC = leq_final, INITCOND = '{0,0}'
);

-- `counted` is false for calibration tones (8) and implausible rows (64).
CREATE VIEW levels AS
SELECT s.name AS station, i.name AS instrument, time, duration, seconds, flags,
    flags & 72 = 0 AS counted,
    cells[array_position(names, 'LAeq')] AS laeq,
    cells[array_position(names, 'LCeq')] AS lceq,
    cells[array_position(names, 'LZeq')] AS lzeq,
    cells[array_position(names, 'LAF')] AS laf,
    cells[array_position(names, 'LAS')] AS las,
    cells[array_position(names, 'LAFmax')] AS lafmax,
    cells[array_position(names, 'LASmax')] AS lasmax,
    cells[array_position(names, 'LCpeak')] AS lcpeak,
    cells[array_position(names, 'wind_speed')] AS wind_speed,
    cells[array_position(names, 'wind_gust')] AS wind_gust,
    cells[array_position(names, 'wind_direction')] AS wind_direction
FROM readings
JOIN layouts AS l ON l.id = layout_id
JOIN instruments AS i ON i.id = instrument_id
JOIN stations AS s ON s.id = station_id;

CREATE VIEW measurements AS
SELECT s.name AS station, i.name AS instrument, time, duration, seconds, flags,
    flags & 72 = 0 AS counted, quantity, value
FROM readings
JOIN layouts AS l ON l.id = layout_id
JOIN instruments AS i ON i.id = instrument_id
JOIN stations AS s ON s.id = station_id
CROSS JOIN unnest(names, cells) AS cell (quantity, value)
WHERE value IS NOT NULL;

-- DISTINCT drops what a station has sent again under a new origin.
CREATE VIEW events AS
SELECT DISTINCT name AS station, time, fields ->> 'kind' AS kind,
    fields ->> 'instrument' AS instrument, fields ->> 'message' AS message, fields -> 'data' AS data
FROM entries JOIN stations ON id = station_id
WHERE log = 'events';

CREATE VIEW seals AS
SELECT DISTINCT name AS station, time, number, fields ->> 'chain' AS chain
FROM entries JOIN stations ON id = station_id
WHERE log = 'seals';

CREATE VIEW verdicts AS
SELECT name AS station, (standing #>> '{status,time}')::timestamptz AS time, watch.*
FROM stations, jsonb_to_recordset(standing #> '{status,watches}') AS watch (
    rule text, instrument text, subject text, verdict text, provisional boolean, "values" jsonb
);

CREATE VIEW fleet AS
SELECT name AS station, contact AS last_contact,
    (standing ->> 'online')::boolean AS online,
    (standing #>> '{status,healthy}')::boolean AS healthy,
    jsonb_array_length(standing #> '{status,alerts}') AS alerts,
    (
        SELECT coalesce(sum(upper(run) - lower(run)), 0)
        FROM jsonb_each_text(standing #> '{status,counts}') AS counts (stream, count)
        LEFT JOIN streams AS held ON held.station_id = id
            AND held.origin = standing #>> '{status,origin}' AND held.stream = counts.stream
        CROSS JOIN unnest(
            int8multirange(int8range(1, count::bigint + 1)) - coalesce(have, '{}')
        ) AS run
    ) AS backlog,
    (standing ->> 'rejected')::bigint AS rejected
FROM stations;
