SET LOCAL search_path = railnoised;

CREATE TABLE revision AS SELECT 2 AS revision;

-- From the file of the collector that started last, so that the views agree with `fleet`.
CREATE TABLE settings AS SELECT 30::float8 AS grace, '{}'::text[] AS retired;

-- The collectors' own alerts, and how far each output has come with them.
CREATE TABLE alert_log (number bigint PRIMARY KEY, event text NOT NULL);
CREATE TABLE alert_cursors (output text PRIMARY KEY, cursor text NOT NULL);

CREATE INDEX ON entries (station_id, time) WHERE log = 'events' AND fields ->> 'kind' = 'result';

-- One station's malformed event must not break a view for all.
CREATE FUNCTION number_within(given jsonb, bound float8) RETURNS float8 IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN jsonb_typeof(given) = 'number' THEN
    CASE WHEN abs(given::numeric) < bound::numeric THEN round(given::numeric, 9)::float8 END
END;

-- A period that is judged again has several events, of which the newest holds.
CREATE VIEW periods AS
SELECT DISTINCT ON (name, data ->> 'key') name AS station,
    to_timestamp(number_within(data -> 'start', 1e11)) AS time,
    to_timestamp(number_within(data -> 'end', 1e11)) AS end_time,
    data ->> 'rule' AS rule, fields ->> 'instrument' AS instrument, data ->> 'subject' AS subject,
    data ->> 'verdict' AS verdict, data -> 'provisional' = 'true' AS provisional,
    data -> 'simulated' = 'true' AS simulated, data ->> 'label' AS label,
    number_within(data -> 'value', 1e100) AS value,
    number_within(data -> 'limit', 1e100) AS limit_value,
    data ->> 'unit' AS unit, entries.time AS judged
FROM entries JOIN stations ON id = station_id, LATERAL (SELECT fields -> 'data' AS data) AS result
WHERE log = 'events' AND fields ->> 'kind' = 'result'
ORDER BY name, data ->> 'key', entries.time DESC, number DESC;

-- Whether a station's last status can be taken for the present.
CREATE FUNCTION is_heard(contact timestamptz, standing jsonb) RETURNS boolean STABLE
RETURN (
    SELECT coalesce(
        standing -> 'online' IS DISTINCT FROM 'false'
        AND extract(epoch FROM now() - contact) BETWEEN -60 AND silence
        AND extract(epoch FROM now() - (standing #>> '{status,time}')::timestamptz)
            BETWEEN -60 AND silence + 60,
        false
    )
    FROM settings,
        coalesce((standing #>> '{status,status_every}')::numeric + grace::numeric, 600) AS silence
);

CREATE OR REPLACE VIEW verdicts AS
SELECT name AS station, (s.standing #>> '{status,time}')::timestamptz AS time,
    rule, instrument, subject, verdict, provisional, "values",
    CASE WHEN watch.standing != verdict AND NOT is_heard(contact, s.standing) THEN 'unknown'
        ELSE coalesce(watch.standing, verdict) END AS standing
FROM stations AS s, jsonb_to_recordset(s.standing #> '{status,watches}') AS watch (
    rule text, instrument text, subject text, verdict text, provisional boolean, "values" jsonb,
    standing text
)
WHERE name NOT IN (SELECT unnest(retired) FROM settings);

CREATE OR REPLACE VIEW fleet AS
SELECT name AS station, contact AS last_contact,
    (standing ->> 'online')::boolean AS online,
    is_heard(contact, standing) AND (standing #>> '{status,healthy}')::boolean
        AND standing -> 'behind' IS DISTINCT FROM 'true' AS healthy,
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
    (standing ->> 'rejected')::bigint AS rejected,
    is_heard(contact, standing) AS heard
FROM stations
WHERE name NOT IN (SELECT unnest(retired) FROM settings);
